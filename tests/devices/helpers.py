import numpy as np
from qiskit.quantum_info import Statevector

import qaoa_qubo as qq
from qaoa_qubo.backends import fake
from qaoa_qubo.devices import routing
from qaoa_qubo.devices.chip import Chip
from qaoa_qubo.devices.planning import networks


def random_qubo(size, density=1.0):
    rng = np.random.default_rng(size)
    return qq.Qubo(rng.normal(size=(size, size)) * (rng.random((size, size)) < density))


def measured_probabilities(circuit):
    used = sorted({qubit for _, qubits, _ in routing.instructions(circuit) for qubit in qubits})
    compact = fake._compact(circuit, used)
    read = {step.clbits[0]: compact.find_bit(step.qubits[0]).index for step in compact.data if step.name == "measure"}
    return Statevector(compact.remove_final_measurements(False)).probabilities([read[bit] for bit in compact.clbits])


def every_route(ansatz, gammas, betas, device):
    found = networks(Chip.of(device), ansatz.num_qubits, ansatz.pairs)
    return [routing.along(network, ansatz, gammas, betas, device) for network in found]
