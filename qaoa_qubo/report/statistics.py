"""Summaries, 95% intervals and paired comparisons that hold on heavy tails.

Two instances of twenty can make a mean of success probabilities, and no interval for that mean can then be trusted.
So settings are summarised by their median, and compared by the median of their paired differences. The intervals
are order statistics, which is the sign test, and assume nothing about the distribution.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from scipy.special import bdtr, ndtri

from qaoa_qubo.run.scoring import wilson
from qaoa_qubo.support.arrays import Array
from qaoa_qubo.support.words import span

MIN_UNITS = 6  # five that all agree would still do so by chance one time in 16
TAIL = 0.025


@dataclass(frozen=True)
class Summary:
    value: float
    low: float = -math.inf
    high: float = math.inf
    over: Literal["instances", "runs", "shots"] | None = None  # what the interval allows for, if there is one

    @property
    def is_bounded(self) -> bool:
        return math.isfinite(self.high - self.low)

    def __str__(self) -> str:
        has_width = self.is_bounded and self.high - self.low > 1e-9 * abs(self.value)
        return number(self.value) + (f" (95%: {interval(self.low, self.high)})" if has_width else "")


def number(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"


def interval(low: float, high: float) -> str:
    return span(low, high) if number(low) == number(high) else f"{number(low)} to {number(high)}"


def tail_for_best_of(count: int) -> float:
    """Any of `count` settings might have come out on top, so each gets its share of the 5% (Bonferroni)."""
    return min(TAIL, 2 * TAIL / count)


@cache
def _outside(count: int, tail: float) -> int:
    """The largest k such that the k-th lowest of `count` values exceeds the median with chance `tail` at most."""
    return int((bdtr(np.arange(count), count, 0.5) <= tail).sum())


def median_bounds(values: Array, errors: Array | float = 0.0, tail: float = TAIL) -> tuple[float, float]:
    """Each end misses the true median with a chance of `tail` at most, if each value is within its error."""
    if not (k := _outside(len(values), tail)):
        return -math.inf, math.inf
    return float(np.sort(values - errors)[k - 1]), float(np.sort(values + errors)[-k])


def share_of_shots(shares: Sequence[float], shots: int, tail: float = TAIL) -> Summary:
    mean = float(np.mean(shares))
    return Summary(mean, *wilson(mean, shots, float(-ndtri(tail))), "shots")


def independent_difference(first: Summary, second: Summary) -> Summary:
    """Newcombe's interval for first − second."""
    gap = first.value - second.value
    below = math.hypot(first.value - first.low, second.high - second.value)
    above = math.hypot(first.high - first.value, second.value - second.low)
    return Summary(gap, gap - below, gap + above, "shots" if math.isfinite(below + above) else None)
