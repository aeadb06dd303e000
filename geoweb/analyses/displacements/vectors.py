"""The displacements of one cycle as plans and a table, and one point's series."""

import numpy as np

from geoweb.analyses.analysis import Json
from geoweb.analyses.displacements.reader import Comparison
from geoweb.analyses.wording import amount, ellipse_in_mm, mm, north_east, percent, size
from geoweb.reports.document import Block, Cell, Column, Table
from geoweb.reports.figures import PALETTE, Chart, Plan, Spot, Trace

WORDS = {
    "moved": "moved",
    "still": "not significant",
    "reference": "reference",
    "suspect": "reference, moved",
    "missing": "not measured",
}
WAYS = {"n": "north", "s": "south", "e": "east", "w": "west"}


def described(entry: Json, prefix: str = "d", unit: str = "mm") -> str:
    parts = (
        f"{prefix or 'v'}{a} {entry[prefix + a] * 1000:z.1f} ± {entry['s' + prefix + a] * 1000:.1f}"
        for a in "xyz"
        if prefix + a in entry
    )
    return f"{', '.join(parts)} {unit}"


def spot(report: Comparison, name: str, entry: Json | None, prefix: str = "d", unit: str = "mm") -> Spot | None:
    if not (place := report.place(name)):
        return None
    state = report.state(name, entry)
    if not entry:
        return Spot(name, *place, state, WORDS["missing"])
    vector = north_east(report.data["axes"], entry, prefix)
    in_mm = vector and (vector[0] * 1000, vector[1] * 1000)
    return Spot(
        name,
        *place,
        state,
        described(entry, prefix, unit),
        in_mm,
        ellipse_in_mm(entry),
        report.points[name].get("z"),
        mm(entry.get(prefix + "z")),
    )


def _span(report: Comparison) -> str:
    return f"{report.name(report.data['base'])} to {report.name(report.cycle)}"


def _largest(report: Comparison, axes: str) -> float:
    return 1000 * max(
        (size(d, "d", axes) for point in report.points.values() for d in point["displacements"]), default=0
    )


def horizontal_plan(report: Comparison, entries: dict[str, Json]) -> list[Block]:
    spots = [found for name in report.points if (found := spot(report, name, entries.get(name)))]
    if not any("dx" in entry for entry in entries.values()):
        return []
    caption = f"An arrow that leaves its own {percent(report.data)} confidence ellipse is more than measuring error."
    title = f"Horizontal displacements, {_span(report)}"
    return [
        Plan(
            "displacements",
            title,
            spots,
            report.data["axes"],
            caption=caption,
            largest=_largest(report, "xy"),
            main=True,
            pick=True,
        )
    ]


def _rising(report: Comparison, name: str, entry: Json | None, factor: float) -> Spot:
    north, east = report.place(name) or (0, 0)
    if not entry:
        return Spot(name, north, east, report.state(name, None))
    rise, reach = entry["dz"] * 1000, entry["sdz"] * factor
    state = report.state(name, {"significant": abs(rise) > reach > 0})
    return Spot(name, north, east, state, described(entry), (rise, 0), (reach, 0, 0), rise=rise)


def vertical_figure(report: Comparison, entries: dict[str, Json]) -> list[Block]:
    heights = {name: entry for name, entry in entries.items() if "dz" in entry}
    if not heights:
        return []
    title, factor = f"Vertical displacements, {_span(report)}", 1000 * report.data["interval_factor"]
    flat = not any("dx" in entry for entry in entries.values())
    if (flat or len(heights) > 60) and all(map(report.place, heights)):
        spots = [_rising(report, name, heights.get(name), factor) for name in report.points if report.place(name)]
        caption = "An arrow down the page is settlement, and one up the page is heave."
        return [
            Plan(
                "vertical",
                title,
                spots,
                report.data["axes"],
                caption=caption,
                largest=_largest(report, "z"),
                main=flat,
                pick=True,
            )
        ]
    names = [name for name in heights if heights[name]["sdz"] or heights[name]["dz"]]
    trace = Trace(
        "", "bars", names, [heights[n]["dz"] * 1000 for n in names], [heights[n]["sdz"] * factor for n in names]
    )
    return [
        Chart(
            "vertical",
            title,
            "Point",
            "dz [mm]",
            [trace],
            "category",
            caption=f"Whiskers are {percent(report.data)} intervals.",
        )
    ]


_COMPONENTS = [column for axis in "xyz" for column in (Column(f"d{axis}", "mm", 1), Column(f"σ d{axis}", "mm", 1))]
_TAIL = [
    Column("Horizontal", "mm", 1),
    Column("Azimuth", "", 0),
    Column("Test", "", 1),
    Column("Limit", "", 1),
    Column("Status"),
]


def _cells(report: Comparison, name: str, entry: Json | None) -> list[Cell]:
    if not entry:
        first = report.points[name]["base"] == report.cycle
        return [*[None] * (len(_COMPONENTS) + len(_TAIL) - 1), "first measured" if first else WORDS["missing"]]
    vector = north_east(report.data["axes"], entry, "d")
    azimuth = (
        report.units.large(np.arctan2(vector[1], vector[0]) % (2 * np.pi)) if vector and entry["significant"] else None
    )
    test = [entry["statistic"], entry["limit"]] if size(entry, "sd") else [None, None]
    components = [mm(entry.get(key + axis)) for axis in "xyz" for key in ("d", "sd")]
    return [*components, vector and 1000 * size(entry, "d", "xy"), azimuth, *test, WORDS[report.state(name, entry)]]


def _columns(report: Comparison) -> list[Column]:
    return [
        Column("Azimuth", report.units.whole, 0) if column.label == "Azimuth" else column
        for column in (*_COMPONENTS, *_TAIL)
    ]


def cycle_table(report: Comparison, entries: dict[str, Json]) -> Table:
    names = sorted(report.points, key=lambda name: -size(entries.get(name, {})))
    axes = report.data["axes"]
    note = f"x points {WAYS[axes[0]]} and y {WAYS[axes[1]]}. A point has moved where its test value is above the limit."
    rows = [[name, *_cells(report, name, entries.get(name))] for name in names]
    marked = [bool(entries.get(name, {}).get("significant")) for name in names]
    return Table(
        "displacements",
        f"Displacements, {_span(report)}",
        [Column("Point"), *_columns(report)],
        rows,
        note,
        marked=marked,
        points=True,
    )


def long_table(report: Comparison) -> Table:
    rows = [
        [name, report.name(point["base"]), report.name(entry["cycle"]), *_cells(report, name, entry)]
        for name, point in report.points.items()
        for entry in point["displacements"]
    ]
    return Table(
        "all", "Displacements", [Column("Point"), Column("From"), Column("Cycle"), *_columns(report)], rows, main=True
    )


def history(report: Comparison, name: str) -> list[Json]:
    """The point's displacements, with a zero in its base cycle."""
    point = report.points[name]
    zero = {
        key + axis: 0.0
        for entry in point["displacements"]
        for axis in "xyz"
        if "d" + axis in entry
        for key in ("d", "sd")
    }
    return sorted([*point["displacements"], zero | {"cycle": point["base"]}], key=lambda entry: entry["cycle"])


def series_chart(report: Comparison, name: str) -> Chart:
    entries, factor = history(report, name), 1000 * report.data["interval_factor"]
    ways, traces = [*(WAYS[letter] for letter in report.data["axes"]), "up"], []
    for number, axis in enumerate("xyz"):
        own = [entry for entry in entries if "d" + axis in entry]
        if not own:
            continue
        colour, curved = PALETTE[number], bool(report.points[name].get("motion"))
        if curved:
            known = [report.cycles[entry["cycle"]]["years"] for entry in own]
            years = np.unique([*np.linspace(known[0], known[-1], 50), *known])
            values, covariance = report.fitted(name, years)
            dates, curve = [report.date_at(year).isoformat() for year in years], (1000 * values[:, number]).tolist()
            band = (factor * np.sqrt(np.maximum(covariance[:, number, number], 0))).tolist()
            traces += [Trace("", "band", dates, curve, band, colour), Trace("", "line", dates, curve, colour=colour)]
        columns = (
            [report.when(e["cycle"]) for e in own],
            [1000 * e["d" + axis] for e in own],
            [factor * e["sd" + axis] for e in own],
        )
        traces.append(Trace(f"d{axis} ({ways[number]})", "points" if curved else "joined", *columns, colour))
    fitted = "; the line is the fitted motion, with its band" * bool(report.points[name].get("motion"))
    caption = f"Whiskers are {percent(report.data)} intervals{fitted}."
    return Chart(
        "series",
        f"{name} through time",
        "",
        "Displacement [mm]",
        traces,
        "date" if report.dated else "category",
        caption=caption,
    )


def track_chart(report: Comparison, name: str) -> list[Block]:
    entries = [entry for entry in history(report, name) if "dx" in entry]
    if len(entries) < 3:
        return []
    north, east = zip(*(north_east(report.data["axes"], entry, "d") or (0, 0) for entry in entries), strict=True)
    trace = Trace(
        "",
        "joined",
        [1000 * e for e in east],
        [1000 * n for n in north],
        names=[report.name(e["cycle"]) for e in entries],
    )
    return [Chart("track", f"Track of {name} in plan", "East [mm]", "North [mm]", [trace], equal=True)]


def point_sentence(report: Comparison, name: str) -> str:
    point = report.points[name]
    if not point["displacements"]:
        return f"{name} was measured only in {report.name(point['base'])}."
    last = point["displacements"][-1]
    if not size(last, "sd") and not size(last):
        return f"{name} is a reference point, and is held in place."
    text = (
        f"{name} has {'moved' if last['significant'] else 'no significant displacement:'} {amount(1000 * size(last))} "
        f"mm by {report.name(last['cycle'])}."
    )
    if (velocity := point.get("velocity")) and velocity["significant"]:
        text += f" It moves at {amount(1000 * size(velocity, ''))} mm a year" + (
            f" and is {point['trend']}." if point["trend"] else "."
        )
    text += "".join(
        f" It jumped by {amount(1000 * size(j))} mm before {report.name(j['cycle'])}." for j in point.get("jumps", ())
    )
    text += "".join(
        f" It replaces {link['point']} since {report.name(link['cycle'])}." for link in point.get("replaces", ())
    )
    return text + " The motion model does not fit it." * (not point.get("fits", True))
