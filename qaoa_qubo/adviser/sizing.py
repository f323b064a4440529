"""How a model can be scored within a budget, and roughly how long one run takes. No clock is read."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from qaoa_qubo.modelling.problem import Problem
from qaoa_qubo.penalties.formulate import formulate
from qaoa_qubo.qaoa.trust import deepest_trained
from qaoa_qubo.run.qaoa_run import QaoaRun
from qaoa_qubo.run.settings import Settings
from qaoa_qubo.run.task import Task
from qaoa_qubo.simulator.state_vector.engine import StateVector
from qaoa_qubo.support.errors import NotApplicableError, PrecisionWarning

Basis = Literal["state", "messages", "cuts"]
BACKEND_FOR: dict[Basis, str] = {"state": "exact", "messages": "estimate", "cuts": "estimate"}

# On one core, with restarts.
_SECONDS_PER_RUN, _SECONDS_PER_AMPLITUDE = 0.05, 3.5e-6  # at depth 3; a dense axis costs ten times more
_SECONDS_PER_ESTIMATE, _SECONDS_PER_ENTRY = 0.7, 1.2e-5
_SECONDS_PER_TRANSFER = 3.0
_ALWAYS_AFFORDABLE = 6.0  # 20 qubits


@dataclass(frozen=True)
class Size:
    """For each basis, the seconds of one run or why there can be none."""

    run: QaoaRun | None
    costs: dict[Basis, float | str]

    @property
    def qubits(self) -> int:
        return self.run.ansatz.num_qubits if self.run else 0

    def seconds_on_backend(self, shots: int) -> float | None:
        """What sampling adds, or None if the model does not fit the backend that was asked for."""
        if self.run is None:
            return None
        run, depth = self.run, self.run.settings.depth
        try:
            run.backend.check_size(run.ansatz, run.simulator, depth)
        except NotApplicableError:
            return None
        return run.backend.seconds(run.ansatz, depth, shots)


def seconds_on_state(state: StateVector, depth: int) -> float:
    dense = 10 if {"symmetric subspace", "one-hot subspace"} & set(state.shortcuts) else 1
    return (_SECONDS_PER_RUN + dense * min(state.amplitudes, 2**99) * _SECONDS_PER_AMPLITUDE) * max(
        0.3, (depth / 3) ** 2
    )


def size_of(problem: Problem, formulation: str, settings: Settings) -> Size:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PrecisionWarning)
            run = QaoaRun(Task(problem, settings), formulate(problem, formulation))
    except NotApplicableError as error:
        return Size(None, dict.fromkeys(BACKEND_FOR, str(error).partition(";")[0]))
    state, messages, depth = run.simulator.state_vector, run.simulator.messages, settings.depth
    found: dict[Basis, float | str] = dict.fromkeys(
        BACKEND_FOR, f"{run.ansatz.num_qubits:,} qubits are too many at depth {depth}"
    )
    if state.can_do(depth):
        found["state"] = seconds_on_state(state, depth)
    try:
        messages.check(depth, gradients=False)
    except NotApplicableError:
        return Size(run, found)
    evaluation = _SECONDS_PER_ESTIMATE + messages.entries(depth) * _SECONDS_PER_ENTRY / 100
    found["cuts"] = evaluation + _SECONDS_PER_TRANSFER
    found["messages"] = evaluation + messages.entries(deepest_trained(messages, depth)) * _SECONDS_PER_ENTRY
    return Size(run, found)


def basis_for(sizes: Sequence[dict[str, Size]], settings: Settings, budget: float) -> Basis | None:
    """The most exact basis on which one formulation can be run for all of these instances."""
    affordable = max(budget / 3, _ALWAYS_AFFORDABLE)
    if settings.runs_on.trains_on_state and any(cost <= affordable for cost in largest_costs(sizes, "state").values()):
        return "state"
    if not (possible := largest_costs(sizes, "messages")):
        return None
    leaders = {next(iter(possible)), min(possible, key=possible.__getitem__)}  # the default, and the smallest
    runs = (size[name].run for size in sizes for name in leaders)
    return "cuts" if any(run and run.trainer.distrust for run in runs) else "messages"


def largest_costs(sizes: Sequence[dict[str, Size]], basis: Basis) -> dict[str, float]:
    """For each formulation that every instance can run, the seconds of the slowest."""
    costs = {name: [size[name].costs[basis] for size in sizes] for name in sizes[0]}
    return {name: max(map(float, own)) for name, own in costs.items() if not any(isinstance(cost, str) for cost in own)}
