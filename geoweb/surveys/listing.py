"""What the pages and the API say about a project's files."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from computations.axes import Axes
from computations.errors import counted, listed
from geoweb.analyses.networks.quality import rounds_table
from geoweb.analyses.wording import AngleUnits
from geoweb.reports.document import Block
from geoweb.reports.figures import Plan, Spot
from geoweb.reports.svg import plan_svg
from geoweb.surveys.models import Upload


@dataclass
class Cycle:
    name: str
    date: str
    stations: int = 0
    sightings: int = 0
    files: list[Upload] = field(default_factory=list)


def cycles_in(uploads: Sequence[Upload]) -> list[Cycle]:
    """In the order, and under the names, that an analysis gives them."""
    found: dict[str, Cycle] = {}
    for upload in uploads:
        for part in upload.understood.get("cycles", ()) if upload.in_network else ():
            name = part["name"] or part["file"]
            cycle = found.setdefault(name, Cycle(name, part["date"]))
            cycle.stations, cycle.sightings = cycle.stations + part["stations"], cycle.sightings + part["sightings"]
            cycle.files += [upload] * (upload not in cycle.files)
    dated = iter(sorted((cycle for cycle in found.values() if cycle.date), key=lambda cycle: cycle.date))
    return [next(dated) if cycle.date else cycle for cycle in found.values()]


def described(upload: Upload) -> dict[str, Any]:
    understood = upload.understood
    cycles, counts = understood.get("cycles", []), understood.get("counts", {})
    nouns = {"points": "point", "soundings": "sounding", "gauge": "reading", "cloud": "point"}
    words = [counted(counts[name], noun) for name, noun in nouns.items() if counts.get(name)]
    words += [
        counted(total, noun)
        for noun in ("station", "sighting")
        if (total := sum(cycle[noun + "s"] for cycle in cycles))
    ]
    names = [cycle["name"] for cycle in cycles if cycle["name"]]
    facts = {
        "Kind": understood.get("format", "")
        + "".join(
            f" of {t['kind']}" for t in understood.get("tables", ())[:1] if t["kind"] and len(understood["tables"]) == 1
        ),
        "Encoding": understood.get("encoding", ""),
        "System": understood.get("crs"),
        "Holds": ", ".join(words),
        "Cycles" if len(names) > 1 else "Cycle": listed(names, 8),
    }
    return {
        "facts": {label: value for label, value in facts.items() if value},
        "undated": any(not cycle["date"] for cycle in cycles),
    }


def plan_of(upload: Upload) -> str:
    """A small SVG of the file's points, or of the figure that its sightings form."""
    listed_at = {name: place[:2] for name, (_, *place) in upload.points.items() if place[0] is not None}
    places = list((upload.sketch.get("places") or listed_at).items())
    styles = {"station": "station", "monitored": "mark"}
    spots = [
        Spot(name, north, east, styles.get(upload.points[name][0], "reference"))
        for name, (north, east) in places[:: len(places) // 1500 + 1]
    ]
    return plan_svg(Plan("file", "", spots), thumbnail=True) if len(spots) > 1 else ""


def rounds_of(upload: Upload) -> list[Block]:
    return rounds_table(upload.understood.get("rounds", ()), AngleUnits.of({"options": upload.project.options()}))


def in_axes(place: Sequence[float | None], axes: Axes) -> list[float | None]:
    return [None if np.isnan(value) else value for value in axes.outward(np.array(place, dtype=float)).tolist()]
