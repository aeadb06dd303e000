"""What only space can place: tilted modules, and points with slope distances alone."""

import numpy as np

from computations.arrays import Array, members
from computations.networks.approximations.bundles import on_same_line
from computations.networks.network import Network
from computations.observations import Kind
from computations.rotations import best_rotation, unit_vectors

Body = dict[int, Array]


def sight_lines(network: Network, rows: Array) -> tuple[Array, Array]:
    """For these directions: unit vectors in the instrument's axes, and slope distances or NaN."""
    values = network.observations.value
    zeniths = network.partners(rows, Kind.ZENITH)
    zenith = np.where(zeniths >= 0, values[zeniths], np.nan)
    slope, level = (on_same_line(network, rows, kind, values) for kind in (Kind.SLOPE_DISTANCE, Kind.DISTANCE))
    return unit_vectors(values[rows], zenith), np.where(
        np.isnan(slope), level / np.maximum(np.sin(zenith), 1e-9), slope
    )


def rigid_fit(source: Array, target: Array, shift: bool = True) -> tuple[Array, Array]:
    """Rotation and shift. Gross misfits are dropped, one at a time, while three points remain."""
    while True:
        centres = (source.mean(axis=0), target.mean(axis=0)) if shift else (np.zeros(3), np.zeros(3))
        rotation = best_rotation(source - centres[0], target - centres[1])
        miss = np.linalg.norm((source - centres[0]) @ rotation.T + centres[1] - target, axis=1)
        if len(source) <= 3 or miss.max() < 0.005 * np.linalg.norm(source - centres[0], axis=1).max():
            return rotation, centres[1] - rotation @ centres[0]
        source, target = np.delete(source, miss.argmax(), axis=0), np.delete(target, miss.argmax(), axis=0)


def _absorbed(body: Body, other: Body) -> bool:
    """Add the other's points to the body, if the two share three that are not on one line."""
    common = [point for point in other if point in body]
    if len(common) < 3:
        return False
    source, target = (np.array([places[point] for point in common]) for places in (other, body))
    sizes = np.linalg.svd(source - source.mean(axis=0), compute_uv=False)
    if sizes[1] < 1e-3 * sizes[0]:
        return False
    rotation, shift = rigid_fit(source, target)
    body.update({point: rotation @ place + shift for point, place in other.items() if point not in body})
    return True


def place_tilted(network: Network, xyz: Array, local: bool) -> Array:
    """Merge modules in space by three common points. With `local`, the first module gives the system."""
    observations = network.observations
    rows = np.flatnonzero(observations.are(Kind.DIRECTION))
    units, slopes = sight_lines(network, rows)
    arms = units * slopes[:, None]
    arms[:, 2] += (observations.instrument_height - observations.target_height)[rows]
    whole = ~np.isnan(arms).any(axis=1)
    rows, arms = rows[whole], arms[whole]
    bodies: list[Body] = [
        {
            int(network.station[rows[own[0]]]): np.zeros(3),
            **dict(zip(network.target[rows[own]].tolist(), arms[own], strict=True)),
        }
        for own in members(network.setup[rows])
        if len(own)
    ]
    control = {int(point): xyz[point] for point in np.flatnonzero(~np.isnan(xyz).any(axis=1))}
    if local and not control and bodies:
        control = bodies.pop(0)
    count = -1
    while count != len(bodies):
        count, bodies = len(bodies), [body for body in bodies if not _absorbed(control, body)]
        if count == len(bodies):
            merged: list[Body] = []
            for body in bodies:
                if not any(_absorbed(earlier, body) for earlier in reversed(merged)):
                    merged.append(body)
            bodies = merged
    found = np.full_like(xyz, np.nan)
    found[list(control)] = np.reshape(list(control.values()), (-1, 3))
    return np.where(np.isnan(xyz), found, xyz)


def place_by_spheres(network: Network, xyz: Array) -> Array:
    """Points with slope distances to four placed points that are not in one plane.

    Over one plane the point may lie on either side, and only approximate coordinates can tell.
    """
    observations, xyz = network.observations, xyz.copy()
    rows = np.flatnonzero(observations.are(Kind.SLOPE_DISTANCE))
    here, there = (
        np.concatenate([network.station[rows], network.target[rows]]),
        np.concatenate([network.target[rows], network.station[rows]]),
    )
    rise = (observations.target_height - observations.instrument_height)[rows]
    rise, radii = np.concatenate([rise, -rise]), np.tile(observations.value[rows], 2)
    for point, own in enumerate(members(here, len(xyz))):
        if len(own) < 4 or not np.isnan(xyz[point]).any():
            continue
        own = own[~np.isnan(xyz[there[own]]).any(axis=1)]
        centres = xyz[there[own]] + np.outer(rise[own], [0, 0, 1])
        if len(own) >= 4:
            arms = centres - centres.mean(axis=0)
            sizes = np.linalg.svd(arms, compute_uv=False)
            if sizes[2] > 2e-3 * sizes[0]:
                place = centres.mean(axis=0) + np.linalg.lstsq(2 * arms, (arms**2).sum(axis=1) - radii[own] ** 2)[0]
                xyz[point] = np.where(np.isnan(xyz[point]), place, xyz[point])
    return xyz
