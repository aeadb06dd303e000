"""Named points with coordinates and roles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np

from computations.arrays import Array, factorised, members, texts
from computations.columns import Columns, column
from computations.errors import InputError, Problem, listed, where

SAME_PLACE = 0.01  # metres: two listings further apart than this are two points


class Role(IntEnum):
    """What a coordinate is to a network."""

    STATION = 0  # unmarked, so never compared between cycles
    MONITORED = 1  # only approximate
    DATUM = 2  # carries a free network
    REFERENCE = 3  # weighted by its deviation
    FIXED = 4

    @property
    def word(self) -> str:
        return self.name.lower()


@dataclass(frozen=True, eq=False)
class Points(Columns):
    """`xyz` is north, east, up in metres, and NaN where a coordinate is not known."""

    name: Array = column(object, "")
    xyz: Array = column(float, np.nan, 3)
    sd: Array = column(float, np.nan, 3)
    role: Array = column(np.int8, Role.FIXED, 3)
    marked: Array = column(bool, True)  # False where the listing does not say that the point is marked
    file: Array = column(object, "")
    line: Array = column(np.int64, 0)

    @classmethod
    def from_mapping(cls, coordinates: Mapping[str, Sequence[float]], **values: Any) -> "Points":
        """Points from `{"name": (north, east[, up])}`."""
        rows = [(*place, np.nan)[:3] for place in coordinates.values()]
        return cls.of(len(rows), name=texts(list(coordinates)), xyz=rows, **values)

    def places(self, names: Any) -> Array:
        """The row of each name, or -1."""
        index = {name: row for row, name in enumerate(self.name.tolist())}
        return np.array([index.get(name, -1) for name in names], dtype=np.int64)

    def with_roles(self, roles: Mapping[str, Role]) -> "Points":
        """The same points with other roles. A name that is not listed is added without coordinates."""
        known = set(self.name.tolist())
        added = [name for name in roles if name not in known]
        points = Points.joined([self, Points.of(len(added), name=texts(added))])
        role, marked = points.role.copy(), points.marked.copy()
        rows = points.places(roles)
        role[rows] = np.array(list(roles.values()), dtype=np.int8).reshape(-1, 1)
        marked[rows] = True
        return replace(points, role=role, marked=marked)

    def merged(self, notes: list[str]) -> "Points":
        """One row a name. The first listing that is more than approximate gives each coordinate."""
        names, labels = factorised(self.name)
        if len(names) == len(self):
            return self
        result = self.take(np.unique(labels, return_index=True)[1])
        problems, close = [], []
        for label, rows in enumerate(members(labels)):
            if len(rows) == 1:
                continue
            firm = (self.role[rows] > Role.MONITORED) & ~np.isnan(self.xyz[rows])
            chosen = rows[(2 * firm + ~np.isnan(self.xyz[rows])).argmax(axis=0)], np.arange(3)
            result.xyz[label], result.sd[label], result.role[label] = (
                a[chosen] for a in (self.xyz, self.sd, self.role)
            )
            result.marked[label] = self.marked[rows].any()
            gaps = np.where(firm, np.abs(self.xyz[rows] - result.xyz[label]), 0).max(axis=1)
            if gaps.max() > SAME_PLACE:
                first, other = rows[firm.any(axis=1).argmax()], rows[gaps.argmax()]
                message = (
                    f"point {names[label]} is listed again, {gaps.max():.3f} m from where "
                    f"{where(self.file[first], self.line[first])} puts it. Rename or remove one of the two."
                )
                problems.append(Problem(message, self.file[other], int(self.line[other])))
            elif gaps.max() > 1e-5:
                close.append(names[label])
        if problems:
            raise InputError(problems)
        if close:
            notes.append(f"Listed twice, less than 10 mm apart: {listed(close)}. The first listing is used.")
        return result
