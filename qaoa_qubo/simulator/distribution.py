"""The measurement distribution of a reduced state, in terms of the original bits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qaoa_qubo.algebra.enumeration import digits
from qaoa_qubo.simulator.state_vector.symmetric import log_binomial
from qaoa_qubo.support.arrays import Array, index_bits
from qaoa_qubo.support.limits import check_memory


@dataclass(frozen=True, eq=False)
class Axis:
    """One digit of a state's index: how many of `variables` are 1, or for a one-hot axis, which one is."""

    variables: Array
    one_hot: bool = False

    @property
    def radix(self) -> int:
        return len(self.variables) + (not self.one_hot)

    def bits(self, values: Array, rng: np.random.Generator | None = None) -> Array:
        """Bits for each digit. A count goes to the first variables, or with `rng` to any of them equally."""
        positions = np.arange(len(self.variables))
        bits = positions == values[:, None] if self.one_hot else positions < values[:, None]
        return np.asarray(rng.permuted(bits, axis=1) if rng and self.radix > 2 and not self.one_hot else bits)

    def spread(self, kept: Array) -> Array:
        """P(pattern of the kept variables | digit), with a column for each digit."""
        patterns = index_bits(np.arange(2 ** int(kept.sum())), int(kept.sum()))
        values = np.arange(self.radix)
        if self.one_hot:
            return np.asarray((patterns[:, None] == self.bits(values)[:, kept]).all(axis=2), dtype=np.float64)
        size, ones = len(self.variables), patterns.sum(axis=1, dtype=np.int64)[:, None]
        return np.asarray(np.exp(log_binomial(size - int(kept.sum()), values - ones) - log_binomial(size, values)))


@dataclass(frozen=True, eq=False)
class Distribution:
    """A product of independent factors, each a flat table over its axes, the first of them fastest."""

    size: int
    factors: Sequence[tuple[Sequence[Axis], Array]]

    def sample(self, shots: int, rng: np.random.Generator) -> Array:
        """Bitstrings, one a row."""
        check_memory(4 * shots * self.size, f"{shots:,} shots of {self.size:,} qubits", "take fewer shots")
        bits = np.zeros((shots, self.size), dtype=np.uint8)
        for axes, table in self.factors:
            cumulative = np.cumsum(table)
            drawn = np.searchsorted(cumulative, rng.random(shots) * cumulative[-1], side="right")
            for axis, values in zip(axes, digits(drawn, [axis.radix for axis in axes]).T, strict=True):
                bits[:, axis.variables] = axis.bits(values, rng)
        return bits

    def marginal(self, variables: Array) -> Array:
        """The probability of each pattern of these sorted variables. Bit k of the index is variables[k]."""
        count = len(variables)
        check_memory(16 << count, f"a table of probabilities over {count} qubits", "sample shots instead")
        joint, order = np.ones(1), []
        for axes, table in self.factors:
            inner = 1
            for axis in axes:
                kept = np.isin(axis.variables, variables)
                if axis.one_hot or len(kept) > 1 or not kept[0]:
                    table = table.reshape(-1, axis.radix, inner)
                    table = np.einsum("pd,odi->opi", axis.spread(kept), table) if kept.any() else table.sum(axis=1)
                order += axis.variables[kept].tolist()
                inner <<= int(kept.sum())
            joint = table.ravel() if len(self.factors) == 1 else np.outer(table, joint).ravel()
        if order == sorted(order):
            return joint
        return joint.reshape([2] * count).transpose(count - 1 - np.argsort(order)[::-1]).ravel()
