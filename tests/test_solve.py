"""`solve`: signs and bit order, edge cases, honest metrics, training and the classical solvers."""

import json
import math

import dimod
import networkx as nx
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import binomtest

import qaoa_qubo as qq
from qaoa_qubo.classical.exact import branch_and_cut, find_optimum
from qaoa_qubo.classical.partitioning import best_partition
from qaoa_qubo.qaoa.training import GAMMA_LIMIT, train
from tests.helpers import all_bits, energies, plain_probabilities


def weighted(*edges):
    graph = nx.Graph()
    graph.add_weighted_edges_from(edges)
    return graph


@pytest.mark.parametrize("backend", ["aer", "exact", "aer-mps", "fake:kingston"])
def test_bit_order_and_sign(backend):
    run = qq.solve(qq.formulate(qq.Qubo(np.diag([1, -2]))), depth=1, backend=backend)
    assert (run.best.value, run.best.objective) == ([0, 1], -2)
    assert max(run.counts, key=run.counts.get) == "10"


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (qq.MaxCut(weighted((0, 1, 5), (1, 2, 1), (0, 2, 3))), 8),
        (qq.MaxCut(weighted(("a", "b", 7), ("b", "c", -4))), 7),
        (qq.Qubo([[-3]]), -3),
        (qq.Qubo(np.zeros((2, 2)), 5), 5),
        (qq.MaxCut(nx.empty_graph(3)), 0),
        (qq.MaxCut(nx.Graph()), 0),
        (qq.StableSet(nx.empty_graph(3)), 3),
        (qq.StableSet(nx.disjoint_union(nx.path_graph(2), nx.empty_graph(2))), 3),
        (qq.Knapsack([3, 4], [1, 2], 0), 0),
        (qq.Knapsack([3, 4], [0, 2], 0), 3),
        (qq.Knapsack([3, 4], [7, 9], 5), 0),
        (qq.Knapsack([3, 4], [1, 2], 9), 7),
        (qq.Knapsack([3, 4, 5], [3, 5, 6], 8), 7),
        (qq.Knapsack([], [], 3), 0),
        (qq.NumberPartitioning([5]), 5),
        (qq.NumberPartitioning([0.1, 0.2, 0.3]), 0),
        (qq.NumberPartitioning([4, 7, 9]), 2),
        (qq.GraphIsomorphism(nx.path_graph(2), nx.path_graph(3)), None),
        (qq.GraphIsomorphism(nx.path_graph(4), nx.star_graph(3)), None),
    ],
    ids=repr,
)
def test_signs_and_edge_cases_in_every_formulation(problem, optimum):
    for name in getattr(problem, "formulations", [None]):
        model = qq.formulate(problem, name)
        run = qq.solve(model, depth=1, shots=2048)
        assert (run.optimum, run.best.objective, run.best.feasible) == (optimum, optimum, optimum is not None)
        assert run.verdict == ("infeasible" if optimum is None else "exact") or name == "slack-free"
        assert "-0.0," not in json.dumps(run.to_dict()["best"], allow_nan=False)


def test_a_maximum_is_shown_as_a_positive_number():
    run = qq.solve(qq.MaxCut(nx.cycle_graph(400)), depth=1, backend="exact")
    assert (run.optimum, run.mean_objective, run.p_optimal) == (400, pytest.approx(300), None)
    assert not any(text.startswith("-") for _, text in run.rows())


def test_labels_come_back_as_they_were_given():
    assert qq.solve(qq.StableSet(nx.path_graph([(0, 0), "b", 2.5])), depth=1).best.value == [(0, 0), 2.5]
    first, second = nx.Graph([("a", "b"), ("b", "c")]), nx.Graph([(7, 9), (9, 8)])
    assert qq.solve(qq.GraphIsomorphism(first, second), depth=1).best.value["b"] == 9


def test_metrics_equal_a_count_over_every_bitstring():
    problem = qq.Knapsack([6, 5, 4, 3], [4, 3, 3, 2], 7)
    model = qq.formulate(problem, "binary", 0.5)
    run = qq.solve(model, depth=2, backend="exact")
    probabilities = plain_probabilities(model.qubo, run.gammas, run.betas)
    items = all_bits(model.num_variables)[:, :4]
    profits = np.where(items @ problem.weights <= 7, items @ problem.profits, -1)
    assert run.p_optimal == pytest.approx(probabilities[profits == 11].sum())
    assert run.p_feasible == pytest.approx(probabilities[profits >= 0].sum())
    assert run.approximation_ratio == pytest.approx(probabilities @ np.maximum(profits, 0) / 11)
    assert run.p_optimal_uniform == (profits == 11).mean()
    assert (1 - run.p_optimal) ** run.shots_to_solution <= 0.01 < (1 - run.p_optimal) ** (run.shots_to_solution - 1)
    assert run.repaired["p_feasible"] == pytest.approx(1)
    assert run.repaired["p_optimal"] > run.p_optimal
    assert run.energy == pytest.approx(probabilities @ energies(model.qubo))

    sampled = qq.solve(model, depth=2, backend="aer")
    interval = binomtest(round(sampled.p_optimal * 4096), 4096).proportion_ci(method="wilson")
    assert sampled.gammas == run.gammas
    assert sampled.p_optimal_interval == pytest.approx(list(interval))
    assert sampled.p_optimal == pytest.approx(run.p_optimal, abs=0.03)


def test_an_unproved_optimum_stays_unknown():
    run = qq.solve(qq.generate("max-cut", "gnp", n=150)[0], solver="anneal", shots=3, time_limit=0.1)
    assert (run.optimum, run.p_optimal, run.approximation_ratio) == (None, None, None)
    exact = qq.solve(qq.generate("max-cut", "gnp", n=150)[0], solver="exact", time_limit=1)
    assert exact.optimum is None
    assert exact.execution["bound"] is None or exact.execution["bound"] >= run.best.objective


def test_the_seed_decides_the_shots():
    model = qq.formulate(qq.MaxCut(nx.petersen_graph()))
    first, again, other = (qq.solve(model, depth=1, seed=seed).counts for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("factor", [2.0**-30, 1e6])
def test_training_does_not_depend_on_units(factor):
    matrix = np.random.default_rng(0).normal(size=(6, 6))
    plain, scaled = (train(qq.Simulator(qq.Qubo(f * matrix)), 3) for f in (1, factor))
    np.testing.assert_allclose(scaled.gammas + scaled.betas, plain.gammas + plain.betas, atol=1e-4)


@pytest.mark.parametrize("schedule", ["interpolate", "fourier", "linear-ramp", "random"])
def test_schedules_improve_with_depth_and_resume_unchanged(schedule):
    simulator = qq.Simulator(qq.formulate(qq.MaxCut(nx.cycle_graph(10))).qubo)
    ladder = [train(simulator, depth, schedule=schedule) for depth in (1, 2, 3)]
    assert ladder[0].energy > ladder[1].energy > ladder[2].energy
    assert train(simulator, 3, schedule=schedule, earlier=ladder[1]) == ladder[2]
    if schedule in ("interpolate", "fourier"):  # Farhi et al.: (2p + 1)/(2p + 2) of a ring's edges
        assert [-step.energy / 10 for step in ladder] == pytest.approx([3 / 4, 5 / 6, 7 / 8], abs=1e-4)
    if schedule != "fourier":
        assert max(map(abs, ladder[2].gammas)) <= GAMMA_LIMIT


def test_restarts_that_the_scan_rules_out_would_have_gained_nothing():
    simulators = [
        qq.Simulator(qq.formulate(problem).qubo) for problem in qq.generate("knapsack", "uniform", n=6, count=12)
    ]
    single_basin = [simulator for simulator in simulators if not train(simulator, 1).has_second_basin]
    assert len(single_basin) >= 5
    for simulator in single_basin:
        plain, forced = train(simulator, 3), train(simulator, 3, restarts=8)
        assert plain.evaluations < forced.evaluations
        assert plain.energy == pytest.approx(forced.energy, rel=1e-3)


def test_restarts_find_what_interpolation_misses():
    simulator = qq.Simulator(qq.formulate(qq.MaxCut(nx.star_graph(5))).qubo)
    assert train(simulator, 2).energy < train(simulator, 2, restarts=0).energy - 0.2


@pytest.mark.parametrize("optimizer", ["spsa", "cobyla"])
def test_shot_based_training_lowers_the_energy(optimizer):
    model = qq.formulate(qq.StableSet(nx.petersen_graph()))
    before, after = (
        qq.solve(model, depth=2, shots=1024, train_on="backend", optimizer=optimizer, iterations=n) for n in (1, 30)
    )
    simulator = qq.Simulator(model.qubo)
    assert simulator.energy(after.gammas, after.betas) < simulator.energy(before.gammas, before.betas)


def test_beyond_memory_there_are_ramps_transferred_angles_and_mps():
    large = qq.formulate(qq.MaxCut(nx.cycle_graph(70)))
    with pytest.raises(qq.InputError, match=r"70 qubits.*linear-ramp"):
        qq.solve(large, depth=2, backend="aer-mps")
    small = qq.solve(qq.MaxCut(nx.cycle_graph(10)), depth=2, backend="exact")
    options = {"depth": 2, "backend": "aer-mps", "shots": 200, "bond_limit": 16}
    transferred, ramp = (
        qq.solve(large, angles_from=small, **options),
        qq.solve(large, schedule="linear-ramp", **options),
    )
    assert transferred.approximation_ratio == pytest.approx(5 / 6, abs=0.02)
    assert ramp.approximation_ratio > 0.75
    assert ramp.execution["bond_limit"] == 16
    assert ramp.record["training"]["source"] == "untrained ramp"


def test_a_hundred_interchangeable_qubits_are_trained_and_sampled():
    run = qq.solve(qq.formulate(qq.Knapsack([6, 5, 4], [60, 51, 43], 100), "unary"), depth=2, backend="exact")
    assert (run.qubits, run.shortcuts, run.verdict, run.best.objective) == (103, ["symmetric subspace"], "exact", 9)


def test_noise_lowers_success_and_is_refused_where_it_would_be_ignored():
    model = qq.formulate(qq.StableSet(nx.cycle_graph(6)))
    assert qq.solve(model, noise=0.05).p_optimal < qq.solve(model).p_optimal - 0.1
    with pytest.raises(qq.InputError, match="noise does not apply"):
        qq.solve(model, backend="exact", noise=0.05)


@pytest.mark.parametrize(
    "solver", ["exact", "anneal", "tabu", "goemans-williamson", "hamiltonian-updates", dimod.ExactSolver()]
)
def test_classical_solvers_share_the_decoder_and_the_metrics(solver):
    run = qq.solve(qq.MaxCut(nx.petersen_graph()), solver=solver)
    assert run.best.objective == run.optimum == 12
    assert run.p_optimal >= run.p_optimal_uniform == 10 / 1024
    assert run.execution.get("bound", 12) >= 12


@pytest.mark.parametrize("kind", ["max-cut", "stable-set", "vertex-cover"])
def test_branch_and_cut_equals_enumeration(kind):
    for problem in qq.generate(kind, "gnp", n=10, low=-3, high=5, max_vertex_weight=5, count=4):
        found = branch_and_cut(problem.program, 30)
        assert (found.proven, found.value) == (True, find_optimum(problem).cost)


def test_partitioning_equals_enumeration():
    for numbers in np.random.default_rng(0).integers(1, 10**6, (10, 11)).astype(float):
        _, sides, proven = best_partition(numbers)
        assert proven
        assert abs((1 - 2 * sides) @ numbers) == np.abs((1 - 2 * all_bits(11)) @ numbers).min()


def test_the_semidefinite_bound_of_the_five_cycle():
    bound = -qq.relax(qq.formulate(qq.MaxCut(nx.cycle_graph(5))).qubo).bound
    assert 0 <= bound - (25 + 5 * math.sqrt(5)) / 8 < 1e-5


@pytest.mark.parametrize("seed", range(4))
def test_semidefinite_methods_agree(seed):
    qubo = qq.Qubo(np.random.default_rng(seed).normal(size=(7, 7)), offset=1)
    bound, convex = qq.relax(qubo).bound, qq.convexify(qubo)
    assert qq.relax(qubo, time_limit=1e-9).bound <= bound + 1e-6 <= energies(qubo).min() + 2e-6
    assert np.linalg.eigvalsh(convex.matrix).min() >= 0
    np.testing.assert_allclose([convex.value(x) for x in all_bits(7)], energies(qubo), atol=1e-9)
    assert minimize(convex.value, np.full(7, 0.5), bounds=[(0, 1)] * 7, tol=1e-12).fun == pytest.approx(bound, abs=1e-4)
    for epsilon in (0.1, 0.01):
        bracket = qq.hamiltonian_updates(qubo, epsilon)
        assert bracket.bound - 1e-6 <= bound <= bracket.value + 1e-6
        assert bracket.value - bracket.bound <= bracket.tolerance


def test_a_run_shows_as_a_table_with_its_labels_as_text():
    table = qq.solve(qq.StableSet(nx.empty_graph(["<script>"])), depth=1, backend="exact")._repr_html_()
    assert table.startswith("<table")
    assert "&lt;script&gt;" in table


@pytest.mark.parametrize(
    "options",
    [
        {"depth": 0},
        {"depth": 1.5},
        {"shots": 10**9},
        {"seed": -1},
        {"backend": "are"},
        {"cvar": 0},
        {"mixr": "xy"},
        {"mixer": "xy"},
    ],
)
def test_bad_settings_are_refused(options):
    with pytest.raises(qq.InputError):
        qq.solve(qq.MaxCut(nx.path_graph(3)), **options)
