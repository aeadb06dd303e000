"""A chart's axis of ISO dates and times, in days."""

import datetime
import math
from dataclasses import dataclass

from geoweb.reports.figures import Chart

DAY = datetime.timedelta(days=1)
ZERO = datetime.datetime(2001, 1, 1)  # a Monday, so weekly ticks fall on Mondays
MOST_TICKS = 7
_SECONDS = (1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
_STEPS = (*(datetime.timedelta(seconds=seconds) for seconds in _SECONDS), DAY, 2 * DAY, 4 * DAY, 7 * DAY, 14 * DAY)


@dataclass(frozen=True)
class TimeAxis:
    zone: datetime.tzinfo | None  # of the first time that states one; all are shown on its clock

    @classmethod
    def of(cls, chart: Chart) -> "TimeAxis":
        zones = (datetime.datetime.fromisoformat(str(x)).tzinfo for trace in chart.traces for x in trace.x)
        return cls(zone=next(filter(None, zones), None))

    def place(self, iso: float | str) -> float:
        time = datetime.datetime.fromisoformat(str(iso))
        if time.tzinfo:
            time = time.astimezone(self.zone).replace(tzinfo=None)
        return (time - ZERO) / DAY

    def title(self, label: str) -> str:
        return ", ".join(str(part) for part in (label, self.zone) if part)

    def ticks(self, low: float, high: float) -> list[tuple[float, str]]:
        """Without one whose label would run off the right edge, where about 120 letters fill the axis."""
        ticks = self._round_times(low, high)
        return [(day, label) for day, label in ticks if (high - day) / (high - low) > (len(label) - 3) / 2 / 120]

    def _round_times(self, low: float, high: float) -> list[tuple[float, str]]:
        step = next((step for step in _STEPS if (high - low) * DAY / step <= MOST_TICKS), None)
        if step is None:
            return _month_ticks(low, high)
        counts = range(math.ceil(low * DAY / step), math.floor(high * DAY / step) + 1)
        ticks = []
        last_date = None
        for time in (ZERO + count * step for count in counts):
            clock = time.time().isoformat("seconds" if step.total_seconds() < 60 else "minutes")
            if step >= DAY:
                label = time.date().isoformat()
            elif time.date() == last_date:
                label = clock
            else:
                label = f"{time.date()} {clock}"
            last_date = time.date()
            ticks.append(((time - ZERO) / DAY, label))
        return ticks


def _month_ticks(low: float, high: float) -> list[tuple[float, str]]:
    first = ZERO + low * DAY
    last = ZERO + high * DAY
    step = next((months for months in (1, 2, 3, 6, 12, 24, 60) if (high - low) / 30.4 / months <= 9), 120)
    months = (month for month in range(first.year * 12, last.year * 12 + 12) if month % step == 0)
    starts = (datetime.datetime(month // 12, month % 12 + 1, 1) for month in months)
    return [((start - ZERO) / DAY, f"{start:%Y-%m}") for start in starts if first < start <= last]
