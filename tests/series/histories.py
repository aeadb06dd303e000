"""Simulated histories. Tests speak in millimetres, and the package in metres."""

import numpy as np

from computations.series import History

MM = 1e-3
DAY = 1 / 365.25
HOUR = DAY / 24
SLANT = np.array([0.6, -0.8, 0.0])
DOWN = np.array([0.0, 0.0, -1.0])


def quarterly(count):
    return np.arange(count) / 4


def monthly(count):
    return np.arange(count) / 12


def history_of(years, distances, *, way=SLANT, marks=1, sd=0.5, noise=0.0, seed=0):
    """Marks that have all gone `distances` along `way`. `sd` is stated by cycle; the errors are `noise` times it."""
    years = np.asarray(years, dtype=float)
    shape = (len(years), marks, 3)
    deviations = np.broadcast_to(np.reshape(sd, (-1, 1, 1)), shape) * MM
    positions = np.reshape(distances, (-1, 1, 1)) * way * MM
    positions = positions + noise * deviations * np.random.default_rng(seed).normal(size=shape)
    return History(
        vectors=positions - positions[0],
        covariance=deviations[..., None] ** 2 * np.eye(3),
        years=np.broadcast_to(years[:, None, None], shape).copy(),
        breaks=np.zeros(shape[:2], dtype=bool),
    )


def side_by_side(*histories):
    return History(
        vectors=np.concatenate([history.vectors for history in histories], axis=1),
        covariance=np.concatenate([history.covariance for history in histories], axis=1),
        years=np.concatenate([history.years for history in histories], axis=1),
        breaks=np.concatenate([history.breaks for history in histories], axis=1),
    )
