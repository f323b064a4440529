"""The state under any product mixer, by matrix products. A one-hot group of k bits takes k amplitudes."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import repeat

import numpy as np

from qaoa_qubo.algebra.enumeration import digits
from qaoa_qubo.algebra.qubo import Qubo
from qaoa_qubo.simulator.mixers import Factor
from qaoa_qubo.support.arrays import Array

_BLOCK_RADIX = 16  # small axes are merged up to this size, which suits BLAS
_CHUNK = 2**15


class MixedState:
    """The same methods as `State`."""

    def __init__(self, qubo: Qubo, factors: list[Factor]) -> None:
        self.axes = [factor.axis for factor in factors]
        radices = [axis.radix for axis in self.axes]
        self._initial: Array = reduce(np.kron, [factor.initial for factor in reversed(factors)])
        self._state: Array = self._initial.astype(np.complex128)
        self.costs = np.empty(len(self._initial))
        for start in range(0, len(self.costs), _CHUNK):
            points = digits(np.arange(start, min(start + _CHUNK, len(self.costs))), radices)
            bits = np.zeros((len(points), qubo.num_variables), dtype=np.uint8)
            for axis, values in zip(self.axes, points.T, strict=True):
                bits[:, axis.variables] = axis.bits(values)
            self.costs[start : start + _CHUNK] = qubo.energy(bits) - qubo.offset

        blocks: list[list[Factor]] = []
        for factor in factors:
            if blocks and math.prod(f.axis.radix for f in (*blocks[-1], factor)) <= _BLOCK_RADIX:
                blocks[-1].append(factor)
            else:
                blocks.append([factor])
        self._blocks = [_Block(block) for block in blocks]

    def evolve(self, gammas: Sequence[float], betas: Sequence[float]) -> None:
        self._state = self._initial
        for gamma, beta in zip(gammas, betas, strict=True):
            self.apply_layer(self.costs, gamma, beta, is_first=False)

    def apply_layer(self, costs: Array, gamma: float, beta: float | Array, *, is_first: bool) -> None:
        """`beta` may hold an angle for each of the mixer's gates."""
        state = (self._initial if is_first else self._state) * np.exp(-1j * gamma * costs)
        angles = iter(np.broadcast_to(beta, sum(block.num_gates for block in self._blocks)).tolist())
        # Each product moves its axis from fastest to slowest, so all of them restore the order.
        for block in self._blocks:
            state = (block.unitary(angles)[0] @ state.reshape(-1, block.radix).T).ravel()
        self._state = state

    def expectation(self, values: Array) -> float:
        return float(self.weights() @ values)

    def gradient(self, values: Array, gammas: Sequence[float], betas: Sequence[float]) -> tuple[float, Array]:
        state, adjoint = self._state, values * self._state
        slopes = np.zeros((2, len(gammas)))
        for layer in reversed(range(len(gammas))):
            for block in self._blocks:
                unitary, generator = block.unitary(repeat(betas[layer]))
                psi, lam = state.reshape(-1, block.radix), adjoint.reshape(-1, block.radix)
                slopes[1, layer] += 2 * (generator * (lam.conj().T @ psi)).sum().imag
                state, adjoint = (unitary.conj().T @ psi.T).ravel(), (unitary.conj().T @ lam.T).ravel()
            slopes[0, layer] = 2 * np.vdot(adjoint, self.costs * state).imag
            phases = np.exp(1j * gammas[layer] * self.costs)
            state, adjoint = state * phases, adjoint * phases
        return self.expectation(values), slopes

    def weights(self) -> Array:
        return np.asarray(self._state.real**2 + self._state.imag**2)

    probabilities = weights


class _Block:
    """Neighbouring axes as one, with each gate's generator widened to all of them."""

    def __init__(self, factors: list[Factor]) -> None:
        self.radix = math.prod(factor.axis.radix for factor in factors)
        self._gates, inner = [], 1
        for factor in factors:
            outer = self.radix // (inner * factor.axis.radix)
            for generator in factor.generators:
                widened = np.kron(np.eye(outer), np.kron(generator, np.eye(inner)))
                self._gates.append((widened, widened @ widened))
            inner *= factor.axis.radix
        self.num_gates = len(self._gates)

    def unitary(self, betas: Iterator[float]) -> tuple[Array, Array]:
        """U, with the next angle for each gate, and the G with dU/dβ = −iGU if they are all β."""
        identity = np.eye(self.radix, dtype=np.complex128)
        unitary, total = identity, np.zeros_like(identity)
        for (generator, squared), beta in zip(self._gates, betas, strict=False):
            gate = identity + (math.cos(beta) - 1) * squared - 1j * math.sin(beta) * generator
            unitary, total = gate @ unitary, generator + gate @ total @ gate.conj().T
        return unitary, total
