"""Greedy repairs that several problems share. Each works on many solutions at once, one a row."""

import numpy as np

from qaoa_qubo.support.arrays import Array, Sparse


def drop_conflicts(solutions: Array, pairs: Array, values: Array) -> Array:
    """Drop the less valuable end of every pair that is chosen twice."""
    columns = np.ascontiguousarray(solutions.T > 0)
    for u, v in pairs.tolist():
        kept, dropped = (u, v) if values[u] >= values[v] else (v, u)
        columns[dropped] &= ~columns[kept]
    return columns.T.astype(np.float64)


def drop_until_it_fits(solutions: Array, usage: Sparse, capacities: Array, values: Array) -> Array:
    """Drop items from overfull rows of usage·x ≤ capacities, the worst value for their load first."""
    columns = np.ascontiguousarray(solutions.T > 0)
    excess = usage @ columns.astype(np.float64) - capacities[:, None]
    load = usage.T @ (1 / np.maximum(capacities, 1))
    by_item = usage.tocsc()
    for item in np.argsort(values / np.maximum(load, 1e-300 * (1 + np.abs(values))), kind="stable"):
        span = slice(by_item.indptr[item], by_item.indptr[item + 1])
        rows = by_item.indices[span]
        dropped = columns[item] & (excess[rows] > 0).any(axis=0)
        columns[item] &= ~dropped
        excess[rows] -= by_item.data[span][:, None] * dropped
    return columns.T.astype(np.float64)


def one_per_row(tables: Array, fallback: Array | int = 0) -> Array:
    """Keep the first 1 in each row of each table. An empty row gets its 1 in column `fallback`."""
    first = np.where((tables > 0).any(axis=-1), (tables > 0).argmax(axis=-1), fallback)
    return np.asarray(first[..., None] == np.arange(tables.shape[-1]), dtype=np.float64)


def nearest_permutations(tables: Array) -> Array:
    """Each row in turn takes a free column that it asked for; the rest take the free columns in order."""
    count, size, _ = tables.shape
    result = np.zeros(tables.shape)
    free = np.ones((count, size), dtype=bool)
    for wanted in (tables > 0, np.ones(tables.shape, dtype=bool)):
        for row in range(size):
            options = wanted[:, row] & free & ~result[:, row].any(axis=1, keepdims=True)
            served = np.flatnonzero(options.any(axis=1))
            columns = options[served].argmax(axis=1)
            result[served, row, columns] = 1
            free[served, columns] = False
    return result
