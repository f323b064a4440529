"""Bounds on a formulation's objective. Every term is a whole number, so a weight above such a range is exact."""

from collections.abc import Iterator, Mapping

import numpy as np

from qaoa_qubo.algebra.qubo import Qubo
from qaoa_qubo.modelling.formulation import Formulation
from qaoa_qubo.modelling.problem import Problem
from qaoa_qubo.support.arrays import Array


def coefficient_sum(qubo: Qubo) -> float:
    return float(np.abs(qubo.linear).sum() + np.abs(qubo.couplings.data).sum())


def posiform_bound(qubo: Qubo, sign: int = 1) -> float:
    """A lower bound on sign·qubo: the constant that is left once every coefficient has been made positive.

    A negative q·x·y is q·x + |q|·x·(1 − y), so it is charged to whichever of x and y can absorb more of it.
    """
    linear = (sign * qubo.linear).tolist()
    pairs = (sign * qubo.couplings).tocoo()
    negative = pairs.data < 0
    for i, j, value in zip(*(part[negative].tolist() for part in (pairs.row, pairs.col, pairs.data)), strict=True):
        linear[i if linear[i] >= linear[j] else j] += value
    return float(sign * qubo.offset + np.minimum(linear, 0).sum())


def posiform_range(qubo: Qubo) -> float:
    return max(0.0, -posiform_bound(qubo, -1) - posiform_bound(qubo))


def flip_bounds(qubo: Qubo) -> Array:
    """For each bit, the largest change that flipping it can make."""
    both = qubo.couplings + qubo.couplings.T
    return np.asarray(np.maximum(qubo.linear + both.maximum(0).sum(axis=1), -qubo.linear - both.minimum(0).sum(axis=1)))


def obvious_cost(problem: Problem) -> float | None:
    """The best cost among the corners of the variables' box, zero and their repairs, if any is feasible."""
    program = problem.program
    points = np.array([program.lower, program.upper, np.clip(0, program.lower, program.upper)])
    if (repaired := problem.repair(points)) is not None:
        points = np.concatenate([points, repaired])
    costs = program.costs(points[program.feasible(points)])
    return float(costs.min()) if len(costs) else None


def own_bound(problem: Problem, formulation: Formulation) -> dict[str, float] | None:
    """The bound on each term that the problem proves for itself, if it has one."""
    bound = problem.tight_bound(formulation)
    if isinstance(bound, Mapping):
        return {name: bound[name] for name in formulation.terms}
    return None if bound is None else dict.fromkeys(formulation.terms, bound)


def general_bound(problem: Problem, formulation: Formulation) -> dict[str, float]:
    """The least bound that holds for any problem and needs no solver."""
    objective = formulation.objective.expand(formulation.num_bits)
    bound = posiform_range(objective)
    if (cost := obvious_cost(problem)) is not None:
        bound = min(bound, max(0.0, cost - posiform_bound(objective)))
    return dict.fromkeys(formulation.terms, bound)


def proved_bounds(problem: Problem, formulation: Formulation) -> Iterator[dict[str, float]]:
    """Weights above any one of these are exact."""
    if own := own_bound(problem, formulation):
        yield own
    yield general_bound(problem, formulation)


def rounding_noise(problem: Problem, formulation: Formulation) -> float:
    """How much rounding any sum of the objective's coefficients may carry: 0.1 + 0.2 − 0.3 is not 0 in float64."""
    return problem.program.rounding + formulation.objective.rounding(np.ones(formulation.num_bits))
