"""A simple weighted graph as arrays, whatever its labels were."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from qaoa_qubo.modelling.problem import Problem, share_of
from qaoa_qubo.modelling.sampling import neighbourhood
from qaoa_qubo.support.arrays import Array, Sparse, finite_array
from qaoa_qubo.support.checks import labels_of, list_of
from qaoa_qubo.support.errors import InputError
from qaoa_qubo.support.limits import MAX_COUPLINGS, check_size
from qaoa_qubo.support.words import counted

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


Arcs = tuple[dict[Any, Any], list[tuple[Any, Any, Any]], bool]  # weights by vertex, weighted edges, and if directed


def arcs_of(graph: Any, key: str = "weight") -> Arcs:
    """From networkx, rustworkx, or a list of (u, v) or (u, v, weight). An edge's `key` outranks its weight."""
    if hasattr(graph, "is_directed"):
        return (
            dict(graph.nodes(data="weight", default=1)),
            [(u, v, _weight(data, key)) for u, v, data in graph.edges(data=True)],
            graph.is_directed(),
        )
    if hasattr(graph, "weighted_edge_list"):  # a vertex goes by its index, and a bare payload of one is only its name
        vertices = {
            index: _weight(graph[index]) if isinstance(graph[index], Mapping) else 1 for index in graph.node_indices()
        }
        return (
            vertices,
            [(u, v, _weight(data, key)) for u, v, data in graph.weighted_edge_list()],
            hasattr(graph, "to_undirected"),
        )
    is_list = isinstance(graph, Iterable) and not isinstance(graph, str | bytes | Mapping)
    edges: list[Any] = (
        list_of(graph.tolist() if isinstance(graph, np.ndarray) else graph, "the edges") if is_list else [None]
    )
    if not all(isinstance(edge, tuple | list) and len(edge) in (2, 3) for edge in edges):
        raise InputError(
            f"expected a networkx or rustworkx graph, or a list of (u, v) or (u, v, weight), got {type(graph).__name__}"
        )
    ends = labels_of(
        (int(end) if isinstance(end, float) and end.is_integer() else end for edge in edges for end in edge[:2]),
        "an edge",
    )
    labels = sorted(set(ends)) if all(isinstance(end, Integral) for end in ends) else ends
    return (
        dict.fromkeys(labels, 1),
        [(edge[0], edge[1], _weight(edge[2], key) if edge[2:] else 1) for edge in edges],
        False,
    )


def _weight(data: Any, key: str = "weight") -> Any:
    return data.get(key, data.get("weight", 1)) if isinstance(data, Mapping) else 1 if data is None else data


def as_graph(graph: Any) -> Graph:
    """Edges and vertices may have a `weight`, which defaults to 1. An edge that is repeated counts once."""
    if isinstance(graph, Graph):
        return graph
    vertices, edges, is_directed = arcs_of(graph)
    if is_directed or (hasattr(graph, "is_multigraph") and graph.is_multigraph()):
        raise InputError("expected a simple undirected graph; convert it with networkx.Graph(graph) or to_undirected()")
    position, found = {label: index for index, label in enumerate(vertices)}, dict[tuple[int, ...], float]()
    for (u, v, _), weight in zip(
        edges, finite_array([edge[2] for edge in edges], "edge weights").tolist(), strict=True
    ):
        if u == v:
            raise InputError(f"vertex {u!r} has an edge to itself; remove self-loops first")
        if found.setdefault(tuple(sorted((position[u], position[v]))), weight) != weight:
            raise InputError(f"the edge {u!r}-{v!r} is given twice, with different weights")
    return Graph.of(
        position, list(found), list(found.values()), finite_array(list(vertices.values()), "vertex weights")
    )


class GraphProblem(Problem):
    """A problem on one graph."""

    source = "graph"
    weighs: ClassVar[str] = "edges"  # or "vertices"; the other weights mean nothing to it

    def __init__(self, graph: Any) -> None:
        self.graph = as_graph(graph)

    def cut_down(self, share: float, rng: np.random.Generator) -> Problem:
        smaller: Problem = self.built_in_class(self.graph.cut_down(share, rng))
        return smaller

    def instance_size(self) -> int:
        return self.graph.order

    def content(self) -> Iterable[Any]:
        graph = self.graph
        return [str(label) for label in graph.labels], graph.edges, graph.weights, graph.vertex_weights

    def summary(self) -> str:
        return f"{counted(self.graph.order, 'vertex')}, {counted(len(self.graph.edges), 'edge')}"
