"""The plane's observations in one shape: bundles of directions, and horizontal distances."""

from dataclasses import dataclass

import numpy as np

from computations.arrays import Array, looked_up
from computations.networks.network import Network
from computations.observations import Kind


@dataclass(frozen=True)
class Bundles:
    """Directions with one unknown orientation a bundle; that of a `north` bundle is zero."""

    bundle: Array
    station: Array
    target: Array
    direction: Array
    distance: Array  # horizontal, or NaN
    north: Array  # for each bundle
    lines: tuple[Array, Array, Array]  # both ends and the horizontal length of every measured line


def line_keys(network: Network, first: Array, second: Array) -> Array:
    return np.minimum(first, second) * len(network.points) + np.maximum(first, second)


def on_same_line(network: Network, rows: Array, kind: Kind, values: Array) -> Array:
    """The value of that kind in each row's sighting or, failing that, on its line from either end."""
    partners = network.partners(rows, kind)
    found = np.where(partners >= 0, values[partners], np.nan)
    lacking = np.isnan(found)
    if lacking.any():
        keys = line_keys(network, network.station, network.target)
        others = (network.observations.kind == kind) & ~np.isnan(values)
        found[lacking] = looked_up(keys[others], values[others], keys[rows[lacking]])
    return found


def _horizontal(network: Network, xyz: Array) -> Array:
    """The horizontal length for each row that is a distance of any kind, where it can be told."""
    observations = network.observations
    lengths = np.where(observations.are(Kind.DISTANCE) & ~observations.tilted, observations.value, np.nan)
    rows = np.flatnonzero(observations.are(Kind.SLOPE_DISTANCE))
    sines = np.where(observations.tilted, np.nan, np.abs(np.sin(observations.value)))
    by_zenith = observations.value[rows] * on_same_line(network, rows, Kind.ZENITH, sines)
    rise = (
        xyz[network.target, 2] + observations.target_height - xyz[network.station, 2] - observations.instrument_height
    )
    by_heights = np.sqrt(np.maximum(observations.value[rows] ** 2 - rise[rows] ** 2, 0))
    lengths[rows] = np.where(np.isnan(by_zenith), by_heights, by_zenith)
    return lengths


def _chained_angles(network: Network) -> list[list[tuple[int, int, float]]]:
    """Angles that share a station and a leg, as bundles of (station, target, direction)."""
    legs: dict[tuple[int, int], list[tuple[int, float]]] = {}
    for row in np.flatnonzero(network.observations.are(Kind.ANGLE)):
        station, back, ahead = (int(end[row]) for end in (network.station, network.backsight, network.target))
        legs.setdefault((station, back), []).append((ahead, network.observations.value[row]))
        legs.setdefault((station, ahead), []).append((back, -network.observations.value[row]))
    bundles, seen = [], set()
    for station, first in legs:
        if (station, first) not in seen:
            seen.add((station, first))
            bundle = [(station, first, 0.0)]
            for _, target, direction in bundle:
                for other, angle in legs[station, target]:
                    if (station, other) not in seen:
                        seen.add((station, other))
                        bundle.append((station, other, direction + angle))
            bundles.append(bundle)
    return bundles


def bundles_of(network: Network, xyz: Array) -> Bundles:
    observations, lengths = network.observations, _horizontal(network, xyz)
    north = np.flatnonzero(observations.are(Kind.VECTOR_NORTH))
    east = network.partners(north, Kind.VECTOR_EAST)
    north, east = north[east >= 0], east[east >= 0]
    vectors = observations.value[north] + 1j * observations.value[east]
    lengths[north] = np.abs(vectors)
    directions = np.flatnonzero(observations.are(Kind.DIRECTION) & ~observations.tilted)
    azimuths = np.flatnonzero(observations.are(Kind.AZIMUTH))

    rows = np.concatenate([directions, azimuths, north])
    own = np.full(len(rows), np.nan)
    for kind in (Kind.SLOPE_DISTANCE, Kind.DISTANCE, Kind.VECTOR_NORTH):
        partners = network.partners(rows, kind)
        own = np.where(partners >= 0, lengths[partners], own)
    chains = _chained_angles(network)
    legs = np.array([(number, *leg) for number, chain in enumerate(chains) for leg in chain]).reshape(-1, 4)
    numbers = legs[:, :3].astype(np.int64)

    count = len(network.points)
    oriented = network.station[rows[len(directions) :]]
    labels = np.concatenate([count + network.setup[directions], oriented, count + network.setups + numbers[:, 0]])
    distinct, bundle = np.unique(labels, return_inverse=True)
    station = np.concatenate([network.station[rows], numbers[:, 1]])
    target = np.concatenate([network.target[rows], numbers[:, 2]])
    direction = np.concatenate(
        [observations.value[directions], observations.value[azimuths], np.angle(vectors), legs[:, 3]]
    )
    distance = np.concatenate([own, np.full(len(legs), np.nan)])
    measured, lacking = ~np.isnan(lengths), np.isnan(distance)
    lines = network.station[measured], network.target[measured], lengths[measured]
    if lacking.any():
        wanted = line_keys(network, station[lacking], target[lacking])
        distance[lacking] = looked_up(line_keys(network, *lines[:2]), lines[2], wanted)
    return Bundles(bundle, station, target, direction, distance, distinct < count, lines)
