"""How far a mark's stated deviations can be trusted, and the test that allows for it."""

from dataclasses import replace

import numpy as np
from scipy import special

from computations.arrays import Array
from computations.series.track import Track, inverse

STRICT = 1e-4  # the level at which a line is given up, and a step or a stray is named
STATED_DOF = 30  # stated deviations count as if estimated with this redundancy: good to about a quarter
LEAST_DOF = 6  # with fewer, no movement of any size would pass a strict test
GROSS = 3.5  # a bend of more deviations is movement or a blunder, and says nothing of the noise


def probability(squares: Array, rank: Array | int, dof: Array) -> Array:
    """How often noise alone gives larger weighted squares of `rank` terms, by F(rank, dof). 1 without terms."""
    terms = np.maximum(rank, 1)
    return np.where(rank > 0, special.fdtrc(terms, dof, np.maximum(squares, 0) / terms), 1.0)


def bends(track: Track) -> tuple[Array, Array]:
    """Each position's squared offset from the chord between its neighbours, over its variance; and where it has one.

    e = y₁ − (1 − f)·y₀ − f·y₂ with f = (t₁ − t₀) / (t₂ − t₀), and σₑ² = σ₁² + (1 − f)²·σ₀² + f²·σ₂².
    Steady motion does not show in e. These are the pseudo-residuals of Gasser, Sroka and Jennen-Steinmetz (1986).
    """
    years = track.years
    values = track.values
    variances = track.variances
    share = (years[:, 1:-1] - years[:, :-2]) * inverse(years[:, 2:] - years[:, :-2])
    offsets = values[..., 1:-1] - (1 - share) * values[..., :-2] - share * values[..., 2:]
    spread = variances[..., 1:-1] + (1 - share) ** 2 * variances[..., :-2] + share**2 * variances[..., 2:]

    known = np.zeros(years.shape, dtype=bool)
    known[:, 1:-1] = (track.cycles[:, :-2] >= 0) & (track.pieces[:, :-2] == track.pieces[:, 2:])
    squares = np.zeros(values.shape)
    squares[..., 1:-1] = offsets**2 * inverse(spread)
    return squares * known, known


def with_own_noise(track: Track) -> tuple[Track, Array]:
    """The track, reweighted by each row's own variance factor; and that factor, which is never below 1.

    s² = (ν₀ + ½·Σe²/σₑ²) / (ν₀ + n/2) pools the stated variances, worth ν₀ degrees of freedom, with the row's n bends.
    A bend counts half, since neighbours share positions. Gross bends are left out, so that movement is not taken
    for noise. A short record thus keeps nearly its stated deviations, and a long one shows its own.
    """
    squares, known = bends(track)
    stated = np.maximum(1 / (1 / STATED_DOF + 1 / track.dof), LEAST_DOF)
    factor = np.ones(len(stated))
    for _ in range(3):
        counted = known & (squares < GROSS**2 * factor[:, None]).all(axis=0)
        dof = stated + track.rank * counted.sum(axis=1) / 2
        factor = np.maximum((stated + (squares * counted).sum(axis=(0, 2)) / 2) / dof, 1)
    return replace(track, weights=track.weights / factor[:, None], dof=dof), factor
