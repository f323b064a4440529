"""Mixers other than ΣX. Each starts in a state of its own."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import comb

from qaoa_qubo.simulator.distribution import Axis, Distribution, SubsetAxis
from qaoa_qubo.support.arrays import Array
from qaoa_qubo.support.limits import check_memory


@dataclass(frozen=True, eq=False)
class WarmStart:
    """Bit i starts as 1 with probability chances[i], and its mixer turns about that state (Egger et al.)."""

    chances: Array

    @property
    def tilts(self) -> Array:
        """θ of the RY gate that prepares each qubit."""
        return np.asarray(2 * np.arcsin(np.sqrt(self.chances)))

    def initial(self) -> Distribution:
        factors = [([Axis(np.array([bit]))], np.array([1 - chance, chance])) for bit, chance in enumerate(self.chances)]
        return Distribution(len(self.chances), factors)


@dataclass(frozen=True, eq=False)
class XYMixer:
    """Each group starts in the even superposition of its allowed patterns, and its ones hop round a ring.

    In a group that may be empty, "none" is one more place on that ring. Other bits get X.
    """

    size: int
    groups: list[SubsetAxis]

    @property
    def others(self) -> Array:
        return np.setdiff1d(np.arange(self.size), np.concatenate([group.variables for group in self.groups]))

    @cached_property
    def axes(self) -> list[Axis]:
        return [*self.groups, *(Axis(variable) for variable in self.others[:, None])]

    def initial(self) -> Distribution:
        check_memory(
            sum(40 * group.ones * group.radix for group in self.groups),
            "listing the patterns that the xy mixer keeps",
            "use the x mixer",
        )
        return Distribution(self.size, [([axis], np.full(axis.radix, 1 / axis.radix)) for axis in self.axes])


Mixer = WarmStart | XYMixer


def ring(group: SubsetAxis) -> list[tuple[int, int]]:
    """Neighbouring places: the even pairs, the odd pairs, then the pair that closes the ring."""
    size = len(group.variables) + group.may_be_empty
    pairs = [(k, k + 1) for first in (0, 1) for k in range(first, size - 1, 2)]
    return [*pairs, (size - 1, 0)] if size > 2 else pairs


def hops(axis: Axis) -> Iterator[Array]:
    """For each of the mixer's gates on this axis, in order, the pairs of digits that it mixes."""
    if not isinstance(axis, SubsetAxis):
        yield np.array([[0, 1]])
    elif axis.ones == 1:
        yield from (np.array([pair]) for pair in ring(axis))
    else:
        ranks = np.rint(comb(np.arange(len(axis.variables))[:, None], np.arange(1, axis.ones + 1)))
        for a, b in ring(axis):
            movers = np.flatnonzero((axis.subsets == a).any(axis=1) & (axis.subsets != b).all(axis=1))
            moved = np.sort(np.where(axis.subsets[movers] == a, b, axis.subsets[movers]), axis=1)
            yield np.column_stack([movers, ranks[moved, np.arange(axis.ones)].sum(axis=1).astype(np.int64)])
