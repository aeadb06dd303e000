"""Rotations in space."""

import numpy as np

from computations.arrays import Array

_CROSS = np.cross(np.eye(3), np.eye(3)[:, None, :]).reshape(3, 9)  # [v]ₓ of each unit vector


def cross_matrices(vectors: Array) -> Array:
    """[v]ₓ, such that [v]ₓ u = v × u."""
    return (vectors @ _CROSS).reshape(*vectors.shape, 3)


def about(vectors: Array) -> Array:
    """Rodrigues' formula. `scipy.spatial` has it too, but its import would slow every command."""
    angle = np.linalg.norm(vectors, axis=-1)[..., None, None]
    cross = cross_matrices(vectors)
    return np.eye(3) + np.sinc(angle / np.pi) * cross + np.sinc(angle / (2 * np.pi)) ** 2 / 2 * cross @ cross


def best_rotation(source: Array, target: Array) -> Array:
    """The proper rotation R with the least Σ|R·source - target|² (Kabsch)."""
    left, _, right = np.linalg.svd(target.T @ source)
    return left @ np.diag([1, 1, np.sign(np.linalg.det(left @ right))]) @ right


def unit_vectors(direction: Array, zenith: Array) -> Array:
    return np.stack([np.sin(zenith) * np.cos(direction), np.sin(zenith) * np.sin(direction), np.cos(zenith)], axis=-1)
