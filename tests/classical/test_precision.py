"""What HiGHS's tolerances cannot settle is never called proved."""

import subprocess
import sys
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import qaoa_qubo as qq
from qaoa_qubo.classical import milp
from qaoa_qubo.classical.exact import branch_and_cut


def weighted_cycle(weights):
    graph = nx.cycle_graph(len(weights))
    nx.set_node_attributes(graph, dict(enumerate(weights)), "weight")
    return qq.StableSet(graph)


def best_on_a_cycle(weights):
    def on_a_path(values):
        taken = skipped = 0
        for value in values:
            taken, skipped = skipped + Fraction(value), max(taken, skipped)
        return max(taken, skipped)

    return float(max(on_a_path(weights[1:]), on_a_path(weights[:-1])))


def test_weights_that_differ_in_the_seventh_digit():
    problem = weighted_cycle(1 + 1e-7 * np.array([6, 6, 0, 4, 8, 7, 6, 4, 7, 5, 9, 3, 8, 2, 4, 2, 1, 9, 4]))
    certificate = qq.verify(qq.formulate(problem))
    assert (certificate.optimum, certificate.verdict) == (9.0000057, "exact")


@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
@pytest.mark.parametrize("step", [1e-3, 1e-7, 1e-9, 1e-12])
def test_a_proved_optimum_is_the_optimum_however_close_the_next(scale, step):
    for digits in np.random.default_rng(0).integers(0, 10, (3, 9)):
        weights = scale * (1 + step * digits)
        found = branch_and_cut(weighted_cycle(weights).program, 30)
        assert found.proven
        assert -found.value == pytest.approx(best_on_a_cycle(weights), rel=1e-14)


def test_more_near_ties_than_can_be_checked_leave_a_safe_bound():
    weights = 1 + 1e-12 * np.random.default_rng(0).integers(0, 10, 2 * milp._MAX_NEAR_TIES + 9)
    found = branch_and_cut(weighted_cycle(weights).program, 30)
    assert not found.proven
    assert -found.value <= best_on_a_cycle(weights) + 1e-13 < -found.bound < -found.value + 1e-6


def test_whole_variables_with_arbitrary_costs_are_proved():
    costs, names = np.random.default_rng(0).random(12), list("abcdefghijkl")
    row = qq.Row("total", dict.fromkeys(names, 1), upper=7)
    problem = qq.Program(dict.fromkeys(names, (0, 5)), dict(zip(names, costs, strict=True)), [row], sense="max")
    assert qq.solve(problem, solver="exact").optimum == pytest.approx(np.sort(costs)[-2:] @ [2, 5], rel=1e-14)


@pytest.mark.parametrize("order", ["theirs(); ours(); theirs()", "ours(); theirs(); ours()"])
def test_a_users_own_threaded_highs_and_ours_take_turns(order):
    code = f"""
import highspy, networkx as nx, qaoa_qubo as qq
def theirs():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 2)
    highs.maximize(highs.addIntegral(0, 3.5))
    assert highs.getObjectiveValue() == 3
def ours():
    assert qq.verify(qq.formulate(qq.StableSet(nx.cycle_graph(41)))).optimum == 20
{order}
"""
    subprocess.run([sys.executable, "-c", code], check=True)
