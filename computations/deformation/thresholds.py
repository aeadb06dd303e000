"""Marks against their warning and alarm limits, with the uncertainty that the adjustment gives."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.special import chdtri, ndtr

from computations.arrays import Array
from computations.deformation.record import Record

QUANTITIES = ("horizontal", "vertical", "velocity")
STEPS_AHEAD = 120
MARKS_AT_ONCE = 500


class Status(IntEnum):
    """From best to worst."""

    NO_LIMIT = 0
    FINE = 1
    NOT_MEASURED = 2
    UNCERTAIN = 3  # over a limit, but within its uncertainty
    WARNING = 4
    NEAR_ALARM = 5  # surely over the warning limit, and over the alarm limit within its uncertainty
    ALARM = 6


def length(vectors: Array, covariance: Array) -> tuple[Array, Array]:
    """Over the axes that are known: a vector's length, and the deviation along it."""
    known = np.nan_to_num(vectors)
    size = np.linalg.norm(known, axis=-1)
    way = known / np.maximum(size, 1e-15)[..., None]
    sd = np.sqrt(np.maximum(np.einsum("...a,...ab,...b->...", way, covariance, way), 0))
    return np.where(np.isnan(vectors).all(axis=-1), np.nan, size), sd


def _displaced(vectors: Array, covariance: Array) -> list[tuple[Array, Array]]:
    return [length(vectors[..., own], covariance[..., own, own]) for own in (slice(2), slice(2, 3))]


@dataclass(frozen=True, eq=False)
class Judged:
    """By mark, and by `QUANTITIES`."""

    values: Array
    reach: Array  # half the confidence interval
    statuses: Array

    @property
    def status(self) -> Array:
        return self.statuses.max(axis=1)


def measurable(record: Record) -> Array:
    """Which of the quantities the campaign measures at all."""
    return np.array(
        [not np.isnan(own).all() for own in (record.vectors[..., 0], record.vectors[..., 2], record.velocity)]
    )


def judged(record: Record, cycle: int, limits: Array) -> Judged:
    """`limits` goes by mark, quantity, and warning or alarm, with NaN for none."""
    vectors = record.vectors[cycle]
    # A point's first measurement says nothing yet about its movement.
    first = ~np.isnan(vectors) & (np.sum(~np.isnan(record.vectors), axis=0) == 1)
    found = [
        *_displaced(np.where(first, np.nan, vectors), record.covariance[cycle]),
        length(record.velocity[cycle], record.velocity_covariance[cycle]),
    ]
    values, sd = (np.stack(own, axis=1) for own in zip(*found, strict=True))
    reach, warning, alarm = record.factor * sd, limits[..., 0], limits[..., 1]
    ever = ~np.isnan(record.vectors).all(axis=0)
    applies = ~np.isnan(limits).all(axis=2) & np.c_[ever[:, 0], ever[:, 2], np.full(len(ever), measurable(record)[2])]
    ladder = {
        Status.NO_LIMIT: ~applies,
        Status.NOT_MEASURED: np.isnan(values),
        Status.ALARM: values - reach > alarm,
        Status.NEAR_ALARM: (values - reach > warning) & (values > alarm),
        Status.WARNING: values - reach > warning,
        Status.UNCERTAIN: (values > warning) | (values > alarm),
    }
    statuses = np.select(list(ladder.values()), list(ladder), Status.FINE)
    absent = np.isnan(values[:, :2]).all(axis=1)
    statuses[absent] = Status.NOT_MEASURED
    return Judged(values, reach, statuses)


@dataclass(frozen=True)
class Forecast:
    """Years from the base cycle. `expected` and `latest` are None beyond the horizon."""

    quantity: str
    alarm: bool
    earliest: float
    expected: float | None
    latest: float | None


def _crossings(years: Array, values: Array, limits: Array) -> Array:
    """For each row, when it first exceeds its limit; infinity if it never does."""
    over = values > limits[:, None]
    after, rows = over.argmax(axis=1), np.arange(len(values))
    before = np.maximum(after - 1, 0)
    low, high = values[rows, before], values[rows, after]
    share = (np.minimum(limits, high) - low) / np.where(high > low, high - low, np.inf)
    return np.where(over.any(axis=1), years[before] + share * (years[after] - years[before]), np.inf)


def forecasts(record: Record, limits: Array) -> dict[int, Forecast]:
    """When each moving mark reaches its next limit of displacement, looking ahead twice the record's length.

    Only for marks that the last cycle saw, and whose motion model was tested and fits.
    """
    if not measurable(record)[2]:
        return {}
    last, found = int(np.argmax(record.years)), dict[int, Forecast]()
    now, ahead = (
        judged(record, last, limits),
        record.years[last] + np.linspace(0, 2 * np.ptp(record.years), STEPS_AHEAD),
    )
    waiting = np.where(limits[:, :2] > now.values[:, :2, None], limits[:, :2], np.inf)
    # A velocity points wherever the noise is largest, so its test has as many dimensions as it has.
    dimensions = np.maximum(np.sum(~np.isnan(record.velocity[last]), axis=1), 1)
    wider = np.sqrt(chdtri(dimensions, 2 * ndtr(-record.factor))) / record.factor
    moving = now.values[:, 2] > wider * now.reach[:, 2]
    chosen = np.flatnonzero(record.fits & moving & np.isfinite(waiting).any(axis=(1, 2)))
    for marks in np.array_split(chosen, len(chosen) // MARKS_AT_ONCE + 1) if len(chosen) else ():
        for quantity, (size, sd) in enumerate(_displaced(*record.fitted(marks, ahead))):
            dates = np.transpose(
                [
                    _crossings(ahead, size + side * record.factor * sd, waiting[marks, quantity].min(axis=1))
                    for side in (1, 0, -1)
                ]
            )
            for mark, (earliest, *later) in zip(marks.tolist(), dates.tolist(), strict=True):
                if later[0] < np.inf and (mark not in found or earliest < found[mark].earliest):
                    alarm = bool(waiting[mark, quantity].argmin())
                    found[mark] = Forecast(
                        QUANTITIES[quantity], alarm, earliest, later[0], later[1] if later[1] < np.inf else None
                    )
    return found
