"""The last word on the reference: Pelzer's test on the corrected cycles, and whether any test is possible."""

import numpy as np

from computations.arrays import Array
from computations.deformation.diagnosis.evidence import Evidence, References
from computations.deformation.reference import Shape
from computations.deformation.stability import Stability, Trial, stability_of

LEAST_REDUNDANCY = 1e-3  # the share of a point's movement that must show in the residuals


def stability_given(shapes: list[Shape], trial: Trial, known: frozenset[int]) -> Stability:
    """`known` are the points that have clearly moved. They stand, unless the others disagree beyond repair."""
    if not known:
        return stability_of(shapes, trial)
    out = np.isin(trial.owners, list(known))
    rest = stability_of([shape.without(out) for shape in shapes], trial)
    moved = (*trial.names[sorted(known)], *rest.moved)
    if rest.moved and 2 * len(moved) >= len(trial.names):
        whole = stability_of(shapes, trial)
        if whole.moved:
            return whole
    return Stability(
        verdict="moved" if rest.verdict in ("held", "untested") else rest.verdict,
        tests=stability_of(shapes, trial, seek=False).tests,
        stable=tuple(name for name in trial.names if name not in moved),
        moved=moved,
        rival=(*trial.names[sorted(known)], *rest.rival) if rest.rival else (),
        minorities=tuple((*trial.names[sorted(known)], *names) for names in rest.minorities),
    )


def largest_gap(shapes: list[Shape], references: References, out: Array) -> float:
    """How far a held coordinate strays from where it was first measured, once each cycle is fitted on the rest."""
    first = np.full(len(references.owners), np.nan)
    largest = 0.0
    for shape in (shape.without(out) for shape in shapes):
        gaps = shape.coordinates - first[shape.seen]
        known = ~np.isnan(gaps)
        fit = np.linalg.lstsq(shape.free[known], gaps[known], rcond=1e-4)[0]
        largest = max(largest, np.abs(gaps[known] - shape.free[known] @ fit).max(initial=0))
        first[shape.seen[~known]] = (shape.coordinates - shape.free @ fit)[~known]
    return float(largest)


def untested_points(cycle: Evidence, references: References, out: Array) -> list[int]:
    """The held points that could move in some direction and leave the cycle's residuals as they are."""
    count = len(cycle.seen)
    free = out[cycle.seen]
    normal = cycle.normal[:count, :count]
    if free.any():
        normal = normal - normal[:, free] @ np.linalg.pinv(normal[np.ix_(free, free)], 1e-9) @ normal[free]
    owners = references.owners[cycle.seen]
    untested = []
    for point in dict.fromkeys(owners[~free].tolist()):
        block = np.ix_(np.flatnonzero(owners == point), np.flatnonzero(owners == point))
        weights, ways = np.linalg.eigh(cycle.direct[block])
        observed = weights > 1e-9 * weights.max()  # a way that nothing observes does the marks no harm
        units = ways[:, observed] / np.sqrt(weights[observed])
        if np.linalg.eigvalsh(units.T @ normal[block] @ units).min(initial=1) < LEAST_REDUNDANCY:
            untested.append(point)
    return untested
