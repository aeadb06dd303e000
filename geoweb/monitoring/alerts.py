"""When a point's status worsens, each editor gets one message."""

import datetime
from collections import defaultdict

from django.db import transaction
from django.utils import timezone

from computations.deformation.thresholds import Status
from computations.errors import listed
from geoweb.accounts.models import User
from geoweb.monitoring.assessment import STATUSES, Assessment
from geoweb.monitoring.models import Alert
from geoweb.projects.models import Project, Role
from geoweb.site.links import absolute, can_mail, mail

RETRY, PATIENCE = datetime.timedelta(minutes=5), datetime.timedelta(days=2)
MOST_LISTED = 50


def raise_for(project: Project, state: Assessment, told: dict[str, int]) -> dict[str, int]:
    """Gives the statuses that the editors now know of. A point that goes unmeasured keeps a worse one."""
    now, limited = dict(told), ~(state.limits != state.limits).all(axis=(1, 2))
    changes, by_status = [], defaultdict(list)
    for mark in state.worst_first:
        name, status = state.names[mark], state.status[mark]
        before = told.get(name, Status.FINE)
        if status > max(before, Status.FINE) and limited[mark] and (name in told or status > Status.NOT_MEASURED):
            changes.append({"point": name, "status": status.name.lower(), "reason": state.reason(mark)})
            by_status[STATUSES[status][0]].append(name)
        now[name] = int(max(status, before) if status == Status.NOT_MEASURED else status)
    if changes:
        text = f"Cycle {state.cycles[state.cycle]['name']}. " + " ".join(
            f"{words.capitalize()}: {listed(names, 6)}." for words, names in by_status.items()
        )
        editors = project.memberships.filter(role__gte=Role.EDITOR, user__is_active=True).exclude(user__email="")
        unsent = sorted(set(editors.values_list("user__email", flat=True))) if can_mail() else []
        project.alerts.create(
            run=state.run, text=text, changes=changes, unsent=unsent, mail_at=timezone.now() if unsent else None
        )
    return now


def _message(alert: Alert) -> tuple[str, str]:
    words = [STATUSES[Status[change["status"].upper()]][0] for change in alert.changes]
    lines = [
        f"{own['point']}: {status}" + f" ({own['reason']})" * bool(own["reason"])
        for own, status in zip(alert.changes[:MOST_LISTED], words, strict=False)
    ]
    lines += [f"... and {len(words) - MOST_LISTED:,} more"] * (len(words) > MOST_LISTED)
    link = f"{absolute(alert.project.get_absolute_url())}?run={alert.run_id}"
    text = "\n".join(
        [
            f"In {alert.project}, these points have become worse.",
            "",
            *lines,
            "",
            alert.run.summary,
            "",
            f"Review and acknowledge: {link}",
            "",
        ]
    )
    return f"{words[0].capitalize()} in {alert.project}", text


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
