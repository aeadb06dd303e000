"""Several cycles, from their observations to what moved."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from computations.arrays import Array, Progress, quiet
from computations.deformation.derived import Pair, Profile, Strain, along_axis, between, strain_of
from computations.deformation.displacements import Displacements, displacements_of
from computations.deformation.frame import Frame, changed_control, in_one_datum, released, with_common_control
from computations.deformation.marks import Marks
from computations.deformation.motion import Motion, motion_of
from computations.deformation.reference import shape_of, step_rows, tied
from computations.deformation.series import Series
from computations.deformation.stability import Stability, stability_of
from computations.errors import InputError, counted, listed, quoted
from computations.networks import Adjustment, Exclusion, Settings
from computations.networks.adjustment import adjust_doubting_control
from computations.survey import Survey
from computations.units import YEAR

Adjuster = Callable[[Sequence[Survey], Settings, Sequence[Exclusion], Progress], list[Adjustment]]
MOST_TESTED = 300  # reference points: the test is dense in them


@dataclass(frozen=True)
class Monitoring:
    """What the user decides about a comparison. A cycle is named by its date, its name or its number from 0."""

    datum: Literal["given", "stable"] = "given"
    degree: int | Literal["auto"] | None = None  # None: 1 where there are dates
    base: str | None = None
    leave_out: Sequence[str] = ()
    replacements: Mapping[str, str] = field(default_factory=dict)  # old name: new name
    axis: Sequence[str] | float | None = None  # marks, or an azimuth
    pairs: Sequence[tuple[str, str]] = ()
    strain: bool = False


@dataclass(frozen=True, eq=False)
class Campaign:
    cycles: list[Adjustment]  # each adjusted alone
    base: int
    series: Series
    reference: Array  # for each mark: it is part of the datum
    displacements: Displacements
    stability: Stability
    motion: Motion | None
    profile: Profile | None
    pairs: list[Pair]
    strain: Strain | None
    warnings: list[str]

    @property
    def names(self) -> list[str]:
        """The marks, in the order of every array."""
        return self.series.marks.names.tolist()


def _number(surveys: Sequence[Survey], name: str) -> int:
    names = [[survey.name, str(survey.date)] for survey in surveys]
    found = [n for n, own in enumerate(names) if name in own] or [n for n in range(len(names)) if name == str(n)]
    if not found:
        raise InputError(f"There is no cycle {quoted(name)}. The cycles are {listed((s.name for s in surveys), 40)}.")
    return found[0]


def _chosen(surveys: Sequence[Survey], monitoring: Monitoring) -> tuple[list[Survey], int]:
    out = {_number(surveys, name) for name in monitoring.leave_out}
    kept = [n for n in range(len(surveys)) if n not in out]
    if len(kept) < 2:
        raise InputError(
            "Displacements need two cycles or more, and there is "
            f"{'only ' + surveys[kept[0]].name if kept else 'none'}. "
            "Add another cycle, or adjust this one alone."
        )
    base = kept[0] if monitoring.base is None else _number(surveys, monitoring.base)
    if base in out:
        raise InputError(f"The base cycle {surveys[base].name} is left out. Choose another base, or keep it.")
    return with_common_control([surveys[n] for n in kept]), kept.index(base)


def _check_common(cycles: list[Adjustment], marks: Marks) -> None:
    seen = marks.rows >= 0
    moving = marks.gathered([cycle.network.unknown.any(axis=1) for cycle in cycles], False)
    repeated = seen.sum(axis=0) > 1
    for number, cycle in enumerate(cycles):
        if not (seen[number] & repeated).any() or (moving.any() and not (moving.any(axis=0) & repeated).any()):
            other = int(number == 0)
            own, others = (listed(marks.names[moving[n] if moving[n].any() else seen[n]], 5) for n in (number, other))
            raise InputError(
                f"Cycle {cycle.survey.name} ({own}) has no monitored point in common with cycle "
                f"{cycles[other].survey.name} ({others}) or any other. A mark must keep its name from cycle to cycle."
            )


def _stability(frame: Frame, marks: Marks, base: int, apriori: bool, level: float, notes: list[str]) -> Stability:
    points = np.flatnonzero(frame.reference.any(axis=1))
    if len(points) > MOST_TESTED:
        notes.append(
            f"Of {len(points):,} reference points, {MOST_TESTED} spread through the list are tested for stability."
        )
        points = points[np.linspace(0, len(points) - 1, MOST_TESTED).astype(int)]
    tested = frame.reference & np.isin(np.arange(len(marks.names)), points)[:, None]
    if not tested.any():
        return Stability("untested")
    shapes = []
    for number, cycle in enumerate(frame.cycles):
        shapes.append(shape_of(cycle, *step_rows(marks, cycle, number, tested)))
        cycle.settled()
    return stability_of(
        shapes, base, np.searchsorted(points, np.nonzero(tested)[0]), marks.names[points], apriori, level
    )


def _on_stable(frame: Frame, marks: Marks, base: int, stability: Stability) -> Frame:
    out = (
        np.isin(marks.names, stability.stable, invert=True) if frame.implicit else np.isin(marks.names, stability.moved)
    )
    moved = frame.reference & out[:, None]
    cycles = [released(c, marks.scattered(n, moved, np.zeros_like(c.network.used))) for n, c in enumerate(frame.cycles)]
    return replace(in_one_datum(cycles, marks, base, frame.reference & ~moved), implicit=False)


def _motion_notes(motion: Motion, series: Series) -> list[str]:
    names, notes = series.marks.names, []
    if motion.jumps.any():
        jumps = (
            f"{names[m]} before {series.cycles[c].survey.name}" for m, c in zip(*np.nonzero(motion.jumps), strict=True)
        )
        notes.append(
            f"A sudden jump: {listed(jumps)}. It is kept out of the velocity. Check whether the mark was hit "
            "or misnamed."
        )
    if not (motion.test_with_jumps or motion.test).fits or not motion.fits.all():
        worst = f" for {listed(names[~motion.fits])}" if not motion.fits.all() else ""
        advice = (
            f"Degree {motion.degree + 1} can be tested once there is another cycle; until then read the displacements."
            if motion.recommended is None and len(np.unique(motion.years)) == 3 and motion.degree == 1
            else "No polynomial fits these cycles, so read the displacements."
            if motion.recommended is None
            else f"Degree {motion.recommended} fits (--degree {motion.recommended})."
            if motion.recommended > motion.degree
            else "No single point stands out; check the reference points."
        )
        notes.append(
            f"The motion model of degree {motion.degree} does not fit{worst}, so its velocities are only "
            f"averages. {advice}"
        )
    return notes


def _series_notes(series: Series, displacements: Displacements) -> list[str]:
    names, notes = series.marks.names, []
    occupied = series.marks.gathered(
        [np.isin(np.arange(len(c.names)), c.network.station) for c in series.cycles], False
    )
    far = occupied.any(axis=0) & (np.nan_to_num(np.abs(displacements.vectors)).max(axis=(0, 2)) > 0.5)
    if far.any():
        notes.append(
            f"The instrument stood on {listed(names[far])}, at places more than 0.5 m apart. "
            "If these are unmarked stations, give them the role 'station'."
        )
    for link in series.replacements:
        if link.last < link.cycle:
            notes.append(
                f"No cycle has both {link.predecessor} and its replacement, so the series of {names[link.mark]} lacks "
                f"whatever moved between {series.cycles[link.last].survey.name} and "
                f"{series.cycles[link.cycle].survey.name}."
            )
    return notes


def _cycle_notes(cycles: list[Adjustment]) -> list[str]:
    """Each cycle's warnings; one that several cycles share is said once."""
    said: dict[str, list[str]] = {}
    for cycle in cycles:
        for warning in cycle.warnings:
            said.setdefault(warning, []).append(cycle.survey.name)
    return [
        f"{'Every cycle' if len(names) == len(cycles) else 'Cycle ' + listed(names, 4)}: {warning}"
        for warning, names in said.items()
    ]


def adjusted_cycle(survey: Survey, settings: Settings, exclusions: Sequence[Exclusion]) -> Adjustment:
    """All that a comparison needs of one cycle alone."""
    try:
        return adjust_doubting_control(survey, settings, exclusions).settled()
    except InputError as error:
        raise InputError(
            p if p.file else replace(p, message=f"Cycle {survey.name}: {p.message}") for p in error.problems
        ) from None


def _each_in_turn(
    surveys: Sequence[Survey], settings: Settings, exclusions: Sequence[Exclusion], progress: Progress
) -> list[Adjustment]:
    cycles = []
    for number, survey in enumerate(surveys):
        progress(f"Adjusting cycle {number + 1} of {len(surveys)}", number / len(surveys))
        cycles.append(adjusted_cycle(survey, settings, exclusions))
    return cycles


def compare(
    surveys: Sequence[Survey],
    settings: Settings | None = None,
    monitoring: Monitoring | None = None,
    exclusions: Sequence[Exclusion] = (),
    progress: Progress = quiet,
    adjuster: Adjuster | None = None,
) -> Campaign:
    """Adjust each cycle, test the reference, and find the displacements and the motion of every mark."""
    settings, monitoring = settings or Settings(), monitoring or Monitoring()
    surveys, base = _chosen(surveys, monitoring)
    dated = all(survey.date for survey in surveys)
    if not dated and monitoring.degree is not None and monitoring.degree != "auto":
        undated = listed(survey.name for survey in surveys if not survey.date)
        raise InputError(f"Velocities need a date for all cycles, and {undated} has none. Give them with --dates.")
    cycles = (adjuster or _each_in_turn)(surveys, settings, exclusions, lambda stage, done: progress(stage, 0.6 * done))
    marks = Marks.of(cycles)
    _check_common(cycles, marks)
    apriori, notes = settings.apriori or all(survey.apriori for survey in surveys), changed_control(cycles, marks)

    progress("Testing the reference points", 0.6)
    frame = in_one_datum(cycles, marks, base)
    stability = _stability(frame, marks, base, apriori, settings.level, notes)
    if monitoring.datum == "stable" and stability.moved:
        frame, stability = _on_stable(frame, marks, base, stability), replace(stability, applied=True)
    if stability.verdict not in ("held", "untested") or (
        stability.verdict == "untested" and monitoring.datum == "stable"
    ):
        notes.insert(0, stability.sentence)
    if frame.implicit:
        notes.append(
            f"No point is named as reference, so the displacements are relative to the mean of "
            f"{counted(frame.reference.any(axis=1).sum(), 'common mark')}. Name the stable ones, or use --datum stable."
        )

    progress("Comparing the cycles", 0.7)
    separate = tied(frame.cycles, marks)
    series = Series.of(separate, marks, apriori, settings.level)
    series = series.with_replacements(monitoring.replacements) if monitoring.replacements else series
    displacements = displacements_of(series, base)
    notes += _series_notes(series, displacements)
    seen = ~np.isnan(series.positions).all(axis=0)
    held = frame.reference[np.isin(marks.names, series.marks.names)] & (not frame.implicit)
    reference = (held | ~seen).all(axis=1)

    motion, dates = None, [np.datetime64(survey.date) for survey in surveys]
    if dated and (len(set(dates)) > 1 or isinstance(monitoring.degree, int)):
        progress("Fitting the motion", 0.75)
        years = (np.array(dates) - dates[base]).astype(float) / YEAR
        degree = None if monitoring.degree == "auto" else 1 if monitoring.degree is None else monitoring.degree
        motion = motion_of(frame, separate, series, held | ~seen, years, degree, settings)
        notes += _motion_notes(motion, series)
    elif any(survey.date for survey in surveys):
        notes.append("There are no velocities, since not every cycle has a date of its own.")

    progress("Checking each cycle", 0.9)
    last = len(cycles) - 1 if base < len(cycles) - 1 else 0
    strain = strain_of(series, base, last) if monitoring.strain else None
    if monitoring.strain and strain is None:
        notes.append("There is no strain to show: the base and the last cycle share no well-shaped triangle of marks.")
    profile = None if monitoring.axis is None else along_axis(series, displacements, monitoring.axis)
    pairs, warnings = between(series, monitoring.pairs, base), notes + _cycle_notes(frame.cycles)
    return Campaign(
        frame.cycles, base, series, reference, displacements, stability, motion, profile, pairs, strain, warnings
    )
