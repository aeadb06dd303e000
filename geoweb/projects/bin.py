"""Deleting, and undoing it. A row only gets a date, and no stored file is removed."""

from typing import Any

from django.db import transaction
from django.utils import timezone

from geoweb.accounts.models import User
from geoweb.projects.models import Project


@transaction.atomic
def set_deleted(project: Project, by: User, thing: Any, deleted: bool) -> None:
    if bool(thing.deleted_at) != deleted:
        thing.deleted_at = timezone.now() if deleted else None
        thing.save(update_fields=["deleted_at"])
        project.record(by, "deleted" if deleted else "restored", thing)
