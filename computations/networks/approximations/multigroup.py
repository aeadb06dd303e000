"""The multi-group transformation (Gargula 2009, eq. 10 to 17), without a free scale.

With a free scale a long chain shrinks. So rotations come first, from pairs of groups that share
two points, and then all shifts from one linear system. Groups merge and the steps repeat.
A plane position is the complex number north + i·east.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.sparse.linalg import splu

from computations.arrays import Array, looked_up, members, sums, wrapped
from computations.networks.approximations.bundles import Bundles
from computations.networks.approximations.graph import components, spread

FIRM_LINK = 2e-3  # radians: links this good merge first, so that doubtful ones meet large groups
NEIGHBOURS = 6  # of the groups that share a point, each is first compared with this many


@dataclass(frozen=True)
class Groups:
    """Each point's place in the system of each group that holds it."""

    group: Array
    point: Array
    place: Array


def _shared(groups: Groups, most: int) -> tuple[Array, Array]:
    """Pairs of rows in which two groups hold the same point. The control comes first, and meets all."""
    order = np.lexsort((groups.group, groups.point))
    point = groups.point[order]
    leads = np.searchsorted(point, point)
    far = np.flatnonzero(np.arange(len(point)) - leads > most)
    firsts, seconds = [order[leads[far]]], [order[far]]
    for gap in range(1, most + 1):
        same = np.flatnonzero(point[gap:] == point[:-gap])
        if not len(same):
            break
        firsts.append(order[same])
        seconds.append(order[same + gap])
    first, second = np.concatenate(firsts), np.concatenate(seconds)
    differ = groups.group[first] != groups.group[second]
    return first[differ], second[differ]


def _links(groups: Groups, count: int, most: int) -> tuple[Array, Array, Array, Array]:
    """For two groups a and b that share points: the turn of b less that of a, and its deviation."""
    first, second = _shared(groups, most)
    pairs, pair = np.unique(groups.group[first] * count + groups.group[second], return_inverse=True)
    trust, size = np.ones(len(pair)), len(pairs)
    for _ in range(8):
        total = sums(pair, trust, size)
        here, there = (
            places - (sums(pair, trust * places, size) / total)[pair]
            for places in (groups.place[first], groups.place[second])
        )
        turn = np.angle(sums(pair, trust * here * there.conj(), size))
        miss = np.abs(here - np.exp(1j * turn[pair]) * there) ** 2
        variance = sums(pair, trust * miss, size) / total + 0.005**2
        base = np.minimum(*(sums(pair, trust * np.abs(side) ** 2, size) for side in (here, there)))
        if variance.max(initial=0) < 0.03**2:
            break
        trust = 1 / (1 + miss / variance[pair]) ** 2
    apart = base > 0.02**2
    return pairs[apart] // count, pairs[apart] % count, turn[apart], np.sqrt(variance[apart] / base[apart])


def _turns(first: Array, second: Array, turn: Array, sd: Array, count: int) -> tuple[Array, Array]:
    """Each group's rotation, and a label shared by those whose rotations are known together."""
    labels = components(first, second, count)
    roots = np.unique(labels, return_index=True)[1]
    # The best links alone settle the whole turns; a node `count` holds the trees together.
    keys, best = np.unique((first * count + second)[np.argsort(sd)], return_index=True)
    best = np.argsort(sd)[best]
    ends = np.concatenate([first[best], roots]), np.concatenate([second[best], np.full(len(roots), count)])
    graph = sparse.csr_matrix((np.concatenate([sd[best], np.ones(len(roots))]), ends), shape=(count + 1, count + 1))
    order, parents = breadth_first_order(minimum_spanning_tree(graph), count, directed=False)
    nodes = order[1:].astype(np.int64)
    above = parents[nodes].astype(np.int64)
    steps = looked_up(keys, turn[best], np.minimum(above, nodes) * count + np.maximum(above, nodes), 0.0)
    steps = np.where(above == count, 0, np.where(above < nodes, steps, -steps))
    rough = [0.0] * (count + 1)
    for node, parent, step in zip(nodes.tolist(), above.tolist(), steps.tolist(), strict=True):
        rough[node] = rough[parent] + step
    angles, known = np.array(rough[:count]), np.full(count, np.nan)
    known[roots] = 0
    rest = wrapped(turn - (angles[second] - angles[first]))
    return angles + spread(first, second, rest, known, FIRM_LINK, 1 / np.maximum(sd, 1e-4) ** 2), labels


def _linear_turns(groups: Groups, count: int) -> tuple[Array, Array]:
    """Groups that only all together hold, each with one point to each other: eq. 12, for its rotations."""
    first, second = _shared(groups, 1)
    if not len(first):
        return np.zeros(0, np.int64), np.zeros(0)
    sizes = np.maximum(np.bincount(groups.group, minlength=count), 1)
    arms = groups.place - (sums(groups.group, groups.place, count) / sizes)[groups.group]
    radii = np.sqrt(sums(groups.group, np.abs(arms) ** 2, count) / sizes) + 1e-3
    rows = np.tile(np.arange(len(arms)), 2)
    values = np.concatenate([np.ones(len(arms)), arms / radii[groups.group]])
    position = sparse.csr_array(
        (values, (rows, np.concatenate([2 * groups.group, 2 * groups.group + 1]))), (len(arms), 2 * count)
    )
    design = sparse.csc_array(position[first] - position[second])
    known, design = design[:, [1]].toarray().ravel() * radii[0], design[:, 2:]
    slack = 1e-12
    factor = splu(sparse.csc_matrix(design.conj().T @ design + slack * sparse.eye_array(design.shape[1])))
    rotation = factor.solve(-(design.conj().T @ known))[1::2] / radii[1:]
    probe = np.exp(1j * np.random.default_rng(0).uniform(0, 2 * np.pi, design.shape[1]))
    determined = (np.abs(factor.solve(slack * probe))[1::2] < 1e-4) & (np.abs(np.abs(rotation) - 1) < 0.3)
    return 1 + np.flatnonzero(determined), np.angle(rotation[determined])


class _Merger:
    """Module 0 and group 0 are the control."""

    def __init__(self, bundles: Bundles, known: Array) -> None:
        polar = ~np.isnan(bundles.distance)
        used, module = np.unique(bundles.bundle[polar], return_inverse=True)
        stations = np.zeros(len(used), np.int64)
        stations[module] = bundles.station[polar]
        control = np.flatnonzero(~np.isnan(known))
        self.modules = Groups(
            np.concatenate([np.zeros(len(control), np.int64), 1 + module, 1 + np.arange(len(used))]),
            np.concatenate([control, bundles.target[polar], stations]),
            np.concatenate([known[control], (bundles.distance * np.exp(1j * bundles.direction))[polar], 0 * stations]),
        )
        self.groups, self.points = self.modules, len(known)
        self.group_of, self.angle = np.arange(len(used) + 1), np.zeros(len(used) + 1)
        self.north = np.concatenate([[True], bundles.north[used]])

    def merge(self, first: Array, second: Array, turn: Array, sd: Array) -> bool:
        count, north = len(self.north), np.flatnonzero(self.north)[1:]
        first, second = np.concatenate([0 * north, first]), np.concatenate([north, second])
        turn, sd = np.concatenate([0.0 * north, turn]), np.concatenate([np.full(len(north), 1e-5), sd])
        if not len(first):
            return False
        turns, labels = _turns(first, second, turn, sd, count)
        # Groups whose rotations are known together need only one common point.
        held = np.unique(labels[self.groups.group] * self.points + self.groups.point, return_inverse=True)[1]
        merged = components(self.groups.group, count + held, count + held.max() + 1)[:count]
        if merged.max() + 1 == count:
            return False
        self.angle += turns[self.group_of]
        self.group_of = merged[self.group_of]
        self.north = np.bincount(merged, labels == labels[0]) > 0
        self._shift()
        return True

    def _shift(self) -> None:
        modules, count = self.modules, len(self.angle)
        keys, node = np.unique(self.group_of[modules.group] * self.points + modules.point, return_inverse=True)
        known = np.full(count + len(keys), np.nan, dtype=complex)
        known[np.unique(self.group_of, return_index=True)[1]] = 0
        control = modules.group == 0
        known[count + node[control]] = modules.place[control]
        turned = np.exp(1j * self.angle[modules.group]) * modules.place
        places = spread(modules.group[~control], count + node[~control], turned[~control], known, 0.05)
        self.groups = Groups(keys // self.points, keys % self.points, places[count:])

    def advance(self) -> bool:
        count = len(self.north)
        if count == 1:
            return False
        for most in (NEIGHBOURS, count):
            links = _links(self.groups, count, most)
            for limit in (FIRM_LINK, 10 * FIRM_LINK, np.inf):
                if self.merge(*(column[links[3] < limit] for column in links)):
                    return True
        found, turn = _linear_turns(self.groups, count)
        return self.merge(0 * found, found, turn, np.full(len(found), FIRM_LINK))


def transform_modules(bundles: Bundles, known: Array) -> tuple[Array, list[tuple[dict[int, complex], bool]]]:
    """The places of all points that modules tie to the known ones.

    Also the groups that stay apart, largest first, each with whether it is oriented to north.
    """
    merger = _Merger(bundles, known)
    while merger.advance():
        pass
    groups, places = merger.groups, known.copy()
    main, *others = members(groups.group, len(merger.north))
    places[groups.point[main]] = groups.place[main]
    apart = [
        (dict(zip(groups.point[rows].tolist(), groups.place[rows].tolist(), strict=True)), bool(north))
        for rows, north in zip(others, merger.north[1:], strict=True)
    ]
    return places, sorted(apart, key=lambda group: -len(group[0]))
