"""When a mark will reach a limit of displacement."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from computations.arrays import Array
from computations.leastsquares.statistics import shared_level
from computations.series import creep
from computations.series.component import Component, components_of
from computations.series.course import Courses
from computations.series.history import History
from computations.series.lines import Line, fit_line
from computations.series.noise import STRICT
from computations.series.track import PLAN, Track, directions_of, inverse
from computations.series.trend import Trend, acceleration_score
from computations.series.window import between

HORIZONTAL = 0
VERTICAL = 1
HORIZON = 2.0  # how far a forecast looks, in lengths of the record that it rests on
# A curve is tried on less evidence than names a trend, in deviations of the acceleration.
MAY_RISE = 2.0
MAY_FALL = -2.5
DECISIVE = 6.0  # the difference of weighted squares by which one curve rules out another


@dataclass(frozen=True)
class Crossing:
    """In the years of the history. `latest` is None where the interval has no end within the horizon."""

    quantity: int  # HORIZONTAL or VERTICAL
    earliest: float
    expected: float
    latest: float | None


@dataclass(frozen=True, eq=False)
class Waits:
    """By row: years from the last position, infinite for never."""

    earliest: Array
    expected: Array
    latest: Array


def crossings(history: History, courses: Courses, limits: Array) -> dict[int, Crossing]:
    """For each mark that will reach a limit, the one that it may reach first.

    `limits` holds each mark's next horizontal and vertical limit in metres, and NaN for none.
    """
    level = min(shared_level(history.level, 2 * len(limits)), STRICT)
    first: dict[int, Crossing] = {}
    for component in courses.components or components_of(history):
        quantity = HORIZONTAL if component.coordinates == PLAN else VERTICAL
        marks = np.flatnonzero((component.chance < level) & np.isfinite(limits[:, quantity]))
        if not len(marks):
            continue
        waits = _waits(component, marks, limits[marks, quantity], history.level)
        now = component.track.years[marks, -1]
        horizon = HORIZON * (now - component.track.years[marks, component.track.first[marks]])
        for row in np.flatnonzero(waits.expected <= horizon):
            crossing = Crossing(
                quantity=quantity,
                earliest=float(now[row] + waits.earliest[row]),
                expected=float(now[row] + waits.expected[row]),
                latest=float(now[row] + waits.latest[row]) if waits.latest[row] <= horizon[row] else None,
            )
            mark = int(marks[row])
            if mark not in first or crossing.earliest < first[mark].earliest:
                first[mark] = crossing
    return dict(sorted(first.items()))


def _waits(component: Component, marks: Array, limits: Array, level: float) -> Waits:
    track = component.track.take(marks)
    line = fit_line(track, between(track, component.start[marks]))
    deviations = -special.stdtrit(track.dof, level / 2)
    scatter = component.scatter[marks]
    way = directions_of(line.velocity)
    position = line.fitted[..., -1]
    target = position + way * distance_to_limit(position, way, limits)
    waits = _steady_waits(track, line, target, deviations * np.sqrt(scatter))

    if len(track.columns) < 3:
        return waits
    score = acceleration_score(track, line)
    trend = component.trend[marks]
    may_curve = (scatter == 1) & (track.cycles[:, -3] >= 0)
    rising = may_curve & ((trend == Trend.SPEEDING_UP) | ((trend == Trend.NONE) & (score > MAY_RISE)))
    falling = may_curve & ((trend == Trend.SLOWING_DOWN) | ((trend == Trend.NONE) & (score < MAY_FALL)))
    path = track.along(way)
    goal = (target * way).sum(axis=0)

    rows = np.flatnonzero(rising)
    if len(rows):
        earliest, expected = _rising_waits(creep.joined(path.take(rows)), goal[rows], deviations[rows])
        waits.expected[rows] = np.minimum(waits.expected[rows], expected)
        waits.earliest[rows] = np.minimum(waits.earliest[rows], earliest)
    # A falling speed cannot reach within the horizon what the present one does not.
    record = track.years[:, -1] - track.years[track.rows, track.first]
    rows = np.flatnonzero(falling & (waits.expected <= HORIZON * record))
    if len(rows):
        expected, latest = _falling_waits(creep.joined(path.take(rows)), goal[rows], deviations[rows])
        waits.expected[rows] = np.maximum(waits.expected[rows], expected)
        waits.latest[rows] = np.maximum(waits.latest[rows], latest)
    return waits


def distance_to_limit(position: Array, way: Array, limits: Array) -> Array:
    """How far a mark at p has to go along the unit vector e until |p + d·e| = L, in metres.

    d = −p·e + √((p·e)² + L² − |p|²). A mark that moves back passes zero, and meets the limit on the other side.
    """
    outwards = (position * way).sum(axis=0)
    squared = outwards**2 + limits**2 - (position**2).sum(axis=0)
    return np.maximum(np.sqrt(np.maximum(squared, 0)) - outwards, 0)


def _steady_waits(track: Track, line: Line, target: Array, deviations: Array) -> Waits:
    """Where the line meets the limit at `target`, and where the edges of its confidence band do (Fieller 1954).

    Across the limit, the mark has the gap d and the speed v. The edges solve (d − v·τ)² = k²·(σₚ² + 2τ·σₚᵥ + τ²·σᵥ²).
    σₚ² includes the variance of the base position, from which a displacement is counted.
    """
    normal = directions_of(target)
    position, position_variances = line.ahead(0)
    gap = np.maximum((normal * (target - position)).sum(axis=0), 0)
    speed = (normal * line.velocity).sum(axis=0)
    shares = (normal * deviations) ** 2
    base_variances = track.variances[:, track.rows, track.first]

    a = speed**2 - (shares * line.variance).sum(axis=0)
    b = gap * speed + (shares * line.lags[..., -1] * line.variance).sum(axis=0)
    c = gap**2 - (shares * (position_variances + base_variances)).sum(axis=0)
    root = b + np.sqrt(np.maximum(b**2 - a * c, 0))
    expected = np.where(speed > 0, gap * inverse(speed), np.inf)
    return Waits(
        earliest=np.clip(c * inverse(root), 0, expected),
        expected=expected,
        latest=np.where(a > 0, np.maximum(root * inverse(a), expected), np.inf),
    )


def _rising_waits(path: Track, goal: Array, deviations: Array) -> tuple[Array, Array]:
    """The earliest and the expected wait by the rising curves; infinite where none is called for.

    The earliest is the soonest within any law's confidence region, which is the inverse speed's wherever that fits.
    The expected is that of the law which fits furthest back. Neither counts where the speed has only changed once.
    """
    fits = _fits(path, creep.RISING, rising=True, goal=goal, deviations=deviations)
    span = path.years[:, -1] - path.years[path.rows, fits.start]
    is_curved = fits.line_squares - fits.squares > deviations**2
    earliest = np.where(is_curved, fits.earliest, fits.expected)
    earliest = np.where(fits.squares < fits.kinked_squares + DECISIVE, earliest, np.inf)
    trusted = is_curved & (fits.squares < fits.kinked_squares + 2) & (fits.expected <= HORIZON * span)
    expected = np.where(trusted, fits.expected, np.inf)[fits.best, path.rows]
    return np.minimum(earliest.min(axis=0), expected), expected


def _falling_waits(path: Track, goal: Array, deviations: Array) -> tuple[Array, Array]:
    """The expected and the latest wait by the decaying curves; infinite if one that fits stops short of the goal.

    Zero where the speed has only changed once, so that the line holds.
    """
    fits = _fits(path, creep.FALLING, rising=False, goal=goal, deviations=deviations)
    best = (fits.best, path.rows)
    rivals = (fits.start == fits.start[best]) & (fits.squares <= fits.squares[best] + DECISIVE)
    stops_short = (rivals & np.isinf(fits.expected)).any(axis=0)
    expected = np.where(stops_short, np.inf, fits.expected[best])
    latest = np.where(rivals, fits.latest, 0).max(axis=0)
    is_steady = np.isfinite(fits.squares[best]) & (fits.squares[best] > fits.kinked_squares[best] + DECISIVE)
    return np.where(is_steady, 0, expected), np.where(is_steady, 0, latest)


@dataclass(frozen=True, eq=False)
class _Fits:
    start: Array
    squares: Array
    line_squares: Array
    kinked_squares: Array
    earliest: Array
    expected: Array
    latest: Array

    @property
    def best(self) -> Array:
        return np.argmin(np.where(self.start == self.start.min(axis=0), self.squares, np.inf), axis=0)


def _fits(path: Track, laws: tuple[creep.Law, ...], *, rising: bool, goal: Array, deviations: Array) -> _Fits:
    out = []
    for law in laws:
        curves = creep.fit_curves(path, law, creep.rates_to_try(path, rising))
        least = curves.squares.min(axis=1)
        best = curves.squares.argmin(axis=1)
        room = deviations[:, None] ** 2 - (np.minimum(curves.squares, 1e30) - np.minimum(least, 1e29)[:, None])
        k = np.sqrt(np.maximum(room, 0))
        out.append(
            (
                curves.start,
                least,
                np.minimum(curves.squares[:, 0], 1e30),
                creep.kinked_squares(path, curves.start),
                np.where(room > 0, curves.years_to(goal, k), np.inf).min(axis=1),
                curves.years_to(goal)[path.rows, best],
                np.where(room > 0, curves.years_to(goal, -k), 0).max(axis=1),
            )
        )
    return _Fits(*map(np.array, zip(*out, strict=True)))
