"""Where a cycle cannot tell which of several observations is the blunder.

The one that leaves the marks nearest to where the neighbouring cycles have them is set aside. The choices that
differ most from it remain as rivals, and the assessment shows the worse status.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from computations.arrays import Array
from computations.deformation.diagnosis.blunders import contradicted, gross_blunders, without
from computations.deformation.marks import Marks
from computations.errors import InputError
from computations.networks import Adjustment
from computations.networks.blunders import Outlier

MOST_CHOICES = 40
MOST_WORK = 300_000  # observations adjusted, over all choices for one blunder
USUAL_STEP = 0.003  # metres between cycles


@dataclass(frozen=True)
class Culprit:
    """The wrong readings of one sighting, as rows of the cycle's network before any was set aside."""

    outliers: list[Outlier]
    rivals: list[Array] = field(default_factory=list)  # by mark and axis: the shift under another choice


@dataclass(frozen=True)
class _Choice:
    outliers: list[Outlier]
    positions: Array
    squares: float


def _other_rows(cycle: Adjustment, outliers: list[Outlier]) -> list[Array]:
    """The sets of rows that could be set aside instead of these, which all end at one target."""
    alike = sorted({row for outlier in outliers for row in outlier.alike})
    if len(outliers) == 1:
        most = int(np.clip(MOST_WORK // len(cycle.network.observations), 2, MOST_CHOICES))
        picks = np.unique(np.linspace(0, len(alike) - 1, min(most, len(alike))).astype(int))
        return [np.array([alike[pick]]) for pick in picks]
    # Several readings are wrong together when the wrong target was sighted, so whole sightings compete.
    network = cycle.network
    rows = [row for row in alike if network.target[row] == network.target[outliers[0].row]]
    if not rows:
        return []
    sightings = network.observations.sighting
    return [np.flatnonzero(sightings == sighting) for sighting in np.unique(sightings[[outliers[0].row, *rows]])]


def _choice(cycle: Adjustment, mark_rows: Array, outliers: list[Outlier], others: list[Outlier]) -> _Choice:
    adjusted = without(cycle, [*others, *outliers])
    positions = np.where(mark_rows[:, None] >= 0, adjusted.xyz[mark_rows], np.nan)
    return _Choice(outliers, positions, adjusted.solution.squares)


def _rivals(chosen: _Choice, choices: list[_Choice]) -> list[Array]:
    """The farthest choice, and the farthest of those that shift other marks or shift them another way."""
    shifts = [np.nan_to_num(choice.positions - chosen.positions) for choice in choices if choice is not chosen]
    shifts.sort(key=lambda shift: -np.linalg.norm(shift))
    apart = [s for s in shifts[1:] if np.sum(s * shifts[0]) < 0.3 * np.linalg.norm(s) * np.linalg.norm(shifts[0])]
    return shifts[:1] + apart[:1]


def _culprit(
    cycle: Adjustment, mark_rows: Array, *, suspects: list[Outlier], others: list[Outlier], near: Array
) -> Culprit:
    choices = [_choice(cycle, mark_rows, suspects, others)]
    other_rows = np.array([outlier.row for outlier in others], dtype=int)
    for rows in _other_rows(cycle, suspects):
        with suppress(InputError):
            outliers = [o for o in contradicted(cycle, np.union1d(rows, other_rows)) if o.row in rows]
            choices.append(_choice(cycle, mark_rows, outliers, others))
    if len(suspects) > 1 and len(choices) > 2:
        choices = choices[1:]  # a mixture of two sightings is no explanation
    least = min(choice.squares for choice in choices)
    choices = [choice for choice in choices if choice.squares < 1.2 * least + 15]

    def strangeness(choice: _Choice) -> float:
        steps = np.nansum((choice.positions - near) ** 2, axis=-1)
        return float(np.sum(np.log1p(steps / USUAL_STEP**2)))

    chosen = min(choices, key=strangeness)
    alike = tuple(choice.outliers[0].row for choice in choices if choice is not chosen and choice.outliers)
    return Culprit([replace(outlier, alike=alike) for outlier in chosen.outliers], _rivals(chosen, choices))


def culprits(cycles: list[Adjustment], marks: Marks) -> dict[int, list[Culprit]]:
    """The gross blunders of each cycle that has some."""
    result = {}
    for number, cycle in enumerate(cycles):
        outliers = gross_blunders(cycle)
        if not outliers:
            continue
        neighbours = [n for n in (number - 1, number + 1) if 0 <= n < len(cycles)]
        near = np.array(
            [np.where(marks.rows[n, :, None] >= 0, cycles[n].xyz[marks.rows[n]], np.nan) for n in neighbours]
        )
        found = []
        for target in dict.fromkeys(cycle.network.target[outlier.row] for outlier in outliers):
            suspects = [outlier for outlier in outliers if cycle.network.target[outlier.row] == target]
            others = [outlier for outlier in outliers if outlier not in suspects]
            culprit = Culprit(suspects)
            if any(outlier.alike for outlier in suspects):
                with suppress(InputError):
                    culprit = _culprit(cycle, marks.rows[number], suspects=suspects, others=others, near=near)
            outliers = [*others, *culprit.outliers]
            found += by_sighting(cycle, culprit)
        result[number] = found
    return result


def by_sighting(cycle: Adjustment, culprit: Culprit) -> list[Culprit]:
    sightings = cycle.network.observations.sighting
    return [
        replace(culprit, outliers=[outlier for outlier in culprit.outliers if sightings[outlier.row] == sighting])
        for sighting in dict.fromkeys(sightings[outlier.row] for outlier in culprit.outliers)
    ]
