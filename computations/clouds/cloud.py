"""What a cloud is to the rest of the program, whatever its format."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from computations.arrays import Array

CHUNK = 100_000


@dataclass(frozen=True, eq=False)
class Chunk:
    xyz: Array
    rest: Any  # a LAS record, or what follows the coordinates on each line of text
    done: float  # the share of the file that has been read


class Cloud:
    """Points in memory. The formats' readers derive from it."""

    format = "points"
    header: Any = None  # laspy's
    crs: Any = None
    count: int | None = None

    def __init__(self, name: str, xyz: Array) -> None:
        self.name, self._xyz, self.count = name, xyz, len(xyz)

    def chunks(self) -> Iterator[Chunk]:
        yield Chunk(self._xyz, None, 1.0)

    def first(self) -> Array:
        """Some points, from the start of the file."""
        xyz = next(self.chunks()).xyz
        return xyz[:: len(xyz) // 1000 + 1]


class Thinned:
    """An even random sample of all the points that pass, with their number and bounds."""

    def __init__(self, most: int) -> None:
        self.most, self.count, self.xyz = most, 0, np.zeros((0, 3))
        self.low, self.high = np.full(3, np.inf), np.full(3, -np.inf)
        self._random = np.random.default_rng(0)

    def add(self, xyz: Array) -> None:
        # Column by column: NumPy reduces a narrow array along its long axis slowly.
        self.low = np.minimum(self.low, [column.min() for column in xyz.T])
        self.high = np.maximum(self.high, [column.max() for column in xyz.T])
        size = min(self.most, self.count + len(xyz))
        new = np.clip(round(size * len(xyz) / (self.count + len(xyz))), size - len(self.xyz), len(xyz))
        parts = ((self.xyz, size - new), (xyz, new))
        self.xyz = np.vstack([rows[self._random.choice(len(rows), number, replace=False)] for rows, number in parts])
        self.count += len(xyz)
