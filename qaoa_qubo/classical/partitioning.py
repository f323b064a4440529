"""The most even split of whole numbers."""

import heapq

import numpy as np

from qaoa_qubo.classical.knapsack_table import KnapsackTable, table_fits
from qaoa_qubo.support.arrays import Array, index_bits

_MAX_MEETING = 44


def best_partition(numbers: Array) -> tuple[str, Array, bool]:
    """The method used, each number's side, and whether that split is proved best."""
    total = int(numbers.sum())
    sides = _differencing(numbers)
    if abs(total - 2 * int(numbers @ sides)) <= 1:
        return "differencing", sides, True
    if len(numbers) <= _MAX_MEETING:
        return "meet in the middle", _meet_in_the_middle(numbers, total // 2), True
    if table_fits(len(numbers), total // 2):
        return ("dynamic programming", KnapsackTable.fill(numbers, numbers, total // 2).packing(total // 2), True)
    return "differencing", sides, False


def _differencing(numbers: Array) -> Array:
    """Karmarkar and Karp: put the two largest on opposite sides, and go on with their difference."""
    heap = [(-value, index) for index, value in enumerate(numbers.tolist())]
    heapq.heapify(heap)
    opposed = []
    while len(heap) > 1:
        (larger, kept), (smaller, merged) = heapq.heappop(heap), heapq.heappop(heap)
        heapq.heappush(heap, (larger - smaller, kept))
        opposed.append((kept, merged))
    sides = np.zeros(len(numbers))
    for kept, merged in reversed(opposed):
        sides[merged] = 1 - sides[kept]
    return sides


def _meet_in_the_middle(numbers: Array, half: int) -> Array:
    first, second = np.array_split(numbers, 2)
    left, right = _subset_sums(first), _subset_sums(second)
    order = np.argsort(right)
    partner = order[np.maximum(np.searchsorted(right[order], half - left, side="right") - 1, 0)]
    best = int(np.abs(numbers.sum() - 2 * (left + right[partner])).argmin())
    return np.append(index_bits(best, len(first)), index_bits(partner[best], len(second))).astype(np.float64)


def _subset_sums(numbers: Array) -> Array:
    sums = np.zeros(1)
    for number in numbers:
        sums = np.concatenate([sums, sums + number])
    return sums
