"""What a file holds, and how the contents of several files fall into cycles."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from computations.arrays import factorised, members
from computations.axes import Axes
from computations.errors import InputError, listed
from computations.observations import Observations
from computations.points import Points
from computations.water import Water


@dataclass(frozen=True)
class Rounds:
    """How well the faces and rounds of one set-up agree. Radians and metres; None where nothing tells."""

    station: str
    file: str
    line: int
    readings: int
    targets: int
    collimation: float | None
    index_error: float | None
    direction_spread: float | None
    zenith_spread: float | None
    distance_spread: float | None


@dataclass(frozen=True, eq=False)
class Survey:
    """The contents of one file, or one cycle put together from several."""

    name: str = ""
    points: Points = field(default_factory=lambda: Points.of(0))
    observations: Observations = field(default_factory=lambda: Observations.of(0))
    date: datetime.date | None = None
    notes: tuple[str, ...] = ()
    rounds: tuple[Rounds, ...] = ()
    axes: Axes | None = None  # where the file declares them
    apriori: bool = False  # the file asks for deviations from the stated precision
    confidence: float | None = None
    geographic: bool = False  # the points are latitude and longitude in degrees, and height
    water: Water | None = None
    named_axes: bool = False  # the file says east and north, not x and y

    @property
    def time(self) -> datetime.datetime | None:
        """When the cycle began: with its zone where the file states one, and midnight where it gives only the day."""
        if self.date is None:
            return None
        return datetime.datetime.combine(self.date, datetime.time())

    def dated(self, date: datetime.date) -> "Survey":
        """The survey with this date on every row that has none."""
        dates = self.observations.date
        dates = np.where(np.isnat(dates), np.datetime64(date, "D"), dates)
        return replace(self, observations=replace(self.observations, date=dates))


def _joined(name: str, parts: Sequence[Survey], control: Sequence[Survey]) -> Survey:
    notes = list(dict.fromkeys(note for part in (*control, *parts) for note in part.notes))
    observations = Observations.joined([part.observations for part in parts])
    dates = observations.date[~np.isnat(observations.date)]
    date = dates.min().item() if len(dates) else None
    return Survey(
        name or (date.isoformat() if date else parts[0].name),
        Points.joined([survey.points for survey in (*control, *parts)]).merged(notes),
        observations,
        date,
        tuple(notes),
        tuple(rounds for part in parts for rounds in part.rounds),
        next((part.axes for part in parts if part.axes), None),
        all(part.apriori for part in parts),
        next((part.confidence for part in parts if part.confidence), None),
    )


def split(survey: Survey) -> dict[tuple[str, str], Survey]:
    """The survey's rows by ("cycle", label), ("date", date) or ("file", name)."""
    observations = survey.observations
    labels, label = factorised(observations.cycle)
    days, day = np.unique(observations.date.view(np.int64), return_inverse=True)
    codes = np.where(observations.cycle != "", label, len(labels) + day)
    keys = [("cycle", text) for text in labels]
    keys += [("file", survey.name) if np.isnat(date) else ("date", str(date)) for date in days.view("datetime64[D]")]
    found, places = factorised(codes)
    if len(found) == 1:
        return {keys[found[0]]: survey}
    parts = {}
    for code, rows in zip(found, members(places), strict=True):
        lines = set(observations.line[rows].tolist()) if survey.rounds else set()
        rounds = tuple(entry for entry in survey.rounds if entry.line in lines)
        parts[keys[code]] = replace(survey, observations=observations.take(rows), rounds=rounds)
    return parts


def _parts(surveys: Sequence[Survey]) -> tuple[dict[tuple[str, str], list[Survey]], list[Survey]]:
    """The rows of each cycle, and the point lists that all cycles share.

    A file that declares its axes is a network of its own, so its points hold for its cycle alone.
    """
    groups: dict[tuple[str, str], list[Survey]] = {}
    control = []
    for number, survey in enumerate(surveys):
        if survey.geographic or survey.water:
            what = (
                "latitudes and longitudes. Convert them to a grid first"
                if survey.geographic
                else "depths or water levels"
            )
            raise InputError(f"a network cannot use {what}.", survey.name)
        if survey.axes is None or not len(survey.observations):
            control.append(replace(survey, notes=()) if len(survey.observations) else survey)
            survey = replace(survey, points=Points.of(0))
        for (kind, label), part in split(survey).items() if len(survey.observations) else ():
            groups.setdefault((kind, str(number) if kind == "file" else label), []).append(part)
    if not groups:
        names = listed(survey.name for survey in surveys) or "the input"
        raise InputError(f"There are no observations in {names}. Add a file with sightings, levelling or vectors.")
    return groups, control


def cycles_of(surveys: Sequence[Survey]) -> list[Survey]:
    """Rows of one date or `cycle` are one cycle, and so is a file with neither. Dated cycles go by date."""
    groups, control = _parts(surveys)
    cycles = [_joined(label if kind == "cycle" else "", parts, control) for (kind, label), parts in groups.items()]
    in_order = iter(sorted((cycle for cycle in cycles if cycle.date), key=lambda cycle: str(cycle.date)))
    return [next(in_order) if cycle.date else cycle for cycle in cycles]


def one_cycle(surveys: Sequence[Survey]) -> Survey:
    """All the files as one cycle. Files without a date join those that have one."""
    groups, control = _parts(surveys)
    named = [label for kind, label in groups if kind != "file"]
    if len(named) > 1:
        raise InputError(
            f"The files hold {len(named)} cycles ({listed(named)}). Compare them with `displacements`, or, if they "
            "are one survey, give all rows the same value in a column named 'cycle'."
        )
    name = next((label for kind, label in groups if kind == "cycle"), "")
    return _joined(name, [part for parts in groups.values() for part in parts], control)
