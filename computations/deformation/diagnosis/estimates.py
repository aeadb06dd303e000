"""The sizes of an account's faults, from all cycles together."""

from dataclasses import dataclass

import numpy as np

from computations.arrays import Array
from computations.deformation.diagnosis.effects import PLAUSIBLE, SHIFTS, Effect
from computations.deformation.diagnosis.walk import Account, Walk

WIDE = 5.0  # plausible sizes: a prior that no longer pulls on an estimate
WORTH_A_CYCLE = 4.0  # weighted squares: a shared effect that gains less in each cycle does not matter
CLEAR = 3.0  # standard deviations


@dataclass(frozen=True, eq=False)
class EffectEstimate:
    """The error of each of `cycles`, in the effect's own unit. They share one value unless it is `varying`."""

    effect: Effect
    cycles: tuple[int, ...]
    values: Array
    sd: Array
    everywhere: bool = False  # in every cycle that could have it
    varying: bool = False


@dataclass(frozen=True, eq=False)
class Estimates:
    effects: list[EffectEstimate]
    coordinates: Array  # of the tested references, as all cycles together measure them


@dataclass(frozen=True)
class _Group:
    """Cycles that share the value of an effect."""

    effect: Effect
    cycles: tuple[int, ...]


def _structure(walk: Walk, account: Account) -> tuple[list[_Group], dict[int, list[Effect]], set[Effect]]:
    """The groups; the effects that single cycles have for themselves; and those that vary all the time."""
    groups = []
    singles: dict[int, list[Effect]] = {}
    varying = set()
    for effect in Effect:
        feeling = [number for number, cycle in enumerate(walk.evidence) if cycle.sizes[len(cycle.seen) + effect] > 0]
        events = [event for event in account.events if event.effect == effect]
        alone = {event.cycle for event in events if not event.lasting}
        if len(events) >= np.clip(len(feeling) / 4, 4, 12):
            varying.add(effect)
            alone = set(feeling)
        for number in alone:
            singles.setdefault(number, []).append(effect)
        starts = [event.cycle for event in events if event.lasting]
        shared = np.array([number for number in feeling if number not in alone], dtype=int)
        parts = np.split(shared, np.searchsorted(shared, starts))
        groups += [_Group(effect, tuple(part.tolist())) for part in parts if len(part)]
    return groups, singles, varying


class _Joint:
    """Normal equations for the reference coordinates and the groups. What one cycle has alone is eliminated."""

    def __init__(self, walk: Walk, account: Account, groups: list[_Group], singles: dict[int, list[Effect]]) -> None:
        self.count = len(walk.references.owners)
        self.normal = np.diag(np.concatenate([walk.prior_sd(account.spread), np.full(len(groups), WIDE)]) ** -2)
        self.right = np.zeros(len(self.normal))
        self.own_parts: dict[int, tuple[Array, Array, Array, Array]] = {}
        places_of_groups: dict[int, list[int]] = {}
        for place, group in enumerate(groups):
            for number in group.cycles:
                places_of_groups.setdefault(number, []).append(place)
        noise = dict(account.noise)
        faults = [event for event in account.events if event.point is not None]

        for number, cycle in enumerate(walk.evidence):
            released = frozenset(
                event.point
                for event in faults
                if event.point is not None and (event.cycle == number or (event.lasting and event.cycle < number))
            )
            free = walk.free_coordinates(number, released)
            covariance = walk.own_covariance(number, walk.variances[number] * noise.get(number, 1))
            whiten = np.linalg.inv(np.linalg.cholesky(covariance))
            coordinates, effects = np.split(whiten @ cycle.root.matrix, [len(cycle.seen)], axis=1)
            target = whiten @ cycle.root.target
            places = places_of_groups.get(number, [])
            alone = singles.get(number, [])
            own = np.hstack([WIDE * effects[:, alone], walk.move * coordinates[:, free]])
            shared = np.hstack([coordinates[:, ~free], effects[:, [groups[place].effect for place in places]]])
            unknowns = np.concatenate([cycle.seen[~free], self.count + np.array(places, dtype=int)])
            cofactor = np.linalg.inv(own.T @ own + np.eye(own.shape[1]))
            weighted = shared - own @ (cofactor @ (own.T @ shared))
            self.normal[np.ix_(unknowns, unknowns)] += shared.T @ weighted
            self.right[unknowns] += weighted.T @ target
            if alone:
                solver = WIDE * (cofactor @ own.T)[: len(alone)]
                sd = WIDE * np.sqrt(np.diag(cofactor)[: len(alone)])
                self.own_parts[number] = (solver @ target, solver @ shared, unknowns, sd)

    def solution(self, groups: list[int]) -> tuple[Array, float]:
        """With only these groups free, and the fall of the weighted squares that it gives."""
        unknowns = np.concatenate([np.arange(self.count), self.count + np.array(groups, dtype=int)])
        values = np.zeros(len(self.right))
        values[unknowns] = np.linalg.solve(self.normal[np.ix_(unknowns, unknowns)], self.right[unknowns])
        return values, float(values @ self.right)

    def refined(self, values: Array, groups: list[int]) -> Array:
        """With these groups free as well, while the others keep their values: a scale and the grid can trade."""
        unknowns = np.concatenate([np.arange(self.count), self.count + np.array(groups, dtype=int)])
        values = values.copy()
        rest = (self.right - self.normal @ values)[unknowns]
        values[unknowns] += np.linalg.solve(self.normal[np.ix_(unknowns, unknowns)], rest)
        return values

    def of_cycle(self, number: int, values: Array) -> tuple[Array, Array]:
        """The effects that the cycle has alone, and their deviations."""
        direct, through, unknowns, sd = self.own_parts[number]
        return direct - through @ values[unknowns], sd


def _least_gain(walk: Walk, group: _Group, *, changes: bool) -> float:
    """What all cycles share cancels in their differences, so it is a fault only if it fails their global tests."""
    if changes:
        return max(walk.penalties[1], WORTH_A_CYCLE * len(group.cycles))
    dof = np.array([walk.evidence[number].dof for number in group.cycles])
    return max(walk.penalties[1], float(np.sum(CLEAR * np.sqrt(2 * dof))))  # Ω has the deviation √(2f)


def _faulty_groups(joint: _Joint, groups: list[_Group], least_gains: list[float]) -> list[int]:
    """Forward selection. In a tie the grid wins, as the usual cause of a lasting scale, and then the later cycles."""
    chosen: list[int] = []
    while True:
        before = joint.solution(chosen)[1]
        gains = {}
        for place, group in enumerate(groups):
            if place in chosen:
                continue
            drop = joint.solution([*chosen, place])[1] - before
            if drop > least_gains[place]:
                preference = 3 * (group.effect == Effect.GRID) + 0.5 * (group.cycles[0] > 0)
                gains[place] = drop + preference
        if not gains:
            return chosen
        chosen.append(max(gains, key=gains.__getitem__))


def estimates_of(walk: Walk, account: Account) -> Estimates:
    """Corrections bring a faulty cycle to the level of the sound ones, so that what they share still cancels."""
    groups, singles, varying = _structure(walk, account)
    joint = _Joint(walk, account, groups, singles)
    changing = {event.effect for event in account.events}
    # A shift of coordinates does not cancel against cycles that were measured in another way.
    changing |= {group.effect for group in groups if group.effect in SHIFTS and len(group.cycles) < len(walk.evidence)}
    least_gains = [_least_gain(walk, group, changes=group.effect in changing) for group in groups]
    faulty = _faulty_groups(joint, groups, least_gains)
    free = [place for place, group in enumerate(groups) if place in faulty or group.effect in changing]
    values = joint.refined(joint.solution(faulty)[0], [place for place in free if place not in faulty])

    levels = np.zeros(len(Effect))
    for place in sorted(set(free) - set(faulty), key=lambda place: (len(groups[place].cycles), -place)):
        levels[groups[place].effect] = values[joint.count + place]  # the largest sound group is written last

    estimates = []
    for place in free:
        effect = groups[place].effect
        cycles = groups[place].cycles
        value = values[joint.count + place] - levels[effect]
        sd = joint.normal[joint.count + place, joint.count + place] ** -0.5
        if abs(value) > CLEAR * sd:
            estimates.append(
                EffectEstimate(
                    effect=effect,
                    cycles=cycles,
                    values=np.full(len(cycles), value * PLAUSIBLE[effect]),
                    sd=np.full(len(cycles), sd * PLAUSIBLE[effect]),
                    everywhere=effect not in changing,
                )
            )
    own = {number: joint.of_cycle(number, values) for number in sorted(singles)}
    for effect in Effect:
        cycles = tuple(number for number in own if effect in singles[number])
        entries = np.array([[part[singles[n].index(effect)] for part in own[n]] for n in cycles]).reshape(-1, 2)
        entries[:, 0] -= levels[effect]
        estimates += _of_single_cycles(effect, cycles, entries, varying=effect in varying)
    return Estimates(estimates, walk.references.origin + values[: joint.count])


def _of_single_cycles(
    effect: Effect, cycles: tuple[int, ...], entries: Array, *, varying: bool
) -> list[EffectEstimate]:
    """`entries` has each cycle's value and deviation, in plausible sizes."""
    values, sd = (entries * PLAUSIBLE[effect]).T
    if varying:
        known = entries[:, 1] < 0.3
        numbers = tuple(np.array(cycles)[known].tolist())
        return (
            [EffectEstimate(effect, numbers, values[known], sd[known], everywhere=True, varying=True)]
            if numbers
            else []
        )
    return [
        EffectEstimate(effect, (number,), values[[place]], sd[[place]])
        for place, number in enumerate(cycles)
        if abs(values[place]) > CLEAR * sd[place]
    ]
