"""The depth-1 energy of any Ising model, with no state (Ozaeta, van Dam and McMahon).

E(γ, β) = offset + a(γ) sin 2β + b(γ) sin 4β + c(γ) sin² 2β, where a, b and c are sums over fields and couplings of
products of cosines over their neighbours.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from qaoa_qubo.simulator.engine import Engine
from qaoa_qubo.support.arrays import Array
from qaoa_qubo.support.errors import NotApplicableError


class ClosedForm(Engine):
    def check(self, depth: int, *, gradients: bool) -> None:
        if depth > 1 or self.mixer is not None or self.cvar < 1:
            raise NotApplicableError("the closed form needs depth 1, the standard mixer and no CVaR")

    def energy(self, gammas: Sequence[float], betas: Sequence[float]) -> float:
        return float(self.landscape(np.array(gammas), np.array(betas))[0, 0])

    def energy_and_gradient(self, gammas: Sequence[float], betas: Sequence[float]) -> tuple[float, Array]:
        (gamma,), (beta,), ising = gammas, betas, self.qubo.ising
        # f(x + iε) = f(x) + iε f'(x) with no subtraction, so a tiny ε gives the derivative to full precision.
        step = 1e-30 / (float(ising.magnitudes.max(initial=0)) or 1.0)
        coefficients = self._coefficients(complex(gamma, step))
        by_beta = np.array([2 * np.cos(2 * beta), 4 * np.cos(4 * beta), 2 * np.sin(4 * beta)])
        slopes = np.array([[coefficients.imag @ _harmonics(beta) / step], [coefficients.real @ by_beta]])
        return ising.offset + float(coefficients.real @ _harmonics(beta)), slopes

    def landscape(self, gammas: Array, betas: Array) -> Array:
        offset = self.qubo.ising.offset
        return np.array([offset + self._coefficients(gamma) @ _harmonics(betas) for gamma in gammas.tolist()])

    @property
    def shortcuts(self) -> list[str]:
        return ["depth-1 closed form"]

    def _coefficients(self, gamma: complex) -> Array:
        """a, b and c."""
        from qaoa_qubo.simulator.closed_form_kernel import coefficient_sums

        starts, neighbours, couplings = self._graph
        fields = self.qubo.ising.fields
        waves = [function(2 * gamma * values) for values in (fields, couplings) for function in (np.cos, np.sin)]
        return np.array(coefficient_sums(starts, neighbours, fields, couplings, *waves))

    @cached_property
    def _graph(self) -> tuple[Array, Array, Array]:
        both = (self.qubo.ising.couplings + self.qubo.ising.couplings.T).tocsr()
        both.sort_indices()
        return both.indptr.astype(np.int64), both.indices.astype(np.int64), both.data


def _harmonics(beta: Array | float) -> Array:
    return np.array([np.sin(2 * beta), np.sin(4 * beta), np.sin(2 * beta) ** 2])
