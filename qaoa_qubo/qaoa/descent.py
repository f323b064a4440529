"""One local descent by BFGS within a box, which gives up once it cannot catch a rival.

SciPy's L-BFGS-B spends longer on each step than a 12-qubit gradient takes, and with so few parameters the whole
curvature matrix is cheap and needs fewer steps.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from qaoa_qubo.support.arrays import Array

PATIENCE = 10  # a descent is dropped if this many times its last two steps' gain would not catch up
MAX_ITERATIONS = 100
TOLERANCE = 1e-6
FIRST_STEP, LONGEST_STEP = 0.2, 0.6  # a longer one would leave the basin
SAME_BASIN = 0.12
_SUFFICIENT_FALL, _RETREATS = 1e-4, 8

Objective = Callable[[Array], tuple[float, Array]]


class Fit(NamedTuple):
    point: Array
    value: float


def descend(
    objective: Objective, start: Array, lower: Array, upper: Array, rival: float = math.inf, found: Sequence[Fit] = ()
) -> Fit:
    """It also ends where it comes close above a minimum that was `found` before, as most restarts do."""
    from qaoa_qubo.qaoa.descent_kernels import learn_curvature, propose

    point = np.minimum(np.maximum(start, lower), upper)
    (value, slopes), inverse, values = objective(point), np.zeros((len(point), len(point))), list[float]()
    for _ in range(MAX_ITERATIONS):
        trial, share = np.empty(len(point)), 1.0
        for _ in range(_RETREATS):
            promised = propose(
                point, slopes, inverse, lower, upper, share, LONGEST_STEP if values else FIRST_STEP, trial
            )
            if not promised > TOLERANCE:
                if inverse.any() and ((trial <= lower) | (trial >= upper))[trial != point].any():
                    inverse[:] = 0  # a bound spoilt the step, so try straight downhill
                    continue
                return Fit(point, value)
            reached, new_slopes = objective(trial)
            if value - reached >= _SUFFICIENT_FALL * promised:
                break
            share *= max(0.1, promised / (2 * (reached - value + promised)))  # to the bottom of the parabola
        else:
            break
        learn_curvature(point, trial, slopes, new_slopes, inverse)
        point, value, slopes = trial, reached, new_slopes
        values.append(value)
        if len(values) > 2 and value - PATIENCE * (values[-3] - value) > rival:
            break
        if any(fit.value < value and np.abs(point - fit.point).max() < SAME_BASIN for fit in found):
            break
    return Fit(point, value)
