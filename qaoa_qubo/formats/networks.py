"""Graphs in the formats of other graph tools: GML, GraphML, GEXF, node-link JSON, adjacency lists and METIS."""

import contextlib
import io
import re
import warnings
from collections.abc import Callable
from numbers import Real
from typing import Any

from qaoa_qubo.formats.graphs import Edge, graph_of, named_graph, vertex_labels
from qaoa_qubo.formats.text import Line, Source
from qaoa_qubo.formats.unpacking import refuse_entities
from qaoa_qubo.support.errors import InputError, shortened
from qaoa_qubo.support.limits import MAX_COUPLINGS, MAX_VARIABLES, check_size


def _by_networkx(source: Source, what: str, parse: Callable[[Any], Any]) -> list[Any]:
    import networkx as nx

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            graph = parse(nx)
    except InputError:
        raise
    except Exception as error:  # each of its parsers fails in ways of its own
        place = re.search(r"at \((\d+), \d+\)|line (\d+)", str(error))
        cause = f"this is not {what}: {shortened(' '.join(str(error).split()), 120)}"
        raise source.error(int(place[1] or place[2]) if place else None, cause) from None
    check_size(len(graph), MAX_VARIABLES, "vertices")
    if graph.is_directed():
        source.notes.append("the edges' directions were dropped")
    numeric = {key for *_, data in graph.edges(data=True) for key, value in data.items() if isinstance(value, Real)}
    if unused := sorted(map(str, numeric - {"weight", "id", "key"})):
        source.notes.append(f"only an edge's weight is read, and not its {shortened(', '.join(unused), 100)}")

    def weight(data: Any, whose: str) -> float:
        return source.number(str(data.get("weight", 1)), None, f"the weight of {shortened(whose, 60)}")

    names = {vertex: str(data.get("label", vertex)) for vertex, data in graph.nodes(data=True)}
    if len(set(names.values())) < len(names):
        names = {vertex: repr(vertex).strip("'") for vertex in graph}
    label = vertex_labels(source, names.values())
    edges = (
        (label[names[u]], label[names[v]], weight(data, f"edge {u}-{v}"), None) for u, v, data in graph.edges(data=True)
    )
    own_weights = [weight(data, f"vertex {vertex}") for vertex, data in graph.nodes(data=True)]
    if len(set(label.values())) < len(graph):
        raise source.error(None, "two vertices have the same name")
    return [(graph_of(source, label.values(), edges, own_weights),)]


def read_gml(source: Source) -> list[Any]:
    # As a multigraph, since public files repeat edges and networkx would refuse them.
    text = re.sub(
        r"\bgraph\s*\[", r"\g<0> multigraph 1 ", re.sub(r"\bmultigraph[ \t]+[01]\b", "", source.text), count=1
    )
    return _by_networkx(source, "GML", lambda nx: nx.parse_gml(text, label=None))


def _xml(source: Source) -> io.BytesIO:
    """Its text is decoded already, whatever it declares."""
    content = re.sub(r"<\?xml.*?\?>", "", source.text, count=1).encode()
    refuse_entities(content, source.path)
    return io.BytesIO(content)


def read_graphml(source: Source) -> list[Any]:
    def parse(nx: Any) -> Any:
        graph, *others = nx.readwrite.graphml.GraphMLReader(force_multigraph=True)(path=_xml(source))
        source.notes.extend([f"only the first of its {1 + len(others)} graphs was read"] * bool(others))
        for kind, items in (("node", graph.nodes(data=True)), ("edge", graph.edges(data=True))):
            for *_, data in items:
                data.update(graph.graph[f"{kind}_default"] | data)
        return graph

    return _by_networkx(source, "GraphML", parse)


def read_gexf(source: Source) -> list[Any]:
    return _by_networkx(source, "GEXF", lambda nx: nx.read_gexf(_xml(source)))


def read_node_link(source: Source) -> list[Any]:
    document = source.json()
    if (
        not isinstance(document, dict)
        or "nodes" not in document
        or not document.keys() & {"edges", "links", "adjacency"}
    ):
        raise source.error(
            None, "a graph in JSON needs 'nodes', and 'edges' or 'links', as networkx's node-link data has"
        )

    def parse(nx: Any) -> Any:
        if "adjacency" in document:
            return nx.adjacency_graph(document)
        graph = nx.node_link_graph(document | {"multigraph": True}, edges="edges" if "edges" in document else "links")
        if len(graph) != len(document["nodes"]):
            raise ValueError("an edge ends at a vertex that is not among the nodes, or two nodes have one id")
        return graph

    return _by_networkx(source, "node-link JSON", parse)


def read_adjacency_list(source: Source) -> list[Any]:
    """A vertex and then its neighbours, on each line."""
    if any(line.fields[1:2] and line.fields[1].startswith("{") for line in source.data):
        lines = (" ".join(line.fields) for line in source.data)
        return _by_networkx(source, "a multi-line adjacency list", lambda nx: nx.parse_multiline_adjlist(lines))
    rows = [Line(number, [own, other]) for number, (own, *others) in source.data for other in ("", *others)]
    return named_graph(source, " ", rows)


def is_metis(source: Source) -> bool:
    """Each edge is listed from both ends, which nothing else does by chance. Two to a line may be an edge list."""
    if source.suffix == ".graph":
        return True
    with contextlib.suppress(InputError):
        return any(len(line.fields) != 2 for line in source.data) and len(read_metis(source)[0][0].edges) > 1
    return False


def read_metis(source: Source) -> list[Any]:
    """'VERTICES EDGES [FLAGS]', then a line for each vertex. An empty line is a vertex with no neighbour."""
    header, *body = source.data
    source.expect(header, "VERTICES EDGES [FLAGS]", 2, 3, 4)
    order = source.count(header.fields[0], header.number, "vertices", MAX_VARIABLES)
    size = source.count(header.fields[1], header.number, "edges", MAX_COUPLINGS)
    flags = [*header.fields, "0"][2].zfill(3)
    if not re.fullmatch("0[01][01]", flags) or header.fields[3:] not in ([], ["1"]):
        raise source.error(header.number, "METIS vertex sizes, and several weights for a vertex, are not read")
    if len(body) < order:
        blank = (Line(number, []) for number, line in enumerate(source.text.split("\n"), start=1) if not line.strip())
        body = sorted([*body, *(line for line in blank if line.number > header.number)])
        body = body[:order] + [line for line in body[order:] if line.fields]
    source.check_count(header, order, len(body), "vertices")
    edges: list[Edge] = []
    own_weights, (skip, step) = [], (int(flags[1]), 1 + int(flags[2]))
    for vertex, (number, fields) in enumerate(body, start=1):
        if len(fields) < skip or (len(fields) - skip) % step:
            raise source.error(number, "a weight is missing")
        own_weights.append(source.number(fields[0], number, "the vertex's weight", nonnegative=True) if skip else 1.0)
        for place in range(skip, len(fields), step):
            weight = source.number(fields[place + 1], number, "the weight") if step == 2 else 1.0
            edges.append((vertex, source.integer(fields[place], number, "vertex", 1, order), weight, number))
    graph = graph_of(source, range(1, order + 1), edges, own_weights)
    source.check_count(header, 2 * size, len(edges), "ends of edges")
    source.check_count(header, size, len(graph.edges), "edges")
    return [(graph,)]
