"""How each mark moves now."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from computations.arrays import Array
from computations.series.history import History


class Trend(IntEnum):
    SLOWING_DOWN = -1
    NONE = 0
    SPEEDING_UP = 1


@dataclass(frozen=True)
class Jump:
    """A step before `cycle`, after which the mark went on as before."""

    mark: int
    cycle: int
    vector: Array


@dataclass(frozen=True)
class Stray:
    """One cycle's position, which the cycles before and after it contradict."""

    mark: int
    cycle: int
    vector: Array  # from where the others put the mark


@dataclass(frozen=True, eq=False)
class Courses:
    """By mark, in metres and years. NaN where a mark has no two measurements at different times."""

    velocity: Array  # north, east and up, at the mark's last measurement; NaN on an axis that has none
    covariance: Array  # of the velocity; zero on an axis that has none
    moving: Array  # the velocity is more than noise, with the error rate shared among the marks
    since: Array  # when the window of the velocity starts
    until: Array  # when it ends
    measurements: Array  # how many cycles lie in it
    trend: Array
    jumps: tuple[Jump, ...] = ()
    strays: tuple[Stray, ...] = ()


def courses_of(history: History) -> Courses:
    count = history.vectors.shape[1]
    return Courses(
        velocity=np.full((count, 3), np.nan),
        covariance=np.zeros((count, 3, 3)),
        moving=np.zeros(count, dtype=bool),
        since=np.full(count, np.nan),
        until=np.full(count, np.nan),
        measurements=np.zeros(count, dtype=int),
        trend=np.zeros(count, dtype=int),
    )
