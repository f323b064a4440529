"""Sampling on Aer, with every pair of qubits coupled."""

from typing import Any

import numpy as np

from qaoa_qubo.support.arrays import Array
from qaoa_qubo.support.limits import check_memory
from qaoa_qubo.support.threads import thread_count

DEFAULT_BOND_LIMIT = 32

_ONE_QUBIT_GATES = ("h", "x", "rx", "ry")  # rz is a change of frame, and free of error
_TWO_QUBIT_GATES = ("rzz", "rxx", "ryy", "cx", "cry")


def check_state_fits(qubits: int, advice: str) -> None:
    check_memory(17 << qubits, f"Aer's state vector of {qubits:,} qubits", advice)


def sample_aer(circuit: Any, shots: int, seed: int, *, noise: float = 0.0, bond_limit: int | None = None) -> Array:
    """Shots, one a row. With `bond_limit`, the state is a matrix product state."""
    options: dict[str, Any] = {"method": "automatic"} if noise else {"method": "statevector", "fusion_max_qubit": 6}
    if bond_limit:
        options = {"method": "matrix_product_state", "matrix_product_state_max_bond_dimension": bond_limit}
        circuit = circuit.decompose("cry")
    if noise:
        options["noise_model"] = depolarising(noise)
    return run_sampler(circuit, shots, seed, options)


def run_sampler(circuit: Any, shots: int, seed: int, options: dict[str, Any]) -> Array:
    from qiskit_aer.primitives import SamplerV2

    sampler = SamplerV2(seed=seed, options={"backend_options": options | {"max_parallel_threads": thread_count()}})
    return shots_of(sampler.run([circuit], shots=shots).result()[0])


def shots_of(result: Any) -> Array:
    """A sampler's result for one circuit, with bit i in column i."""
    return np.asarray(result.data.meas.to_bool_array(order="little"), dtype=np.uint8).reshape(
        -1, result.data.meas.num_bits
    )


def depolarising(level: float) -> Any:
    """Depolarising noise of `level` after every two-qubit gate, and a tenth of it after the others."""
    from qiskit_aer.noise import NoiseModel, depolarizing_error

    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(level, 2), _TWO_QUBIT_GATES)
    model.add_all_qubit_quantum_error(depolarizing_error(level / 10, 1), _ONE_QUBIT_GATES)
    return model
