"""Kinematic PARAM: one adjustment of all cycles' observations, with each mark on its polynomial."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from computations.arrays import Array
from computations.deformation.polynomials import Fit
from computations.deformation.reference import control_once
from computations.deformation.series import Series
from computations.leastsquares.cofactor import Cofactor
from computations.networks import Adjustment, Settings
from computations.networks.network import Network
from computations.networks.param import solve_param
from computations.networks.state import State, Unknowns
from computations.points import Role


@dataclass(frozen=True)
class Joint:
    fit: Fit  # with the joint adjustment's coefficients and cofactors
    squares: float
    dof: int


def _side_by_side(cycles: list[Adjustment], series: Series) -> tuple[Network, State, Array]:
    """All cycles as one network in which each has its own copy of every point; and the marks' rows in it."""
    network = Network.joined([cycle.network for cycle in cycles])
    repeated = np.flatnonzero(network.observations.control)[~control_once(cycles)[1]]
    if len(repeated):
        network = network.take(np.delete(np.arange(len(network.observations)), repeated))
    states = [cycle.solution.state for cycle in series.cycles]
    state = State(np.vstack([s.xyz for s in states]), np.concatenate([s.attitude for s in states]), np.zeros(2))
    starts = np.cumsum([0] + [len(cycle.network.points) for cycle in cycles[:-1]])
    return network, state, np.where(series.marks.rows >= 0, series.marks.rows + starts[:, None], -1).T


def adjusted_together(cycles: list[Adjustment], series: Series, start: Fit, settings: Settings) -> Joint:
    """`cycles` are in one datum and still hold their control. `start` gives the basis and the first values."""
    network, state, rows = _side_by_side(cycles, series)
    basis = start.basis
    seen = ~np.isnan(series.positions.swapaxes(0, 1))
    is_fixed = seen & (network.points.role[rows] == Role.FIXED)
    fixed = is_fixed.any(axis=1)
    active = basis.active & ~fixed[:, None, :]

    mark, cycle, axis = np.nonzero(seen)
    places = 3 * rows[mark, cycle] + axis
    on_curve = start.origin[:, None] + basis.values @ start.coefficients
    held = np.take_along_axis(state.xyz[rows], is_fixed.argmax(axis=1)[:, None], axis=1)
    xyz = state.xyz.copy()
    xyz.reshape(-1)[places] = np.where(is_fixed, state.xyz[rows], np.where(fixed[:, None], held, on_curve))[seen]

    loose = network.unknown.copy()
    loose.reshape(-1)[places] = False
    others = Unknowns.of(network, settings, loose)
    numbers = np.cumsum(active).reshape(active.shape) - 1
    entry, term = np.nonzero(active[mark, :, axis])
    values = basis.values[mark[entry], cycle[entry], term]
    columns = numbers[mark[entry], term, axis[entry]]
    curves = sparse.csr_array((values, (places[entry], columns)), shape=(state.size, int(active.sum())))
    gain = sparse.hstack([curves, others.gain], format="csr")
    groups = np.concatenate([np.nonzero(active)[0], len(rows) + others.groups])

    solution = solve_param(network, replace(state, xyz=xyz), settings, Unknowns(gain, groups))
    # The adjusted positions lie on the polynomials exactly, so any fit through them gives the coefficients back.
    offsets = np.where(seen, solution.state.xyz[rows] - start.origin[:, None], 0)
    coefficients = np.zeros_like(start.coefficients)
    for own in np.flatnonzero(seen.any(axis=(0, 1))):
        design = basis.values * seen[:, :, own, None] * basis.active[:, None, :, own]
        coefficients[:, :, own] = (np.linalg.pinv(design, 1e-12) @ offsets[:, :, own, None])[..., 0]

    # A free network's datum moves only the constants, which no result uses on their own.
    picks = sparse.csr_array(
        (np.ones(active.sum()), (np.flatnonzero(active), np.arange(active.sum()))), (active.size, gain.shape[1])
    )
    cofactors = Cofactor(solution.cofactor.factor, picks).blocks(np.arange(active.size).reshape(len(active), -1))
    return Joint(replace(start, coefficients=coefficients, cofactors=cofactors), solution.squares, solution.dof)
