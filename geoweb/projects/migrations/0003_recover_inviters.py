"""Release 1.0.0 did not store who made an invitation. The history does, by the name that the person then had."""

import datetime
from typing import Any

from django.db import migrations
from django.utils import timezone

OWNER = 3
ROLES = {1: "viewer", 2: "editor", 3: "owner"}
RECORDED_WITHIN = datetime.timedelta(minutes=1)


def _name(user: Any) -> str:
    return f"{user.first_name} {user.last_name}".strip() or user.username


def _subject(invitation: Any) -> str:
    return f"{invitation.email or 'someone with the link'} as {ROLES[invitation.role]}"


def _maker(invitation: Any, users: list[Any]) -> Any:
    """None unless the history names exactly one account."""
    events = invitation.project.events.filter(
        action="invited",
        subject=_subject(invitation),
        at__range=(invitation.created_at, invitation.created_at + RECORDED_WITHIN),
    )
    names = set(events.values_list("by", flat=True))
    candidates = [user for user in users if names & {_name(user), user.username}]
    if len(names) == 1 and len(candidates) == 1:
        return candidates[0]
    return None


def _losses(invitation: Any) -> list[str]:
    """The names of those who were removed, or given a role below owner, since the invitation was made."""
    later = invitation.project.events.filter(at__gte=invitation.created_at)
    names = [event.subject for event in later.filter(action="removed").exclude(subject="the site plan")]
    for event in later.filter(action="changed the role of"):
        name, _, role = event.subject.rpartition(" to ")
        if role != ROLES[OWNER]:
            names.append(name)
    return names


def _may_stay_open(invitation: Any, maker: Any, users: list[Any]) -> bool:
    losses = set(_losses(invitation))
    if maker is None:
        return not losses
    if not maker.is_active or not invitation.project.memberships.filter(user=maker, role=OWNER).exists():
        return False
    addressees = [user for user in users if user.email and user.email.lower() == invitation.email.lower()]
    return not any(losses & {_name(user), user.username} for user in [maker, *addressees])


def recover(apps: Any, editor: Any) -> None:
    alias = editor.connection.alias
    now = timezone.now()
    users = list(apps.get_model("accounts", "User").objects.using(alias))
    invitations = apps.get_model("projects", "Invitation").objects.using(alias)
    for invitation in invitations.filter(revoked_at=None, by=None).exclude(expires_at__lte=now):
        invitation.by = _maker(invitation, users)
        if not _may_stay_open(invitation, invitation.by, users):
            invitation.revoked_at = now
            invitation.project.events.create(
                by="GeoWeb", action="withdrew the invitation of", subject=_subject(invitation)
            )
        invitation.save()


class Migration(migrations.Migration):
    dependencies = [("projects", "0002_space_and_inviters")]
    operations = [migrations.RunPython(recover, migrations.RunPython.noop)]
