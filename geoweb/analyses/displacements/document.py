"""How a comparison of cycles reads."""

from functools import partial

from computations.errors import counted, listed
from geoweb.analyses.analysis import Result
from geoweb.analyses.displacements import engineering, vectors
from geoweb.analyses.displacements.reader import Comparison
from geoweb.analyses.network_options import DisplacementOptions
from geoweb.analyses.networks import quality
from geoweb.analyses.networks.document import method_words, side_by_side
from geoweb.analyses.wording import amount, mm, percent, provenance, size
from geoweb.reports.document import (
    Beside,
    Block,
    Choice,
    Column,
    Document,
    Download,
    Heading,
    Section,
    Table,
    Text,
    View,
)
from geoweb.reports.figures import Plan

PRINTED_SERIES = 3


def summary(report: Comparison) -> str:
    entries, data = report.at(report.last), report.data
    measured = [name for name in report.monitored if name in entries]
    moved = sorted((name for name in measured if entries[name]["significant"]), key=lambda name: -size(entries[name]))
    text = f"{f'{len(moved):,}' if moved else 'None'} of {counted(len(measured), 'point')} moved"
    if moved:
        trend = report.points[moved[0]].get("trend")
        text += f"; the most is {moved[0]}, {amount(1000 * size(entries[moved[0]]))} mm" + (
            f", and it is {trend}" if trend else ""
        )
    text += "." if moved else " by more than the measuring error."
    if absent := [n for n in report.monitored if n not in entries and report.points[n]["base"] != report.last]:
        text += f" Not measured in the last cycle: {listed(absent, 4)}."
    if names := data["moved_reference"]:
        treated = "is left out of the datum" if data["stability"]["applied"] else "is still trusted"
        text += (
            f" Reference point {names[0]} moved and {treated}."
            if len(names) == 1
            else f" Reference points {listed(names, 6)} moved and {treated.replace('is', 'are', 1)}."
        )
    return text + " The reference did not hold." * (data["stability"]["verdict"] == "none")


def _point(report: Comparison, name: str) -> list[Block]:
    sentence = Text(vectors.point_sentence(report, name))
    return (
        [sentence, vectors.series_chart(report, name), *vectors.track_chart(report, name)]
        if report.points[name]["displacements"]
        else [sentence]
    )


def _displacements(report: Comparison) -> list[Block]:
    entries, view = report.at(report.cycle), report.view
    figures = [*vectors.horizontal_plan(report, entries), *vectors.vertical_figure(report, entries)]
    if view.medium == "data":
        return [*figures, vectors.long_table(report)]
    table = vectors.cycle_table(report, entries)
    if view.medium == "print":
        largest = [name for name in report.by_size[:PRINTED_SERIES] if len(report.points[name]["displacements"]) > 1]
        series = [block for name in largest for block in _point(report, name)[: 3 if name == largest[0] else 2]]
        return [*figures, table, *[Heading("The points that moved most")] * bool(series), *series]
    picked = view.choices.get("point", "")
    side = _point(report, picked if picked in report.points else report.by_size[0])
    return [*report.cycle_choice(), Beside(figures[:1], side), *figures[1:], table]


def _model_words(report: Comparison) -> Text:
    model = report.data["model"]
    test, shape = (
        model["with_jumps"] or model,
        f"A polynomial of degree {model['degree']}" + ", with the jumps taken out," * bool(model["with_jumps"]),
    )
    if test["dof"] <= sum(cycle["dof"] for cycle in report.cycles) and test["statistic"] is None and test["fits"]:
        return Text(f"{shape} passes through every cycle, so its fit cannot be tested yet.")
    figures = (
        f" (F = {test['statistic']:.2f} against a limit of {test['limit']:.2f})"
        if test["statistic"] is not None
        else ""
    )
    best = model["recommended_degree"]
    advice = (
        "No polynomial fits."
        if best is None
        else "No motion at all fits as well."
        if best == 0
        else f"The recommended degree is {best}."
    )
    return Text(
        f"{shape} {'fits' if test['fits'] else 'does not fit'} the cycles{figures}. {advice}",
        "good" if test["fits"] else "warning",
    )


def _motion(report: Comparison) -> list[Block]:
    points, unit = report.points, "mm/year"
    spots = [found for name in points if (found := vectors.spot(report, name, points[name].get("velocity"), "", unit))]
    caption = f"The velocity when each point was last measured, with its {percent(report.data)} confidence ellipse."
    field = [Plan("velocities", "Velocity field", spots, report.data["axes"], unit=unit, caption=caption)] * any(
        spot.vector for spot in spots
    )
    columns = [Column("Point"), *(Column(f"{s}v{axis}", "mm/y", 1) for axis in "xyz" for s in ("", "σ "))]
    columns += [*(Column(f"{s}a{axis}", "mm/y²", 1) for axis in "xyz" for s in ("", "σ ")), Column("Motion")]
    names = sorted(
        (n for n in report.monitored if "velocity" in points[n]), key=lambda n: -size(points[n]["velocity"], "")
    )
    rows = []
    for name in names:
        point = points[name]
        rates = [
            mm(point.get(rate, {}).get(s + axis))
            for rate in ("velocity", "acceleration")
            for axis in "xyz"
            for s in ("", "s")
        ]
        words = [
            point["trend"] or "moving" if point["velocity"]["significant"] else "still",
            *["jump"] * bool(point["jumps"]),
            *["misfit"] * (not point["fits"]),
        ]
        rows.append([name, *rates, ", ".join(words)])
    jumps = [
        [n, report.name(j["cycle"]), *(mm(j.get(s + axis)) for axis in "xyz" for s in ("d", "sd"))]
        for n, p in points.items()
        for j in p["jumps"]
    ]
    jump_columns = [
        Column("Point"),
        Column("Before"),
        *(Column(f"{s}d{axis}", "mm", 1) for axis in "xyz" for s in ("", "σ ")),
    ]
    table = Table(
        "motion",
        "Velocities and accelerations",
        columns,
        rows,
        marked=[points[n]["velocity"]["significant"] for n in names],
        points=True,
    )
    return [
        _model_words(report),
        *field,
        *[Table("jumps", "Sudden jumps", jump_columns, jumps, points=True)] * bool(jumps),
        table,
    ]


def _reference(report: Comparison) -> list[Block]:
    stability = report.data["stability"]
    columns = [
        Column("Cycle"),
        Column("Test", decimals=2),
        Column("Limit", decimals=2),
        Column("Degrees of freedom", decimals=0),
        Column("Shape"),
    ]
    rows = [
        [report.name(t["cycle"]), t["statistic"], t["limit"], t["rank"], "kept" if t["passed"] else "changed"]
        for t in stability["tests"]
    ]
    how = (
        "Each cycle measures the figure that the reference points form, without using their given coordinates. "
        "The test asks whether that figure is still the one of the base cycle."
    )
    tone = {"held": "good", "untested": "plain"}.get(stability["verdict"], "warning")
    table = Table(
        "congruence",
        "Congruence of all reference points",
        columns,
        rows,
        how,
        marked=[not t["passed"] for t in stability["tests"]],
    )
    return [Text(stability["sentence"], tone), *[table] * bool(rows)]


def _cycles(report: Comparison) -> list[Block]:
    cycles, units, view = report.cycles, report.units, report.view
    columns = [
        Column("Cycle"),
        *(Column(label, decimals=0) for label in ("Points", "Set-ups", "Observations", "Degrees of freedom")),
    ]
    columns += [
        Column("σ₀", decimals=3),
        Column("Global test"),
        *(Column(label, unit, 2) for label, unit in (("Scale", "ppm"), ("σ", "ppm"), ("Constant", "mm"), ("σ", "mm"))),
    ]
    rows = [
        [c["name"], *c["counts"].values(), c["dof"], c["sigma0"], quality.test_words(c)]
        + [
            c["calibration"][name][key] * factor if name in c["calibration"] else None
            for name, factor in (("scale", 1e6), ("constant", 1e3))
            for key in ("value", "sd")
        ]
        for c in cycles
    ]
    failed = [bool(cycle["global_test"]) and not cycle["global_test"]["passed"] for cycle in cycles]
    blocks = [
        Table("cycles", "Each cycle adjusted alone", columns, rows, marked=failed),
        *quality.exclusion_tables(cycles, units),
    ]
    worst = max(range(len(cycles)), key=lambda n: (failed[n] and cycles[n]["sigma0"] > 1 and cycles[n]["sigma0"], n))
    number = view.number("network", range(len(cycles)), worst if view.medium == "page" else len(cycles) - 1)
    cycle = report.part(f"cycle-{number}.json")
    choice = Choice("network", "Cycle", [(str(n), c["name"]) for n, c in enumerate(cycles)], str(number))
    export = [
        Download("This cycle as gama-local XML", name)
        for name in [f"cycle-{number}.gkf"]
        if name in report.result.parts
    ]
    details = [
        *quality.rounds_table(cycle["rounds"], units),
        *(quality.module_table(cycle, units) if view.medium != "print" else ()),
    ]
    figures = [Beside([quality.network_plan(cycle)], quality.residual_charts(cycle))]
    return [
        *blocks,
        choice,
        *figures,
        *quality.advice(cycle),
        quality.residual_table(cycle, units, view),
        *details,
        *export,
    ]


def _both_methods(report: Comparison) -> list[Block]:
    both = report.points, report.data["other_method"]["points"]
    last = [{n: p["displacements"][-1] for n, p in points.items() if p["displacements"]} for points in both]
    rates = [{n: p["velocity"] for n, p in points.items() if "velocity" in p} for points in both]
    velocities = side_by_side(report.data, "Velocities", "mm/year", rates[0], rates[1]) if rates[0] else []
    return [*side_by_side(report.data, "Displacements", "mm", last[0], last[1], "d"), *velocities]


def _method(report: Comparison) -> list[Block]:
    data, level = report.data, f"{100 * (1 - report.data['confidence']):.3g}%"
    tests = (
        "A displacement is the difference of a mark's adjusted coordinates from those of the base cycle; free "
        "stations are never compared. "
        f"It is significant where dᵀQ⁻¹d / (k·σ₀²) exceeds the F quantile at {percent(data)}, so {level} of the "
        "marks that stand still are called moved by chance."
    )
    ways = {
        "param": (
            "Velocities come from one adjustment of the observations of all cycles, with a polynomial in time "
            "for each mark."
        ),
        "trans": "Velocities come from a polynomial in time through each mark's adjusted positions.",
    }
    motion = [Text(ways[data["model"]["method"]])] if data["model"] else []
    return [
        method_words(data),
        Text(tests),
        *motion,
        *quality.reduction_table(report.cycles),
        *provenance(data, DisplacementOptions),
    ]


def _engineering(report: Comparison) -> list[Block]:
    profile = engineering.profile(report)
    return [
        *(report.cycle_choice() if profile else ()),
        *profile,
        *engineering.pairs(report),
        *engineering.strain(report),
    ]


def document(result: Result, view: View) -> Document:
    report, data = Comparison(result, view), result.data
    derived = {"profile": "axis" in data["options"], "pairs": data["pairs"], "strain": data["strain"]}
    sections = (
        ("displacements", "Displacements", _displacements, True),
        ("motion", "Motion", _motion, data["model"]),
        (
            "engineering",
            listed(word for word in derived if derived[word]).capitalize(),
            _engineering,
            any(derived.values()),
        ),
        ("reference", "Reference", _reference, True),
        ("cycles", "Networks and residuals", _cycles, True),
        ("methods", "PARAM and TRANS", _both_methods, "other_method" in data),
        ("method", "Method and inputs", _method, True),
    )
    shown = [Section(key, title, partial(build, report)) for key, title, build, present in sections if present]
    title = f"Displacements, {report.name(data['base'])} to {report.name(report.last)}"
    return Document(
        title,
        summary(report),
        data["warnings"],
        shown,
        crs=data["options"].get("crs", ""),
        drawn=any(map(report.place, report.points)),
    )
