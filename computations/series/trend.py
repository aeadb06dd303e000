"""Whether a mark speeds up or slows down."""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from computations.arrays import Array
from computations.series.lines import Line, fit_line
from computations.series.noise import probability
from computations.series.track import Track, directions_of, inverse, lengths
from computations.series.window import between, window_start

CURVED = 1e-3  # the level of an acceleration within a window
CHANGED = 0.01  # that of a difference between two windows, which a strict test has parted already
SETTLED = 6  # from so many positions on, a window can outlast the change that began it


class Trend(IntEnum):
    SLOWING_DOWN = -1
    NONE = 0
    SPEEDING_UP = 1


def acceleration_score(track: Track, line: Line) -> Array:
    """The acceleration along the line's direction, in its standard deviations.

    q is t² less its own line through the window. Then the term c·t² has c = Σwqr / Σwq², with variance 1 / Σwq².
    """
    path = track.along(directions_of(line.velocity))
    window = line.weights[0] > 0
    squared_times = (path.years - path.years[:, -1:])[None] ** 2
    bow = fit_line(replace(path, values=squared_times), window)
    size = bow.squares
    size *= size > 1e-20 * (bow.weights * squared_times**2).sum(axis=(0, 2))
    return (bow.weights * bow.residuals * path.values).sum(axis=(0, 2)) * np.sqrt(inverse(size))


def trends_of(track: Track, start: Array, line: Line, level: float) -> Array:
    """Each row's Trend. `line` is that of the window from `start`, and `level` is that of the test for motion."""
    moving = probability(line.speed_squares, track.rank, track.dof) < level
    trends = np.zeros(len(start), dtype=int)
    rows = np.flatnonzero((start > track.first) & line.exists)
    if len(rows):
        trends[rows] = _against_window_before(track.take(rows), start[rows], moving[rows], level)
    if moving.any():
        score = acceleration_score(track, line)
        curved = moving & (probability(score**2, 1, track.dof) < min(level, CURVED))
        trends[curved] = np.sign(score[curved])
    return trends


def _against_window_before(track: Track, start: Array, moving: Array, level: float) -> Array:
    now = fit_line(track, between(track, start))
    former_start = window_start(track, end=start)
    # One fast interval before a run of steady ones is a step, and no rate to compare with.
    is_step = (start - former_start == 1) & (now.count > 3) & (former_start > track.first)
    former_end = np.where(is_step, former_start, start)
    if is_step.any():
        former_start = window_start(track, end=former_end)
    former = fit_line(track, between(track, former_start, former_end))

    change = lengths(now.velocity) - lengths(former.velocity)
    gains = now.gains * directions_of(now.velocity)[..., None]
    gains -= former.gains * directions_of(former.velocity)[..., None]
    variance = (gains**2 * track.variances).sum(axis=(0, 2))
    changed = former.exists & (probability(change**2 * inverse(variance), 1, track.dof) < CHANGED)

    lasted = track.years[:, -1] - track.years[track.rows, start]
    former_lasted = track.years[track.rows, former_end] - track.years[track.rows, former_start]
    settled = (now.count >= SETTLED) & (lasted > 2 * former_lasted)
    was_moving = probability(former.speed_squares, track.rank, track.dof) < level
    faster = changed & (change > 0) & moving & ~settled
    slower = changed & (change < 0) & was_moving & (moving | ~settled)
    return faster * Trend.SPEEDING_UP + slower * Trend.SLOWING_DOWN
