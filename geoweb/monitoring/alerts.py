"""When a point's status worsens, each editor gets one message."""

import datetime
from collections import defaultdict

from django.db import transaction
from django.utils import timezone

from computations.assessment import Assessment, Status
from computations.errors import listed
from computations.findings.marks import NotMeasured
from geoweb.accounts.models import User
from geoweb.analyses.displacements.verdict import STATUS_WORDS, Verdict
from geoweb.monitoring.models import Alert
from geoweb.projects.models import Role
from geoweb.runs.models import Run
from geoweb.site.links import absolute, can_mail, mail

RETRY, PATIENCE = datetime.timedelta(minutes=5), datetime.timedelta(days=2)
MOST_LISTED = 50


def _unmeasured(assessment: Assessment) -> set[str]:
    """The marks of which the last cycle lacks a quantity that has a limit."""
    lacking = {name for finding in assessment.findings if isinstance(finding, NotMeasured) for name in finding.points}
    names = set()
    for name in lacking:
        mark = assessment.points[name]
        limited = [size for size in (mark.horizontal, mark.vertical) if size and size.status != Status.NO_LIMIT]
        if mark.missing or any(size.cycle != assessment.cycle for size in limited):
            names.add(name)
    return names


def raise_for(run: Run, verdict: Verdict, told: dict[str, int], least: Status) -> dict[str, int]:
    """Gives the statuses that the editors now know of. A status below `least` is noted without an alert.

    A fine mark that goes unmeasured keeps its status in the verdict, and is told of as not measured.
    """
    unmeasured = _unmeasured(verdict.assessment)
    known = dict(told)
    changes = []
    for name, mark in verdict.assessment.points.items():
        status = max(mark.status, Status.NOT_MEASURED) if name in unmeasured else mark.status
        before = told.get(name, Status.NOT_MEASURED)  # a new mark cannot have gone unmeasured
        if mark.limited and status > before and status >= least:
            change = {"point": name, "status": status.name.lower(), "reason": mark.reason}
            changes.append(change | {"speed": verdict.speed_words(mark), "remark": verdict.remark_words(mark)})
        known[name] = int(max(status, before) if status == Status.NOT_MEASURED else status)
    if changes:
        _create(run, verdict, changes)
    return known


def _words(change: dict[str, str]) -> str:
    return STATUS_WORDS[Status[change["status"].upper()]]


def _create(run: Run, verdict: Verdict, changes: list[dict[str, str]]) -> None:
    changes = sorted(changes, key=lambda change: -Status[change["status"].upper()])
    by_status = defaultdict(list)
    for change in changes:
        by_status[_words(change)].append(change["point"])
    sentences = [f"{words.capitalize()}: {listed(names, 6)}." for words, names in by_status.items()]
    editors = run.project.memberships.filter(role__gte=Role.EDITOR, user__is_active=True).exclude(user__email="")
    unsent = sorted(set(editors.values_list("user__email", flat=True))) if can_mail() else []
    run.project.alerts.create(
        run=run,
        text=" ".join([f"Cycle {verdict.cycle_name}.", *sentences]),
        summary=verdict.assessment.summary,
        changes=changes,
        unsent=unsent,
        mail_at=timezone.now() if unsent else None,
    )


def _line(change: dict[str, str]) -> str:
    """An alert of release 1.0.0 has no speed and no remark."""
    line = f"{change['point']}: {_words(change)}"
    if change["reason"]:
        line += f" ({change['reason']})"
    if change.get("speed"):
        line += f"; speed {change['speed']}"
    if change.get("remark"):
        line += f"; {change['remark']}"
    return line


def _message(alert: Alert) -> tuple[str, str]:
    lines = [_line(change) for change in alert.changes[:MOST_LISTED]]
    if len(alert.changes) > MOST_LISTED:
        lines.append(f"... and {len(alert.changes) - MOST_LISTED:,} more")
    link = f"{absolute(alert.project.get_absolute_url())}?run={alert.run_id}"
    paragraphs = [
        f"In {alert.project}, these points have become worse.",
        "\n".join(lines),
        alert.summary or alert.run.summary,
        f"Review and acknowledge: {link}\n",
    ]
    return f"{_words(alert.changes[0]).capitalize()} in {alert.project}", "\n\n".join(paragraphs)


def send_due() -> None:
    now = timezone.now()
    for alert in Alert.objects.filter(mail_at__lte=now).select_related("project", "run")[:1]:
        if not Alert.objects.filter(pk=alert.pk, mail_at=alert.mail_at).update(mail_at=now + RETRY):
            continue  # another worker has it
        for address in list(alert.unsent):
            if mail(*_message(alert), [address]):
                alert.unsent.remove(address)
                alert.save(update_fields=["unsent"])
        if not alert.unsent or now > alert.created_at + PATIENCE:
            Alert.objects.filter(pk=alert.pk).update(mail_at=None)


@transaction.atomic
def acknowledge(alert: Alert, user: User, note: str) -> None:
    seen = {"acknowledged_at": timezone.now(), "acknowledged_by": str(user), "note": note}
    if Alert.objects.filter(pk=alert.pk, acknowledged_at=None).update(**seen):
        alert.project.record(user, "acknowledged the alert", f"{alert} {note}".strip())
    alert.refresh_from_db()
