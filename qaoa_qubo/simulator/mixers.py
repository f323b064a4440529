"""Mixers other than ΣX. Each is a product over axes, and starts in a state of its own."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from qaoa_qubo.simulator.distribution import Axis
from qaoa_qubo.support.arrays import Array

_X, _Z = np.array([[0.0, 1], [1, 0]]), np.diag([1.0, -1])


@dataclass(frozen=True, eq=False)
class Factor:
    """One axis, its initial amplitudes, and the generators G of its gates exp(−iβG), in order. Each has G³ = G."""

    axis: Axis
    initial: Array
    generators: list[Array]


class Mixer(Protocol):
    def factors(self) -> list[Factor]: ...


@dataclass(frozen=True, eq=False)
class WarmStart:
    """Bit i starts as 1 with probability chances[i], and its mixer turns about that state (Egger et al.)."""

    chances: Array

    @property
    def tilts(self) -> Array:
        """θ of the RY gate that prepares each qubit."""
        return np.asarray(2 * np.arcsin(np.sqrt(self.chances)))

    def factors(self) -> list[Factor]:
        return [_qubit(variable, tilt) for variable, tilt in enumerate(self.tilts)]


@dataclass(frozen=True, eq=False)
class XYMixer:
    """Each group starts in its W state and keeps exactly one 1, which hops round a ring. Other bits get X."""

    size: int
    groups: list[Array]

    @property
    def others(self) -> Array:
        return np.setdiff1d(np.arange(self.size), np.concatenate(self.groups))

    def factors(self) -> list[Factor]:
        factors = [_qubit(variable, np.pi / 2) for variable in self.others]
        for group in self.groups:
            unit = np.eye(len(group))
            hops = [np.outer(unit[a], unit[b]) + np.outer(unit[b], unit[a]) for a, b in ring(len(group))]
            factors.append(Factor(Axis(group, one_hot=True), np.full(len(group), len(group) ** -0.5), hops))
        return factors


def ring(size: int) -> list[tuple[int, int]]:
    """Neighbouring positions: the even pairs, the odd pairs, then the pair that closes the ring."""
    pairs = [(k, k + 1) for first in (0, 1) for k in range(first, size - 1, 2)]
    return [*pairs, (size - 1, 0)] if size > 2 else pairs


def _qubit(variable: int, tilt: float) -> Factor:
    initial = np.array([np.cos(tilt / 2), np.sin(tilt / 2)])
    return Factor(Axis(np.array([variable])), initial, [np.sin(tilt) * _X + np.cos(tilt) * _Z])
