"""Curves of a speed that keeps rising or falling, and when they have gone a given distance.

All are solutions of Voight's (1988) relation dv/dt = A·v^α. With the present speed v, its present rate of
growth c = (dv/dt) / v, and the time τ from now, the distance gone is s = v·g(τ):

    α = 0   g = τ + c·τ²/2               constant acceleration
    α = 1   g = (exp(c·τ) − 1) / c       exponential growth; for c < 0, consolidation towards an end
    α = 2   g = −ln(1 − c·τ) / c         1/v falls linearly to a failure at τ = 1/c (Fukuzono 1985);
                                         for c < 0, creep with the logarithm of time
    α = 3   g = (1 − √(1 − 2c·τ)) / c    for c < 0, creep with the root of time
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from computations.arrays import Array
from computations.series.lines import fit_line, tail_sums
from computations.series.noise import probability
from computations.series.track import Track, inverse
from computations.series.window import between, changes_of

RATES = 32  # how many values of c are tried
FITS = 1e-3  # the level at which a curve's window ends
LONGEST = 48  # a longer record is thinned to about so many positions


@dataclass(frozen=True)
class Law:
    """c·g as a function of c·τ, and its inverse. Both are not finite where the curve does not reach."""

    distance: Callable[[Array], Array]
    time: Callable[[Array], Array]


PARABOLA = Law(distance=lambda x: x + x**2 / 2, time=lambda y: np.sqrt(1 + 2 * y) - 1)
EXPONENTIAL = Law(distance=np.expm1, time=np.log1p)
INVERSE_SPEED = Law(distance=lambda x: -np.log(1 - x), time=lambda y: -np.expm1(-y))
ROOT = Law(distance=lambda x: 1 - np.sqrt(1 - 2 * x), time=lambda y: y - y**2 / 2)
RISING = (PARABOLA, EXPONENTIAL, INVERSE_SPEED)
FALLING = (EXPONENTIAL, INVERSE_SPEED, ROOT)


@dataclass(frozen=True, eq=False)
class Curves:
    """One law's fits. Arrays go by row and rate c, in metres and years; the first rate is nearly a line."""

    law: Law
    rates: Array
    start: Array  # by row: the first column of the window
    squares: Array  # Σwr², infinite where the law does not fit
    position: Array  # now
    speed: Array  # now
    speed_variance: Array
    mean: Array  # the weighted mean of g over the window
    mean_variance: Array  # by row: that of the position at that mean

    def years_to(self, goal: Array, deviations: Array | float = 0.0) -> Array:
        """When each curve reaches its row's goal, if it runs so many deviations ahead; infinite if it never does."""
        with np.errstate(all="ignore"):
            reach = (goal[:, None] - self.position) / self.speed
            spread = np.sqrt(self.mean_variance[:, None] + (reach - self.mean) ** 2 * self.speed_variance)
            reach = np.maximum(reach - deviations * spread / self.speed, 0)
            years = self.law.time(self.rates * reach) / self.rates
        return np.where(np.isfinite(years + self.squares) & (self.speed > 0), years, np.inf)


def fit_curves(path: Track, law: Law, rates: Array) -> Curves:
    """s = a + v·g(τ) is a line in g for each c. The window grows back from the last position while one of them fits.

    `path` has one axis, along the motion, and one piece.
    """
    weights = path.weights[0][:, None]
    values = (path.values[0] - path.values[0][:, -1:])[:, None]
    with np.errstate(all="ignore"):
        shapes = law.distance(rates[..., None] * (path.years - path.years[:, -1:])[:, None]) / rates[..., None]
    exists = np.abs(shapes) < 1e9
    shapes = np.where(exists, shapes, 0)

    per_weight = inverse(tail_sums(weights))
    sum_wg = tail_sums(weights * shapes)
    sum_ws = tail_sums(weights * values)
    speed_variance = inverse(tail_sums(weights * shapes**2) - sum_wg**2 * per_weight)
    moment = tail_sums(weights * values * shapes) - sum_wg * sum_ws * per_weight
    squares = tail_sums(weights * values**2) - sum_ws**2 * per_weight - moment**2 * speed_variance
    squares = np.where(exists & (moment > 0), squares, np.inf)

    start, fits = _longest_fit(path, squares.min(axis=1))
    window = (path.rows, slice(None), start)
    speed = moment[window] * speed_variance[window]
    mean = sum_wg[window] * per_weight[window]
    return Curves(
        law=law,
        rates=rates,
        start=start,
        squares=np.where(fits[:, None], squares[window], np.inf),
        position=path.values[0][:, -1:] + sum_ws[window] * per_weight[window] - speed * mean,
        speed=speed,
        speed_variance=speed_variance[window],
        mean=mean,
        mean_variance=per_weight[window][:, 0],
    )


def _longest_fit(path: Track, squares: Array) -> tuple[Array, Array]:
    """Where each row's window starts, and whether it has the three positions that a curve needs."""
    counts = len(path.columns) - path.columns
    squares = np.minimum(squares, 1e30)
    added = -np.diff(squares, append=0)
    fails = probability(squares, np.maximum(counts - 3, 1), path.dof[:, None]) < FITS
    fails |= (counts > 3) & (probability(added, 1, path.dof[:, None]) < FITS / counts)
    fails = (fails & (counts >= 3)) | (path.cycles < 0)
    start = np.where(fails, path.columns + 1, 0).max(axis=1)
    return start, counts[start] >= 3


def rates_to_try(path: Track, rising: bool) -> Array:
    """From a speed that hardly changes over the record, to one that changes manifold in the last interval."""
    record = path.years[:, -1] - path.years[path.rows, path.first]
    recent = np.maximum(path.years[:, -1] - path.years[:, -3], record / 1000) / 2
    if rising:
        return np.geomspace(0.02 / record, 20 / recent, RATES, axis=1)
    return -np.geomspace(0.02 / record, 3 / recent, RATES, axis=1)


def kinked_squares(path: Track, start: Array) -> Array:
    """Σwr² of the best two lines that meet, of which the later has three positions or more: a new steady speed."""
    line = fit_line(path, between(path, start))
    return line.squares - changes_of(path, line).kinks[:, :-2].max(axis=1)


def joined(path: Track) -> Track:
    """The path as one piece, which ends where the path does. Across a step it goes at the mean speed of both sides."""
    crosses = np.diff(path.pieces) != 0
    if not crosses.any():
        return path
    usable = ~crosses & (path.cycles[:, :-1] >= 0)
    gained = np.diff(path.values[0])
    intervals = np.diff(path.years)
    beside = [np.pad(terms * usable, ((0, 0), (1, 1))) for terms in (gained, intervals)]
    gained_beside, time_beside = (terms[:, :-2] + terms[:, 2:] for terms in beside)
    steps = (gained - gained_beside * inverse(time_beside) * intervals) * crosses
    values = path.values + np.pad(tail_sums(steps), ((0, 0), (0, 1)))
    return replace(path, values=values, pieces=np.zeros_like(path.pieces))
