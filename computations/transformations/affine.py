"""What a fit leaves behind: a map that can be applied, inverted, saved and handed to PROJ."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from computations.arrays import Array
from computations.errors import InputError

SAVED_FORMAT = 1
ENTRIES_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Corrections:
    """Hausbrandt: the mean of `values`, weighted by an inverse power of the distance to `places` along `axes`."""

    places: Array
    values: Array
    axes: tuple[int, ...]
    power: int = 2

    def at(self, xyz: Array) -> Array:
        result, step = np.empty((len(xyz), 3)), max(ENTRIES_AT_ONCE // len(self.places), 1)
        for start in range(0, len(xyz), step):
            squares = sum((xyz[start : start + step, n, None] - self.places[:, n]) ** 2 for n in self.axes)
            # On a common point its own weight outgrows all others, which is the formula's limit.
            weights = np.maximum(squares, 1e-40) ** (-self.power / 2)
            result[start : start + step] = weights @ self.values / weights.sum(axis=1, keepdims=True)
        return np.where(self.values.any(axis=0), result, 0)


def _times(matrix: Array, xyz: Array) -> Array:
    """A missing coordinate spoils only those that depend on it."""
    missing = np.isnan(xyz)
    if not missing.any():
        return (matrix @ xyz.T).T  # in columns, which is how a cloud is read and written
    return np.where(missing @ (matrix != 0).T, np.nan, np.nan_to_num(xyz) @ matrix.T)


@dataclass(frozen=True, eq=False)
class Transformation:
    """target = matrix · source + shift + corrections. Coordinates outside `axes` pass unchanged."""

    matrix: Array = field(default_factory=lambda: np.eye(3))
    shift: Array = field(default_factory=lambda: np.zeros(3))
    axes: tuple[int, ...] = (0, 1, 2)
    corrections: Corrections | None = None
    inverted: bool = False

    def apply(self, xyz: Any) -> Array:
        """For one point or for rows of points, in metres. Rows of two get no height."""
        given = np.asarray(xyz, dtype=float)
        rows = given.reshape(-1, given.shape[-1])
        rows = rows if rows.shape[1] == 3 else np.c_[rows, np.full(len(rows), np.nan)]
        return (self._backwards(rows) if self.inverted else self._forwards(rows))[:, : given.shape[-1]].reshape(
            given.shape
        )

    def _forwards(self, xyz: Array) -> Array:
        moved = _times(self.matrix, xyz)
        moved += self.shift
        return moved + self.corrections.at(xyz) if self.corrections else moved

    def _backwards(self, xyz: Array) -> Array:
        back = np.linalg.inv(self.matrix)
        found = _times(back, xyz - self.shift)
        for _ in range(100 if self.corrections else 0):
            step = _times(back, xyz - self._forwards(found))
            found = found + step
            if not (np.abs(step) > 1e-7).any():
                return found
        if self.corrections:
            raise InputError(
                "The corrections of this fit change too fast to be inverted. Fit from the target to the source instead."
            )
        return found

    def inverse(self) -> "Transformation":
        return replace(self, inverted=not self.inverted)

    @property
    def pipeline(self) -> str | None:
        """For PROJ, on x, y and z in this order. None with corrections, which PROJ cannot express."""
        if self.corrections:
            return None
        shifts = (f"+{axis}off={value!r}" for axis, value in zip("xyz", self.shift.tolist(), strict=True))
        entries = (f"+s{i + 1}{j + 1}={float(value)!r}" for (i, j), value in np.ndenumerate(self.matrix))
        return " ".join(["+proj=pipeline +step", *["+inv"] * self.inverted, "+proj=affine", *shifts, *entries])

    def saved(self) -> dict[str, Any]:
        """As plain values for JSON."""
        own = self.corrections
        corrections = own and {
            "places": np.nan_to_num(own.places).tolist(),
            "values": own.values.tolist(),
            "axes": own.axes,
            "power": own.power,
        }
        head = {"geoweb_fit": SAVED_FORMAT, "matrix": self.matrix.tolist(), "shift": self.shift.tolist()}
        return head | {"axes": self.axes, "corrections": corrections, "inverted": self.inverted}

    @classmethod
    def load(cls, saved: Any, name: str = "") -> "Transformation":
        def numbers(values: Any, *shape: int) -> Array:
            return np.asarray_chkfinite(values, dtype=float).reshape(shape)

        def axes(values: Any) -> tuple[int, ...]:
            return tuple(map((0, 1, 2).index, values or [None]))

        try:
            if saved["geoweb_fit"] > SAVED_FORMAT:
                raise InputError("it was saved by a later release. Upgrade GeoWeb to read it.", name)
            matrix, corrections = numbers(saved["matrix"], 3, 3), None
            np.linalg.inv(matrix)
            if own := saved["corrections"]:
                count = len(own["places"])
                corrections = Corrections(
                    numbers(own["places"], count, 3),
                    numbers(own["values"], max(count, 1), 3),
                    axes(own["axes"]),
                    (0, 1, 2).index(own["power"]),
                )
            return cls(matrix, numbers(saved["shift"], 3), axes(saved["axes"]), corrections, bool(saved["inverted"]))
        except InputError:
            raise
        except (KeyError, TypeError, ValueError):
            raise InputError("it is no saved fit, or it is damaged. Save the fit again.", name) from None
