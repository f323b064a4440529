"""The adviser's two rounds: a scan that chooses, and fresh runs that are reported."""

import os
import shlex
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from qaoa_qubo.adviser.advice import Advice, Candidate, Recommendation
from qaoa_qubo.adviser.plan import Choice, Plan, make_plan
from qaoa_qubo.backends.ibm.budget import Spending
from qaoa_qubo.backends.ibm.ledger import Ledger
from qaoa_qubo.formats.reader import PathLike, read_all
from qaoa_qubo.modelling.problem import Problem
from qaoa_qubo.penalties.spec import OTHER_TERMS, RULES, parse_penalty
from qaoa_qubo.qaoa.training import RESTARTS
from qaoa_qubo.report.page import write_report
from qaoa_qubo.report.results import Results
from qaoa_qubo.report.rows import flatten
from qaoa_qubo.report.samples import Sample
from qaoa_qubo.run.settings import Settings
from qaoa_qubo.run.task import Task
from qaoa_qubo.study.runner import Runner
from qaoa_qubo.study.store import Store
from qaoa_qubo.support.errors import InputError, RunError
from qaoa_qubo.support.limits import check_time_limit

DEFAULT_BUDGET = 60.0
FINAL_SHOTS = 16_384
_SCAN_SHOTS = 4_000
_START_UP_SECONDS = 8.0  # for workers to start and kernels to compile, which a short budget could not cover


def compare(
    problems: Problem | PathLike | Sequence[Problem | PathLike],
    *,
    problem: str | None = None,
    depth: int = 3,
    backend: str = "aer",
    out: PathLike | None = None,
    budget: float = DEFAULT_BUDGET,
    shots: int = FINAL_SHOTS,
    seed: int = 0,
    workers: int | None = None,
    max_qpu_seconds: float | None = None,
) -> Advice:
    """Recommend a formulation and a penalty for one problem or several, given as objects or as files.

    With several, the smaller half chooses a rule that needs no optimum and the larger half scores it.
    `out` keeps the runs and gets the report. `budget` is the scan's time in seconds.
    """
    given = [problems] if isinstance(problems, Problem | str | os.PathLike) else list(problems)
    paths = [each for each in given if isinstance(each, str | os.PathLike)]
    instances = [each for each in given if isinstance(each, Problem)]
    if not given or len(paths) + len(instances) < len(given):
        raise InputError("compare takes a problem, a file, or a list of them")
    instances += read_all(paths, problem=problem) if paths else []
    settings = Settings(depth=depth, backend=backend, shots=shots, seed=seed)
    runner = Runner(workers, spending=Spending(max_qpu_seconds=max_qpu_seconds))
    source = [str(paths[0]) if len(given) == len(paths) == 1 else "FILE", "--problem", instances[0].kind]
    if out is not None:
        return advise(instances, settings, budget, runner, Path(out), source)
    if settings.is_paid:
        raise InputError("an IBM backend needs `out`, a folder that keeps its jobs")
    with tempfile.TemporaryDirectory() as folder:
        return advise(instances, settings, budget, runner, Path(folder), source, report=False)


def advise(
    problems: Sequence[Problem],
    settings: Settings,
    budget: float,
    runner: Runner,
    folder: Path,
    source: list[str],
    *,
    report: bool = True,
) -> Advice:
    """`source` holds the arguments that name the instance in the commands that are suggested."""
    deadline = time.monotonic() + check_time_limit(budget)
    settings = replace(settings, restarts=RESTARTS)  # the same effort for every candidate
    problems = list({problem.fingerprint: problem for problem in problems}.values())
    if len({problem.kind for problem in problems}) > 1:
        raise InputError("compare takes instances of one problem at a time")
    settings.runs_on.check_available()
    plan = make_plan(problems, replace(settings, backend="exact") if settings.runs_on.is_ideal else settings, budget)
    # The scan needs noise only if the backend has some to simulate. Its other number of shots gives it other seeds.
    ideal = settings.runs_on.is_ideal or settings.is_paid
    scan = replace(
        settings, backend="exact" if ideal else settings.backend, shots=_SCAN_SHOTS + (settings.shots == _SCAN_SHOTS)
    )

    with Store(folder).opened() as store:
        scan_tasks = _tasks(plan.choosing, plan.choices, lambda choice: scan)
        runner.run(scan_tasks, store, deadline + _START_UP_SECONDS)
        essential = _tasks(plan.choosing, plan.essential, lambda choice: scan)
        if late := [task for task in essential if task.id not in store.records]:
            runner.run(late, store)
        started = [task for task in scan_tasks if task.id in store.records]
        results = _results(store, started)
        ranked = results.ranked(results.samples)
        if not ranked or results.metric != "p_optimal":
            reason = next((store.records[task.id].reason for task in started if store.records[task.id].reason), None)
            raise RunError(
                f"no setting could be scored: {reason or 'the problem has no solution, or its optimum was not proved'}"
            )
        if sent := _already_sent(folder, plan, settings):
            ranked = [sample for sample in ranked if _choice(sample) in sent] or ranked
        provable = [s for s in ranked if s.all_exact and (len(problems) == 1 or _is_proved(s))]
        picks = [_choice(sample) for sample in (ranked[0], *provable[:1])]

        def final_settings(choice: Choice) -> Settings:
            """Aer cannot hold a model that only its structure makes small."""
            qubits = max(problem.formulation(choice[0]).num_bits for problem in plan.scoring)
            return replace(settings, backend="exact") if settings.runs_on.is_ideal and qubits > 26 else settings

        final_tasks = _tasks(plan.scoring, list(dict.fromkeys([*picks, *filter(None, [plan.default])])), final_settings)
        tally = runner.run(final_tasks, store)
        fresh = {_choice(sample): sample for sample in _results(store, final_tasks).samples}
        if picks[0] not in fresh:
            raise RunError(
                f"the recommended setting could not be run: {next(iter(tally.reasons), 'its job is still waiting')}"
            )

        def recommendation(sample: Sample) -> Recommendation | None:
            choice = _choice(sample)
            if choice not in fresh:
                return None
            own = final_settings(choice)
            flags = [
                "--formulation",
                choice[0],
                "--penalty",
                choice[1],
                "--depth",
                str(own.depth),
                "--backend",
                own.backend,
            ]
            flags += ["--restarts", str(own.restarts), *(["--seed", str(own.seed)] if own.seed else [])]
            command = shlex.join(["qaoa-qubo", "solve", *source, *flags])
            return Recommendation.measured(fresh[choice], sample, fresh.get(plan.default or ("", "")), command)

        recommended = recommendation(ranked[0])
        assert recommended is not None
        missed = len(scan_tasks) - len(started)
        advice = Advice(
            f"Recommended at depth {settings.depth}: {recommended.summary}",
            recommended,
            recommendation(provable[0]) if provable else None,
            [Candidate.of(sample) for sample in ranked],
            [problem.name or repr(problem) for problem in plan.choosing],
            [problem.name or repr(problem) for problem in plan.scoring],
            notes=[
                _provenance(plan, settings),
                *plan.notes,
                *([f"The budget ran out before {missed} runs of the scan."] if missed else []),
            ],
        )
        final_ids = [task.id for task in final_tasks]
        store.describe_plan(
            f"What to run for {problems[0].kind}", started + final_tasks, advice=advice.to_dict(), final_ids=final_ids
        )
        return replace(advice, report=write_report(folder).path) if report else advice


def _tasks(
    problems: Sequence[Problem], choices: Sequence[Choice], settings: Callable[[Choice], Settings]
) -> list[Task]:
    return [
        Task(problem, replace(settings(choice), formulation=choice[0], penalty=choice[1]))
        for choice in choices
        for problem in problems
    ]


def _already_sent(folder: Path, plan: Plan, settings: Settings) -> list[Choice]:
    """The choices whose jobs are paid for. A later scan may rank otherwise, and must not pay for other jobs."""
    keys = {key.partition(":")[0] for job in Ledger(folder).jobs if job.state != "never sent" for key in job.keys}
    return [c for c in plan.choices if keys & {task.id for task in _tasks(plan.scoring, [c], lambda choice: settings)}]


def _results(store: Store, tasks: Sequence[Task]) -> Results:
    return Results(flatten([store.records[task.id] for task in tasks if task.id in store.records], {}))


def _choice(sample: Sample) -> Choice:
    return sample["formulation"], sample["penalty"]


def _is_proved(sample: Sample) -> bool:
    """Whether the rule is exact on any instance, not just on those that were tried."""
    choice = parse_penalty(sample["penalty"])[OTHER_TERMS]
    proved = choice.rule is not None and RULES[choice.rule][0] != "heuristic" and choice.factor >= 1
    return proved and sample["formulation"] != "slack-free"


def _provenance(plan: Plan, settings: Settings) -> str:
    source = (
        "exact probabilities"
        if not settings.runs_on.runs_circuits
        else f"{settings.shots:,} fresh shots, not from the scan that chose it"
    )
    if plan.choosing == plan.scoring:
        return f"The figures come from {source}."
    chosen = f"The setting was chosen on the {len(plan.choosing)} smaller instance(s)."
    return f"{chosen} The figures are for the other {len(plan.scoring)}, from {source}."
