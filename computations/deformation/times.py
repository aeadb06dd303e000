"""When each cycle began, and when each coordinate of each mark was measured."""

import datetime
from collections.abc import Sequence

import numpy as np

from computations.arrays import Array
from computations.deformation.marks import Marks
from computations.networks import Adjustment
from computations.survey import Survey
from computations.units import YEAR

SECONDS_A_YEAR = YEAR * 86400


def cycle_times(surveys: Sequence[Survey]) -> list[datetime.datetime] | None:
    """With their zone, where the files state one. None unless every cycle has a time."""
    times = []
    for survey in surveys:
        if survey.time is None:
            return None
        zone = None if survey.zone is None else datetime.timezone(survey.zone)
        times.append(survey.time.replace(tzinfo=zone))
    return times


def years_between(start: datetime.datetime, end: datetime.datetime) -> float:
    if (start.tzinfo is None) != (end.tzinfo is None):  # a time without a zone is on the other one's clock
        start = start.replace(tzinfo=None)
        end = end.replace(tzinfo=None)
    return (end - start).total_seconds() / SECONDS_A_YEAR


def _seconds_into(cycle: Adjustment) -> Array:
    """By point and axis: how long after the cycle's first observation that coordinate was last observed."""
    network = cycle.network
    seconds = np.zeros((len(network.points), 3))
    instants = cycle.survey.observations.instant
    instants = instants[~np.isnat(instants)]
    if not len(instants) or instants.min() == instants.max():
        return seconds
    observations = network.observations
    elapsed = np.nan_to_num((observations.instant - instants.min()) / np.timedelta64(1, "s"))
    for axis, rows in enumerate((observations.need_plane, observations.need_plane, observations.need_height)):
        for end in (network.station, network.target, network.backsight):
            np.maximum.at(seconds[:, axis], end[rows], elapsed[rows])
    return seconds


def measured_at(cycles: list[Adjustment], marks: Marks, years: Array) -> Array:
    """By cycle, mark and axis, on the scale of the cycles' own `years`."""
    seconds = marks.gathered([_seconds_into(cycle) for cycle in cycles], np.nan)
    return years[:, None, None] + seconds / SECONDS_A_YEAR
