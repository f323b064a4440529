"""A formulation's lowest point and its threshold, by the best method that its size allows."""

import math
import time
import weakref
from dataclasses import dataclass

import numpy as np

from qaoa_qubo.algebra.quadratic import Quadratic
from qaoa_qubo.classical.exact import Optimum
from qaoa_qubo.classical.milp import Minimum, minimise
from qaoa_qubo.modelling.formulation import Formulation
from qaoa_qubo.modelling.problem import Problem
from qaoa_qubo.penalties import exhaustive, knapsack_threshold, slack_elimination
from qaoa_qubo.penalties.bounds import proved_bounds
from qaoa_qubo.penalties.exhaustive import Space
from qaoa_qubo.support.arrays import Array

DINKELBACH = "Dinkelbach's iteration on HiGHS"

_known: "weakref.WeakKeyDictionary[Formulation, Threshold]" = weakref.WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Threshold:
    """low ≤ C* ≤ high. `witness` is a bitstring whose energy at C = low equals the optimum."""

    low: float
    high: float
    method: str
    witness: Array | None = None

    @property
    def value(self) -> float | None:
        return self.low if self.low == self.high else None


def lowest_point(formulation: Formulation, energy: Quadratic, time_limit: float) -> Minimum:
    if space := Space.of(formulation, energy):
        bits = exhaustive.lowest_point(space, energy)
        return Minimum(bits, energy.at(bits), energy.at(bits), True)
    return milp_minimum(formulation, energy, time_limit)


def milp_minimum(formulation: Formulation, energy: Quadratic, time_limit: float) -> Minimum:
    return minimise(energy, np.zeros(formulation.num_bits), np.ones(formulation.num_bits), time_limit=time_limit)


def find_threshold(problem: Problem, formulation: Formulation, optimum: Optimum, time_limit: float) -> Threshold:
    """The threshold of a sound formulation of a feasible problem."""
    if formulation in _known:
        return _known[formulation]
    if not formulation.terms:
        return Threshold(0.0, 0.0, "no penalty is needed")
    ceiling = min(max(bound.values()) for bound in proved_bounds(problem, formulation))
    if ceiling == 0 or not optimum.proven:
        return Threshold(0.0, ceiling, "proved bound")
    overloads = knapsack_threshold.Overloads.of(problem, formulation)
    tolerance = problem.tolerance(optimum.cost) + formulation.objective.rounding(np.ones(formulation.num_bits))
    if space := Space.of(formulation, formulation.objective, formulation.violation):
        value, witness = exhaustive.threshold(space, optimum.cost, tolerance)
        found = Threshold(value, value, space.method, witness)
    elif overloads and (result := overloads.threshold()):
        found = Threshold(result[0], result[0], knapsack_threshold.METHOD, result[1])
    elif slack_elimination.applies(formulation):
        value, witness = slack_elimination.threshold(formulation, optimum.cost, tolerance)
        found = Threshold(value, value, slack_elimination.METHOD, witness)
    else:
        found = dinkelbach(formulation, formulation.violation, optimum.cost, ceiling, time_limit)
    if found.value is not None:
        _known[formulation] = found
    return found


def dinkelbach(
    formulation: Formulation, penalty: Quadratic, optimum: float, ceiling: float, time_limit: float
) -> Threshold:
    """The least C with min(f + C·penalty) = f*, given that it is at most `ceiling`.

    Each point below the optimum raises the lower bound to the ratio at which it ties, and a proof that a weight
    has no such point lowers the upper bound to that weight. Squares make those ratios rise slowly, so while the
    bounds are far apart the next weight tried is their geometric mean.
    """
    deadline = time.monotonic() + time_limit
    objective = formulation.objective
    tolerance = objective.rounding(np.ones(formulation.num_bits))
    low, high, witness = 0.0, ceiling, None
    while low < high * (1 - 1e-12) and (remaining := deadline - time.monotonic()) > 0:
        weight = math.sqrt(low * high) if high > 4 * low else low
        # A trial above the lower bound is a shortcut, and must not use up all the time.
        share = remaining if weight == low else remaining / 2
        found = milp_minimum(formulation, objective + weight * penalty if weight else objective, share)
        gain, violation = (
            (0.0, 0.0) if found.point is None else (optimum - objective.at(found.point), penalty.at(found.point))
        )
        if violation > 0 and gain > tolerance and gain / violation > low * (1 + 1e-12):
            low, witness = gain / violation, found.point
        elif not found.proven and (weight == low or share < time_limit / 20):
            break
        if found.proven and low <= weight * (1 + 1e-12):
            high = max(low, weight)
    return Threshold(low, low if low >= high * (1 - 1e-12) else high, DINKELBACH, witness)
