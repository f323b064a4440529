"""Routing, and the check against a device."""

import itertools
import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

import qaoa_qubo as qq
from qaoa_qubo.devices import routing
from qaoa_qubo.devices.snapshots import snapshot
from qaoa_qubo.devices.swap_network import line_circuit
from qaoa_qubo.qaoa.ansatz import Ansatz
from qaoa_qubo.simulator.mixers import WarmStart
from tests.devices.helpers import measured_probabilities, random_qubo


@pytest.mark.parametrize("depth", [1, 2, 3])
@pytest.mark.parametrize(
    ("device", "size", "density"),
    [("kingston", 6, 1), ("kingston", 7, 0.25), ("sherbrooke", 5, 1), ("fractional", 4, 1)],
)
def test_both_routes_keep_the_distribution_in_the_problems_bit_order(device, size, density, depth):
    qubo, backend = random_qubo(size, density), snapshot(f"{device}")
    gammas, betas = 2 * np.random.default_rng(depth).normal(size=(2, depth))
    found = routing.candidates(Ansatz(qubo), gammas, betas, backend)
    assert [routed.routing for routed in found] == ["swap network", "level 3"]
    for routed in found:
        routing.check_circuit(routed.circuit, backend)
        np.testing.assert_allclose(
            measured_probabilities(routed.circuit), qq.Simulator(qubo).probabilities(gammas, betas), atol=1e-6
        )


def test_a_warm_start_follows_its_qubits_along_the_line():
    ansatz = Ansatz(random_qubo(5), WarmStart(np.linspace(0.1, 0.8, 5)))
    expected = qq.Simulator(ansatz.qubo, mixer=ansatz.mixer).probabilities([0.3, 0.5], [0.4, 0.2])
    np.testing.assert_allclose(
        measured_probabilities(line_circuit(ansatz, [0.3, 0.5], [0.4, 0.2])), expected, atol=1e-12
    )


def test_a_dense_20_variable_layer_on_kingston():
    summary = routing.route(Ansatz(random_qubo(20)), [0.3], [0.4], snapshot("kingston")).summary
    assert summary.two_qubit_basis == ["cz"]
    assert summary.two_qubit_gates <= 560
    assert summary.two_qubit_depth <= 60


def test_a_long_line_avoids_dead_couplers():
    backend = snapshot("kingston")
    errors = {pair: properties.error for pair, properties in backend.target["cz"].items()}
    line = routing.best_line(backend, 50)
    assert max(errors.values()) == 1
    assert len(set(line)) == 50
    assert max(errors[pair] for pair in itertools.pairwise(line)) < 0.05


@pytest.mark.parametrize(
    ("gate", "arguments", "cause"),
    [
        ("h", (0,), "not an operation"),
        ("cz", (0, 4), "not an operation"),
        ("rz", (math.nan, 0), "not a finite number"),
        ("rz", (Parameter("angle"), 0), "not a finite number"),
        ("rzz", (2.0, 0, 1), "outside"),
    ],
)
def test_what_the_device_cannot_run_is_not_sent(gate, arguments, cause):
    getattr(circuit := QuantumCircuit(5), gate)(*arguments)
    with pytest.raises(qq.RunError, match=cause):
        routing.check_circuit(circuit, snapshot("fractional"))
