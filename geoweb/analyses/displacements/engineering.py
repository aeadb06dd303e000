"""Profiles, pairs and strain."""

import math

from geoweb.analyses.analysis import Json
from geoweb.analyses.displacements.reader import Comparison
from geoweb.analyses.wording import mm, percent
from geoweb.reports.document import Block, Column, Table
from geoweb.reports.figures import PALETTE, Chart, Lines, Plan, Spot, Trace

WAYS = {"along": "Along the axis", "across": "Across the axis, to the right", "dz": "Vertical"}
MEASURES = {
    "distance": "Horizontal distance",
    "slope_distance": "Slope distance",
    "height_difference": "Height difference",
}


def profile(report: Comparison) -> list[Block]:
    entries = {
        name: entry
        for name, entry in report.at(report.cycle).items()
        if report.points[name].get("chainage") is not None
    }
    if not entries:
        return []
    names, factor = (
        sorted(entries, key=lambda name: report.points[name]["chainage"]),
        1000 * report.data["interval_factor"],
    )
    chainage = [report.points[name]["chainage"] for name in names]
    narrow = report.part("overview.json")["narrow"]
    traces = [
        Trace(
            label,
            "joined" if narrow else "points",
            chainage,
            [mm(entries[n].get(way)) for n in names],
            [factor * (entries[n].get("s" + way) or 0) for n in names],
            colour,
            names,
        )
        for (way, label), colour in zip(WAYS.items(), PALETTE, strict=False)
        if any(entries[name].get(way) is not None for name in names)
    ]
    columns = [Column("Point"), Column("Chainage", "m", 2), Column("Offset", "m", 2)]
    columns += [Column(f"{s}{label}", "mm", 1) for label in ("along", "across", "dz") for s in ("", "σ ")]
    rows = [
        [
            name,
            report.points[name]["chainage"],
            report.points[name]["offset"],
            *(mm(entries[name].get(s + way)) for way in WAYS for s in ("", "s")),
        ]
        for name in names
    ]
    title = f"Profile along {report.data['options']['axis']}, {report.name(report.cycle)}"
    chart = Chart(
        "profile",
        title,
        "Chainage [m]",
        "Displacement [mm]",
        traces,
        caption=f"Whiskers are {percent(report.data)} intervals.",
    )
    return [chart, Table("profile", "Along and across the axis", columns, rows)]


def pairs(report: Comparison) -> list[Block]:
    blocks: list[Block] = []
    rows, marked, factor = [], [], 1000 * report.data["interval_factor"]
    for number, pair in enumerate(report.data["pairs"]):
        traces = []
        for (measure, label), colour in zip(MEASURES.items(), PALETTE, strict=False):
            changes = pair.get(measure, {}).get("changes", [])
            for change in changes:
                level = pair.get("distance", {}).get("base")
                tilt = [
                    1000 * change[key] / level if measure == "height_difference" and level else None
                    for key in ("change", "sd")
                ]
                values = [pair[measure]["base"], mm(change["change"]), mm(change["sd"]), *tilt]
                rows.append(
                    [
                        pair["from"],
                        pair["to"],
                        label,
                        report.name(change["cycle"]),
                        *values,
                        "changed" if change["significant"] else "not significant",
                    ]
                )
                marked.append(change["significant"])
            if changes:
                columns = (
                    [report.when(c["cycle"]) for c in changes],
                    [1000 * c["change"] for c in changes],
                    [factor * c["sd"] for c in changes],
                )
                traces.append(Trace(label, "joined", *columns, colour))
        if len(report.cycles) > 2 and number < 12:
            blocks.append(
                Chart(
                    f"pair-{number}",
                    f"{pair['from']} to {pair['to']}",
                    "",
                    "Change [mm]",
                    traces,
                    report.verdict.axis_kind,
                )
            )
    head = [
        Column("From"),
        Column("To"),
        Column("Measure"),
        Column("Cycle"),
        Column("At first", "m", 4),
        Column("Change", "mm", 2),
        Column("σ", "mm", 2),
    ]
    head += [Column("Tilt", "mm/m", 3), Column("σ tilt", "mm/m", 3), Column("Status")]
    return [*blocks, Table("pairs", "Changes between pairs", head, rows, marked=marked)] if rows else []


def _bars(report: Comparison, triangles: list[Json]) -> list[Lines]:
    mesh, bars = set(), {True: [], False: []}  # type: ignore[var-annotated]
    for triangle in triangles:
        corners = [report.place(name) or (0, 0) for name in triangle["points"]]
        mesh |= {(*min(a, b), *max(a, b)) for a, b in zip(corners, corners[1:] + corners[:1], strict=True)}
        centre = [sum(values) / 3 for values in zip(*corners, strict=True)]
        for key, turn in (("e1", 0), ("e2", math.pi / 2)) if triangle["significant"] else ():
            half, azimuth = 500 * triangle[key], triangle["azimuth"] + turn
            bars[triangle[key] > 0].append((*centre, half * math.cos(azimuth), half * math.sin(azimuth)))
    return [Lines("mesh", sorted(mesh)), Lines("tension", bars[True], True), Lines("compression", bars[False], True)]


def strain(report: Comparison) -> list[Block]:
    if not (found := report.data["strain"]):
        return []
    triangles = sorted(found["triangles"], key=lambda t: -max(abs(t["e1"]), abs(t["e2"])))
    corners = {name for triangle in triangles for name in triangle["points"]}
    spots = [Spot(name, *place, "mark") for name in report.points if name in corners and (place := report.place(name))]
    title = f"Horizontal strain, {' to '.join(map(report.name, found['cycles']))}"
    caption = "Each bar is a principal strain, at full length. Triangles without significant strain have none."
    columns = [
        Column("Triangle"),
        *(Column(label, "mm/m", 3) for label in ("ε₁", "σ ε₁", "ε₂", "σ ε₂")),
        Column("Azimuth of ε₁", report.units.whole, 0),
        Column("Status"),
    ]
    rows = [
        [
            ", ".join(t["points"]),
            *(mm(t[key]) for key in ("e1", "se1", "e2", "se2")),
            report.units.large(t["azimuth"]),
            "strained" if t["significant"] else "not significant",
        ]
        for t in triangles
    ]
    table = Table(
        "strain",
        "Principal strains",
        columns,
        rows,
        "Tension is positive.",
        marked=[t["significant"] for t in triangles],
    )
    return [Plan("strain", title, spots, report.data["axes"], _bars(report, triangles), "mm/m", caption), table]
