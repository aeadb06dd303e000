"""Weighted least squares for a few parameters, and the angles of a rotation."""

from collections.abc import Mapping

import numpy as np

from computations.arrays import Array
from computations.transformations.fit import Parameter


def solved(design: Array, misses: Array, roots: Array) -> tuple[Array, Array]:
    """The step that removes the misses, and its covariance a posteriori (NaN without redundancy).

    `design` goes by point, axis and parameter; `roots` are those of `Pairs`.
    """
    design, misses = (roots @ design).reshape(-1, design.shape[2]), (roots @ misses[..., None]).ravel()
    norms = np.linalg.norm(design, axis=0)
    inverse = np.linalg.pinv(design / norms) / norms[:, None]
    step, dof = -inverse @ misses, len(misses) - len(norms)
    variance = np.sum((design @ step + misses) ** 2) / dof if dof > 0 else np.nan
    return step, variance * inverse @ inverse.T


def named(values: Mapping[str, tuple[float, str]], covariance: Array) -> dict[str, Parameter]:
    sd = np.sqrt(np.abs(np.diag(covariance)))
    return {
        name: Parameter(float(value), float(own) if np.isfinite(own) else None, kind)
        for (name, (value, kind)), own in zip(values.items(), sd, strict=True)
    }


def shifts(shift: Array, axes: tuple[int, ...] = (0, 1, 2)) -> dict[str, tuple[float, str]]:
    return {f"t{'xyz'[axis]}": (shift[axis], "length") for axis in axes}


def omega_phi_kappa(rotation: Array) -> tuple[dict[str, tuple[float, str]], Array]:
    """The angles of A = Rx(ω)·Ry(φ)·Rz(κ) (Stępień et al. 2017, eq. 2), and their derivatives by a turn.

    At φ = ±90° only the sum of ω and κ is determined; ω is then zero, and the derivatives are NaN.
    """
    level = np.hypot(rotation[0, 0], rotation[0, 1])
    phi, locked = np.arctan2(-rotation[0, 2], level), level < 1e-9
    omega = 0.0 if locked else np.arctan2(rotation[1, 2], rotation[2, 2])
    # From the rows that ω has been taken out of, which stay well defined near the lock.
    second = np.cos(omega) * rotation[1] - np.sin(omega) * rotation[2]
    kappa = np.arctan2(-second[0], second[1])
    turns = -np.array([[1, 0, 0], [0, np.cos(omega), -np.sin(omega)], rotation[:, 2]]).T
    angles = {"omega": (omega, "angle"), "phi": (phi, "angle"), "kappa": (kappa, "angle")}
    return angles, np.full((3, 3), np.nan) if locked else np.linalg.inv(turns)
