"""A qiskit-optimization algorithm that can stand in for `MinimumEigenOptimizer`."""

from collections import Counter
from typing import Any

import numpy as np
from qiskit_optimization.algorithms import (
    OptimizationAlgorithm,
    OptimizationResult,
    OptimizationResultStatus,
    SolutionSample,
)

from qaoa_qubo.api.formulate import formulate
from qaoa_qubo.api.solve import solve
from qaoa_qubo.exchange.convert import from_quadratic_program
from qaoa_qubo.penalties.spec import PenaltyLike
from qaoa_qubo.run.counts import table_of
from qaoa_qubo.support.errors import InputError, RunError


class QaoaOptimizer(OptimizationAlgorithm):  # type: ignore[misc]
    """Write `QaoaOptimizer(qaoa)` for `MinimumEigenOptimizer(qaoa)`. Only the depth is taken from `qaoa`.

    `options` go to `solve`. The result's `raw_results` is the run, and its `samples` are best first.
    """

    def __init__(
        self,
        min_eigen_solver: Any = None,
        penalty: PenaltyLike | None = None,
        *,
        formulation: str | None = None,
        **options: Any,
    ) -> None:
        self._formulation, self._penalty = formulation, "auto" if penalty is None else penalty
        self._options: dict[str, Any] = {"depth": getattr(min_eigen_solver, "reps", 3)} | options

    def get_compatibility_msg(self, problem: Any) -> str:
        try:
            from_quadratic_program(problem)
        except InputError as error:
            return str(error)
        return ""

    def solve(self, problem: Any) -> Any:
        self._verify_compatibility(problem)
        model = formulate(from_quadratic_program(problem), self._formulation, self._penalty)
        run, program = solve(model, **self._options), model.problem.program
        shots: Counter[tuple[float, ...]] = Counter()
        if run.counts:
            bits, counts = table_of(run.counts)
            for solution, count in zip(model.formulation.decoder(bits).tolist(), counts.tolist(), strict=True):
                shots[tuple(solution)] += count
        elif run.best.feasible:
            shots[tuple(run.best.value.values())] = 1
        else:
            raise RunError(f"the run gave no solution: {'; '.join(run.notes) or 'the problem is infeasible'}")
        points = np.array(list(shots), dtype=np.float64)
        feasible, costs, shares = (
            program.feasible(points),
            program.costs(points),
            np.array(list(shots.values())) / shots.total(),
        )
        statuses = {True: OptimizationResultStatus.SUCCESS, False: OptimizationResultStatus.INFEASIBLE}
        samples = [
            SolutionSample(
                points[k], float(model.problem.objective(costs[k])), float(shares[k]), statuses[bool(feasible[k])]
            )
            for k in np.lexsort((costs, ~feasible))
        ]
        return OptimizationResult(samples[0].x, samples[0].fval, problem.variables, samples[0].status, run, samples)
