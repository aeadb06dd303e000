"""TRANS: the Gauss-Helmert model with a shift and a rotation for each module (Gargula 2009, section 3).

Each sighting puts its target somewhere, and the conditions ask that all sightings of a point
agree. Marks are no unknowns: their coordinates and cofactors are propagated afterwards. A
station is a point at distance zero in its own module, so its coordinates are the module's shift.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from computations.arrays import Array, Sparse, looked_up
from computations.errors import InputError, counted, listed
from computations.leastsquares.elimination import indicator, ones_like
from computations.leastsquares.weights import Weights, inverse_root
from computations.networks.kinds import linearised, misclosures
from computations.networks.network import Network
from computations.networks.settings import Settings
from computations.networks.solution import CONVERGED, MOST_ITERATIONS, DivergenceError, Solution, Stepper
from computations.networks.state import State, Unknowns, coordinate_rows
from computations.observations import DISTANCES, POLAR, Kind
from computations.points import Role
from computations.rotations import cross_matrices, unit_vectors


@dataclass(frozen=True)
class _Sightings:
    """Rows of each sighting's direction, distance and zenith angle (-1 where it has none)."""

    direction: Array
    distance: Array
    zenith: Array


def _paired(network: Network, settings: Settings) -> _Sightings:
    observations = network.observations
    pairs = network.station * len(network.points) + network.target

    def numbered(*kinds: Kind) -> tuple[Array, Array]:
        """The rows of these kinds, keyed so that the n-th reading of a line meets its n-th partner."""
        rows = np.flatnonzero(observations.are(*kinds))
        rows = rows[np.lexsort((observations.sighting[rows], pairs[rows]))]
        repeat = np.arange(len(rows)) - np.searchsorted(pairs[rows], pairs[rows])
        return rows, repeat * len(network.points) ** 2 + pairs[rows]

    direction, keys = numbered(Kind.DIRECTION)
    distance, zenith = (looked_up(*numbered(*kinds)[::-1], keys, -1) for kinds in (DISTANCES, (Kind.ZENITH,)))
    rise = observations.target_height - observations.instrument_height
    sloped = observations.kind[distance] == Kind.SLOPE_DISTANCE
    spatial = (zenith >= 0) & (~sloped | (np.abs(rise[zenith] - rise[distance]) < 1e-9))
    whole = (distance >= 0) & (spatial | ~(sloped | observations.tilted[direction]))
    lacking = observations.are(*POLAR, Kind.ANGLE)
    lacking[np.concatenate([direction[whole], distance[whole], zenith[whole & spatial]])] = False
    if lacking.any():
        rows = np.flatnonzero(lacking)
        examples = listed(observations.described(row, settings.axes) for row in rows[:3])
        raise InputError(
            "TRANS needs a direction and a distance in each sighting, and a zenith angle with each slope distance. "
            f"That lacks for {counted(len(rows), 'observation')}, such as the {examples}. Use the method PARAM."
        )
    return _Sightings(direction, distance, zenith)


def _transformed(network: Network, state: State, sightings: _Sightings, values: Array) -> tuple[Array, Sparse, Sparse]:
    """Where each sighting puts its target (eq. 7 and 18), with derivatives by the state and by the observations."""
    observations, rows = network.observations, sightings.direction
    spatial = sightings.zenith >= 0
    direction, zenith = values[rows], np.where(spatial, values[sightings.zenith], np.pi / 2)
    scale, constant = 1 + state.calibration[0], state.calibration[1]
    level = observations.kind[sightings.distance] == Kind.DISTANCE
    stretch = np.where(level, 1 / np.sin(zenith), 1) / scale
    reach = ((values[sightings.distance] - constant) * stretch)[:, None]

    along = unit_vectors(direction, zenith)
    by_direction = reach * np.cross([0, 0, 1], along)
    by_zenith = reach * (unit_vectors(direction, zenith + np.pi / 2) - along * (level / np.tan(zenith))[:, None])
    local = np.stack([reach * along, by_direction, stretch[:, None] * along, by_zenith], axis=2)
    turned = state.attitude[network.setup[rows]] @ local
    grid = np.where([True, True, False], observations.grid_scale[rows, None], 1)[:, :, None]
    by_turn = -cross_matrices(turned[:, :, 0]) * grid
    turned = turned * grid
    position = np.nan_to_num(state.xyz[network.station[rows]]) + turned[:, :, 0]
    position[:, 2] += (observations.instrument_height - observations.target_height)[sightings.zenith]

    def matrix(entries: Array, columns: Array, width: int) -> Sparse:
        columns = np.broadcast_to(columns, entries.shape)
        starts = np.arange(0, entries.size + 1, entries.shape[2])
        return sparse.csr_array((entries.ravel(), columns.ravel(), starts), shape=(position.size, width))

    turns = state.xyz.size + coordinate_rows(network.setup[rows])
    by_state = np.dstack([np.ones_like(position), by_turn, -turned[:, :, 0] / scale, -turned[:, :, 2]])
    shared = np.hstack([turns, np.tile([state.size - 2, state.size - 1], (len(rows), 1))])
    columns = np.dstack([coordinate_rows(network.station[rows]), np.repeat(shared[:, None], 3, axis=1)])
    turned[~spatial, :, 3] = 0
    read = np.stack([rows, sightings.distance, np.where(spatial, sightings.zenith, rows)], axis=1)[:, None]
    return position.ravel(), matrix(by_state, columns, state.size), matrix(turned[:, :, 1:], read, len(values))


def _conditions(network: Network, sightings: _Sightings, own: Array, size: int) -> tuple[Sparse, Sparse]:
    """Two maps from the state's step and the sightings' positions, stacked: to conditions, and to a step.

    A point with a position of its `own` gets a condition for each sighting. For any other point
    the first sighting is the position, and the n - 1 others are compared with it.
    """
    places = coordinate_rows(network.target[sightings.direction])
    given = np.ones(places.shape, dtype=bool)
    given[:, 2] = sightings.zenith >= 0
    sources, places = size + np.flatnonzero(given), places[given]
    pivots = np.arange(size)
    borrowed = ~own.ravel()[places]
    pivots[places[borrowed][::-1]] = sources[borrowed][::-1]
    compared = pivots[places] != sources
    width = size + given.size
    return indicator(sources[compared], width) - indicator(pivots[places[compared]], width), indicator(pivots, width)


def solve_trans(network: Network, state: State, settings: Settings, spare: Network) -> Solution:
    """`spare` holds excluded readings. Where a sighting needs one, it stays in with no weight to speak of."""
    spare = spare.take(
        spare.observations.are(*POLAR) & np.isin(spare.observations.sighting, network.observations.sighting)
    )
    if not len(spare.observations):
        return _solved(network, state, settings)
    count, observations = len(network.observations), spare.observations
    scale = looked_up(network.observations.sighting, network.observations.grid_scale, observations.sighting)
    spare = spare.with_observations(grid_scale=scale, sd=1e3 * observations.sd, correlations=None)
    spare = spare.with_observations(value=observations.value + misclosures(spare, state))
    whole = _solved(network.extended(spare), state, settings)
    return replace(
        whole,
        network=network,
        residuals=whole.residuals[:count],
        dof=whole.dof - len(observations),
        weights=Weights(network.observations.sd, network.observations.correlations),
        base=whole.base[:count, :count],
        pull=whole.pull[:count],
        direct=whole.direct[:, :count],
    )


def _solved(network: Network, state: State, settings: Settings) -> Solution:
    observations, sightings = network.observations, _paired(network, settings)
    # Levelling, vectors, azimuths and observed coordinates are conditions of their own between their points.
    other = np.flatnonzero(~observations.are(*POLAR))
    rest = network.take(other)
    own = rest.used | (network.points.role == Role.FIXED)
    own[network.station[sightings.direction], :2] = True
    own[network.station[sightings.direction[sightings.zenith >= 0]], 2] = True
    unknowns = Unknowns.of(network, settings, own & network.unknown)
    differences, picks = _conditions(network, sightings, own, state.size)
    weights, stepper = Weights(observations.sd, observations.correlations), Stepper(network, unknowns)
    covariance, count = weights.covariance, len(observations)

    residuals = misclosures(network, state)  # a start at which the conditions hold
    for iteration in range(1, MOST_ITERATIONS + 1):
        position, by_state, by_reading = _transformed(network, state, sightings, observations.value + residuals)
        position = np.concatenate([np.nan_to_num(state.xyz.ravel()), np.zeros(state.size - state.xyz.size), position])
        by_unknown = sparse.vstack([unknowns.gain, by_state @ unknowns.gain], format="csr")
        by_reading = sparse.vstack([sparse.csr_array((state.size, count)), by_reading], format="csr")
        gap, by_rest = linearised(rest, state)
        a = sparse.vstack([differences @ by_unknown, by_rest @ unknowns.gain], format="csr")
        b = sparse.vstack([differences @ by_reading, -indicator(other, count)], format="csr")
        w = np.concatenate([differences @ position, gap - residuals[other]]) - b @ residuals

        root = inverse_root(b @ covariance @ b.T)
        design, conditions, weighted = root @ a, root @ b, root @ w
        correction = covariance @ conditions.T  # v = -correction · (design · dx + weighted)
        reading = picks @ by_reading
        gain = sparse.csr_array(picks @ by_unknown - (reading @ correction) @ design)
        xyz = (picks @ position - reading @ (correction @ weighted + residuals))[: state.xyz.size].reshape(-1, 3)
        if not stepper.started:
            ties = sparse.vstack([ones_like(unknowns.gain), ones_like(by_state) @ unknowns.gain])
            ties = sparse.vstack([abs(differences) @ ties, ones_like(by_rest) @ unknowns.gain])
            stepper.start(state, design, ones_like(root) @ ties, gain)
        change = stepper.step(state, design, weighted, gain, xyz)
        residuals = -(correction @ (design @ change + weighted))
        xyz = np.where(network.unknown, xyz + (gain @ change)[: xyz.size].reshape(-1, 3), state.xyz)
        longest = max(np.nanmax(np.abs(xyz - state.xyz)), np.abs(change).max(initial=0))
        state = replace(state.moved(unknowns.gain @ change), xyz=xyz)
        if longest < CONVERGED:
            base = sparse.csr_array(conditions.T @ conditions)
            direct = sparse.csr_array(reading - (reading @ correction) @ conditions)
            cofactor = replace(stepper.cofactor, direct=sparse.csr_array(direct @ covariance @ reading.T))
            dof = len(w) - len(change) + stepper.datum.defect
            pull = sparse.csr_array(-(conditions.T @ design))
            return Solution(
                network, state, residuals, dof, iteration, stepper.datum, weights, cofactor, base, pull, direct
            )
    raise DivergenceError
