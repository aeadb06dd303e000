"""Data snooping that survives gross blunders, and says what each one probably was."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from computations.arrays import Array
from computations.errors import InputError
from computations.leastsquares.defects import LooseError
from computations.leastsquares.snooping import robust_scale, snoop
from computations.leastsquares.statistics import normal_limit, shared_level
from computations.networks.approximations import oriented
from computations.networks.kinds import linearised, misclosures
from computations.networks.network import Network
from computations.networks.param import solve_param
from computations.networks.settings import Settings
from computations.networks.solution import DivergenceError, Solution
from computations.networks.solving import relative_misclosures, solved
from computations.networks.state import State
from computations.observations import ANGULAR, POLAR, Kind
from computations.points import Role
from computations.rotations import unit_vectors

GROSS = 0.03  # of the line's length: a blunder this large bends the linearisation


@dataclass(frozen=True)
class Outlier:
    row: int  # in the network that was searched
    size: float  # observed less what the rest of the network says
    sd: float  # of the size
    probably: str = ""  # the point that was really sighted
    alike: tuple[int, ...] = ()  # rows that the network cannot tell from this one


Search = Callable[[Network, State, Settings, list[str]], tuple[Solution, list[Outlier]]]


def far_off(network: Network, state: State, settings: Settings) -> tuple[Array, State]:
    """Blunders too large for least squares, found by adjustments that all but ignore large misclosures."""
    observations = network.observations
    for _ in range(4):
        relative = relative_misclosures(network, state)
        if not (relative > GROSS).any():
            break
        usual = max(GROSS / 3, 5 * float(np.median(relative)))
        sd = np.where(
            relative > usual, np.maximum(observations.sd, 3 * np.abs(misclosures(network, state))), observations.sd
        )
        try:
            state = solve_param(
                network.with_observations(sd=np.minimum(sd, 1e4 * observations.sd)), state, settings
            ).state
        except (LooseError, DivergenceError):
            break
        if np.array_equal(relative_misclosures(network, state) > usual, relative > usual):
            break
    return relative_misclosures(network, state) > GROSS, state


def predicted(network: Network, rows: Array, solution: Solution) -> tuple[Array, Array]:
    """For observations outside the solution: observed less computed, and its deviation. NaN where it cannot tell."""
    outside = network.take(rows)
    misclosure, derivatives = linearised(outside, solution.state)
    variances = np.empty(len(rows))
    for start in range(0, len(rows), 64):
        part = derivatives[start : start + 64]
        variances[start : start + 64] = np.diag(part @ solution.cofactor.times(part.T.toarray()))
    lost = outside.touching(network.unknown & ~solution.network.used)
    return np.where(lost, np.nan, -misclosure), np.sqrt(variances + outside.observations.sd**2)


def real_targets(network: Network, rows: Array, state: State) -> list[str]:
    """The other point, if any, at which each row's sighting as a whole ends."""
    observations = network.observations
    direction, zenith, level, slope = (
        np.where((partners := network.partners(rows, kind)) >= 0, observations.value[partners], np.nan)
        for kind in (Kind.DIRECTION, Kind.ZENITH, Kind.DISTANCE, Kind.SLOPE_DISTANCE)
    )
    zenith = np.nan_to_num(zenith, nan=np.pi / 2)
    reach = np.where(np.isnan(slope), level / np.sin(zenith), slope)
    arms = (
        np.einsum("nij,nj->ni", state.attitude[network.setup[rows]], unit_vectors(direction, zenith)) * reach[:, None]
    )
    names = []
    for row, arm, length in zip(rows, arms, reach, strict=True):
        gaps = np.hypot(*(state.xyz[:, :2] - state.xyz[network.station[row], :2] - arm[:2]).T)
        gaps = np.nan_to_num(gaps, nan=np.inf)
        near = gaps.min() < min(0.03 + 3e-4 * length, gaps[network.target[row]] / 10)
        names.append(network.points.name[gaps.argmin()] if near and observations.kind[row] in POLAR else "")
    return names


def snooped(network: Network, state: State, settings: Settings, notes: list[str]) -> tuple[Solution, list[Outlier]]:
    """The PARAM solution without the blunders, and the blunders in file order."""
    settings, count = replace(settings, method="param"), len(network.observations)
    limit = normal_limit(shared_level(settings.level, count))
    out, state = far_off(network, state, settings)
    alike: dict[int, Array] = {}
    pardoned = np.zeros(count, dtype=bool)
    # Rows ride along in a column that the adjustment does not read, since loose points may drop some.
    numbered = network.with_observations(length=np.arange(count, dtype=float))
    while True:
        said: list[str] = []
        solution = solved(numbered.take(~out), state, settings, said)
        state, kept, quality = solution.state, solution.network.observations.length.astype(int), solution.reliability
        found = snoop(quality.weighted, quality.variances, solution.weights.matrix.diagonal(), solution.coupling, limit)
        if found:
            out[kept[list(found)]] = True
            alike |= {int(kept[row]): kept[others] for row, others in found.items()}
            continue
        rows = np.flatnonzero(out)
        size, sd = predicted(network, rows, solution)
        targets = real_targets(network, rows, state)
        misnamed = np.isin(
            network.observations.sighting, network.observations.sighting[rows[np.array(targets, dtype=bool)]]
        )
        # One blunder can drag a good observation out with it: each gets one chance to return.
        innocent = rows[(np.abs(size) < limit * robust_scale(quality.w) * sd) & ~pardoned[rows] & ~misnamed[rows]]
        if not len(innocent) and not (misnamed & ~out).any():
            break
        pardoned[innocent], out[innocent] = True, False
        out |= misnamed
        if network.observations.are(*ANGULAR)[innocent].any():
            state = replace(oriented(network.take(~out), state.xyz), calibration=state.calibration)

    notes += said
    if (scale := robust_scale(quality.w)) > 1:
        notes.append(
            f"The observations are {scale:.1f} times worse than stated throughout, so the search for blunders "
            "used that larger spread."
        )
    columns = rows.tolist(), size.tolist(), sd.tolist(), targets
    return solution, [Outlier(*found, tuple(alike.get(found[0], ()))) for found in zip(*columns, strict=True)]


def snooped_free(
    network: Network, state: State, settings: Settings, notes: list[str]
) -> tuple[Solution, list[Outlier]]:
    """As `snooped`, but an observation is judged by the other observations alone.

    Held control would have every sighting to a reference point that moved excluded, and the movement hidden.
    """
    said: list[str] = []
    solution, outliers = snooped(network, state, settings, said)
    firm, rows = network.points.role > Role.DATUM, np.flatnonzero(~network.observations.control)
    free = network.take(rows).with_points(role=np.where(firm, np.int8(Role.DATUM), network.points.role))
    if outliers and (firm.any() or len(rows) < len(network.observations)):
        with suppress(InputError):  # nothing stands without the control
            alone, found = snooped(free, solution.state, replace(settings, estimate_scale=False), [])
            found = [replace(own, row=int(rows[own.row]), alike=tuple(rows[list(own.alike)])) for own in found]
            judged = {*rows[alone.network.observations.length.astype(int)], *(own.row for own in found)}
            found += [own for own in outliers if own.row not in judged and own.row in rows]
            if (out := sorted(own.row for own in found)) != [own.row for own in outliers]:
                rest = network.take(np.delete(np.arange(len(network.observations)), out))
                start = replace(oriented(rest, solution.state.xyz), calibration=solution.state.calibration)
                held = solved(rest, start, replace(settings, method="param"), notes)
                return held, sorted(found, key=lambda own: own.row)
    notes += said
    return solution, outliers
