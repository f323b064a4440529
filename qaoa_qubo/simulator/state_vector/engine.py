"""Exact energies from amplitudes, with every shortcut that the QUBO's structure allows."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from qaoa_qubo.simulator.distribution import Distribution
from qaoa_qubo.simulator.engine import Engine
from qaoa_qubo.simulator.state_vector.mixed_state import MixedState
from qaoa_qubo.simulator.state_vector.structure import Part, find_parts
from qaoa_qubo.support.arrays import Array
from qaoa_qubo.support.limits import check_memory

if TYPE_CHECKING:  # it loads numba, which a process that only hands out work never needs
    from qaoa_qubo.simulator.state_vector.state import State


class StateVector(Engine):
    _room_for_adjoint = False

    def check(self, depth: int = 1, *, gradients: bool) -> None:
        held = self.memory_needed(gradients=False) if "_states" in vars(self) else 0
        what = f"simulating {self.qubo.num_variables:,} qubits"
        check_memory(
            self.memory_needed(gradients=gradients) - held,
            what,
            'Simulator(qubo, method="messages") gives energies at any size',
        )

    def energy(self, gammas: Sequence[float], betas: Sequence[float]) -> float:
        energy = self.qubo.offset
        for state in self._states:
            state.evolve(gammas, betas)
            base, values = self._observable(state)
            energy += base + state.expectation(values)
        return energy

    def energy_and_gradient(self, gammas: Sequence[float], betas: Sequence[float]) -> tuple[float, Array]:
        if not self._room_for_adjoint:
            self.check(gradients=True)
            self._room_for_adjoint = True
        energy, slopes = self.qubo.offset, np.zeros((2, len(gammas)))
        for state in self._states:
            state.evolve(gammas, betas)
            base, values = self._observable(state)
            expectation, own = state.gradient(values, gammas, betas)
            energy += base + expectation
            slopes += own
        return energy, slopes

    def distribution(self, gammas: Sequence[float], betas: Sequence[float]) -> Distribution:
        for state in self._states:
            state.evolve(gammas, betas)
        return Distribution(self.qubo.num_variables, [(state.axes, state.probabilities()) for state in self._states])

    @property
    def shortcuts(self) -> list[str]:
        used = {
            "one-hot subspace": self.mixer is not None and self.amplitudes < 1 << self.qubo.num_variables,
            "disconnected parts": len(self._parts) > 1,
            "symmetric subspace": any(part.groups for part in self._parts),
            "half state": any(part.halved for part in self._parts),
        }
        return [name for name, is_used in used.items() if is_used]

    def memory_needed(self, *, gradients: bool) -> int:
        state, adjoint = (72, 32) if self.mixer else (25, 17)  # bytes an amplitude, with costs and temporaries
        return self.amplitudes * (state + gradients * adjoint + (40 if self.cvar < 1 else 0))

    @cached_property
    def amplitudes(self) -> int:
        if self.mixer:
            return math.prod(factor.axis.radix for factor in self.mixer.factors())
        return sum(part.amplitudes for part in self._parts)

    @cached_property
    def _parts(self) -> list[Part]:
        # The tail of a sum is not the sum of the tails, so CVaR needs one state.
        return [] if self.mixer else find_parts(self.qubo, separate=self.cvar == 1)

    @cached_property
    def _states(self) -> list["State | MixedState"]:
        from qaoa_qubo.simulator.state_vector.state import State

        self.check(gradients=False)
        if self.mixer:
            return [MixedState(self.qubo, self.mixer.factors())]
        return [State(self.qubo, part) for part in self._parts]

    @cached_property
    def _order(self) -> Array:
        return np.argsort(self._states[0].costs, kind="stable")

    def _observable(self, state: "State | MixedState") -> tuple[float, Array]:
        """A constant and a diagonal whose expectation add up to the objective.

        CVaR is τ + E[min(H − τ, 0)]/α at the α-quantile τ, and a small change of angles does not move τ.
        """
        if self.cvar == 1:
            return 0.0, state.costs
        reached = int(np.searchsorted(np.cumsum(state.weights()[self._order]), self.cvar))
        quantile = float(state.costs[self._order[min(reached, len(self._order) - 1)]])
        return quantile, np.minimum(state.costs - quantile, 0) / self.cvar
