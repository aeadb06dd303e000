"""The overview as a report: what it says besides the verdict, and its document."""

import datetime
from typing import Any

from django.utils import timezone

from computations.errors import counted
from geoweb.analyses.displacements.verdict import Verdict
from geoweb.monitoring import board
from geoweb.monitoring.health import health_of
from geoweb.monitoring.models import Monitor, Note
from geoweb.monitoring.revisions import changes_to_show
from geoweb.projects.models import Project
from geoweb.reports.document import Block, Column, Document, Section, Table, Text, View
from geoweb.runs.models import Run
from geoweb.site.tags import moment


def contents(project: Project, run: Run) -> dict[str, Any]:
    """A report is made to be handed on, so it has only what viewers see."""
    notes = project.notes.filter(deleted_at=None, public=True)
    health = health_of(Monitor.of(project), "", for_editor=False)
    return {
        "notes": [
            {"date": note.date.isoformat(), "point": note.point, "cycle": note.cycle, "text": note.text, "by": note.by}
            for note in notes
        ],
        "day": timezone.localdate().isoformat(),
        "troubles": [trouble.text for trouble in health.troubles],
        "limit_changes": [[moment(revision.time), revision.text] for revision in changes_to_show(project)],
    }


def _opening(verdict: Verdict, contents: dict[str, Any]) -> list[Block]:
    sentences = []
    measured = verdict.overview["cycles"][-1]["date"]
    if measured and "day" in contents:
        days = (datetime.date.fromisoformat(contents["day"]) - datetime.date.fromisoformat(measured)).days
        age = f"was {counted(days, 'day')} old" if days >= 0 else "lay in the future"
        sentences.append(f"On {contents['day']}, the last cycle ({measured}) {age}.")
    sentences += contents.get("troubles", [])
    if changes := contents.get("limit_changes"):
        sentences.append(f"The limits were last changed on {changes[0][0]}.")
    return [Text(" ".join(sentences))] if sentences else []


def document(verdict: Verdict, view: View, contents: dict[str, Any], details: Document | None) -> Document:
    notes = [Note(**note) for note in contents.get("notes", [])]
    overview = board.document(verdict, view, notes, opening=_opening(verdict, contents))
    if changes := contents.get("limit_changes"):
        table = Table("limit-changes", "Changes of limits", [Column("When"), Column("Change")], changes)
        overview.sections.append(Section("limit-changes", "Changes of limits", lambda: [table]))
    return board.with_details(overview, details) if details else overview
