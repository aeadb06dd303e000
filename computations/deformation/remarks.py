"""The findings that a comparison makes on its way, apart from those of the diagnosis."""

from collections.abc import Iterator

import numpy as np

from computations.arrays import Array
from computations.deformation.motion import Motion
from computations.deformation.series import Series
from computations.findings.cycles import NoisyCycle, Remark
from computations.findings.finding import Finding, Severity
from computations.findings.marks import MotionMisfit, ReplacementGap, Tripod
from computations.networks import Adjustment
from computations.observations import POLAR, Kind
from computations.points import Role

NO_MERE_NOISE = 20  # times the stated deviation: a fault that the diagnosis has not found
TRIPOD_STEP = 0.5  # metres


def cycle_remarks(cycles: list[Adjustment]) -> Iterator[Remark]:
    """Each cycle's own warnings; one that several cycles share is said once."""
    numbers: dict[tuple[str, Severity], list[int]] = {}
    for number, cycle in enumerate(cycles):
        cautions = [*cycle.notes, *cycle.solution.datum.notes, *cycle.role_warnings]
        for severity, messages in (
            (Severity.CAUTION, cautions),
            (Severity.NOTE, [*cycle.survey.notes, *cycle.quality_warnings]),
        ):
            for message in dict.fromkeys(messages):
                numbers.setdefault((message, severity), []).append(number)
    for (message, severity), shared in numbers.items():
        yield Remark(
            message=message,
            severity=severity,
            everywhere=len(shared) == len(cycles),
            cycles=tuple(shared),
            cycle_names=tuple(cycles[number].survey.name for number in shared),
        )


def _tripods(series: Series) -> list[str]:
    """Marks that an instrument stood on, and that leap from cycle to cycle with no way of their own.

    A pillar on a landslide goes one way, and an earthquake moves it once.
    """
    occupied = []
    for cycle in series.cycles:
        network = cycle.network
        stations = network.station[network.observations.are(*POLAR, Kind.ANGLE)]
        listed = network.points.marked & (network.points.role >= Role.DATUM).any(axis=1)
        occupied.append(np.isin(np.arange(len(listed)), stations) & ~listed)
    tripods = []
    for mark in np.flatnonzero(series.marks.gathered(occupied, False).any(axis=0)):
        places = series.positions[:, mark, :2]
        legs = np.diff(places[~np.isnan(places[:, 0])], axis=0)
        lengths = np.linalg.norm(legs, axis=1)
        wandering = len(legs) == 1 or np.linalg.norm(legs.sum(axis=0)) < 0.95 * lengths.sum()
        if len(legs) and 2 * np.sum(lengths > TRIPOD_STEP) >= len(legs) and wandering:
            tripods.append(series.marks.names[mark])
    return tripods


def series_findings(series: Series, base: int, inner_variances: Array) -> Iterator[Finding]:
    names = [cycle.survey.name for cycle in series.cycles]
    # A misfit that comes from the reference points, or from a fault that is kept, has its own finding.
    noisy = np.flatnonzero(series.variances.noisy & (inner_variances > series.variances.factors / 4)).tolist()
    if noisy:
        decisive = [number for number in noisy if number in (base, len(names) - 1)]
        broken = (series.variances.factors[decisive] > NO_MERE_NOISE**2).any()
        yield NoisyCycle(
            severity=Severity.DOUBTFUL if broken else Severity.CAUTION,
            factor=float(np.sqrt(series.variances.factors[noisy].max())),
            cycles=tuple(noisy),
            cycle_names=tuple(names[number] for number in noisy),
        )
    if tripods := _tripods(series):
        yield Tripod(points=tuple(tripods))
    for link in series.replacements:
        if link.last < link.cycle:
            yield ReplacementGap(
                points=(link.predecessor, series.marks.names[link.mark]),
                cycles=(link.last, link.cycle),
                cycle_names=(names[link.last], names[link.cycle]),
            )


def motion_findings(motion: Motion, series: Series) -> Iterator[Finding]:
    if not (motion.test_with_jumps or motion.test).fits or not motion.fits.all():
        yield MotionMisfit(
            points=tuple(series.marks.names[~motion.fits]), degree=motion.degree, recommended=motion.recommended
        )
