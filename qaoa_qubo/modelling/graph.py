"""A simple weighted graph as arrays, whatever its labels were."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from qaoa_qubo.modelling.problem import Problem, share_of
from qaoa_qubo.modelling.sampling import neighbourhood
from qaoa_qubo.support.arrays import Array, Sparse, finite_array
from qaoa_qubo.support.errors import InputError
from qaoa_qubo.support.limits import MAX_COUPLINGS, check_size

_MAX_DRAWN_VERTICES = 40


@dataclass(frozen=True, eq=False)
class Graph:
    labels: list[Any]
    edges: Array  # sorted rows (u, v) with u < v
    weights: Array
    vertex_weights: Array

    @classmethod
    def of(
        cls, labels: Iterable[Any], edges: ArrayLike, weights: ArrayLike = 1.0, vertex_weights: ArrayLike = 1.0
    ) -> "Graph":
        """A graph from distinct edges, in any order, between positions in `labels`."""
        names = list(labels)
        ends = np.sort(np.asarray(edges, dtype=np.int64).reshape(-1, 2), axis=1)
        order = np.lexsort((ends[:, 1], ends[:, 0]))
        edge_weights = finite_array(np.broadcast_to(weights, len(ends)), "edge weights")
        own_weights = finite_array(np.broadcast_to(vertex_weights, len(names)), "vertex weights")
        return cls(names, ends[order], edge_weights[order], own_weights)

    @property
    def order(self) -> int:
        return len(self.labels)

    @property
    def names(self) -> list[str]:
        return [f"x[{label}]" for label in self.labels]

    @cached_property
    def adjacency(self) -> Sparse:
        upper = sparse.csr_array((np.ones(len(self.edges)), self.edges.T), shape=(self.order, self.order))
        return upper + upper.T

    def incident_sums(self, edge_values: ArrayLike) -> Array:
        """For each vertex, the sum of the values on its edges."""
        values = np.repeat(np.broadcast_to(edge_values, len(self.edges)), 2)
        return np.bincount(self.edges.ravel(), values, self.order).astype(np.float64)

    def complement(self) -> "Graph":
        check_size(self.order * (self.order - 1) // 2, MAX_COUPLINGS, "pairs of vertices")
        missing = np.argwhere(np.triu(~self.adjacency.astype(bool).toarray(), k=1))
        return Graph.of(self.labels, missing, vertex_weights=self.vertex_weights)

    def cut_down(self, share: float, rng: np.random.Generator) -> "Graph":
        """The subgraph on the vertices near a random one."""
        kept = neighbourhood(self.adjacency, self.order, share_of(self.order, share), rng)
        inside = np.isin(self.edges, kept).all(axis=1)
        labels = [self.labels[vertex] for vertex in kept]
        return Graph.of(
            labels, np.searchsorted(kept, self.edges[inside]), self.weights[inside], self.vertex_weights[kept]
        )

    def drawing(self, colours: Array, marked_edges: Array) -> dict[str, Any] | None:
        """Colour 0 is for vertices that the solution leaves out."""
        if self.order > _MAX_DRAWN_VERTICES:
            return None
        return {
            "kind": "graph",
            "labels": [str(label) for label in self.labels],
            "edges": self.edges.tolist(),
            "colours": colours.astype(int).tolist(),
            "marked": np.flatnonzero(marked_edges).tolist(),
        }


def as_graph(graph: Any) -> Graph:
    """A networkx graph as a `Graph`. Edges and vertices may have a `weight`, which defaults to 1."""
    if isinstance(graph, Graph):
        return graph
    if not hasattr(graph, "is_directed"):
        raise InputError(f"expected a networkx graph, got {type(graph).__name__}")
    if graph.is_directed() or graph.is_multigraph():
        raise InputError("expected a simple undirected graph; convert it with networkx.Graph(graph)")
    position = {label: index for index, label in enumerate(graph)}
    edges = list(graph.edges(data="weight", default=1))
    for u, v, _ in edges:
        if u == v:
            raise InputError(f"vertex {u!r} has an edge to itself; remove self-loops first")
    return Graph.of(
        position,
        [(position[u], position[v]) for u, v, _ in edges],
        finite_array([weight for _, _, weight in edges], "edge weights"),
        finite_array([weight for _, weight in graph.nodes(data="weight", default=1)], "vertex weights"),
    )


class GraphProblem(Problem):
    """A problem on one graph."""

    source = "graph"

    def __init__(self, graph: Any) -> None:
        self.graph = as_graph(graph)

    def cut_down(self, share: float, rng: np.random.Generator) -> Problem:
        smaller: Problem = self.built_in_class(self.graph.cut_down(share, rng))
        return smaller

    def content(self) -> Iterable[Any]:
        graph = self.graph
        return [str(label) for label in graph.labels], graph.edges, graph.weights, graph.vertex_weights

    def summary(self) -> str:
        return f"{self.graph.order} vertices, {len(self.graph.edges)} edges"
