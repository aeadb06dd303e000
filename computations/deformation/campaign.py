"""Several cycles, from their observations to what moved."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from computations.arrays import Array, Progress, quiet
from computations.deformation.alternative import Alternative
from computations.deformation.derived import Pair, Profile, Strain, along_axis, between, strain_of
from computations.deformation.diagnosis.sound import Policy, SoundCycles, sound_cycles
from computations.deformation.displacements import Displacements, displacements_of
from computations.deformation.frame import changed_control, with_common_control
from computations.deformation.marks import Marks
from computations.deformation.motion import Motion, motion_of
from computations.deformation.reference import tied
from computations.deformation.remarks import cycle_remarks, motion_findings, quality_findings, series_findings
from computations.deformation.series import Series
from computations.deformation.stability import Stability
from computations.deformation.times import cycle_times, years_between
from computations.deformation.variances import Variances
from computations.errors import InputError, listed, quoted
from computations.findings.cycles import Undated
from computations.findings.finding import Finding
from computations.findings.marks import NoStrain
from computations.networks import Adjustment, Exclusion, Settings
from computations.networks.adjustment import adjust_doubting_control
from computations.survey import Survey

Adjuster = Callable[[Sequence[Survey], Settings, Sequence[Exclusion], Progress], list[Adjustment]]
DATUMS = ("auto", "given", "stable")


@dataclass(frozen=True)
class Monitoring:
    """What the user decides about a comparison. A cycle is named by its date, its name or its number from 0."""

    datum: Literal["auto", "given", "stable"] = "auto"  # "auto" is "given" until some points have clearly moved
    degree: int | Literal["auto"] | None = None  # None: 1 where there are dates
    base: str | None = None
    leave_out: Sequence[str] = ()
    replacements: Mapping[str, str] = field(default_factory=dict)  # old name: new name
    axis: Sequence[str] | float | None = None  # marks, or an azimuth
    pairs: Sequence[tuple[str, str]] = ()
    strain: bool = False
    keep_all: bool = False  # set no observation aside and correct no cycle; the causes are still named
    keep: Sequence[str] = ()  # the keys of single corrections that are not to be made

    def __post_init__(self) -> None:
        if self.datum not in DATUMS:
            raise InputError(f"The datum {quoted(self.datum)} is not one of {', '.join(DATUMS)}.")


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
    warnings: list[str]  # the texts of the findings
    findings: tuple[Finding, ...] = ()  # about the cycles; `assess` adds those about the marks and their limits
    alternatives: tuple[Alternative, ...] = ()

    @property
    def names(self) -> list[str]:
        """The marks, in the order of every array."""
        return self.series.marks.names.tolist()


def _numbers(surveys: Sequence[Survey], name: str) -> list[int]:
    """The cycle of that name; else all that were measured on that day; else the one of that number."""
    named = [number for number, survey in enumerate(surveys) if name == survey.name]
    days = [{str(survey.date), *np.unique(survey.observations.date).astype(str)} for survey in surveys]
    dated = [number for number in range(len(surveys)) if name in days[number]]
    numbered = [number for number in range(len(surveys)) if name == str(number)]
    if not (named or dated or numbered):
        raise InputError(f"There is no cycle {quoted(name)}. The cycles are {listed((s.name for s in surveys), 40)}.")
    return named or dated or numbered


def _chosen(surveys: Sequence[Survey], monitoring: Monitoring) -> tuple[list[Survey], int]:
    out = {number for name in monitoring.leave_out for number in _numbers(surveys, name)}
    kept = [n for n in range(len(surveys)) if n not in out]
    if len(kept) < 2:
        raise InputError(
            "Displacements need two cycles or more, and there is "
            f"{'only ' + surveys[kept[0]].name if kept else 'none'}. "
            "Add another cycle, or adjust this one alone."
        )
    base = kept[0] if monitoring.base is None else _numbers(surveys, monitoring.base)[0]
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


def _years(surveys: list[Survey], base: int, monitoring: Monitoring) -> Array | None:
    """Of each cycle, from the base. None where they cannot carry a velocity."""
    times = cycle_times(surveys)
    chosen_degree = isinstance(monitoring.degree, int)
    if times is None and chosen_degree:
        undated = listed(survey.name for survey in surveys if not survey.date)
        raise InputError(f"Velocities need a date for all cycles, and {undated} has none. Give them with --dates.")
    if times is None:
        return None
    years = np.array([years_between(times[base], time) for time in times])
    return years if years.any() or chosen_degree else None


def _degree(monitoring: Monitoring) -> int | None:
    """None takes the recommended one."""
    if monitoring.degree == "auto":
        return None
    return 1 if monitoring.degree is None else monitoring.degree


def _alternatives(sound: SoundCycles, marks: Marks, series: Series) -> tuple[Alternative, ...]:
    """For the marks of the series, which lacks those that were replaced."""
    kept = np.isin(marks.names, series.marks.names)
    return tuple(replace(alternative, shifts=alternative.shifts[:, kept]) for alternative in sound.alternatives)


def compare(  # noqa: PLR0917 (released with six positional arguments)
    surveys: Sequence[Survey],
    settings: Settings | None = None,
    monitoring: Monitoring | None = None,
    exclusions: Sequence[Exclusion] = (),
    progress: Progress = quiet,
    adjuster: Adjuster | None = None,
) -> Campaign:
    """Adjust each cycle, make it sound, and find the displacements and the motion of every mark."""
    settings = settings or Settings()
    monitoring = monitoring or Monitoring()
    surveys, base = _chosen(surveys, monitoring)
    years = _years(surveys, base, monitoring)
    cycles = (adjuster or _each_in_turn)(surveys, settings, exclusions, lambda stage, done: progress(stage, 0.6 * done))
    marks = Marks.of(cycles)
    _check_common(cycles, marks)

    progress("Testing the reference points", 0.6)
    policy = Policy(
        datum=monitoring.datum,
        keep_all=monitoring.keep_all,
        keep=monitoring.keep,
        apriori=settings.apriori or all(survey.apriori for survey in surveys),
        level=settings.level,
    )
    sound = sound_cycles(cycles, marks, base, policy)
    frame = sound.frame

    progress("Comparing the cycles", 0.7)
    separate = tied(frame.cycles, marks)
    variances = Variances.of(separate, apriori=policy.apriori, level=policy.level)
    series = Series(marks, separate.cycles, separate.spread, variances, sound.slack)
    if monitoring.replacements:
        series = series.with_replacements(monitoring.replacements)
    displacements = displacements_of(series, base)
    findings = [*sound.findings, *changed_control(cycles, marks), *series_findings(series, base, sound.inner_variances)]
    held = frame.reference[np.isin(marks.names, series.marks.names)] & (not frame.implicit)
    still = held | np.isnan(series.positions).all(axis=0)

    motion = None
    if years is not None:
        progress("Fitting the motion", 0.75)
        motion = motion_of(frame, separate, series, still, years, degree=_degree(monitoring), settings=settings)
        findings += motion_findings(motion, series)
    elif any(survey.date for survey in surveys):
        findings.append(Undated())

    progress("Checking each cycle", 0.9)
    strain = None
    if monitoring.strain:
        strain = strain_of(series, base, len(cycles) - 1 if base < len(cycles) - 1 else 0)
        if strain is None:
            findings.append(NoStrain())
    findings += cycle_remarks(frame.cycles)
    findings += quality_findings(frame.cycles)
    return Campaign(
        cycles=frame.cycles,
        base=base,
        series=series,
        reference=still.all(axis=1),
        displacements=displacements,
        stability=sound.stability,
        motion=motion,
        profile=None if monitoring.axis is None else along_axis(series, displacements, monitoring.axis),
        pairs=between(series, monitoring.pairs, base),
        strain=strain,
        warnings=[finding.text for finding in findings],
        findings=tuple(findings),
        alternatives=_alternatives(sound, marks, series),
    )
