"""Ways to pick the part of an instance that a smaller one keeps."""

import numpy as np

from qaoa_qubo.support.arrays import Array, Sparse


def evenly_by(keys: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` positions, one from each equal stretch of the sorted keys."""
    stretches = np.array_split(np.argsort(keys, kind="stable"), count)
    return np.sort([rng.choice(stretch) for stretch in stretches])


def neighbourhood(adjacency: Sparse, among: int, count: int, rng: np.random.Generator) -> Array:
    """`count` of the first `among` vertices, nearest to a random one. Ties fall at random."""
    from scipy.sparse.csgraph import dijkstra

    distances = dijkstra(abs(adjacency), directed=False, indices=int(rng.integers(among)), unweighted=True)[:among]
    if (distances <= 1).sum() > count:  # else all would be joined to the centre, as no vertex of a dense graph is
        distances = np.zeros(among)
    return np.sort(np.lexsort((rng.random(among), distances))[:count])
