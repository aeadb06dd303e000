"""Approximate coordinates at once, for the commonest small cycle: a few set-ups that each sight known points."""

import numpy as np

from computations.arrays import Array
from computations.networks.network import Network
from computations.observations import DISTANCES, POLAR, Kind
from computations.points import Role

MOST_SETUPS = 6
AGREES = 0.05  # metres: where a known point fits worse, the robust approximations must do the work


def _arms(network: Network, rows: Array) -> tuple[Array, Array]:
    """For these directions: from the station to the target as north + i·east in the set-up's own axes, and the rise."""
    observations = network.observations
    values = np.append(observations.value, np.nan)  # a partner that is lacking has the row -1
    zenith = values[network.partners(rows, Kind.ZENITH)]
    level, slope = (values[network.partners(rows, kind)] for kind in DISTANCES)
    level = np.where(np.isnan(level), slope * np.sin(zenith), level)
    rises = level / np.tan(np.clip(zenith, 1e-9, None))
    heights = observations.instrument_height[rows] - observations.target_height[rows]
    return level * np.exp(1j * values[rows]), rises + heights


def polar_start(network: Network) -> Array | None:
    """Each set-up is turned and shifted onto the points known so far. None unless that places everything."""
    observations = network.observations
    if network.setups > MOST_SETUPS or observations.tilted.any():
        return None
    if not (observations.are(*POLAR) | observations.control).all():
        return None
    xyz = np.where(network.used & (network.points.role > Role.MONITORED), network.points.xyz, np.nan)
    places = xyz[:, 0] + 1j * xyz[:, 1]
    heights = xyz[:, 2]
    directions = np.flatnonzero(observations.are(Kind.DIRECTION))
    all_arms, all_rises = _arms(network, directions)

    for setup in np.unique(network.setup[directions]):
        chosen = (network.setup[directions] == setup) & ~np.isnan(all_arms)
        points = np.append(network.target[directions[chosen]], network.setup_station[setup])
        arms = np.append(all_arms[chosen], 0)
        rises = np.append(all_rises[chosen], 0)
        known = ~np.isnan(places[points])
        if known.sum() < 2:
            return None
        centre = places[points[known]].mean()
        arms = arms - arms[known].mean()
        fitted = centre + arms * np.exp(1j * np.angle(np.vdot(arms[known], places[points[known]] - centre)))
        levels = (heights[points] - rises)[~np.isnan(heights[points] - rises)]
        if np.abs(fitted - places[points])[known].max() > AGREES or (len(levels) and np.ptp(levels) > AGREES):
            return None
        places[points[~known]] = fitted[~known]
        if len(levels):
            lacking = np.isnan(heights[points])
            heights[points[lacking]] = levels.mean() + rises[lacking]

    xyz = np.where(network.used, np.column_stack([places.real, places.imag, heights]), np.nan)
    return None if np.isnan(xyz[network.used]).any() else xyz
