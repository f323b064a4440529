"""The exact methods of particular problems, against brute force and against other libraries."""

import networkx as nx
import numpy as np
import pytest

import qaoa_qubo as qq
from qaoa_qubo.classical import exact, tours
from qaoa_qubo.penalties import exhaustive
from tests.problems import test_contract as brute


def optimum(problem):
    return exact.find_optimum(problem).objective(problem)


@pytest.mark.parametrize("seed", range(4))
def test_tours_on_one_way_streets_and_missing_roads(seed):
    rng = np.random.default_rng(seed)
    problem = qq.TravellingSalesman(np.where(rng.random((7, 7)) < 0.2 * seed, np.inf, rng.integers(1, 99, (7, 7))))
    assert (optimum(problem) or np.inf) == min(brute.tours(problem))


def test_twenty_cities_on_a_circle_are_visited_in_turn():
    points = np.exp(2j * np.pi * np.random.default_rng(0).permutation(20) / 20)
    assert optimum(qq.TravellingSalesman(np.abs(points[:, None] - points))) == pytest.approx(40 * np.sin(np.pi / 20))


@pytest.mark.parametrize("width", [40, 150, 300, 5000])
def test_time_windows_and_their_qubo_without_the_triangle_inequality(width, monkeypatch):
    monkeypatch.setattr(tours, "_FIRST_BEAM", 2)
    for seed in range(8):
        rng = np.random.default_rng(seed)
        opening = np.append(0, rng.integers(0, 150, 4))
        problem = qq.TimeWindows(
            rng.integers(0, 70, (5, 5)), np.column_stack([opening, opening + width + [150, 0, 0, 0, 0]])
        )
        lengths, formulation = brute.timely_tours(problem), problem.formulation()
        assert optimum(problem) == min(lengths, default=None)
        if lengths and formulation.num_bits <= 21:
            space = exhaustive.Space.of(formulation, formulation.objective, formulation.violation)
            costs = [
                objective[violation == 0]
                for _, (objective, violation) in space.values(formulation.objective, formulation.violation)
            ]
            assert set(np.concatenate(costs)) == set(lengths)


@pytest.mark.parametrize("low", [0, -9])
def test_quadratic_assignment_with_unsymmetric_tables_and_diagonals(low):
    for seed in range(4):
        problem = qq.QuadraticAssignment(*np.random.default_rng(seed).integers(low, 9, (2, 6, 6)))
        assert optimum(problem) == min(brute.placements(problem))


@pytest.mark.parametrize(
    ("kind", "generator", "parameters", "values"),
    [
        ("job-shop", "uniform", {"n": 3, "m": 2, "high": 2}, brute.schedules),
        ("spanning-tree", "gnp", {"n": 6, "p": 0.6, "low": -3, "high": 9, "k": 2}, brute.trees),
        ("max-sat", "uniform", {"n": 8, "m": 300, "length": 5, "hard": 20, "high": 9}, brute.satisfied_weights),
    ],
)
def test_a_restatement_has_the_same_optimum(kind, generator, parameters, values, monkeypatch):
    monkeypatch.setattr(exact, "_QUICK_ENUMERATION", 1)
    for problem in qq.generate(kind, generator, count=4, **parameters):
        found = exact.find_optimum(problem)
        assert found.objective(problem) == (max if problem.sense == "max" else min)(values(problem), default=None)
        assert found.infeasible or problem.solution(found.solution).feasible


def test_max_flow_equals_networkx():
    graph = nx.gnp_random_graph(25, 0.2, seed=1, directed=True)
    nx.set_edge_attributes(graph, {edge: 1 + sum(edge) * 37 % 90 for edge in graph.edges}, "capacity")
    for network in (graph, nx.Graph(graph)):
        assert optimum(qq.MaxFlow(network, 0, 24)) == nx.maximum_flow_value(network, 0, 24)


def test_a_long_clause_takes_a_bit_for_each_literal_past_two():
    model = qq.formulate(qq.MaxSat([range(1, 41), [-1], [-1, 1]], [5, 2, 1]))
    assert (model.num_variables, qq.verify(model).verdict, optimum(model.problem)) == (78, "exact", 8)


def test_a_schedule_is_scored_by_its_own_makespan_whatever_its_flags_say():
    problem = qq.JobShop([[(0, 2), (1, 1)], [(0, 1), (1, 2)], [(1, 1), (0, 1)]])
    model, solution = qq.formulate(problem, penalty=1), exact.find_optimum(problem).solution
    flags = [place for place, name in enumerate(model.variable_names) if name.startswith("running")]
    assert flags
    for value in (0, 1):
        solution[flags] = value
        assert model.decode(solution).objective == min(brute.schedules(problem))
