"""Passes over the state, each blocked for the cache.

The state is a table of rows. A row holds the low qubits and fits in the second-level cache, so one pass applies
the phase and all their mixers. The high qubits then mix narrow columns of the table, which also fit. Rows are
`pitch` apart, slightly more than their length, so that a column does not fall into a single cache set.

Every pass splits its work into SLICES parts and does those from `first` to `last`. Each part has its own slot in
`sums`, so results are the same to the last bit for any number of threads.
"""

import math

from qaoa_qubo.simulator.state_vector.butterflies import (
    LANE_QUBITS,
    UNIT,
    advance_unit,
    mixer,
    observe_unit,
    reflect,
    start_unit,
    undo_reflect,
    undo_unit,
    unmixer,
    weigh_unit,
)
from qaoa_qubo.simulator.vectors import LANES, kernel
from qaoa_qubo.support.arrays import Array

SLICES = 64
SLOT = 2 * LANES  # the mixer's sum, then the cost's

_NEAR_QUBITS = 9  # both states of this many qubits fit in the first-level cache

_mix1, _mix2, _mix3 = mixer(1), mixer(2), mixer(3)
_undo1, _undo2, _undo3 = unmixer(1), unmixer(2), unmixer(3)


@kernel
def _mix(state: Array, start: int, pitch: int, width: int, qubits: int, t: float, c: float) -> None:
    """The mixer on the qubits that number 2^qubits runs of `width` doubles, which lie `pitch` apart."""
    done = 0
    while done < qubits:
        step = 2 if qubits - done == 4 else min(3, qubits - done)
        stride, scale = pitch << done, c**step
        for outer in range(1 << (qubits - done - step)):
            for inner in range(1 << done):
                base = start + (outer << step) * stride + inner * pitch
                for at in range(base, base + width, UNIT):
                    if step == 3:
                        _mix3((state, at, stride, t, scale))
                    elif step == 2:
                        _mix2((state, at, stride, t, scale))
                    else:
                        _mix1((state, at, stride, t, scale))
        done += step


@kernel
def _unmix(
    state: Array,
    adjoint: Array,
    start: int,
    pitch: int,
    width: int,
    qubits: int,
    t: float,
    c: float,
    sums: Array,
    slot: int,
) -> None:
    done = 0
    while done < qubits:
        step = 2 if qubits - done == 4 else min(3, qubits - done)
        stride, scale = pitch << done, c**step
        for outer in range(1 << (qubits - done - step)):
            for inner in range(1 << done):
                base = start + (outer << step) * stride + inner * pitch
                for at in range(base, base + width, UNIT):
                    if step == 3:
                        _undo3((state, adjoint, at, stride, t, scale, sums, slot))
                    elif step == 2:
                        _undo2((state, adjoint, at, stride, t, scale, sums, slot))
                    else:
                        _undo1((state, adjoint, at, stride, t, scale, sums, slot))
        done += step


@kernel
def _share(count: int, first: int, last: int) -> tuple[int, int]:
    """The items k of `count` whose slice, k·SLICES // count, lies in first..last − 1."""
    return -(-count * first // SLICES), -(-count * last // SLICES)


@kernel
def _turns(gamma: float) -> tuple[float, float]:
    """γ/2π as the sum of two floats. Splitting each factor in halves makes their products exact (Dekker)."""
    head = gamma * 134217729.0
    head -= head - gamma
    high, low = 0.15915494039654732, 2.695348018264001e-09  # 1/2π: its first 26 bits, and the rest
    turns = gamma * (high + low)
    return turns, (head * high - turns) + (gamma - head) * high + gamma * low


@kernel
def advance_rows(
    first: int,
    last: int,
    state: Array,
    pitch: int,
    qubits: int,
    costs: Array,
    initial: Array,
    fresh: bool,
    gamma: float,
    beta: float,
) -> None:
    """A layer's phase and low mixers. If `fresh`, row k starts with every amplitude at initial[k]."""
    turns, error = _turns(-gamma)
    t, c, near = math.tan(beta), math.cos(beta), min(qubits, _NEAR_QUBITS)
    scale, (begin, end) = c**LANE_QUBITS, _share(len(initial), first, last)
    for row in range(begin, end):
        re, im = initial[row].real, initial[row].imag
        for offset in range(0, 1 << qubits, 1 << near):
            start, cost_start = row * pitch + 2 * offset, (row << qubits) + offset
            for k in range(0, 1 << near, LANES):
                if fresh:
                    start_unit((state, start + 2 * k, costs, cost_start + k, turns, error, t, scale, re, im))
                else:
                    advance_unit((state, start + 2 * k, costs, cost_start + k, turns, error, t, scale))
            _mix(state, start, UNIT, UNIT, near - LANE_QUBITS, t, c)
        _mix(state, row * pitch, 2 << near, 2 << near, qubits - near, t, c)


@kernel
def undo_rows(
    first: int,
    last: int,
    state: Array,
    adjoint: Array,
    pitch: int,
    qubits: int,
    costs: Array,
    gamma: float,
    beta: float,
    sums: Array,
) -> None:
    turns, error = _turns(gamma)
    t, c, near, rows = -math.tan(beta), math.cos(beta), min(qubits, _NEAR_QUBITS), len(costs) >> qubits
    scale, (begin, end) = c**LANE_QUBITS, _share(rows, first, last)
    for row in range(begin, end):
        slot = row * SLICES // rows * SLOT
        _unmix(state, adjoint, row * pitch, 2 << near, 2 << near, qubits - near, t, c, sums, slot)
        for offset in range(0, 1 << qubits, 1 << near):
            start, cost_start = row * pitch + 2 * offset, (row << qubits) + offset
            _unmix(state, adjoint, start, UNIT, UNIT, near - LANE_QUBITS, t, c, sums, slot)
            for k in range(0, 1 << near, LANES):
                undo_unit((state, adjoint, start + 2 * k, costs, cost_start + k, turns, error, t, scale, sums, slot))


@kernel
def mix_columns(
    first: int,
    last: int,
    state: Array,
    adjoint: Array,
    pitch: int,
    length: int,
    lowest: int,
    qubits: int,
    width: int,
    beta: float,
    undo: bool,
    sums: Array,
) -> None:
    """The mixer, or its undoing, on `qubits` bits of the row number from bit `lowest` up."""
    t, c, columns = math.tan(beta), math.cos(beta), length // width
    count = (len(state) // pitch >> qubits) * columns
    begin, end = _share(count, first, last)
    for tile in range(begin, end):
        outer, inner = divmod(tile // columns, 1 << lowest)
        start = ((outer << (lowest + qubits)) + inner) * pitch + tile % columns * width
        if undo:
            _unmix(state, adjoint, start, pitch << lowest, width, qubits, -t, c, sums, tile * SLICES // count * SLOT)
        else:
            _mix(state, start, pitch << lowest, width, qubits, t, c)


@kernel
def mix_mirror(
    first: int, last: int, state: Array, adjoint: Array, pitch: int, length: int, beta: float, undo: bool, sums: Array
) -> None:
    """The mixer of the qubit that a half state leaves out. Flipping it is the same as flipping all the others."""
    t, c, rows = math.tan(beta), math.cos(beta), len(state) // pitch
    begin, end = _share(rows, first, last)
    for row in range(begin, end):
        slot = row * SLICES // rows * SLOT
        for k in range(0, length // 2, UNIT):
            at, opposite = row * pitch + k, (rows - 1 - row) * pitch + length - UNIT - k
            if undo:
                undo_reflect((state, adjoint, at, opposite, -t, c, sums, slot))
            else:
                reflect((state, at, opposite, t, c))


@kernel
def measure_rows(
    first: int,
    last: int,
    state: Array,
    adjoint: Array,
    pitch: int,
    qubits: int,
    values: Array,
    observe: bool,
    sums: Array,
) -> None:
    """Adds Σ values·|ψ|² to `sums`. If `observe`, also sets the adjoint to values·ψ."""
    rows = len(values) >> qubits
    begin, end = _share(rows, first, last)
    for row in range(begin, end):
        slot = row * SLICES // rows * SLOT
        for k in range(0, 1 << qubits, LANES):
            weigh_unit((state, row * pitch + 2 * k, values, (row << qubits) + k, sums, slot))
            if observe:
                observe_unit((state, adjoint, row * pitch + 2 * k, values, (row << qubits) + k))


@kernel
def drain(sums: Array) -> tuple[float, float]:
    """The mixer's total and the cost's, leaving `sums` at zero."""
    mixing = phase = 0.0
    for slot in range(0, len(sums), SLOT):
        for lane in range(slot, slot + LANES):
            mixing += sums[lane]
            phase += sums[lane + LANES]
            sums[lane] = sums[lane + LANES] = 0.0
    return mixing, phase
