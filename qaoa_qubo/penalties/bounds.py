"""Bounds on a formulation's objective. Every term is a whole number, so a weight above such a range is exact."""

import numpy as np

from qaoa_qubo.arrays import Array
from qaoa_qubo.problems.base import Problem
from qaoa_qubo.problems.formulation import Formulation
from qaoa_qubo.qubo import Qubo


def coefficient_sum(qubo: Qubo) -> float:
    return float(np.abs(qubo.linear).sum() + np.abs(qubo.couplings.data).sum())


def posiform_bound(qubo: Qubo, sign: int = 1) -> float:
    """A lower bound on sign·qubo: the constant that is left once every coefficient has been made positive.

    A negative q·x·y is q·x + |q|·x·(1 − y), so it is charged to whichever of x and y can absorb more of it.
    """
    linear = (sign * qubo.linear).tolist()
    pairs = (sign * qubo.couplings).tocoo()
    negative = pairs.data < 0
    for i, j, value in zip(
        *(part[negative].tolist() for part in (pairs.row, pairs.col, pairs.data)), strict=True
    ):
        linear[i if linear[i] >= linear[j] else j] += value
    return float(sign * qubo.offset + np.minimum(linear, 0).sum())


def posiform_range(qubo: Qubo) -> float:
    return max(0.0, -posiform_bound(qubo, -1) - posiform_bound(qubo))


def flip_bounds(qubo: Qubo) -> Array:
    """For each bit, the largest change that flipping it can make."""
    both = qubo.couplings + qubo.couplings.T
    return np.asarray(
        np.maximum(qubo.linear + both.maximum(0).sum(axis=1), -qubo.linear - both.minimum(0).sum(axis=1))
    )


def obvious_cost(problem: Problem) -> float | None:
    """The best cost among the corners of the variables' box, zero and their repairs, if any is feasible."""
    program = problem.program
    points = np.array([program.lower, program.upper, np.clip(0, program.lower, program.upper)])
    if (repaired := problem.repair(points)) is not None:
        points = np.concatenate([points, repaired])
    costs = program.costs(points[program.feasible(points)])
    return float(costs.min()) if len(costs) else None


def proved_bounds(problem: Problem, formulation: Formulation) -> list[dict[str, float]]:
    """Bounds that need no solver, the problem's own first. Weights above any one of them are exact."""
    objective = formulation.objective.expand(formulation.num_bits)
    general = posiform_range(objective)
    if (cost := obvious_cost(problem)) is not None:
        general = min(general, max(0.0, cost - posiform_bound(objective)))
    own = problem.tight_bound(formulation)
    bounds = [general] if own is None else [own, general]
    return [
        {name: float(bound if isinstance(bound, float | int) else bound[name]) for name in formulation.terms}
        for bound in bounds
    ]
