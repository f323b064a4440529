"""Ways to lay angles out over layers. A basis B maps a vector of parameters p to (γ, β) = B @ p, γ's half first."""

import numpy as np
from numpy.typing import ArrayLike

from qaoa_qubo.support.arrays import Array


def free_basis(depth: int) -> Array:
    return np.eye(2 * depth).reshape(2, depth, -1)


def fourier_basis(depth: int) -> Array:
    """Zhou et al.: γ is a sine series in the layer's number, and β a cosine series."""
    phases = np.outer(np.arange(depth) + 0.5, np.arange(depth) + 0.5) * np.pi / depth
    basis = np.zeros((2, depth, 2 * depth))
    basis[0, :, :depth], basis[1, :, depth:] = np.sin(phases), np.cos(phases)
    return basis


def ramp_basis(depth: int) -> Array:
    """γ rises from zero and β falls to it. The two parameters are their means."""
    progress = (np.arange(depth) + 0.5) / depth
    basis = np.zeros((2, depth, 2))
    basis[0, :, 0], basis[1, :, 1] = 2 * progress, 2 * (1 - progress)
    return basis


def coordinates(basis: Array, gammas: ArrayLike, betas: ArrayLike) -> Array:
    """The parameters of these angles, in a basis that can reach any."""
    return np.linalg.solve(basis.reshape(basis.shape[2], -1), np.append(gammas, betas))


def stretch(angles: ArrayLike, depth: int) -> Array:
    """The same curve of angles, sampled at another number of layers."""
    values = np.asarray(angles)
    return np.asarray(np.interp(np.linspace(0, 1, depth), np.linspace(0, 1, len(values)), values))
