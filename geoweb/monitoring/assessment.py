"""One result held against the project's limits."""

import datetime
from collections import Counter
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import orjson

from computations.arrays import Array
from computations.deformation.record import Record
from computations.deformation.thresholds import QUANTITIES, Forecast, Judged, Status, forecasts, judged, measurable
from computations.errors import listed
from computations.units import YEAR
from geoweb.analyses.analysis import Json
from geoweb.analyses.displacements.stored import stored_record
from geoweb.analyses.wording import amount
from geoweb.monitoring.models import Limit
from geoweb.projects.models import Project
from geoweb.runs import results
from geoweb.runs.models import Run

# For each status: its words, and its style on a plan or a badge.
STATUSES = {
    Status.ALARM: ("alarm", "alarm"),
    Status.NEAR_ALARM: ("warning, and over the alarm limit but within its uncertainty", "warning"),
    Status.WARNING: ("warning", "warning"),
    Status.UNCERTAIN: ("over the limit but within its uncertainty", "uncertain"),
    Status.NOT_MEASURED: ("not measured", "missing"),
    Status.FINE: ("fine", "fine"),
    Status.NO_LIMIT: ("no limit", ""),
}
UNITS = ("mm", "mm", "mm a year")


@lru_cache(maxsize=4)
def _stored(result: str) -> tuple[Json, Record]:
    overview = orjson.loads(results.part(result, "overview.json"))
    return overview, stored_record(results.part(result, "record.npz"), overview)


def limits_by_mark(rules: Sequence[Limit], names: list[str]) -> Array:
    limits, rows = np.full((len(names), 3, 2), np.nan), {name: row for row, name in enumerate(names)}
    for rule in sorted(rules, key=lambda rule: -(len(rule.points) or np.inf)):
        own = np.array(rule.pairs, dtype=float) / 1000
        marks = [rows[name] for name in rule.points if name in rows] if rule.points else slice(None)
        limits[marks] = np.where(np.isnan(own).all(axis=1, keepdims=True), limits[marks], own)
    return limits


class Assessment:
    def __init__(self, project: Project, run: Run, cycle: str | None = None) -> None:
        self.project, self.run, (self.overview, self.record) = project, run, _stored(run.result)
        self.names: list[str] = self.record.names.tolist()
        self.cycles: list[Json] = self.overview["cycles"]
        self.compared = [n for n in range(len(self.cycles)) if n != self.overview["base"]]
        self.cycle = next((n for n in self.compared if str(n) == cycle), self.compared[-1])
        self.rules = list(project.limits.filter(deleted_at=None))
        self.limits = limits_by_mark(self.rules, self.names)
        self.watched = np.flatnonzero(~self.record.reference)  # a held point cannot move, so it is never called fine

    def latest(self) -> "Assessment":
        return self if self.cycle == self.compared[-1] else Assessment(self.project, self.run)

    @cached_property
    def judged(self) -> Judged:
        return judged(self.record, self.cycle, self.limits)

    @cached_property
    def status(self) -> list[Status]:
        return list(map(Status, self.judged.status.tolist()))

    @cached_property
    def worst_first(self) -> list[int]:
        sizes = np.nansum(self.judged.values[self.watched, :2] ** 2, axis=1)
        return self.watched[np.lexsort((-sizes, -self.judged.status[self.watched]))].tolist()

    @property
    def worst(self) -> Status:
        return max((self.status[mark] for mark in self.watched), default=Status.NO_LIMIT)

    @cached_property
    def forecasts(self) -> dict[int, Forecast]:
        return forecasts(self.record, self.limits) if self.cycle == len(self.cycles) - 1 else {}

    def date_at(self, years: float | None) -> datetime.date | None:
        base = datetime.date.fromisoformat(self.cycles[self.overview["base"]]["date"])
        return None if years is None else base + datetime.timedelta(days=round(years * YEAR))

    def forecast_words(self, mark: int) -> str:
        if not (own := self.forecasts.get(mark)):
            return ""
        earliest, latest = self.date_at(own.earliest), self.date_at(own.latest)
        return f"{own.quantity} {'alarm' if own.alarm else 'warning'} " + (
            f"between {earliest} and {latest}" if latest else f"from {earliest} on"
        )

    def reason(self, mark: int) -> str:
        status, found = self.status[mark], self.judged
        if status < Status.UNCERTAIN:
            return ""
        quantity = int(found.statuses[mark].argmax())
        value, limits = found.values[mark, quantity], self.limits[mark, quantity]
        limit = limits[0] if status == Status.WARNING else limits[limits < value].max()
        return (
            f"{QUANTITIES[quantity]} {amount(1000 * value)} ± {amount(1000 * found.reach[mark, quantity])} "
            f"{UNITS[quantity]}, against {1000 * limit:.6g}"
        )

    @property
    def sentence(self) -> str:
        if not self.rules:
            return ""
        counts = Counter(STATUSES[self.status[mark]][1] for mark in self.watched)
        words = {
            "alarm": "in alarm",
            "warning": "in warning",
            "uncertain": "over a limit but within the uncertainty",
            "missing": "not measured",
            "fine": "fine",
            "": "without a limit",
        }
        return (
            (
                "Against the limits: "
                f"{listed(f'{counts[style]:,} {own}' for style, own in words.items() if counts[style])}."
            )
            if counts
            else ""
        )

    @property
    def warnings(self) -> list[str]:
        limited = ~np.isnan(self.limits).all(axis=(0, 2))
        lacking = [name for name, own in zip(QUANTITIES, limited & ~measurable(self.record), strict=True) if own]
        known = set(self.names)
        strangers = [name for rule in self.rules for name in rule.points if name not in known]
        return [
            *[f"The {listed(lacking)} limits are not checked, since these cycles do not measure that."] * bool(lacking),
            *[f"Limits are set for {listed(strangers)}, which this result does not hold."] * bool(strangers),
        ]

    def entry(self, mark: int) -> dict[str, Any]:
        """For the API, in metres and years."""
        values = {
            name: None if np.isnan(value) else {"value": value, "uncertainty": reach}
            for name, value, reach in zip(
                QUANTITIES, self.judged.values[mark].tolist(), self.judged.reach[mark].tolist(), strict=True
            )
        }
        own = self.forecasts.get(mark)
        dates: Any = own and {name: self.date_at(getattr(own, name)) for name in ("earliest", "expected", "latest")}
        forecast = own and dates and {"quantity": own.quantity, "limit": "alarm" if own.alarm else "warning", **dates}
        return {
            "point": self.names[mark],
            "status": self.status[mark].name.lower(),
            "reason": self.reason(mark),
            **values,
            "forecast": forecast,
        }
