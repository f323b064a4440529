"""Which settings the adviser tries, and on which instances. The plan depends on sizes only, never on a clock."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

from qaoa_qubo.modelling.problem import Problem
from qaoa_qubo.penalties.formulate import formulate
from qaoa_qubo.run.qaoa_run import QaoaRun
from qaoa_qubo.run.settings import Settings
from qaoa_qubo.run.task import Task
from qaoa_qubo.support.errors import NotApplicableError, PrecisionWarning, TooLargeError

Choice = tuple[str, str]  # a formulation and a penalty

# Most informative first, so that a short budget still covers the range.
_SCAN = (
    *("tight", "0.5*tight", "0.1*tight", "0.01*tight", "2*tight", "threshold", "0.7*tight", "0.3*tight", "naive"),
    *(
        "0.03*tight",
        "0.001*tight",
        "0.85*tight",
        "0.2*tight",
        "0.003*tight",
        "1.3*tight",
        "moc",
        "verma-lewis",
        "qiskit",
    ),
)
_SLACK_FREE_SCAN = (
    *("auto", "0.5*auto", "2*auto", "0.25*auto", "4*auto", "1.4*auto", "0.1*auto", "unbalanced"),
    *(f"*={c}*auto,lambda={m}*auto" for m in (0.75, 1.25, 0.5) for c in (1, 2, 0.5, 0.25)),
)
_SECONDS_PER_RUN, _SECONDS_PER_AMPLITUDE = (0.06, 5e-6)  # one core at depth 3; a dense axis costs ten times more


@dataclass(frozen=True)
class Plan:
    choosing: list[Problem]
    scoring: list[Problem]
    choices: list[Choice]  # those that tell most for their time come first
    essential: list[Choice]  # those that are run even after the deadline
    default: Choice | None  # Qiskit's own conversion, if it fits
    notes: list[str]


def make_plan(problems: Sequence[Problem], settings: Settings, budget: float) -> Plan:
    costs = {problem: {name: _cost(problem, name, settings) for name in problem.formulations} for problem in problems}
    usable = [problem for problem in problems if any(isinstance(cost, float) for cost in costs[problem].values())]
    if not usable:
        raise TooLargeError(f"no formulation can be simulated: {costs[problems[0]][problems[0].formulations[0]]}")
    notes = [
        f"{problem.name or problem} is too large to simulate and was left out."
        for problem in problems
        if problem not in usable
    ]
    usable.sort(key=lambda problem: problem.program.size)
    half = math.ceil(len(usable) / 2)
    choosing, scoring = usable[:half], usable[half:] or usable

    seconds = {}
    for name in usable[0].formulations:
        if refusal := next((costs[problem][name] for problem in usable if isinstance(costs[problem][name], str)), None):
            notes.append(f"The {name} formulation was left out: {refusal}.")
        else:
            seconds[name] = sum(float(costs[problem][name]) for problem in choosing)
    if not seconds:
        raise TooLargeError(f"no one formulation fits all the instances. {notes[-1]}")
    for name in sorted(seconds, key=seconds.__getitem__)[1:]:
        if seconds[name] > budget / 3:
            notes.append(f"The {name} formulation was left out: one setting takes about {seconds.pop(name):.0f} s.")

    stock = next((name for name in ("binary", "full") if name in usable[0].formulations), usable[0].formulations[0])
    scans = {name: _penalties(usable, name, several=len(problems) > 1) for name in seconds}
    default = (stock, "qiskit" if len(scans[stock]) > 1 else scans[stock][0]) if stock in scans else None
    if default is None:
        notes.append("Qiskit's default conversion could not be run, so there is no gain over it to report.")
    essential = list(dict.fromkeys([(name, scan[0]) for name, scan in scans.items()] + ([default] if default else [])))
    priority = {(name, p): rank * seconds[name] for name, scan in scans.items() for rank, p in enumerate(scan, start=1)}
    choices, spent = [], sum(seconds[name] for name, _ in essential)
    for choice in sorted(priority, key=priority.__getitem__):
        cost = 0.0 if choice in essential else seconds[choice[0]]
        if not cost or spent + cost <= budget:
            choices.append(choice)
            spent += cost
    if dropped := len(priority) - len(choices):
        notes.append(f"{dropped} more settings did not fit the budget of {budget:g} s.")
    return Plan(choosing, scoring, choices, essential, default, notes)


def _penalties(problems: Sequence[Problem], name: str, *, several: bool) -> list[str]:
    """With several instances, only rules that need no optimum can carry over to a larger one."""
    formulations = [problem.formulation(name) for problem in problems]
    if any(formulation.residuals for formulation in formulations):
        return [p for p in _SLACK_FREE_SCAN if "lambda" not in p or all(f.residuals for f in formulations)]
    # With no objective, a weight only rescales the Hamiltonian.
    if not any(f.terms and (f.objective.linear.values.any() or not f.objective.is_linear) for f in formulations):
        return ["auto"]
    return [penalty for penalty in _SCAN if not (several and penalty == "threshold")]


def _cost(problem: Problem, name: str, settings: Settings) -> float | str:
    """The estimated seconds of one run, or why it cannot be made."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PrecisionWarning)
            run = QaoaRun(Task(problem, settings), formulate(problem, name))
            run.backend.check_size(run.ansatz, run.simulator, settings.depth)
    except NotApplicableError as error:
        return str(error).partition(";")[0]
    state = run.simulator.state_vector
    dense = 10 if "symmetric subspace" in state.shortcuts else 1
    amplitudes = min(state.amplitudes, 2**40)
    seconds = (_SECONDS_PER_RUN + dense * amplitudes * _SECONDS_PER_AMPLITUDE) * max(0.3, (settings.depth / 3) ** 2)
    return seconds + run.backend.seconds(run.ansatz, settings.depth, settings.num_shots)
