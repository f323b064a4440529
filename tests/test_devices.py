"""Routing, the check against a device, and its noise."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

import qaoa_qubo as qq
from qaoa_qubo.backends import fake
from qaoa_qubo.backends.aer import run_sampler
from qaoa_qubo.devices import routing
from qaoa_qubo.devices.swap_network import line_circuit
from qaoa_qubo.qaoa.ansatz import Ansatz
from qaoa_qubo.simulator.mixers import WarmStart


def random_qubo(size, density=1.0):
    rng = np.random.default_rng(size)
    return qq.Qubo(rng.normal(size=(size, size)) * (rng.random((size, size)) < density))


def measured_probabilities(circuit):
    used = sorted({qubit for _, qubits, _ in routing.operations(circuit) for qubit in qubits})
    compact = fake._compact(circuit, used)
    read = {step.clbits[0]: compact.find_bit(step.qubits[0]).index for step in compact.data if step.name == "measure"}
    return Statevector(compact.remove_final_measurements(False)).probabilities([read[bit] for bit in compact.clbits])


@pytest.mark.parametrize("depth", [1, 2, 3])
@pytest.mark.parametrize(
    ("device", "size", "density"),
    [("kingston", 6, 1), ("kingston", 7, 0.25), ("sherbrooke", 5, 1), ("fractional", 4, 1)],
)
def test_both_routes_keep_the_distribution_in_the_problems_bit_order(device, size, density, depth):
    qubo, backend = random_qubo(size, density), fake.fake_device(f"fake:{device}")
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
    summary = routing.route(Ansatz(random_qubo(20)), [0.3], [0.4], fake.fake_device("fake:kingston")).summary()
    assert summary["two_qubit_basis"] == ["cz"]
    assert summary["two_qubit_gates"] <= 560
    assert summary["two_qubit_depth"] <= 60


def test_a_long_line_avoids_dead_couplers():
    backend = fake.fake_device("fake:kingston")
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
        routing.check_circuit(circuit, fake.fake_device("fake:fractional"))


def test_noise_for_the_used_qubits_equals_that_of_the_whole_device():
    backend, ansatz = fake.fake_device("fake:guadalupe"), Ansatz(random_qubo(3))
    circuit = routing.route(ansatz, [0.4, 0.7], [-0.6, -0.3], backend).circuit
    whole = {"noise_model": AerSimulator.from_backend(backend).options.noise_model}
    samples = (
        fake.sample_fake(circuit, backend, 40_000, 1, {}),
        run_sampler(fake._with_delays(circuit, backend.target), 40_000, 2, whole),
    )
    ours, theirs = (np.bincount(shots @ [1, 2, 4], minlength=8) / 40_000 for shots in samples)
    np.testing.assert_allclose(ours, theirs, atol=0.012)
    assert np.abs(ours - measured_probabilities(circuit)).max() > 0.03


@pytest.mark.parametrize(
    ("backend", "options"),
    [
        ("fake:FakeKingston", {"dynamical_decoupling": True}),
        ("fake:fake_kingston", {"twirling": True}),
        ("fake:fractional", {"fractional_gates": True, "twirling": True}),
    ],
)
def test_error_suppression_runs_on_fake_devices_and_repeats(backend, options):
    model = qq.formulate(qq.MaxCut(nx.path_graph(3)))
    run, again = (qq.solve(model, depth=2, backend=backend, shots=512, **options) for _ in range(2))
    assert 0.6 < run.p_optimal < 1
    assert run.counts == again.counts


def test_unknown_devices_and_missing_fractional_gates_are_named():
    model = qq.formulate(qq.MaxCut(nx.path_graph(3)))
    with pytest.raises(qq.InputError, match="did you mean 'kingston'"):
        qq.solve(model, backend="fake:kingstn")
    with pytest.raises(qq.InputError, match="no fractional gates"):
        qq.solve(model, backend="fake:kingston", fractional_gates=True)
