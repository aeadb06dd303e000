"""From cycles as they were adjusted alone to sound cycles in one datum."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from computations.arrays import Array
from computations.deformation.alternative import Alternative
from computations.deformation.frame import Frame, in_one_datum, released
from computations.deformation.marks import Marks
from computations.deformation.reference import shape_of, step_rows
from computations.deformation.stability import Stability, stability_of
from computations.findings.finding import Finding
from computations.findings.reference import ReferenceAmbiguous, ReferenceMoved, ReferenceUnsteady
from computations.networks import Adjustment


@dataclass(frozen=True)
class Policy:
    datum: str
    keep_all: bool
    keep: Sequence[str]
    apriori: bool
    level: float


@dataclass(frozen=True)
class SoundCycles:
    frame: Frame
    stability: Stability
    findings: list[Finding]
    alternatives: list[Alternative] = field(default_factory=list)
    slack: dict[int, Array] = field(default_factory=dict)


def sound_cycles(cycles: list[Adjustment], marks: Marks, base: int, policy: Policy) -> SoundCycles:
    frame = in_one_datum(cycles, marks, base)
    points = np.flatnonzero(frame.reference.any(axis=1))[:300]
    tested = frame.reference & np.isin(np.arange(len(marks.names)), points)[:, None]
    shapes = [shape_of(cycle, *step_rows(marks, cycle, number, tested)) for number, cycle in enumerate(frame.cycles)]
    owners = np.searchsorted(points, np.nonzero(tested)[0])
    stability = stability_of(shapes, base, owners, marks.names[points], policy.apriori, policy.level)
    if policy.datum == "stable" and stability.moved:
        out = np.isin(marks.names, stability.moved)
        moved = frame.reference & out[:, None]
        cycles = [
            released(c, marks.scattered(n, moved, np.zeros_like(c.network.used))) for n, c in enumerate(frame.cycles)
        ]
        frame = replace(in_one_datum(cycles, marks, base, frame.reference & ~moved), implicit=False)
        stability = replace(stability, applied=True)
    findings: list[Finding] = [ReferenceMoved(points=(name,), applied=stability.applied) for name in stability.moved]
    if stability.verdict == "none":
        findings.append(ReferenceUnsteady())
    if stability.rival:
        findings.insert(0, ReferenceAmbiguous(points=stability.rival))
    return SoundCycles(frame, stability, findings)
