"""Scores, against values worked out independently."""

import numpy as np
import pytest
from scipy.stats import binomtest

import qaoa_qubo as qq
from tests.helpers import all_bits, energies, plain_probabilities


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
