"""The knapsack's dynamic program: the best profit at every capacity, and the items that reach it."""

from dataclasses import dataclass

import numpy as np

from qaoa_qubo.support.arrays import Array

MAX_CELLS = 4 * 10**9  # one bit each, so 500 MB
MAX_CAPACITY = 2 * 10**7


def table_fits(items: int, capacity: float) -> bool:
    return capacity <= MAX_CAPACITY and items * capacity <= MAX_CELLS


@dataclass(frozen=True, eq=False)
class KnapsackTable:
    weights: Array
    best: Array  # z(b) for b = 0..capacity
    taken: list[Array]  # for each item, packed bits: whether it improved z(weight + k)

    @classmethod
    def fill(cls, profits: Array, weights: Array, capacity: int) -> "KnapsackTable":
        best, taken = np.zeros(capacity + 1), []
        for profit, weight in zip(profits.tolist(), weights.astype(np.int64).tolist(), strict=True):
            with_item = best[: max(0, capacity + 1 - weight)] + profit
            taken.append(np.packbits(with_item > best[weight:], bitorder="little"))
            np.maximum(best[weight:], with_item, out=best[weight:])
        return cls(weights.astype(np.int64), best, taken)

    def packing(self, capacity: int) -> Array:
        """A 0/1 vector with profit best[capacity]."""
        packed = np.zeros(len(self.weights))
        for item in reversed(range(len(self.weights))):
            rest = capacity - int(self.weights[item])
            if rest >= 0 and self.taken[item][rest >> 3] >> (rest & 7) & 1:
                packed[item], capacity = 1, rest
        return packed
