"""A document as PDF. Typst gets the content as JSON, so that no user's text is ever markup."""

from pathlib import Path
from typing import Any

import orjson
import typst

from geoweb.reports.document import Block, Document, Facts, Heading, Table, Text, flattened
from geoweb.reports.figures import Chart, Plan
from geoweb.reports.svg import chart_svg, plan_svg

MOST_ROWS = 3000
LONGEST_WORD = 22


def _breakable(text: str) -> str:
    """A hash or a long name gets places to break, so that it stays inside its column."""
    if len(text) <= LONGEST_WORD:
        return text
    return " ".join(
        "\u200b".join(word[n : n + 16] for n in range(0, len(word), 16)) if len(word) > LONGEST_WORD else word
        for word in text.split(" ")
    )


def _table(table: Table) -> dict[str, Any]:
    cut = f"The first {MOST_ROWS:,} of {len(table.rows):,} rows; the workbook has all. " * (len(table.rows) > MOST_ROWS)
    rows = [
        [
            _breakable(c.shown(cell)).replace("-", "−" if c.decimals is not None else "-")
            for c, cell in zip(table.columns, row, strict=True)
        ]
        for row in table.rows[:MOST_ROWS]
    ]
    columns = [
        {"label": c.label, "unit": c.unit, "number": c.decimals is not None, "brief": c.brief} for c in table.columns
    ]
    marked = [bool(flag) for flag in table.marked[:MOST_ROWS]] or [False] * len(rows)
    return {
        "kind": "table",
        "title": table.title,
        "note": cut + table.note,
        "columns": columns,
        "rows": rows,
        "marked": marked,
    }


def _content(block: Block) -> dict[str, Any] | None:
    match block:
        case Heading():
            return {"kind": "heading", "text": block.text}
        case Text():
            return {"kind": "text", "text": block.text, "tone": block.tone}
        case Facts():
            return {"kind": "facts", "items": [[label, _breakable(value)] for label, value in block.items]}
        case Table() if block.rows:
            return _table(block)
        case Plan() if block.spots:
            return {"kind": "figure", "title": block.title, "caption": block.caption, "svg": plan_svg(block)}
        case Chart():
            return {"kind": "figure", "title": block.title, "caption": block.caption, "svg": chart_svg(block)}
    return None


def write(document: Document) -> bytes:
    sections = [
        {"title": section.title, "blocks": blocks}
        for section in document.sections
        if (blocks := list(filter(None, map(_content, flattened(section.build())))))
    ]
    content = {
        "title": document.title,
        "summary": document.summary,
        "warnings": list(document.warnings),
        "trust": document.trust,
        "findings": [[finding.severity, _breakable(finding.text)] for finding in document.findings],
        "about": list(document.about),
        "team": document.team,
        "logo": list(document.logo),
        "sections": sections,
    }
    template = Path(__file__).with_name("report.typ").read_bytes()
    return typst.compile(template, sys_inputs={"content": orjson.dumps(content).decode()})
