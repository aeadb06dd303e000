"""Joins clouds that stand in one system, and compares their heights where they overlap."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from computations.arrays import Array, Progress, quiet
from computations.clouds.cloud import Cloud, Thinned
from computations.clouds.files import writing
from computations.errors import InputError

PREVIEW = 6000
ANOTHER_SYSTEM = 50_000.0  # metres between two sources


@dataclass(frozen=True, eq=False)
class Overlap:
    """In each cell that both sources cover: its middle, and the second's mean height less the first's."""

    sources: tuple[int, int]
    xy: Array
    differences: Array


@dataclass(frozen=True, eq=False)
class Merged:
    sources: list[Thinned]
    overlaps: list[Overlap]
    crs: Any


class _Cells:
    """Mean heights on a square grid. Its size grows with the area, not with the points."""

    def __init__(self, origin: Array, size: float) -> None:
        self.origin, self.size = origin[:2] // size * size, size
        self.keys, self.sums, self.counts = np.zeros(0, np.int64), np.zeros(0), np.zeros(0)
        self._waiting: list[tuple[Array, Array, Array]] = []

    @staticmethod
    def _summed(keys: Array, sums: Array, counts: Array) -> tuple[Array, Array, Array]:
        keys, cell = np.unique(keys, return_inverse=True)
        return keys, np.bincount(cell, sums), np.bincount(cell, counts)

    def add(self, xyz: Array) -> None:
        cells = ((xyz[:, :2] - self.origin) // self.size).astype(np.int64) + 2**30
        self._waiting.append(self._summed(cells[:, 0] * 2**31 + cells[:, 1], xyz[:, 2], np.ones(len(xyz))))
        if sum(len(keys) for keys, _, _ in self._waiting) > len(self.keys):
            self.settle()

    def settle(self) -> None:
        parts, self._waiting = zip((self.keys, self.sums, self.counts), *self._waiting, strict=True), []
        self.keys, self.sums, self.counts = self._summed(*map(np.concatenate, parts))

    def against(self, other: "_Cells") -> tuple[Array, Array]:
        keys, own, others = np.intersect1d(self.keys, other.keys, assume_unique=True, return_indices=True)
        xy = (np.stack(np.divmod(keys, 2**31), axis=1) - 2**30 + 0.5) * self.size + self.origin
        return xy, (other.sums / other.counts)[others] - (self.sums / self.counts)[own]


def _one_system(clouds: Sequence[Cloud], crs: Any) -> tuple[Array, Any]:
    middles = [np.median(cloud.first(), axis=0) for cloud in clouds]
    stated = [("the result", crs)] * (crs is not None) + [
        (cloud.name, cloud.crs) for cloud in clouds if cloud.crs is not None
    ]
    for (name, one), (other_name, other) in combinations(stated, 2):
        same_plane = one.to_2d().equals(other.to_2d(), ignore_axis_order=True) or one.to_2d().name == other.to_2d().name
        heights = {own.sub_crs_list[-1].name for own in (one, other) if own.is_compound}
        if not same_plane or len(heights) > 1:
            raise InputError(
                f"{name} is in {one.name}, and {other_name} in {other.name}. Bring them into one system with "
                "`georeference` first."
            )
    if any(own.is_geographic for _, own in stated):
        raise InputError(
            "Latitudes and longitudes cannot be merged on a grid. Convert the clouds with `georeference` first."
        )
    for cloud, middle in zip(clouds, middles, strict=True):
        if (gap := np.linalg.norm((middle - middles[0])[:2])) > ANOTHER_SYSTEM:
            swapped = np.linalg.norm(middle[1::-1] - middles[0][:2]) < ANOTHER_SYSTEM
            remedy = (
                "Their east and north are swapped; check the axes (--axes)."
                if swapped
                else "Bring them into one system with `georeference` first."
            )
            raise InputError(f"{cloud.name} lies {gap / 1000:,.0f} km from {clouds[0].name}. {remedy}")
    return middles[0], max((own for _, own in stated), key=lambda own: own.is_compound, default=None)


def merge(
    clouds: Sequence[Cloud], path: str | Path, cell: float = 1.0, crs: Any = None, progress: Progress = quiet
) -> Merged:
    """Each point keeps its source's number, from 1: as LAS's point source ID, or as a fourth column."""
    middle, crs = _one_system(clouds, crs)
    sources, grids = [Thinned(PREVIEW // len(clouds)) for _ in clouds], [_Cells(middle, cell) for _ in clouds]
    with writing(Path(path), middle, crs) as writer:
        for number, cloud in enumerate(clouds):
            for chunk in cloud.chunks():
                writer.write(chunk, chunk.xyz, number + 1)
                sources[number].add(chunk.xyz)
                grids[number].add(chunk.xyz)
                progress(f"Merging {cloud.name}", (number + chunk.done) / len(clouds))
            grids[number].settle()
    overlaps = [Overlap((a, b), *grids[a].against(grids[b])) for a, b in combinations(range(len(clouds)), 2)]
    return Merged(sources, [overlap for overlap in overlaps if len(overlap.differences)], crs)
