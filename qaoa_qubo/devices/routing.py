"""An ansatz as a circuit that one device can run, by the better of two routes."""

import math
import weakref
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from msgspec import Struct

from qaoa_qubo.devices.swap_network import line_circuit
from qaoa_qubo.qaoa.ansatz import Ansatz
from qaoa_qubo.simulator.mixers import XYMixer
from qaoa_qubo.support.errors import RunError, TooLargeError

_BEAM = 400
_DEFAULT_REPETITION_DELAY = 250e-6
_TRANSPILER_SEED = 11

_lines: "weakref.WeakKeyDictionary[Any, dict[int, list[int] | None]]" = weakref.WeakKeyDictionary()


class CircuitSummary(Struct, frozen=True, omit_defaults=True):
    """What a record keeps of a circuit. One that was not routed has the first three only."""

    two_qubit_gates: int
    two_qubit_depth: int
    routing: str
    two_qubit_basis: list[str] | None = None
    layout: list[int] | None = None
    estimated_fidelity: float | None = None


@dataclass(frozen=True)
class Routed:
    circuit: Any
    routing: str
    log_fidelity: float
    seconds_per_shot: float

    @cached_property
    def summary(self) -> CircuitSummary:
        def is_two_qubit(instruction: Any) -> bool:
            return bool(len(instruction.qubits) == 2 and instruction.name != "barrier")

        pairs = [instruction.name for instruction in self.circuit.data if is_two_qubit(instruction)]
        measured = {i.clbits[0]: i.qubits[0] for i in self.circuit.data if i.name == "measure"}
        return CircuitSummary(
            two_qubit_gates=len(pairs),
            two_qubit_depth=self.circuit.depth(is_two_qubit),
            routing=self.routing,
            two_qubit_basis=sorted(set(pairs)),
            layout=[self.circuit.find_bit(measured[bit]).index for bit in self.circuit.clbits],
            estimated_fidelity=math.exp(self.log_fidelity),
        )


def check_width(qubits: int, backend: Any) -> None:
    if qubits > backend.num_qubits:
        raise TooLargeError(f"the model needs {qubits:,} qubits and {backend.name} has {backend.num_qubits}")


def route(ansatz: Ansatz, gammas: Sequence[float], betas: Sequence[float], backend: Any) -> Routed:
    """The candidate of highest estimated fidelity, checked against the device."""
    best = max(candidates(ansatz, gammas, betas, backend), key=lambda candidate: candidate.log_fidelity)
    check_circuit(best.circuit, backend)
    return best


def candidates(ansatz: Ansatz, gammas: Sequence[float], betas: Sequence[float], backend: Any) -> list[Routed]:
    """Angles are bound before transpiling, because only then are fractional RZZ angles folded into range."""
    from qiskit import generate_preset_pass_manager

    def compiled(name: str, circuit: Any, level: int, **options: Any) -> Routed:
        manager = generate_preset_pass_manager(level, backend, seed_transpiler=_TRANSPILER_SEED, **options)
        result = manager.run(circuit)
        return Routed(result, name, log_fidelity(result, backend.target), _seconds_per_shot(result, backend))

    check_width(ansatz.num_qubits, backend)
    found = []
    if not isinstance(ansatz.mixer, XYMixer) and (line := best_line(backend, ansatz.num_qubits)):
        found.append(
            compiled("swap network", line_circuit(ansatz, gammas, betas), 2, initial_layout=line, routing_method="none")
        )
    return [*found, compiled("level 3", ansatz.circuit(gammas, betas), 3)]


def _log_success(target: Any, name: str, qubits: tuple[int, ...]) -> float:
    error = getattr(target[name].get(qubits), "error", None) or 0.0
    return math.log1p(-error) if error < 1 else -math.inf


def log_fidelity(circuit: Any, target: Any) -> float:
    """The logarithm of the product of 1 − error over gates and measurements."""
    return sum(_log_success(target, name, qubits) for name, qubits, _ in operations(circuit))


def operations(circuit: Any) -> list[tuple[str, tuple[int, ...], list[Any]]]:
    index = {qubit: position for position, qubit in enumerate(circuit.qubits)}
    return [(i.name, tuple(index[q] for q in i.qubits), i.params) for i in circuit.data if i.name != "barrier"]


def _seconds_per_shot(circuit: Any, backend: Any) -> float:
    delay = getattr(backend.configuration(), "default_rep_delay", None) or _DEFAULT_REPETITION_DELAY
    return float(delay + circuit.estimate_duration(backend.target))


def check_circuit(circuit: Any, backend: Any) -> None:
    """Refuse what the device cannot run. The runtime's Sampler sends anything, and it is paid for all the same."""
    target = backend.target
    for name, qubits, angles in operations(circuit):
        if not target.instruction_supported(name, qubits):
            fault = "is not an operation of the device"
        elif not all(isinstance(angle, int | float) and math.isfinite(angle) for angle in angles):
            fault = "has an angle that is not a finite number"
        elif name == "rzz" and not 0 <= angles[0] <= math.pi / 2 + 1e-10:
            fault = "has an angle outside 0..π/2"
        elif _log_success(target, name, qubits) == -math.inf:
            fault = "is marked as broken"
        else:
            continue
        raise RunError(f"the circuit was not sent: {name} on qubits {qubits} of {backend.name} {fault}")


def best_line(backend: Any, length: int) -> list[int] | None:
    """A path of `length` qubits with small errors and no dead coupler, by beam search. None if none was found."""
    known = _lines.setdefault(backend, {})
    if length not in known:
        known[length] = _search_line(backend.target, length)
    return known[length]


def _search_line(target: Any, length: int) -> list[int] | None:
    gate = next((name for name in ("cz", "ecr", "cx") if name in target), None)
    neighbours: dict[int, dict[int, float]] = defaultdict(dict)
    for a, b in target[gate] if gate else ():
        # A full network puts about 1.5 gates on each coupler for every qubit of the line.
        if (cost := -1.5 * length * _log_success(target, str(gate), (a, b))) < math.inf:
            neighbours[a][b] = neighbours[b][a] = cost
    own = [
        -_log_success(target, "measure", (qubit,))
        - (length * _log_success(target, "sx", (qubit,)) if "sx" in target else 0)
        for qubit in range(target.num_qubits)
    ]
    paths: list[tuple[float, tuple[int, ...]]] = sorted((cost, (q,)) for q, cost in enumerate(own) if cost < math.inf)
    for _ in range(length - 1):
        longer = [
            (cost + step + own[qubit], (*path, qubit))
            for cost, path in paths
            for qubit, step in neighbours[path[-1]].items()
            if qubit not in path and own[qubit] < math.inf
        ]
        paths = sorted(longer)[:_BEAM]
    return list(paths[0][1]) if paths else None
