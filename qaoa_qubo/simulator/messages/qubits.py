"""Each qubit's own gates, as the steps and observables of `Layers`, and the chain rule back to the angles."""

import numpy as np

from qaoa_qubo.simulator.messages.rounds import Layers
from qaoa_qubo.support.arrays import Array

_SPIN_GAPS = np.array([0.0, 2, -2, 0])  # a digit's ket spin less its bra spin


class Qubits:
    """Qubit i starts in RY(tilts[i])|0⟩ and its mixer turns about that state. One tilt may stand for all."""

    def __init__(self, tilts: Array) -> None:
        sin, cos = np.sin(tilts), np.cos(tilts)
        axes, one = np.stack([cos, sin, sin, -cos], axis=1).reshape(-1, 2, 2), np.eye(2)[None]

        def paired(ket: Array, bra: Array) -> Array:
            return np.asarray(ket[:, :, None, :, None] * bra[:, None, :, None, :]).reshape(-1, 4, 4)

        # U ⊗ conj U, for U = cos β − i sin β · axis, is constant + cos 2β · even + sin 2β · odd.
        self._constant, self._even = ((paired(one, one) + sign * paired(axes, axes)) / 2 for sign in (1, -1))
        self._odd = 0.5j * (paired(one, axes) - paired(axes, one))
        self._initial = np.zeros((1, len(tilts), 4, 4), dtype=np.complex128)
        self._initial[0, :, 0] = np.stack([1 + cos, sin, sin, 1 - cos], axis=1) / 2

    def layers(self, field_angles: Array, mixer_angles: Array, coupling_angles: Array) -> Layers:
        """The angles are γh by layer and vertex, β by layer and by vertex or for all, and γJ by layer and edge."""
        cos, sin = (wave(2 * mixer_angles)[..., None, None] for wave in (np.cos, np.sin))
        mixers = self._constant + cos * self._even + sin * self._odd
        mixers = np.concatenate([np.broadcast_to(self._initial, (1, *mixers.shape[1:])), mixers])
        observables = np.empty((len(mixers), field_angles.shape[1], 4), dtype=np.complex128)
        observables[:] = mixers[..., 0] - mixers[..., 3]
        return Layers(mixers[:-1] * _phases(field_angles), observables, coupling_angles)

    def slopes(self, field_angles: Array, mixer_angles: Array, layers: Layers, by: Layers) -> tuple[Array, Array]:
        """The derivatives by γh and by β, for each layer and vertex."""
        by_fields = np.einsum("kvdx,kvdx->kvx", by.steps, layers.steps).imag @ _SPIN_GAPS
        phases, slopes = _phases(field_angles[1:]), []
        for part in (self._even, self._odd):
            slope = np.einsum("kvd,vd->kv", by.observables[1:], part[..., 0] - part[..., 3]).real
            slope[:-1] += (np.einsum("kvdx,vdx->kvx", by.steps[1:], part) * phases[:, :, 0]).real @ np.ones(4)
            slopes.append(slope)
        by_even, by_odd = slopes
        return by_fields, 2 * (np.cos(2 * mixer_angles) * by_odd - np.sin(2 * mixer_angles) * by_even)


def _phases(field_angles: Array) -> Array:
    phases = np.ones((*field_angles.shape, 1, 4), dtype=np.complex128)
    phases[..., 0, 2] = np.exp(2j * field_angles)
    phases[..., 0, 1] = phases[..., 0, 2].conj()
    return phases
