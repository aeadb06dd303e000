"""Displacements from the base cycle, with their covariance and test."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from computations.arrays import Array
from computations.deformation.series import Series
from computations.leastsquares.statistics import f_limit, quadratic_forms


@dataclass(frozen=True)
class Displacements:
    """By cycle and mark, in metres north, east and up. NaN in a mark's own base cycle, and where it was not seen."""

    vectors: Array
    covariance: Array
    statistic: Array  # dᵀQ⁻¹d / (k·σ̂₀²)
    limit: Array
    origins: Array  # by mark and axis: the cycle that it is measured from
    dof: Array = field(default_factory=lambda: np.array(np.inf))  # of the variance factor; infinite where it is known

    @property
    def significant(self) -> Array:
        return self.statistic > self.limit


def first_seen(seen: Array, base: int) -> Array:
    """The base where it was seen; else the first cycle after it; else the first at all."""
    return np.where(seen[base:].any(axis=0), base + seen[base:].argmax(axis=0), seen.argmax(axis=0))


def _across_replacements(series: Series, mark: int, start: int, end: int) -> tuple[Array, Array]:
    """The sum of the legs that each mark of the series measured, and its cofactors."""
    sign, (start, end) = (1, (start, end)) if start < end else (-1, (end, start))
    rows, terms = series.marks.rows[:, mark], defaultdict[tuple[int, int], int](int)
    terms[end, rows[end]] += 1
    terms[start, rows[start]] -= 1
    for link in series.replacements:
        if link.mark == mark and start < link.cycle <= end:
            terms[link.last, link.row] += 1
            terms[link.cycle, rows[link.cycle]] -= 1
    vector, cofactor, shared = np.zeros(3), np.zeros((3, 3)), series.shared(0, np.array(-1))
    for cycle in {cycle for cycle, _ in terms}:
        points, signs = np.array([(row, count) for (at, row), count in terms.items() if at == cycle]).T
        weights = np.kron(signs, np.eye(3))
        vector = vector + signs @ series.cycles[cycle].xyz[points]
        cofactor += weights @ series.together(cycle, points[None])[0] @ weights.T
        shared = shared + np.tensordot(signs, series.shared(cycle, points), 1)
    return sign * vector, cofactor + shared @ shared.T


def displacements_of(series: Series, base: int) -> Displacements:
    positions, rows = series.positions, series.marks.rows
    origins = first_seen(~np.isnan(positions), base)
    mark, axis = np.arange(positions.shape[1])[:, None], np.arange(3)
    vectors = positions - positions[origins, mark, axis]
    vectors[origins, mark, axis] = np.nan
    # Plan and height may start in different cycles, and are then uncorrelated there.
    start = series.cofactors[origins, mark, axis] * (origins[:, :, None] == origins[:, None, :])
    cofactors = series.cofactors + start
    if series.spread:
        at_start = sum(series.shared(n, rows[n]) * (origins == n)[..., None] for n in np.unique(origins))
        for cycle in range(len(rows)):
            change = series.shared(cycle, rows[cycle]) - at_start
            cofactors[cycle] += change @ change.swapaxes(1, 2)
    for linked in {replacement.mark for replacement in series.replacements}:
        for cycle, own in zip(*np.nonzero(~np.isnan(vectors[:, linked])), strict=True):
            vector, cofactor = _across_replacements(series, linked, origins[linked, own], cycle)
            vectors[cycle, linked, own] = vector[own]
            cofactors[cycle, linked, own] = cofactor[own] * (origins[linked] == origins[linked, own])
    squares, ranks = quadratic_forms(vectors, cofactors)
    scale = series.scale
    dof = series.variances.dof_of_differences(
        here=np.trace(series.cofactors, axis1=2, axis2=3),
        there=np.trace(start, axis1=1, axis2=2),
        origins=origins.max(axis=1),
    )
    return Displacements(
        vectors=vectors,
        covariance=scale.variance * cofactors,
        statistic=scale.statistic(squares, ranks),
        limit=_limits(scale.level, ranks, dof),
        origins=origins,
        dof=dof,
    )


def _limits(level: float, ranks: Array, dof: Array) -> Array:
    limits = np.zeros(ranks.shape)
    for count in np.unique(dof):
        chosen = dof == count
        limits[chosen] = f_limit(level, ranks[chosen], int(count) if np.isfinite(count) else None)
    return limits
