"""A stored comparison, as its document reads it."""

import datetime
from functools import cached_property

import numpy as np
import orjson

from computations.arrays import Array
from computations.axes import Axes
from computations.deformation.record import Record
from computations.units import YEAR
from geoweb.analyses.analysis import Json, Result
from geoweb.analyses.displacements.stored import stored_record
from geoweb.analyses.wording import AngleUnits, north_east, size
from geoweb.reports.document import Choice, View


class Comparison:
    def __init__(self, result: Result, view: View) -> None:
        self.result, self.view, self.data = result, view, result.data
        self.points: dict[str, Json] = self.data["points"]
        self.cycles: list[Json] = self.data["cycles"]
        self.units = AngleUnits.of(self.data)
        self.compared = [n for n in range(len(self.cycles)) if n != self.data["base"]]
        self.last = self.compared[-1]
        self.cycle = view.number("cycle", self.compared, self.last)
        self.dated = all(cycle["date"] for cycle in self.cycles)

    def name(self, cycle: int) -> str:
        return self.cycles[cycle]["name"]

    def when(self, cycle: int) -> str:
        """The cycle's place on a time axis."""
        return self.cycles[cycle]["date" if self.dated else "name"]

    def part(self, name: str) -> Json:
        return orjson.loads(self.result.parts[name]())

    def cycle_choice(self) -> list[Choice]:
        options = [(str(n), self.name(n)) for n in self.compared]
        return [Choice("cycle", "Cycle", options, str(self.cycle), slider=True)] if len(options) > 1 else []

    def at(self, cycle: int) -> dict[str, Json]:
        """The displacement of each point that has one in this cycle."""
        return {name: d for name, point in self.points.items() for d in point["displacements"] if d["cycle"] == cycle}

    def place(self, name: str) -> tuple[float, float] | None:
        return north_east(self.data["axes"], self.points[name])

    @cached_property
    def monitored(self) -> list[str]:
        return [name for name, point in self.points.items() if point["role"] != "reference"]

    @cached_property
    def by_size(self) -> list[str]:
        """The points, from the one that had moved most when it was last measured."""
        sizes = {n: size(p["displacements"][-1]) if p["displacements"] else -1 for n, p in self.points.items()}
        return sorted(sizes, key=lambda name: -sizes[name])

    def state(self, name: str, entry: Json | None) -> str:
        """The point's style on a plan."""
        if name in self.data["moved_reference"]:
            return "suspect"
        if not entry:
            return "missing"
        return "moved" if entry["significant"] else "reference" if self.points[name]["role"] == "reference" else "still"

    @cached_property
    def record(self) -> Record:
        return stored_record(self.result.parts["record.npz"](), self.part("overview.json"))

    def date_at(self, years: float) -> datetime.date:
        return datetime.date.fromisoformat(self.cycles[self.data["base"]]["date"]) + datetime.timedelta(
            days=round(years * YEAR)
        )

    def fitted(self, name: str, years: Array) -> tuple[Array, Array]:
        """The fitted displacement along x, y and z at these times, and its covariance."""
        values, covariance = self.record.fitted(np.flatnonzero(self.record.names == name), years)
        axes = Axes(self.data["axes"])
        return axes.outward(values[0]), axes.outward_covariance(covariance[0])
