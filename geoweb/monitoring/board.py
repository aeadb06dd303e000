"""The dashboard as a document, so that the page and every report show the same."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from computations.deformation.thresholds import QUANTITIES, Status, length, measurable
from computations.leastsquares.statistics import ellipses
from geoweb.analyses.displacements.engineering import WAYS
from geoweb.analyses.wording import percent
from geoweb.monitoring.assessment import STATUSES, Assessment
from geoweb.monitoring.models import Note
from geoweb.reports.document import Beside, Block, Choice, Column, Document, Picked, Section, Table, Text, View
from geoweb.reports.figures import PALETTE, STYLES, Chart, Plan, Spot, Trace

PICKED = 3
PRINTED_ROWS = 300


def _plain(values: Any) -> list[Any]:
    """Millimetres, with None for what was not measured."""
    return np.where(np.isnan(values), None, 1000 * values).tolist()


def _style(state: Assessment, mark: int) -> str:
    record = state.record
    if state.names[mark] in state.overview["moved_reference"] and state.status[mark] < Status.UNCERTAIN:
        return "suspect"
    if record.reference[mark]:
        return "missing" if np.isnan(record.vectors[state.cycle, mark]).all() else "reference"
    return STATUSES[state.status[mark]][1] or ("moved" if record.significant[state.cycle, mark] else "still")


def plan_of(state: Assessment, backdrop: Mapping[str, Any] | None = None) -> Plan:
    record, cycle = state.record, state.cycle
    vectors, flat = 1000 * record.vectors[cycle], not measurable(record)[0]
    major, minor, azimuth = ellipses(record.covariance[cycle])
    shapes = np.c_[1000 * state.overview["ellipse_factor"] * np.c_[major, minor], azimuth]
    if flat:
        shapes = np.outer(1000 * state.judged.reach[:, 1], [1, 0, 0])
    values, reach, rises, spots = (
        _plain(state.judged.values),
        _plain(state.judged.reach),
        _plain(record.vectors[cycle, :, 2]),
        [],
    )
    arrows = vectors[:, [2, 2]] * [1, 0] if flat else vectors[:, :2]
    for mark, ((north, east, up), arrow, shape) in enumerate(
        zip(record.places.tolist(), arrows.tolist(), shapes.tolist(), strict=True)
    ):
        if north == north:
            figures = zip(("horizontal", "vertical"), (values[mark][0], rises[mark]), reach[mark], strict=False)
            note = ", ".join(f"{name} {value:z.1f} ± {own:.1f} mm" for name, value, own in figures if value is not None)
            known = arrow[0] == arrow[0]
            spots.append(
                Spot(
                    state.names[mark],
                    north,
                    east,
                    _style(state, mark),
                    note,
                    tuple(arrow) if known else None,
                    tuple(shape) if known and shape[0] else None,
                    up if up == up else None,
                    rises[mark],
                )
            )
    span = f"{state.cycles[state.overview['base']]['name']} to {state.cycles[cycle]['name']}"
    caption = (
        "An arrow down the page is settlement." if flat else f"Ellipses show {percent(state.overview)} confidence."
    )
    largest = 1000 * np.nanmax(
        np.linalg.norm(record.vectors[..., 2:] if flat else record.vectors[..., :2], axis=2), initial=0
    )
    title = f"{'Vertical' if flat else 'Horizontal'} displacements, {span}"
    return Plan(
        "displacements",
        title,
        spots,
        state.overview["axes"],
        caption=caption,
        largest=float(largest),
        main=True,
        pick=True,
        backdrop=backdrop,
    )


def _series(state: Assessment, marks: Sequence[int], quantity: int) -> Chart:
    record, dated = state.record, all(cycle["date"] for cycle in state.cycles)
    when, traces, signs = [cycle["date" if dated else "name"] for cycle in state.cycles], [], set()
    for mark, colour in zip(marks, PALETTE, strict=False):
        vectors, covariance = (
            (record.velocity, record.velocity_covariance) if quantity == 2 else (record.vectors, record.covariance)
        )
        axes = (slice(2), slice(2, 3), slice(3))[quantity]
        size, sd = length(vectors[:, mark, axes], covariance[:, mark, axes, axes])
        size = vectors[:, mark, 2] if quantity == 1 else size
        signs.add(-1 if np.nansum(size) < 0 else 1)
        seen = np.flatnonzero(~np.isnan(size))
        traces.append(
            Trace(
                state.names[mark],
                "joined",
                [when[n] for n in seen],
                _plain(size[seen]),
                _plain(record.factor * sd[seen]),
                colour,
            )
        )
    for level, word in enumerate(("warning", "alarm")):
        limits = state.limits[list(marks), quantity, level]
        for limit in np.unique(limits[~np.isnan(limits)]):
            whose = (
                ""
                if (limits == limit).all()
                else f" ({', '.join(state.names[m] for m, own in zip(marks, limits, strict=True) if own == limit)})"
            )
            traces += [
                Trace(
                    f"{word}{whose}" * (n == 0),
                    "dashed",
                    [when[0], when[-1]],
                    [1000 * sign * limit] * 2,
                    colour=STYLES[word].colour,
                )
                for n, sign in enumerate(sorted(signs))
            ]
    title, unit = (("Horizontal displacement", "mm"), ("Vertical displacement", "mm"), ("Velocity", "mm a year"))[
        quantity
    ]
    return Chart(QUANTITIES[quantity], title, "", unit, traces, "date" if dated else "category")


def _side(state: Assessment, view: View, notes: Sequence[Note]) -> list[Block]:
    rows = {name: row for row, name in enumerate(state.names)}
    marks = [
        rows[name] for name in view.choices.get("point", "").splitlines()[: len(PALETTE)] if name in rows
    ] or state.worst_first[:PICKED]
    limited = ~np.isnan(state.limits[marks]).all(axis=(0, 2))
    shown = np.flatnonzero(measurable(state.record) & (limited | [True, True, False]))
    names = [state.names[mark] for mark in marks]
    said = [
        Text(f"{note.point}, {note.date}: {note.text}")
        for note in notes
        if note.point in names and view.medium == "page"
    ]
    return [Picked(names), *(_series(state, marks, quantity) for quantity in shown), *said[:5]] if marks else []


def _table(state: Assessment, view: View) -> Table:
    marks, found = state.worst_first[: PRINTED_ROWS if view.medium == "print" else None], state.judged
    values = (
        found.values
        * np.c_[
            np.ones(len(found.values)), np.sign(state.record.vectors[state.cycle, :, 2]), np.ones(len(found.values))
        ]
    )
    numbers = _plain(np.stack([values, np.where(np.isnan(values), np.nan, found.reach)], axis=2).reshape(-1, 6))
    columns = [Column("Point"), Column("Status")]
    columns += [
        own
        for name, unit in zip(QUANTITIES, ("mm", "mm", "mm/y"), strict=True)
        for own in (Column(name.capitalize(), unit, 1), Column("±", unit, 1))
    ]
    rows = []
    for mark in marks:
        status = state.status[mark]
        words = STATUSES[status][0] if status else STYLES[_style(state, mark)].label.lower()
        cause = QUANTITIES[found.statuses[mark].argmax()] if status >= Status.UNCERTAIN else ""
        rows.append([state.names[mark], words, *numbers[mark], cause, state.forecast_words(mark)])
    note = (
        f"± is half the {percent(state.overview)} interval."
        + " A forecast holds only while the fitted motion does." * bool(state.forecasts)
    )
    note += f" These are the {len(marks)} worst of {len(state.watched):,} points; the workbook has all." * (
        len(marks) < len(state.watched)
    )
    title = f"Points in {state.cycles[state.cycle]['name']}, worst first"
    return Table(
        "status",
        title,
        [*columns, Column("Over in"), Column("Next limit")],
        rows,
        note,
        True,
        [state.status[mark] >= Status.UNCERTAIN for mark in marks],
        True,
    )


def _profile(state: Assessment) -> list[Block]:
    record, charts = state.record, list[Block]()
    marks = np.flatnonzero(~np.isnan(record.chainage))
    marks = marks[np.argsort(record.chainage[marks])]
    earlier = [n for n in state.compared if n <= state.cycle][::-1]
    values = np.concatenate([record.profile[..., :2], record.vectors[..., 2:]], axis=2)[:, marks]
    sd = np.c_[record.profile[state.cycle, :, 2:], np.sqrt(record.covariance[state.cycle, :, 2, 2])][marks]
    chainage, names = record.chainage[marks].round(2).tolist(), [state.names[mark] for mark in marks]
    for way, (key, title) in enumerate(WAYS.items()):
        traces = [
            Trace(
                state.cycles[n]["name"],
                "joined" if state.overview["narrow"] else "points",
                chainage,
                _plain(values[n, :, way]),
                _plain(record.factor * sd[:, way]) if n == state.cycle else (),
                colour,
                names,
            )
            for n, colour in zip(earlier[:: len(earlier) // 4 + 1], PALETTE, strict=False)
        ]
        charts += [Chart(f"profile-{key}", title, "Chainage [m]", "mm", traces)] * (
            not np.isnan(values[..., way]).all()
        )
    return charts


def _limits(state: Assessment) -> list[Block]:
    columns = [
        Column(f"{name.capitalize()} {level}", unit, 1)
        for name, unit in zip(QUANTITIES, ("mm", "mm", "mm/y"), strict=True)
        for level in ("warning", "alarm")
    ]
    rows = [[rule.scope, *(value for pair in rule.pairs for value in pair)] for rule in state.rules]
    return [
        Table(
            "limits",
            "Limits",
            [Column("For"), *columns],
            rows,
            "For each quantity, the limit with the fewest points holds.",
        )
    ] * bool(rows)


def _notes(notes: Sequence[Note]) -> list[Block]:
    rows = [[str(note.date), note.subject, note.text, note.by] for note in notes]
    return [Table("notes", "Notes", [Column(label) for label in ("Date", "On", "Note", "By")], rows)] * bool(rows)


def document(
    state: Assessment, view: View, notes: Sequence[Note], backdrop: Mapping[str, Any] | None = None
) -> Document:
    options = [(str(n), state.cycles[n]["name"]) for n in state.compared]
    slider: list[Block] = [Choice("cycle", "Cycle", options, str(state.cycle), slider=True)] * (len(options) > 1)
    name = state.cycles[state.cycle]["name"]

    def status() -> list[Block]:
        plan, said = (
            plan_of(state, backdrop),
            [Text(f"{note.date}: {note.text}") for note in notes if note.cycle == name and not note.point],
        )
        earlier = [Text(f"In {name}. {state.sentence}")] * bool(state.sentence and state.cycle != state.compared[-1])
        return [
            *slider,
            *earlier,
            *said * (view.medium == "page"),
            Beside([plan], _side(state, view, notes)),
            _table(state, view),
            *_limits(state),
        ]

    sections = [Section("status", "Status", status)]
    sections += [Section("profiles", "Profiles", lambda: [*slider, *_profile(state)])] * bool(
        len(state.record.chainage)
    )
    sections += [Section("notes", "Notes", lambda: _notes(notes))] * bool(notes)
    latest = state.latest()
    summary, warnings = (
        f"{state.run.summary} {latest.sentence}".strip(),
        [*state.warnings, *map(state.run.entry.options.in_form_words, state.overview["warnings"])],
    )
    drawn = not np.isnan(state.record.places[:, 0]).all()
    return Document(
        f"Monitoring to {state.cycles[latest.cycle]['name']}",
        summary,
        warnings,
        sections,
        crs=state.overview["crs"],
        drawn=drawn,
    )
