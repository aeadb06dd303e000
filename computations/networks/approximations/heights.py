"""Heights from levelling, vectors and zenith angles."""

import numpy as np

from computations.arrays import Array
from computations.networks.approximations.bundles import on_same_line
from computations.networks.approximations.graph import components, spread
from computations.networks.network import Network
from computations.observations import Kind


def place_heights(network: Network, xyz: Array, local: bool) -> Array:
    """With `local`, a point of the largest connected part is put at height zero."""
    observations, known = network.observations, xyz[:, 2].copy()
    rise = np.where(observations.are(Kind.HEIGHT_DIFFERENCE, Kind.VECTOR_UP), observations.value, np.nan)
    rows = np.flatnonzero(observations.are(Kind.ZENITH) & ~observations.tilted)
    zenith = observations.value[rows]
    slope, level = (
        on_same_line(network, rows, kind, observations.value) for kind in (Kind.SLOPE_DISTANCE, Kind.DISTANCE)
    )
    computed = np.hypot(*(xyz[network.target[rows], :2] - xyz[network.station[rows], :2]).T)
    level = np.where(np.isnan(level), computed, level)
    cotangent = np.divide(np.cos(zenith), np.sin(zenith), out=np.full(len(rows), np.nan), where=np.sin(zenith) > 1e-3)
    rise[rows] = np.where(np.isnan(slope), level * cotangent, slope * np.cos(zenith))
    rise += observations.instrument_height - observations.target_height
    told = ~np.isnan(rise)
    start, end = network.station[told], network.target[told]
    if local and told.any() and np.isnan(known).all():
        parts = components(start, end, len(known))
        known[(parts == np.bincount(parts).argmax()).argmax()] = 0
    return spread(start, end, rise[told], known, 0.1)
