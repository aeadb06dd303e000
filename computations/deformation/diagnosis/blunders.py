"""Gross observations that the other observations of their cycle contradict.

They are sought in the free network, since held control would blame the sightings to a reference point that moved.
"""

from dataclasses import dataclass, replace

import numpy as np

from computations.arrays import Array
from computations.deformation.diagnosis.costs import misfit_cost
from computations.deformation.diagnosis.effects import PLAUSIBLE, effect_columns
from computations.errors import InputError
from computations.leastsquares.snooping import robust_scale, standardised
from computations.leastsquares.statistics import normal_limit, shared_level
from computations.networks import Adjustment
from computations.networks.approximations import approximate_coordinates, oriented
from computations.networks.blunders import Outlier, far_off, predicted, real_targets
from computations.networks.kinds import linearised
from computations.networks.network import Network
from computations.networks.solution import Solution
from computations.networks.solving import relative_misclosures, solved
from computations.networks.state import State
from computations.points import Role

GROSS = 5.0  # standard deviations; a network of thousands of observations needs a little more
PENALTY_OF_EFFECT = 15.0
BENT = 1e-3  # of a line's length: with such a residual, the solution is no place to start from
ALIKE = 9.0  # weighted squares: an explanation that is no worse than this fits alike
LONGEST_PATH = 60


def gross_limit(count: int) -> float:
    return max(GROSS, normal_limit(shared_level(0.001, count)))


def _start(cycle: Adjustment, network: Network) -> State:
    state = cycle.solution.state
    if relative_misclosures(cycle.network, state).max() < BENT:
        return state
    xyz = approximate_coordinates(network)
    return oriented(network, np.where(np.isnan(xyz), state.xyz, xyz))


def without(cycle: Adjustment, outliers: list[Outlier]) -> Adjustment:
    """The cycle with these observations set aside. Their rows are those of `cycle.network`."""
    if not outliers:
        return cycle
    network = cycle.network
    rows = [outlier.row for outlier in outliers]
    rest = network.take(np.delete(np.arange(len(network.observations)), rows))
    spare = cycle.spare.extended(network.take(rows))
    notes = list(cycle.notes)
    solution = solved(rest, _start(cycle, rest), cycle.settings, notes, spare)
    place = rows_as_searched(cycle)
    listed = [replace(o, row=int(place[o.row]), alike=tuple(place[list(o.alike)].tolist())) for o in outliers]
    return replace(cycle, solution=solution, spare=spare, notes=notes, outliers=[*cycle.outliers, *listed]).settled()


def rows_as_searched(cycle: Adjustment) -> Array:
    """For each observation of the solution, its row in `cycle.searched`, of which it is a part in the same order."""

    def keys(network: Network) -> list[tuple[int, ...]]:
        observations = network.observations
        columns = (observations.kind, observations.sighting, observations.line, network.station, network.target)
        return list(zip(*(column.tolist() for column in columns), strict=True))

    searched = iter(enumerate(keys(cycle.searched)))
    return np.array([next(row for row, other in searched if other == key) for key in keys(cycle.network)])


class _Path:
    """Takes out one observation or one effect after another, in the linear model (Baarda's update of P·Qvv·P).

    Effects compete, so that a wrong prism constant is not taken for a blunder in every distance. They stand after
    the observations in each array.
    """

    def __init__(self, solution: Solution) -> None:
        quality = solution.reliability
        columns = effect_columns(solution.network, solution.state) * PLAUSIBLE
        self.solution = solution
        self.count = len(columns)
        self.of_effects = solution.base @ columns - solution.pull @ solution.cofactor.factor.solve(
            solution.pull.T @ columns
        )
        self.among_effects = columns.T @ self.of_effects + np.eye(len(PLAUSIBLE))  # an absurd size explains nothing
        self.weighted = np.concatenate([quality.weighted, columns.T @ quality.weighted])
        self.variances = np.concatenate([quality.variances, np.diag(self.among_effects)])
        self.weights = np.concatenate([solution.weights.matrix.diagonal(), np.ones(len(PLAUSIBLE))])
        self.removed: list[Array] = []

    @property
    def w(self) -> Array:
        return standardised(self.weighted, self.variances, self.weights)

    def clear_effects(self) -> Array:
        """The joint estimate of those effects that are clear, and zero for the rest. Before anything is removed."""
        clear = np.flatnonzero(self.w[self.count :] ** 2 > PENALTY_OF_EFFECT)
        values = np.zeros(len(PLAUSIBLE))
        values[clear] = -np.linalg.solve(self.among_effects[np.ix_(clear, clear)], self.weighted[self.count + clear])
        return values * PLAUSIBLE

    def remove(self, place: int) -> None:
        if place < self.count:
            coupling = np.concatenate([self.solution.coupling(place), self.of_effects[place]])
        else:
            coupling = np.concatenate([self.of_effects[:, place - self.count], self.among_effects[place - self.count]])
        coupling = coupling - sum(earlier * earlier[place] for earlier in self.removed)
        self.weighted = self.weighted - coupling * self.weighted[place] / coupling[place]
        self.removed.append(coupling / np.sqrt(coupling[place]))
        self.variances = self.variances - self.removed[-1] ** 2


def _worst_rows(solution: Solution, limit: float) -> list[int]:
    """Follow the path of the largest gains, and stop where misfit and penalties together are least."""
    path = _Path(solution)
    penalties = np.where(np.arange(len(path.weights)) < path.count, limit**2, PENALTY_OF_EFFECT)
    squares = solution.squares
    paid = 0.0
    steps: list[tuple[int, float]] = []
    best_cost = misfit_cost(squares, solution.dof)
    best_steps = []
    best_w = path.w
    while len(steps) < min(LONGEST_PATH, (solution.dof + 1) // 2):
        drops = np.nan_to_num(path.w) ** 2
        place = int((drops - penalties).argmax())
        # After a very large blunder the linearisation no longer holds, so the rest waits for a new adjustment.
        if drops[place] < penalties[place] or (steps and drops[place] < steps[0][1] / 900 and steps[0][0] < path.count):
            break
        steps.append((place, drops[place]))
        path.remove(place)
        squares -= drops[place]
        paid += penalties[place]
        if (cost := misfit_cost(max(squares, 0), solution.dof) + paid) < best_cost:
            best_cost = cost
            best_steps = list(steps)
            best_w = path.w

    kinds = solution.network.observations.kind
    return [
        place
        for place, drop in best_steps
        if place < path.count and np.sqrt(drop) > limit * robust_scale(best_w[: path.count][kinds == kinds[place]])
    ]


def _alike(outside: Network, size: float, sd: float, solution: Solution) -> Array:
    """The rows of the solution whose removal would let this one observation return, and fit as well."""
    quality = solution.reliability
    design = linearised(solution.network, solution.state)[1]
    own_design = linearised(outside, solution.state)[1].toarray().ravel()
    spread = solution.weights.matrix @ (design @ solution.cofactor.times(own_design))
    weighted = quality.weighted + spread * size / sd**2
    w = standardised(weighted, quality.variances + spread**2 / sd**2, solution.weights.matrix.diagonal())
    tolerance = ALIKE * max(solution.sigma0 or 1, 1) ** 2
    return np.flatnonzero(np.nan_to_num(w) ** 2 > (size / sd) ** 2 * (1 - 1e-6) - tolerance)


@dataclass(frozen=True)
class _Free:
    solution: Solution
    rows: Array  # of its observations, in the cycle's network


def _free_solution(cycle: Adjustment, network: Network, out: Array, state: State) -> _Free:
    settings = replace(cycle.settings, method="param", estimate_scale=False)
    # Rows ride along in a column that the adjustment does not read, since loose points may drop some.
    numbered = network.with_observations(length=np.arange(len(out), dtype=float))
    solution = solved(numbered.take(~out & ~network.observations.control), state, settings, [])
    return _Free(solution, solution.network.observations.length.astype(int))


def _searched(cycle: Adjustment, limit: float) -> list[Outlier]:
    held = cycle.network
    network = held.with_points(role=np.minimum(held.points.role, np.int8(Role.DATUM)))
    measured = np.flatnonzero(~network.observations.control)
    out = np.zeros(len(network.observations), dtype=bool)
    out[measured], state = far_off(network.take(measured), _start(cycle, held), cycle.settings)
    free = _free_solution(cycle, network, out, state)
    while rows := _worst_rows(free.solution, limit):
        out[free.rows[rows]] = True
        free = _free_solution(cycle, network, out, free.solution.state)

    aside = np.flatnonzero(out)
    if len(aside) and (effects := _Path(free.solution).clear_effects()).any():  # they are no part of a blunder's size
        state = free.solution.state
        network = network.with_observations(value=network.observations.value - effect_columns(network, state) @ effects)
        free = _free_solution(cycle, network, out, state)
    sizes, sds = predicted(network, aside, free.solution)
    targets = real_targets(network, aside, free.solution.state)
    outliers = []
    for row, size, sd, target in zip(aside.tolist(), sizes.tolist(), sds.tolist(), targets, strict=True):
        # One blunder can drag a good observation out with it.
        if abs(size) > 0.8 * limit * sd:
            alike = free.rows[_alike(network.take([row]), size, sd, free.solution)]
            outliers.append(Outlier(row=row, size=size, sd=sd, probably=target, alike=tuple(alike.tolist())))
    return outliers


def gross_blunders(cycle: Adjustment) -> list[Outlier]:
    """With rows of `cycle.network`. A mark's only sighting has no residual, so it is never among them."""
    limit = gross_limit(len(cycle.network.observations))
    if np.nan_to_num(np.abs(cycle.solution.reliability.w)).max() < limit:
        return []
    try:
        return _searched(cycle, limit)
    except InputError:  # nothing stands without the control
        return []
    finally:
        cycle.settled()


def contradicted(cycle: Adjustment, rows: Array) -> list[Outlier]:
    """How far each of these observations is from what the rest of the held cycle says."""
    network = cycle.network
    rest = network.take(np.delete(np.arange(len(network.observations)), rows))
    solution = solved(rest, _start(cycle, rest), replace(cycle.settings, method="param"), [])
    sizes, sds = predicted(network, rows, solution)
    targets = real_targets(network, rows, solution.state)
    return [
        Outlier(row=row, size=size, sd=sd, probably=target)
        for row, size, sd, target in zip(rows.tolist(), sizes.tolist(), sds.tolist(), targets, strict=True)
        if not np.isnan(size)
    ]
