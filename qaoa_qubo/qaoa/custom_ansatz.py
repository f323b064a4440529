"""QAOA with a mixer or an initial state of the user's own. Only a backend can follow it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qaoa_qubo.qaoa.ansatz import Ansatz, build_circuit
from qaoa_qubo.support.errors import InputError

_BASIS = ["h", "x", "rx", "ry", "rz", "rzz", "rxx", "ryy", "cx"]


@dataclass(frozen=True, eq=False)
class CustomAnsatz(Ansatz):
    own_mixer: Any = None  # an operator B, for exp(−iβB), or a circuit with β as its parameter
    initial_state: Any = None

    def __post_init__(self) -> None:
        for name, part, most in (("mixer", self.own_mixer, 1), ("initial_state", self.initial_state, 0)):
            if part is not None and getattr(part, "num_qubits", None) != self.num_qubits:
                raise InputError(f"the {name} must be a circuit or an operator on the QUBO's {self.num_qubits} qubits")
            if len(getattr(part, "parameters", ())) > most:
                raise InputError(f"the {name} has {len(part.parameters)} parameters, and may have {most}")

    def circuit(self, gammas: Sequence[float], betas: Sequence[float], *, measure: bool = True) -> Any:
        from qiskit import transpile

        size = self.num_qubits
        circuit = build_circuit(size, self.preparation() if self.initial_state is None else iter(()), None)
        if self.initial_state is not None:
            circuit.compose(self.initial_state, inplace=True)
        for gamma, beta in zip(gammas, betas, strict=True):
            circuit.compose(build_circuit(size, self.phases(gamma), None), inplace=True)
            circuit.compose(self._mixer_at(beta), inplace=True)
        if measure:
            circuit.measure_all()
        return transpile(circuit, basis_gates=[*_BASIS, "reset"], optimization_level=0)

    def _mixer_at(self, beta: float) -> Any:
        from qiskit.circuit.library import PauliEvolutionGate

        if self.own_mixer is None:
            return build_circuit(self.num_qubits, self.mixing(beta), None)
        if hasattr(self.own_mixer, "clbits"):
            return self.own_mixer.assign_parameters([beta] * self.own_mixer.num_parameters)
        return PauliEvolutionGate(self.own_mixer, beta)

    def two_qubit_cost(self, depth: int) -> tuple[int, int]:
        circuit = self.circuit([1.0] * depth, [1.0] * depth, measure=False)
        return circuit.num_nonlocal_gates(), circuit.depth(lambda gate: len(gate.qubits) == 2)
