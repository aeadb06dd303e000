"""One set-up's sightings as points in the instrument's own axes."""

import numpy as np

from computations.errors import InputError, listed
from computations.observations import POLAR, Kind, Observations
from computations.points import Points
from computations.rotations import unit_vectors


def sighted_points(observations: Observations, notes: list[str]) -> tuple[Points, dict[str, float]]:
    """The prisms and, at the origin, the instrument; and how high each stands above its point."""
    observations = observations.take(observations.are(*POLAR))
    if len(set(observations.setup.tolist())) != 1:
        raise InputError(
            "A transformation takes points, or the sightings of one set-up, and these are from "
            f"{listed(observations.station) or 'none'}. "
            "Adjust several set-ups together with `adjust`; a column levelled = no marks the tilted ones."
        )
    _, first, sighting = np.unique(observations.sighting, return_index=True, return_inverse=True)
    values = np.full((len(first), len(Kind)), np.nan)
    values[sighting, observations.kind] = observations.value
    direction, zenith, level, slope = (
        values[:, kind] for kind in (Kind.DIRECTION, Kind.ZENITH, Kind.DISTANCE, Kind.SLOPE_DISTANCE)
    )
    flat = np.isnan(zenith)
    zenith = np.where(flat, np.pi / 2, zenith)
    xyz = unit_vectors(direction, zenith) * np.where(flat | np.isnan(slope), level / np.sin(zenith), slope)[:, None]
    xyz[flat, 2] = np.nan
    rows = observations.take(first)
    lost = np.isnan(xyz[:, 0])
    if lost.any():
        notes.append(f"Left out for want of a direction or a distance: the sightings to {listed(rows.target[lost])}.")
    rows, xyz = rows.take(~lost), xyz[~lost]
    if len(set(rows.target.tolist())) < len(rows):
        twice = [name for name in rows.target if np.sum(rows.target == name) > 1]
        raise InputError(
            f"{listed(twice)} is sighted at different heights or places from one set-up. Keep one sighting of each."
        )
    instrument = Points.of(1, name=observations.station[0], xyz=0)
    points = Points.joined(
        [Points.of(len(rows), name=rows.target, xyz=xyz, file=rows.file, line=rows.line), instrument]
    )
    heights = dict(zip(rows.target.tolist(), rows.target_height.tolist(), strict=True))
    return points, heights | {observations.station[0]: float(observations.instrument_height[0])}
