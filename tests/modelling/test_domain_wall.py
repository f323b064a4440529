"""The domain-wall formulation. The contract suite checks it against brute force on every problem that has it."""

import networkx as nx
import pytest

import qaoa_qubo as qq


@pytest.mark.parametrize(
    ("problem", "qubits"),
    [
        (qq.generate("tsp", "euclidean", n=5)[0], 12),
        (qq.MaxKCut(nx.cycle_graph(5), 4), 15),
        (qq.Program({"a": (2, 6), "b": (0, 3)}, {("a", "b"): -1, ("a", "a"): 1}), 7),
    ],
)
def test_a_choice_among_m_takes_one_bit_fewer(problem, qubits):
    model = qq.formulate(problem, "domain-wall")
    assert (model.num_variables, qq.verify(model).verdict) == (qubits, "exact")


@pytest.mark.parametrize(
    ("kind", "generator", "parameters"),
    [
        ("tsp", "euclidean", {"n": 5}),
        ("assignment", "uniform", {"n": 4, "low": 0}),
        ("max-k-cut", "gnp", {"n": 4, "p": 0.9, "k": 5, "low": -9, "high": 9}),
        ("max-k-colourable-subgraph", "gnp", {"n": 4, "p": 0.9, "k": 3}),
        ("facility-location", "uniform", {"n": 4, "m": 3}),
    ],
)
def test_the_tight_bound_holds_where_a_wall_can_break_twice(kind, generator, parameters):
    for problem in qq.generate(kind, generator, count=12, **parameters):
        certificate = qq.verify(qq.formulate(problem, "domain-wall", "0.91*tight"))  # just above the bound
        assert (certificate.verdict, certificate.method) == ("exact", "enumeration")
