"""What instruments' files have in common: set-ups, sightings, staff readings and coordinates, in the order taken."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from computations.arrays import factorised, texts
from computations.errors import listed, quoted
from computations.formats import cells
from computations.formats.faults import Faults
from computations.formats.limits import LARGEST_NUMBER
from computations.formats.options import ReadingOptions
from computations.formats.readings import Readings, reduced
from computations.observations import Kind, Observations
from computations.points import SAME_PLACE, Points
from computations.survey import Survey
from computations.units import ANGLES, LENGTHS

NAN = math.nan
BENDING = (1 - 0.13) / (2 * 6_371_000)  # curvature less refraction, as instruments apply it to height differences


@dataclass
class _LevelStation:
    line: int
    names: dict[str, str] = field(default_factory=dict)  # by "back" and "fore"
    readings: dict[str, list[tuple[float, float]]] = field(default_factory=lambda: {"back": [], "fore": []})


class FieldBook:
    """Metres and radians, with NaN for what is missing."""

    def __init__(self, name: str, options: ReadingOptions) -> None:
        self.name, self.options, self.faults = name, options, Faults(name)
        self.station, self.target_height = options.station or "", 0.0
        self._heights, self._stations = [0.0], [self.station]
        self._sightings: list[tuple[int, int, str, float, float, float, float, float, float]] = []
        self._places: list[tuple[int, str, bool, float, float, float]] = []
        self._levels: list[_LevelStation] = []
        self._asides: list[tuple[_LevelStation, int, str, float, float]] = []

    @property
    def foot(self) -> float:
        return LENGTHS["usft" if self.options.lengths == "usft" else "ft"]

    @property
    def height(self) -> float:
        return self._heights[-1]

    @property
    def _begun(self) -> bool:
        return bool(self._sightings) and self._sightings[-1][1] == len(self._stations) - 1

    def number(self, line: int, text: str, what: str) -> float:
        try:
            value = cells.number(text) if text.strip(" -") else NAN
            if abs(value) > LARGEST_NUMBER:
                raise ValueError("is too large. Correct it")
        except ValueError as error:
            self.faults.add(line, f"{quoted(text.strip())} as {what} {error}.")
            return NAN
        return value

    def angle(self, line: int, value: float, unit: str) -> float:
        try:
            radians = (
                value if math.isnan(value) else cells.from_packed(value) if unit == "dms" else value * ANGLES[unit]
            )
            if abs(radians) > 2 * math.pi * (1 + 1e-9):
                raise ValueError(f"is more than a full circle in {unit}. Check it and its unit")
        except ValueError as error:
            self.faults.add(line, f"the angle {value} {error}.")
            return NAN
        return radians

    def set_up(self, station: str, height: float = NAN, named_late: bool = False) -> None:
        """With `named_late`, the set-up has begun already, and only now gets its name."""
        if not named_late:
            same = station == self.station and not self._begun
            self._heights.append(self._heights[-1] if same else 0.0)
            self._stations.append("")
        self.station = self._stations[-1] = station or self.options.station or ""
        self.instrument_height(height)

    def turn_circle(self) -> None:
        """The directions that follow get an orientation of their own."""
        if self._begun:
            self._heights.append(self._heights[-1])
            self._stations.append(self.station)

    def instrument_height(self, height: float) -> None:
        """It holds for the whole set-up, unless that had another."""
        if not math.isnan(height) and height != self._heights[-1]:
            if self._heights[-1]:
                self.turn_circle()
            self._heights[-1] = height

    def prism_height(self, height: float) -> None:
        self.target_height = self.target_height if math.isnan(height) else height

    def sight(
        self,
        line: int,
        target: str,
        direction: float,
        zenith: float,
        slope: float,
        level: float = NAN,
        rise: float = NAN,
    ) -> None:
        """`rise` is from point to point, as the instrument computed it."""
        if not target:
            self.faults.leave_out(line, "for want of a point's name")
        elif slope < 0 or level < 0:
            self.faults.add(line, f"the distance {slope if slope < 0 else level} is negative. Correct it.")
        else:
            self._sightings.append(
                (
                    line,
                    len(self._stations) - 1,
                    target,
                    self.target_height,
                    direction,
                    zenith,
                    slope or NAN,
                    level or NAN,
                    rise,
                )
            )

    def place(self, line: int, name: str, north: float, east: float, up: float, given: bool) -> None:
        """`given` coordinates came from outside; the others are the instrument's own."""
        if math.isnan(north) != math.isnan(east):
            self.faults.add(line, f"point {name} has only one of its two plane coordinates. Add the other.")
        elif not name:
            self.faults.leave_out(line, "for want of a point's name")
        elif not (math.isnan(north) and math.isnan(up)):
            self._places.append((line, name, given, *((east, north) if self.options.swap else (north, east)), up))

    def staff(self, line: int, way: str, name: str, reading: float, distance: float) -> None:
        """A level's reading: "back", "fore" or "aside". A station ends when one of its two staffs moves on."""
        last = self._levels[-1] if self._levels else None
        if math.isnan(reading):
            self.faults.leave_out(line, "for want of any reading")
        elif way == "aside" and last:
            self._asides.append((last, line, name, reading, distance))
        elif way != "aside":
            if last is None or last.names.get(way, name) != name or (not name and all(last.readings.values())):
                self._levels.append(last := _LevelStation(line))
            last.names[way] = name
            last.readings[way].append((reading, distance))

    def _levelled(self) -> Observations:
        rows: list[tuple[int, str, str, float, float]] = []
        for station in self._levels:
            if not all(station.readings.values()):
                self.faults.leave_out(station.line, "for want of a back or a fore sight")
                continue
            back, fore = (np.mean(station.readings[way], axis=0) for way in ("back", "fore"))
            row = station.line, station.names["back"], station.names["fore"], back[0] - fore[0], back[1] + fore[1]
            if not row[1] and rows and not rows[-1][2]:  # a turning point without a name
                line, start, _, rise, length = rows.pop()
                row = line, start, row[2], rise + row[3], length + row[4]
            rows.append(row)
        for station, line, name, reading, distance in self._asides:
            back = np.mean(station.readings["back"] or [(NAN, NAN)], axis=0)
            rows.append((line, station.names.get("back", ""), name, back[0] - reading, back[1] + distance))
        for row in (row for row in rows if not (row[1] and row[2])):
            self.faults.leave_out(row[0], "for want of a point's name")
        if not (rows := [row for row in rows if row[1] and row[2]]):
            return Observations.of(0)
        self.faults.note("every named staff position is taken as a mark. Give turning points the role 'station'.")
        lines, starts, ends, rises, lengths = zip(*rows, strict=True)
        columns = {
            "station": texts(starts),
            "target": texts(ends),
            "value": rises,
            "length": [own or NAN for own in lengths],
            "line": lines,
        }
        return Observations.of(
            len(rows), kind=Kind.HEIGHT_DIFFERENCE, sighting=np.arange(len(rows)), file=self.name, **columns
        )

    def _readings(self) -> Readings:
        if not self._sightings:
            return Readings.of(0)
        lines, setup, targets, *numbers = zip(*self._sightings, strict=True)
        prism, direction, zenith, slope, level, rise = np.array(numbers)
        station, height = texts(self._stations)[list(setup)], np.array(self._heights)[list(setup)]
        if (nameless := station == "").any():
            self.faults.add(
                lines[nameless.argmax()],
                "no station is named for this sighting. Say where the instrument stood (--station), or export "
                "the set-ups too.",
            )
        reach = np.where(np.isnan(level), slope, level)
        implied = rise - height + prism - BENDING * reach**2
        with np.errstate(invalid="ignore"):
            zenith = np.where(
                np.isnan(zenith),
                np.where(np.isnan(level), np.arccos(implied / slope), np.arctan2(level, implied)),
                zenith,
            )
        slope[np.isnan(zenith) & ~np.isnan(level)] = NAN
        values = np.stack([direction, zenith, slope, level], axis=1)
        own = station == texts(targets)
        for line in np.array(lines)[own]:
            self.faults.leave_out(line, "as sightings from a point to itself")
        columns = {"station": station, "target": texts(targets), "instrument_height": height, "target_height": prism}
        return Readings.of(len(lines), setup=setup, values=values, line=lines, **columns).take(~own)

    def _points(self, observations: Observations) -> Points:
        """Beside sightings, only given coordinates are control; and none are where every target has some."""
        places, sighted = self._places, set(observations.target.tolist())
        if len(observations):
            given = [place for place in places if place[2]]
            places = [] if sighted <= {place[1] for place in given} else given
            if unused := [place[1] for place in self._places if not (places and place[2])]:
                self.faults.note(
                    f"the coordinates of {listed(unused, 5)} are the instrument's own, and are not used. List "
                    "reference points in a file of their own."
                )
            if places:
                self.faults.note(f"the coordinates of {listed((place[1] for place in places), 8)} are taken as fixed.")
        columns = {
            "name": texts([place[1] for place in places]),
            "xyz": [place[3:] for place in places],
            "line": [place[0] for place in places],
        }
        return self._without_conflicts(Points.of(len(places), file=self.name, **columns))

    def _without_conflicts(self, points: Points) -> Points:
        """An instrument stores a point each time that it is measured. Where the entries disagree, none is trusted."""
        names, labels = factorised(points.name)
        low, high = np.full((2, len(names), 3), np.nan)
        np.fmin.at(low, labels, points.xyz)
        np.fmax.at(high, labels, points.xyz)
        apart = high - low > SAME_PLACE
        apart[:, :2] = apart[:, :2].any(axis=1, keepdims=True)
        for what, rows in (("place", apart[:, 0]), ("height", apart[:, 2] & ~apart[:, 0])):
            if rows.any():
                self.faults.note(
                    f"left out the {what} of {listed(texts(names)[rows])}, which is stored more than once with "
                    "different values. Delete the wrong entries to use it."
                )
        return replace(points, xyz=np.where(apart[labels], np.nan, points.xyz)).take(~apart[labels, 0])

    def survey(self) -> Survey:
        readings = self._readings()
        self.faults.check()
        observations, rounds = reduced(readings, self.faults)
        observations = Observations.joined([observations, self._levelled()])
        points, notes = self._points(observations), list(self.faults.notes)
        return Survey(self.name, points.merged(notes), observations, notes=tuple(notes), rounds=rounds, named_axes=True)
