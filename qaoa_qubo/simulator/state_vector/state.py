"""The state of one part under the standard mixer, driven through the compiled kernels."""

import contextlib
from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import pairwise

import numpy as np

from qaoa_qubo.algebra.enumeration import tabulate
from qaoa_qubo.algebra.qubo import Qubo
from qaoa_qubo.simulator.distribution import Axis
from qaoa_qubo.simulator.state_vector import kernels
from qaoa_qubo.simulator.state_vector.butterflies import UNIT
from qaoa_qubo.simulator.state_vector.kernels import SLICES
from qaoa_qubo.simulator.state_vector.structure import Part
from qaoa_qubo.simulator.state_vector.symmetric import SymmetricAxis
from qaoa_qubo.simulator.vectors import LANES
from qaoa_qubo.support.arrays import Array
from qaoa_qubo.support.threads import serial_blas, spread, thread_count

_LEAST_QUBITS = 4  # fewer are padded with idle qubits, so that a row has two whole units
_ROW_QUBITS = 15
_COLUMN_QUBITS = 9
_TILE_DOUBLES = 2**15
_THREADED_AMPLITUDES = 2**17


class State:
    """Amplitudes, the cost of each, and on demand an adjoint state of the same size."""

    def __init__(self, qubo: Qubo, part: Part) -> None:
        self.axes = [Axis(variables) for variables in (*part.singles[:, None], *part.groups)]
        self._halved = part.halved
        used = len(part.singles) - part.halved
        self._idle = max(0, _LEAST_QUBITS - used)
        qubits = used + self._idle
        self._row_qubits = min(qubits, _ROW_QUBITS)
        self._length = 2 << self._row_qubits
        self._pitch = self._length + (17 * UNIT if qubits > _ROW_QUBITS else 0)

        high = qubits - self._row_qubits
        passes = -(-high // _COLUMN_QUBITS)
        cuts = [high * k // passes for k in range(passes + 1)] if passes else []
        self._columns = [(low, top - low, _TILE_DOUBLES >> (top - low)) for low, top in pairwise(cuts)]

        self._groups, inner = [], self._pitch << high
        for group in part.groups:
            self._groups.append(SymmetricAxis(len(group), inner))
            inner *= len(group) + 1
        uniform = np.full(2**high, 2 ** (-qubits / 2), dtype=np.complex128)
        self._initial = reduce(lambda fast, axis: np.kron(axis.initial, fast), self._groups, uniform)

        self.costs = _aligned(part.amplitudes << self._idle)
        start, slots = 0, self.costs.reshape(-1, 1 << self._idle)
        with serial_blas():
            for chunk in tabulate(part.costs(qubo), [2] * used + [len(group) + 1 for group in part.groups]):
                slots[start : start + len(chunk)] = chunk[:, None]
                start += len(chunk)
        self._state = _aligned(inner)
        self._sums = _aligned(kernels.SLOT * (SLICES if len(self._initial) > 1 else 1))
        self._threads = min(thread_count(), SLICES) if part.amplitudes >= _THREADED_AMPLITUDES else 1

    @cached_property
    def _adjoint(self) -> Array:
        # Half a page out of step with the state, so that the two do not share cache sets.
        return _aligned(len(self._state), offset=2048)

    def _blas(self) -> contextlib.AbstractContextManager[object]:
        return serial_blas() if self._groups else contextlib.nullcontext()

    def evolve(self, gammas: Sequence[float], betas: Sequence[float]) -> None:
        for layer, (gamma, beta) in enumerate(zip(gammas, betas, strict=True)):
            self.apply_layer(self.costs, gamma, beta, is_first=layer == 0)

    def apply_layer(self, costs: Array, gamma: float, beta: float, *, is_first: bool) -> None:
        rows = self._state, self._pitch, self._row_qubits, costs, self._initial
        spread(kernels.advance_rows, SLICES, self._threads, *rows, is_first, gamma, beta)
        if self._columns or self._halved or self._groups:
            self._mix_across_rows(beta, self._state, undo=False)

    def _mix_across_rows(self, beta: float, adjoint: Array, *, undo: bool) -> float:
        """Returns the symmetric axes' share of the mixer's overlap. The kernels add theirs to the sums."""
        table, tail = (self._state, adjoint, self._pitch, self._length), (beta, undo, self._sums)
        for columns in self._columns:
            spread(kernels.mix_columns, SLICES, self._threads, *table, *columns, *tail)
        if self._halved:
            spread(kernels.mix_mirror, SLICES, self._threads, *table, *tail)
        overlap = 0.0
        with self._blas():
            for axis in self._groups:
                rotation = axis.rotation(-beta if undo else beta)
                if undo:
                    overlap += axis.overlap(adjoint, self._state)
                    axis.rotate(rotation, adjoint, self._threads)
                axis.rotate(rotation, self._state, self._threads)
        return overlap

    def _measure(self, values: Array, adjoint: Array, *, observe: bool) -> float:
        rows = self._state, adjoint, self._pitch, self._row_qubits
        spread(kernels.measure_rows, SLICES, self._threads, *rows, values, observe, self._sums)
        return kernels.drain(self._sums)[0]

    def expectation(self, values: Array) -> float:
        self._sums[:] = 0  # an interrupted pass may have left something
        return self._measure(values, self._state, observe=False)

    def gradient(self, values: Array, gammas: Sequence[float], betas: Sequence[float]) -> tuple[float, Array]:
        """The expectation of `values` in the evolved state, and its derivatives by γ and β. Uses up the state."""
        self._sums[:] = 0
        adjoint = self._adjoint
        expectation = self._measure(values, adjoint, observe=True)
        slopes = np.empty((2, len(gammas)))
        rows = self._state, adjoint, self._pitch, self._row_qubits, self.costs
        for layer in reversed(range(len(gammas))):
            across = self._columns or self._halved or self._groups
            overlap = self._mix_across_rows(betas[layer], adjoint, undo=True) if across else 0.0
            spread(kernels.undo_rows, SLICES, self._threads, *rows, gammas[layer], betas[layer], self._sums)
            mixing, phase = kernels.drain(self._sums)
            slopes[0, layer], slopes[1, layer] = 2 * phase, 2 * (mixing + overlap)
        return expectation, slopes

    def weights(self) -> Array:
        """The probability that goes with each entry of `costs`."""
        units = self._state.reshape(-1, self._pitch)[:, : self._length].reshape(len(self._initial), -1, 2, LANES)
        return np.asarray(np.einsum("rupl,rupl->rul", units, units).ravel())

    def probabilities(self) -> Array:
        """A flat table over `axes`."""
        vars(self).pop("_adjoint", None)
        table = self.weights()
        if self._idle:
            table = table.reshape(-1, 1 << self._idle).sum(axis=1)
        if self._halved:
            table /= 2
            return np.concatenate([table, table[::-1]])
        return table


def _aligned(size: int, offset: int = 0) -> Array:
    """Zeros that start `offset` bytes into a page, so that no vector straddles two cache lines."""
    spare = np.zeros(size + 512)
    start = (offset - spare.ctypes.data) % 4096 // 8
    return spare[start : start + size]
