"""Functions of a state's probabilities, each through the expectation of one diagonal."""

import math
from dataclasses import dataclass

import numpy as np

from qaoa_qubo.simulator.goals import GIBBS_SHARPNESS, Goal
from qaoa_qubo.simulator.state_vector.amplitudes import Amplitudes, Diagonal
from qaoa_qubo.support.arrays import Array

_MARKS, _SAMPLE, _CHUNK = 127, 2**13, 2**16
_NEGLIGIBLE = 1e-20  # smaller Gibbs weights would turn subnormal in single precision


@dataclass
class Mean:
    state: Amplitudes
    values: Array

    def diagonal(self) -> Diagonal:
        return Diagonal(self.values)

    def outcome(self, diagonal: Diagonal, expectation: float) -> tuple[float, float]:
        """The function's value, and its derivative by the expectation."""
        return expectation, 1.0

    def value(self) -> float:
        diagonal = self.diagonal()
        return self.outcome(diagonal, self.state.expectation(diagonal))[0]

    def value_and_gradient(self, by_cost: Array | None = None) -> tuple[float, Array]:
        """`by_cost` must hold zeros, and gets the derivative by each of the state's costs."""
        diagonal = self.diagonal()
        expectation, slopes = self.state.gradient(diagonal, by_cost)
        value, factor = self.outcome(diagonal, expectation)
        if by_cost is not None:
            by_cost *= factor
        return value, slopes if factor == 1 else factor * slopes


class Gibbs(Mean):
    """−ln⟨exp(−η·score)⟩/η. Taking the least score out only keeps the weights in range, and changes no value."""

    def __init__(self, state: Amplitudes, scores: Array) -> None:
        self._least = float(scores.min())
        weights = np.exp(GIBBS_SHARPNESS * (self._least - scores))
        super().__init__(state, np.maximum(weights, _NEGLIGIBLE).astype(state.costs.dtype))

    def outcome(self, diagonal: Diagonal, expectation: float) -> tuple[float, float]:
        return self._least - math.log(expectation) / GIBBS_SHARPNESS, -1 / (GIBBS_SHARPNESS * expectation)


class Tail(Mean):
    """CVaR is τ + E[min(values − τ, 0)]/α at the α-quantile τ, and a small change of angles does not move τ.

    Each value is in a bin: at one of some marks, or between two. The bins' probabilities say which holds τ, so only
    that one is sorted, and a value that many share is a mark and needs no sorting.
    """

    def __init__(self, state: Amplitudes, values: Array, fraction: float) -> None:
        super().__init__(state, values)
        sample = np.sort(values[np.random.default_rng(0).integers(len(values), size=_SAMPLE)])
        self._fraction, self._marks = fraction, np.unique(sample[np.linspace(0, _SAMPLE - 1, _MARKS).astype(int)])
        self._bins = np.empty(len(values), dtype=np.uint8)
        for start in range(0, len(values), _CHUNK):
            chunk = values[start : start + _CHUNK]
            below = np.searchsorted(self._marks, chunk)
            self._bins[start : start + _CHUNK] = 2 * below + (self._marks.take(below, mode="clip") == chunk)

    def diagonal(self) -> Diagonal:
        reached = np.cumsum(self.state.weights_by(self._bins))
        wanted = self._fraction * reached[-1]
        found = int(np.searchsorted(reached, wanted))
        if found % 2:
            return Diagonal(self.values, -float(self._marks[found // 2]), 0.0)
        starts = range(0, len(self._bins), 16 * _CHUNK)  # a mask of the whole would cost a byte an amplitude
        members = np.concatenate([at + np.flatnonzero(self._bins[at : at + starts.step] == found) for at in starts])
        members = members[np.argsort(self.values[members])]
        within = np.searchsorted(
            np.cumsum(self.state.weights_at(members)), wanted - (reached[found - 1] if found else 0)
        )
        return Diagonal(self.values, -float(self.values[members[min(within, len(members) - 1)]]), 0.0)

    def outcome(self, diagonal: Diagonal, expectation: float) -> tuple[float, float]:
        return expectation / self._fraction - diagonal.shift, 1 / self._fraction


def observable_of(goal: Goal, state: Amplitudes, size: int) -> Mean:
    scores = np.concatenate([goal.finite_scores(bits) for bits in state.bits(size)])
    return (
        Gibbs(state, scores) if goal.kind == "gibbs" else Tail(state, scores.astype(state.costs.dtype), goal.fraction)
    )
