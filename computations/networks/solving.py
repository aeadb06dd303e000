"""A solution by either method, with loose points left out and failures put into words."""

import numpy as np

from computations.arrays import Array
from computations.errors import InputError, counted, listed
from computations.leastsquares.defects import LooseError
from computations.networks.kinds import lines, misclosures
from computations.networks.network import Network
from computations.networks.param import solve_param
from computations.networks.settings import Settings
from computations.networks.small import solve_small
from computations.networks.solution import DivergenceError, Solution
from computations.networks.state import State
from computations.networks.trans import solve_trans
from computations.observations import ANGULAR

RULE = (
    "A module, and every group of modules, needs two tie or reference points. A point with two possible places needs "
    "approximate coordinates."
)


class NotConvergedError(InputError):
    """Usually a blunder too large for least squares."""


def without(network: Network, loose: Array, notes: list[str]) -> Network:
    """The network without the observations that need the flagged coordinates."""
    loose = loose & network.used
    if not loose.any():
        return network
    names, rest = network.points.name, network.take(~network.touching(loose))
    plane = loose[:, :2].any(axis=1)
    stations = np.isin(np.arange(len(names)), network.station)
    parts = [
        f"{what} {listed(names[which])}"
        for what, which in (
            ("station", plane & stations),
            ("point", plane & ~stations),
            ("the height of", loose[:, 2] & ~plane),
        )
        if which.any()
    ]
    advice = RULE if plane.any() else "Level or sight it from a point whose height is known."
    if not rest.unknown.any():
        held = (~np.isnan(network.points.xyz) & network.used & ~loose).any(axis=1)
        found = f" The network reaches only the listed {listed(names[held])}." if held.any() else ""
        raise InputError(f"The observations do not determine {'; '.join(parts)}.{found} {advice}")
    dropped = counted(len(network.observations) - len(rest.observations), "observation")
    notes.append(f"Not tied to the rest of the network, and left out with {dropped}: {'; '.join(parts)}. {advice}")
    return rest


def relative_misclosures(network: Network, state: State) -> Array:
    """Each misclosure as a part of its line's length."""
    lengths = np.maximum(np.linalg.norm(lines(network, state.xyz), axis=1), 10)
    return np.abs(misclosures(network, state)) / np.where(network.observations.are(*ANGULAR), 1, lengths)


def solved(
    network: Network, state: State, settings: Settings, notes: list[str], spare: Network | None = None
) -> Solution:
    while True:
        try:
            if settings.method == "trans":
                return solve_trans(network, state, settings, spare or network.take([]))
            return solve_small(network, state, settings) or solve_param(network, state, settings)
        except LooseError as error:
            network = _without_loose(network, error.loose, notes)
        except (DivergenceError, np.linalg.LinAlgError):
            worst = np.argsort(-relative_misclosures(network, state))[:3]
            raise NotConvergedError(
                "The adjustment does not converge. The observations that fit worst are the "
                f"{listed(network.observations.described(row, settings.axes) for row in worst)}. Check them and the "
                "coordinates of their points, the angle unit and the order of the axes, or search for "
                "blunders (--snoop)."
            ) from None


def _without_loose(network: Network, loose: Array, notes: list[str]) -> Network:
    size = 3 * len(network.points)
    if loose[-2:].any():
        raise InputError(
            "This network cannot tell the scale or the additive constant of its distances. The scale needs two fixed "
            "points, and the constant needs lines of different lengths that check each other. Leave that option off."
        )
    if loose[:size].any():
        return without(network, loose[:size].reshape(-1, 3), notes)
    setups = loose[size:-2].reshape(-1, 3).any(axis=1)
    stations = listed(network.points.name[network.setup_station[setups]])
    notes.append(
        f"The tilt of the set-up on {stations} is not determined, so its angles are left out. It needs three targets."
    )
    return network.take(~(setups[network.setup] & network.observations.are(*ANGULAR)))
