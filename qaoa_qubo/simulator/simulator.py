"""The built-in simulator's public face."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qaoa_qubo.algebra.qubo import Qubo
from qaoa_qubo.simulator.distribution import Distribution
from qaoa_qubo.simulator.mixers import Mixer
from qaoa_qubo.simulator.state_vector.mixed_state import MixedState
from qaoa_qubo.simulator.state_vector.structure import Part, find_parts
from qaoa_qubo.support.arrays import Array, finite_array
from qaoa_qubo.support.errors import InputError, TooLargeError
from qaoa_qubo.support.limits import MAX_COEFFICIENT, MAX_DEPTH, check_memory, check_size

if TYPE_CHECKING:  # these load numba, which a process that only hands out work never needs
    from qaoa_qubo.simulator.closed_form import ClosedForm
    from qaoa_qubo.simulator.state_vector.state import State

TOO_LARGE_ADVICE = (
    "try a formulation with fewer qubits (such as slack-free), --backend aer-mps with --depth 1, "
    "--schedule linear-ramp or --angles-from, or --solver anneal"
)


class Simulator:
    """Exact QAOA on a QUBO. A layer is exp(−iβΣX)·exp(−iγH) on |+⟩, with H the QUBO as given.

    Shortcuts are found from the QUBO and used unasked. Nothing is allocated until it is needed, so depth 1 works
    at any size. With `cvar` below 1, "energy" is the mean of that lowest fraction of the distribution. One
    simulator must not be used from two threads at once. `energy`, `energy_and_gradient` and `probabilities` are
    public; the other methods serve the trainer.

    >>> round(Simulator(Qubo([[1.0]])).energy([np.pi / 2], [-np.pi / 4]), 12) + 0
    0.0
    """

    def __init__(self, qubo: Qubo, *, cvar: float = 1.0, mixer: Mixer | None = None) -> None:
        if not isinstance(qubo, Qubo):
            raise InputError(f"expected a Qubo (such as model.qubo), got {type(qubo).__name__}")
        if not 0 < cvar <= 1:
            raise InputError(f"cvar must be above 0 and at most 1, not {cvar!r}")
        self.qubo, self._cvar, self._mixer = qubo, cvar, mixer
        self._room_for_adjoint = False

    def energy(self, gammas: ArrayLike, betas: ArrayLike) -> float:
        """⟨H⟩, offset included."""
        gamma, beta = _angles(gammas, betas)
        if len(gamma) == 1 and self._prefers_closed_form:
            return float(self._closed_form.energies(gamma[0], np.array(beta))[0])
        energy = self.qubo.offset
        for state in self._states:
            state.evolve(gamma, beta)
            base, values = self._observable(state)
            energy += base + state.expectation(values)
        return energy

    def energy_and_gradient(self, gammas: ArrayLike, betas: ArrayLike) -> tuple[float, Array, Array]:
        """The energy and its derivatives by each γ and each β, by the adjoint method."""
        gamma, beta = _angles(gammas, betas)
        if len(gamma) == 1 and self._prefers_closed_form:
            energy, slopes = self._closed_form.energy_and_gradient(gamma[0], beta[0])
            return energy, slopes[0], slopes[1]
        if not self._room_for_adjoint:
            self.check_memory(gradients=True)
            self._room_for_adjoint = True
        energy, slopes = self.qubo.offset, np.zeros((2, len(gamma)))
        for state in self._states:
            state.evolve(gamma, beta)
            base, values = self._observable(state)
            expectation, own = state.gradient(values, gamma, beta)
            energy += base + expectation
            slopes += own
        return energy, slopes[0], slopes[1]

    def probabilities(self, gammas: ArrayLike, betas: ArrayLike) -> Array:
        """The probability of every bitstring. Bit i of the index is variable i."""
        size = self.qubo.num_variables
        check_memory(16 << size, f"a table of probabilities over {size} qubits", "sample it with solve instead")
        return self.distribution(gammas, betas).marginal(np.arange(size))

    def distribution(self, gammas: ArrayLike, betas: ArrayLike) -> Distribution:
        gamma, beta = _angles(gammas, betas)
        for state in self._states:
            state.evolve(gamma, beta)
        return Distribution(self.qubo.num_variables, [(state.axes, state.probabilities()) for state in self._states])

    def landscape(self, gammas: Array, betas: Array) -> Array:
        """Depth-1 energies, with a row for each γ."""
        if self.has_closed_form:
            return np.array([self._closed_form.energies(gamma, betas) for gamma in gammas.tolist()])
        return np.array([[self.energy([gamma], [beta]) for beta in betas] for gamma in gammas])

    def shortcuts(self, depth: int) -> list[str]:
        """The shortcuts behind energies at this depth."""
        return ["depth-1 closed form"] if depth == 1 and self._prefers_closed_form else self.state_shortcuts

    @property
    def state_shortcuts(self) -> list[str]:
        used = {
            "one-hot subspace": self._mixer is not None and self.amplitudes < 1 << self.qubo.num_variables,
            "disconnected parts": len(self._parts) > 1,
            "symmetric subspace": any(part.groups for part in self._parts),
            "half state": any(part.halved for part in self._parts),
        }
        return [name for name, is_used in used.items() if is_used]

    def memory_needed(self, *, gradients: bool) -> int:
        state, adjoint = (72, 32) if self._mixer else (25, 17)  # bytes an amplitude, with costs and temporaries
        return self.amplitudes * (state + gradients * adjoint + (40 if self._cvar < 1 else 0))

    def check_memory(self, *, gradients: bool) -> None:
        held = self.memory_needed(gradients=False) if "_states" in vars(self) else 0
        what = f"simulating {self.qubo.num_variables:,} qubits"
        check_memory(self.memory_needed(gradients=gradients) - held, what, TOO_LARGE_ADVICE)

    def fits(self) -> bool:
        try:
            self.check_memory(gradients=True)
        except TooLargeError:
            return False
        return True

    @cached_property
    def _parts(self) -> list[Part]:
        # The tail of a sum is not the sum of the tails, so CVaR needs one state.
        return [] if self._mixer else find_parts(self.qubo, separate=self._cvar == 1)

    @cached_property
    def amplitudes(self) -> int:
        if self._mixer:
            return math.prod(factor.axis.radix for factor in self._mixer.factors())
        return sum(part.amplitudes for part in self._parts)

    @cached_property
    def _states(self) -> list["State | MixedState"]:
        from qaoa_qubo.simulator.state_vector.state import State

        self.check_memory(gradients=False)
        if self._mixer:
            return [MixedState(self.qubo, self._mixer.factors())]
        return [State(self.qubo, part) for part in self._parts]

    @property
    def has_closed_form(self) -> bool:
        return self._mixer is None and self._cvar == 1

    @cached_property
    def _prefers_closed_form(self) -> bool:
        work = 4 * self.qubo.num_couplings**2 // max(1, self.qubo.num_variables)
        return self.has_closed_form and self.amplitudes > min(max(2**12, work), 2**24)

    @cached_property
    def _closed_form(self) -> "ClosedForm":
        from qaoa_qubo.simulator.closed_form import ClosedForm

        return ClosedForm(self.qubo.ising)

    @cached_property
    def _order(self) -> Array:
        return np.argsort(self._states[0].costs, kind="stable")

    def _observable(self, state: "State | MixedState") -> tuple[float, Array]:
        """A constant and a diagonal whose expectation add up to the objective.

        CVaR is τ + E[min(H − τ, 0)]/α at the α-quantile τ, and a small change of angles does not move τ.
        """
        if self._cvar == 1:
            return 0.0, state.costs
        reached = int(np.searchsorted(np.cumsum(state.weights()[self._order]), self._cvar))
        quantile = float(state.costs[self._order[min(reached, len(self._order) - 1)]])
        return quantile, np.minimum(state.costs - quantile, 0) / self._cvar


def _angles(gammas: ArrayLike, betas: ArrayLike) -> tuple[list[float], list[float]]:
    """Plain floats. The usual case skips numpy's checks, which take as long as a small simulation."""
    try:
        gamma, beta = [*map(float, gammas)], [*map(float, betas)]  # type: ignore[arg-type]
        sound = sum(map(abs, gamma + beta)) <= MAX_COEFFICIENT
    except (TypeError, ValueError):
        sound = False
    if not sound:
        gamma, beta = finite_array(gammas, "gammas").tolist(), finite_array(betas, "betas").tolist()
    if len(gamma) != len(beta):
        raise InputError(f"each layer needs one gamma and one beta; got {len(gamma)} and {len(beta)}")
    check_size(len(gamma), MAX_DEPTH, "layers")
    return (gamma, beta) if gamma else ([0.0], [0.0])
