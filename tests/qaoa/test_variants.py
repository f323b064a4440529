"""Each mixer, in the simulator and in the circuit."""

import networkx as nx
import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import qaoa_qubo as qq
from qaoa_qubo.qaoa.variants import make_ansatz
from tests.helpers import assert_gradient_is_right, energies


@pytest.mark.parametrize("mixer", ["x", "warm-start", "xy"])
@pytest.mark.parametrize(
    "problem", [qq.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]]), qq.Knapsack([3, 1, 2], [2, 3, 4], 4)]
)
def test_each_variant_is_the_same_in_the_simulator_and_the_circuit(problem, mixer):
    ansatz = make_ansatz(qq.formulate(problem, "one-hot" if problem.kind == "knapsack" else None), mixer)
    simulator, gammas, betas = qq.Simulator(ansatz.qubo, mixer=ansatz.mixer), [0.05, 0.11], [-0.6, 0.3]
    expected = Statevector(ansatz.circuit(gammas, betas, measure=False)).probabilities()
    np.testing.assert_allclose(simulator.probabilities(gammas, betas), expected, atol=1e-12)
    assert simulator.energy(gammas, betas) == pytest.approx(expected @ energies(ansatz.qubo))
    assert_gradient_is_right(simulator, gammas, betas)


def test_the_xy_mixer_needs_no_penalty_for_its_groups():
    problem = qq.MaxKCut(nx.path_graph(3), 3)
    weak, strong = (make_ansatz(qq.formulate(problem, "one-hot", weight), "xy") for weight in (0, 50))
    np.testing.assert_allclose(energies(weak.qubo), energies(strong.qubo), atol=1e-9)
    run = qq.solve(qq.formulate(problem, "one-hot", 0), depth=1, mixer="xy")
    assert (run.p_feasible, run.p_optimal_initial) == (1, pytest.approx(12 / 27))
    assert run.p_optimal_uniform == 12 / 512
