"""Pauli errors, drawn at a device's rates and pushed to the end of a routed circuit.

An X on a qubit negates the Z rotations that it passes, and a Z negates the X rotations. So a noisy run is the ideal
circuit with some angles negated and some measured bits flipped, and it costs no more to simulate.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from qaoa_qubo.devices.chip import Chip, coupler
from qaoa_qubo.devices.network import Operation
from qaoa_qubo.support.arrays import Array

_PULSES = {"prepare": 1, "mix": 2, "cx": 1, "zz": 1}  # SX gates on each qubit, once the circuit is translated


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Which errors each gate meets. The axes are the layer if there is one, the item and the trajectory."""

    at_fields: Array  # an X
    at_couplings: Array  # an X on just one of the two
    x_at_mixers: Array
    z_at_mixers: Array
    at_readout: Array  # an X
    misreads: Array  # each variable's chance of being read wrongly, which is drawn for each shot


def draw_trajectories(
    operations: Sequence[Operation], chip: Chip, count: int, rng: np.random.Generator, severity: float = 1.0
) -> Trajectories:
    """`severity` multiplies every error rate."""
    read = [each.qubits[0] for each in operations if each.kind == "measure"]
    depth = 1 + max(each.layer for each in operations)
    couplings = sum(each.kind in ("turn", "zz") for each in operations) // depth
    at_fields, x_at_mixers, z_at_mixers = np.zeros((3, depth, len(read), count), dtype=bool)
    at_couplings = np.zeros((depth, couplings, count), dtype=bool)
    chances = cache(partial(pauli_chances, chip, severity))
    xs, zs = np.zeros((2, chip.size, count), dtype=bool)
    noisy = operations if severity else []
    for (kind, qubits, layer, item), waits in zip(noisy, waiting_slots(noisy, chip.size), strict=True):
        first, last = qubits[0], qubits[-1]
        if kind == "cx":
            xs[last] ^= xs[first]
            zs[first] ^= zs[last]
        elif kind in ("turn", "zz"):
            at_couplings[layer, item] = xs[first] ^ xs[last] if kind == "zz" else xs[last]
        elif kind == "field":
            at_fields[layer, item] = xs[first]
        elif kind == "mix":
            x_at_mixers[layer, item], z_at_mixers[layer, item] = xs[first], zs[first]
        if len(qubits) == 2:
            # A gate of average error e draws one of all 16 Paulis with probability 4e/3.
            error = (chip.rzz_errors if kind == "zz" else chip.gate_errors)[coupler(first, last)]
            struck = np.flatnonzero(rng.random(count) >= max(0.0, 1 - 4 * error / 3) ** severity)
            for row in (xs[first], xs[last], zs[first], zs[last]) if len(struck) else ():
                row[struck] = rng.random(len(struck)) < 0.5
        for qubit, slots in zip(qubits, waits, strict=True) if kind in _PULSES else ():
            flip, dephase = chances(qubit, _PULSES[kind], slots)
            draws = rng.random(count)  # X, then Y, then Z
            xs[qubit] ^= draws < 2 * flip
            zs[qubit] ^= (flip <= draws) & (draws < 2 * flip + dephase)
    misreads = (1 - np.maximum(0, 1 - 2 * chip.readout_errors[read]) ** severity) / 2
    return Trajectories(at_fields, at_couplings, x_at_mixers, z_at_mixers, xs[read], misreads)


def pauli_chances(chip: Chip, severity: float, qubit: int, pulses: int, slots: int) -> tuple[float, float]:
    """The chance of an X, which is also that of a Y, and of a Z: depolarising pulses, then twirled relaxation."""
    kept = max(0.0, 1 - 2 * chip.pulse_errors[qubit]) ** (pulses * severity)
    along, across = kept * np.exp(-severity * slots * chip.slot_seconds * chip.decay_rates[:, qubit])
    return (1 - along) / 4, max(0.0, (1 - 2 * across + along) / 4)


def waiting_slots(operations: Sequence[Operation], size: int) -> list[list[int]]:
    """How long each qubit waits after each operation, if all start as late as they can, as IBM schedules them."""
    needed_at, waits = [0] * size, []
    for operation in reversed(operations):
        end = max(needed_at[qubit] for qubit in operation.qubits)
        waits.append([end - needed_at[qubit] for qubit in operation.qubits])
        for qubit in operation.qubits:
            needed_at[qubit] = end + (len(operation.qubits) == 2)
    return waits[::-1]
