"""A user's axes, and the way between them and north, east and up."""

from dataclasses import dataclass

import numpy as np

from computations.arrays import Array
from computations.errors import InputError, quoted

_COMPASS = {"n": (1, 0), "s": (-1, 0), "e": (0, 1), "w": (0, -1)}
_WORDS = {"n": "north", "s": "south", "e": "east", "w": "west"}
ORDERS = ("ne", "en", "sw", "ws", "nw", "wn", "se", "es")


@dataclass(frozen=True)
class Axes:
    """`xy` says where x and y point: "ne" is x north, y east."""

    xy: str = "ne"
    clockwise: bool = True

    def __post_init__(self) -> None:
        if self.xy not in ORDERS:
            raise InputError(f"{quoted(self.xy)} names no axes. Use one of {', '.join(ORDERS)}.")

    def __str__(self) -> str:
        return f"x {_WORDS[self.xy[0]]}, y {_WORDS[self.xy[1]]}"

    @property
    def matrix(self) -> Array:
        """(x, y, z) = matrix @ (north, east, up)."""
        return np.array([(*_COMPASS[self.xy[0]], 0), (*_COMPASS[self.xy[1]], 0), (0, 0, 1)], dtype=float)

    @property
    def order(self) -> Array:
        """For x, y and z: which of north, east and up it lies along."""
        return np.abs(self.matrix).argmax(axis=1)

    @property
    def signs(self) -> Array:
        return self.matrix.sum(axis=1)

    @property
    def sense(self) -> int:
        return 1 if self.clockwise else -1

    # Indexing, not multiplying, so that a missing coordinate does not spread.
    def inward(self, xyz: Array) -> Array:
        return (xyz * self.signs)[..., self.order] + 0.0

    def outward(self, north_east_up: Array) -> Array:
        return north_east_up[..., self.order] * self.signs + 0.0

    def outward_covariance(self, covariance: Array) -> Array:
        return covariance[..., self.order, :][..., self.order] * np.outer(self.signs, self.signs) + 0.0
