"""The graph of a QUBO's couplings, with each edge listed from both of its ends."""

from dataclasses import dataclass

import numpy as np

from qaoa_qubo.algebra.qubo import Ising
from qaoa_qubo.support.arrays import Array


@dataclass(frozen=True, eq=False)
class CouplingGraph:
    """Vertex i owns the slots starts[i] to starts[i + 1] − 1, one for each neighbour in rising order."""

    starts: Array
    neighbours: Array  # by slot
    edge_of: Array  # by slot
    ends: Array  # for each edge, its vertices (i, j) with i < j
    slots: Array  # and its slot at each of them
    couplings: Array

    @classmethod
    def of(cls, ising: Ising) -> "CouplingGraph":
        pairs = ising.couplings.tocoo()
        ends = np.column_stack([pairs.row, pairs.col]).astype(np.int64)
        owners, others = ends.ravel(), ends[:, ::-1].ravel()
        order = np.lexsort((others, owners))
        starts = np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=len(ising.fields)))])
        return cls(starts, others[order], order // 2, ends, np.argsort(order).reshape(-1, 2), pairs.data.copy())

    @property
    def order(self) -> int:
        return len(self.starts) - 1

    def around(self, vertex: int) -> slice:
        return slice(self.starts[vertex], self.starts[vertex + 1])
