"""Soundings to heights, by a tide gauge (Lewicka et al. 2022, eq. 34 to 37)."""

from dataclasses import dataclass

import numpy as np

from computations.arrays import Array
from computations.errors import InputError, Problem
from computations.formats.limits import MOST_PROBLEMS
from computations.water import Water

ZEROS = {"kron86": 5.08, "evrf2007": 5.00}  # what a Polish gauge reads at the datum's zero, in metres
HOUR = 3600
WIDEST_TIDE = 20.0  # metres from the zero


@dataclass(frozen=True, eq=False)
class Reduced:
    heights: Array
    levels: Array  # the gauge's, at each sounding
    warnings: list[str]


def _clock(time: np.datetime64) -> str:
    return str(time).replace("T", " ").removesuffix(":00")


def _check(soundings: Water, gauge: Water, zero: float) -> None:
    if soundings.is_gauge or not gauge.is_gauge:
        raise InputError("Give the soundings first (time, x, y, depth) and then the gauge (time, level).")
    if len(set(np.r_[soundings.zoned, gauge.zoned].tolist())) > 1:
        raise InputError("Some times state a time zone and others do not, so they cannot be compared. Write all alike.")
    if (odd := np.abs(gauge.value - zero) > WIDEST_TIDE).any():
        row = odd.argmax()
        message = (
            f"a level of {gauge.value[row]:g} m is far from the gauge's zero at {zero:g} m. If it is in centimetres, "
            "name the column level_cm."
        )
        raise InputError(message, gauge.file[row], int(gauge.line[row]))


def reduce_depths(
    soundings: Water, gauge: Water, zero: float, draft: float = 0.0, interpolate: bool = False
) -> Reduced:
    """H = -(depth + draft + zero - level), in metres.

    The level is the mean of the readings from the full hour before a sounding to the one after, or interpolated.
    """
    _check(soundings, gauge, zero)
    gauge = gauge.take(np.argsort(gauge.time, kind="stable"))
    read, times, warnings = gauge.time.astype(np.int64), soundings.time.astype(np.int64), []
    before, after = np.searchsorted(read, times, "right") - 1, np.searchsorted(read, times)
    covered = (before >= 0) & (after < len(read))
    before, after = read[before], read[np.minimum(after, len(read) - 1)]
    if interpolate:
        levels = np.interp(times, read, gauge.value)
        if (gap := np.max((after - before)[covered], initial=0)) > 3 * HOUR:
            warnings.append(
                f"The level is interpolated across a gap of {gap / HOUR:.1f} hours in the gauge's readings."
            )
    else:
        start = times // HOUR * HOUR
        covered &= (before >= start) & (after <= start + HOUR)
        first, end, totals = (
            np.searchsorted(read, start),
            np.searchsorted(read, start + HOUR, "right"),
            np.r_[0, np.cumsum(gauge.value)],
        )
        levels = (totals[end] - totals[first]) / np.maximum(end - first, 1)
    if not covered.all():
        span = (
            f"The gauge was read from {_clock(gauge.time[0])} to {_clock(gauge.time[-1])}, and is never extrapolated."
        )
        remedy = "Add those readings" + ("." if interpolate else ", or bridge a gap (--interpolate).")
        raise InputError(
            Problem(
                f"the sounding at {_clock(soundings.time[row])} lacks a gauge reading before or after "
                f"it{'' if interpolate else ' in its hour'}. {span} {remedy}",
                soundings.file[row],
                int(soundings.line[row]),
            )
            for row in np.flatnonzero(~covered)[:MOST_PROBLEMS]
        )
    if (soundings.value < 0).any():
        warnings.append("Some depths are negative. A depth counts downwards from the transducer; check their sign.")
    if np.abs(levels - zero).max() > 3:
        warnings.append(
            f"The water stands {np.abs(levels - zero).max():.2f} m from the gauge's zero of {zero:g} m. Check the zero."
        )
    return Reduced(-(soundings.value + draft + zero - levels), levels, warnings)
