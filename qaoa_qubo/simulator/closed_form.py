"""The depth-1 energy of any Ising model, with no state (Ozaeta, van Dam and McMahon).

E(γ, β) = offset + a(γ) sin 2β + b(γ) sin 4β + c(γ) sin² 2β, where a, b and c are sums over fields and couplings of
products of cosines over their neighbours.
"""

from typing import Any

import numpy as np

from qaoa_qubo.algebra.qubo import Ising
from qaoa_qubo.simulator.vectors import kernel
from qaoa_qubo.support.arrays import Array


class ClosedForm:
    def __init__(self, ising: Ising) -> None:
        self._ising = ising
        both = (ising.couplings + ising.couplings.T).tocsr()
        both.sort_indices()
        self._graph = both.indptr.astype(np.int64), both.indices.astype(np.int64)
        self._couplings = both.data

    def coefficients(self, gamma: complex) -> Array:
        """a, b and c."""
        trigonometry = [
            function(2 * gamma * values)
            for values in (self._ising.fields, self._couplings)
            for function in (np.cos, np.sin)
        ]
        return np.array(_sums(*self._graph, self._ising.fields, self._couplings, *trigonometry))

    def energies(self, gamma: float, betas: Array) -> Array:
        return np.asarray(self._ising.offset + self.coefficients(gamma) @ _harmonics(betas))

    def energy_and_gradient(self, gamma: float, beta: float) -> tuple[float, Array]:
        # f(x + iε) = f(x) + iε f'(x) with no subtraction, so a tiny ε gives the derivative to full precision.
        step = 1e-30 / (float(self._ising.magnitudes.max(initial=0)) or 1.0)
        coefficients = self.coefficients(complex(gamma, step))
        by_beta = np.array([2 * np.cos(2 * beta), 4 * np.cos(4 * beta), 2 * np.sin(4 * beta)])
        slopes = np.array([[coefficients.imag @ _harmonics(beta) / step], [coefficients.real @ by_beta]])
        return self._ising.offset + float(coefficients.real @ _harmonics(beta)), slopes


def _harmonics(beta: Array | float) -> Array:
    return np.array([np.sin(2 * beta), np.sin(4 * beta), np.sin(2 * beta) ** 2])


@kernel
def _sums(
    starts: Array,
    neighbours: Array,
    fields: Array,
    couplings: Array,
    field_cos: Array,
    field_sin: Array,
    cos: Array,
    sin: Array,
) -> tuple[Any, Any, Any]:
    size = len(fields)
    a = b = c = 0 * field_cos[0] if size else 0.0
    for i in range(size):
        single = fields[i] * field_sin[i]
        for edge in range(starts[i], starts[i + 1]):
            single *= cos[edge]
            j = neighbours[edge]
            if j < i:
                continue
            # Walk both sorted rows at once. A neighbour of only one end contributes its cosine to everything.
            of_i, of_j, shared = field_cos[i], field_cos[j], 1.0 + 0 * a
            added = field_cos[i] * field_cos[j] - field_sin[i] * field_sin[j]
            subtracted = field_cos[i] * field_cos[j] + field_sin[i] * field_sin[j]
            p, q = starts[i], starts[j]
            while p < starts[i + 1] or q < starts[j + 1]:
                k = neighbours[p] if p < starts[i + 1] else size
                m = neighbours[q] if q < starts[j + 1] else size
                if k == m:
                    both_cos, both_sin = cos[p] * cos[q], sin[p] * sin[q]
                    of_i, of_j = of_i * cos[p], of_j * cos[q]
                    added, subtracted = added * (both_cos - both_sin), subtracted * (both_cos + both_sin)
                elif k < m and k != j:
                    of_i, shared = of_i * cos[p], shared * cos[p]
                elif m < k and m != i:
                    of_j, shared = of_j * cos[q], shared * cos[q]
                p, q = p + (k <= m), q + (m <= k)
            b += couplings[edge] * sin[edge] * (of_i + of_j) / 2
            c -= couplings[edge] * shared * (added - subtracted) / 2
        a += single
    return a, b, c
