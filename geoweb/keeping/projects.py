"""One project as an archive: its files, results, limits, notes and history, but no user and no secret."""

from pathlib import Path
from typing import IO, Any

from django.apps import apps
from django.db import transaction

from computations.errors import InputError, listed, quoted
from geoweb.accounts.models import User
from geoweb.keeping import archive, rows
from geoweb.monitoring import watch
from geoweb.projects.models import Project, Role

# Each after those that it refers to, with the way from it to its project.
MODELS = {
    "projects.project": "pk",
    "projects.event": "project",
    "surveys.upload": "project",
    "surveys.pointrole": "project",
    "surveys.cyclerules": "project",
    "surveys.exclusion": "upload__project",
    "surveys.habit": "project",
    "runs.run": "project",
    "monitoring.monitor": "project",
    "monitoring.limit": "project",
    "monitoring.note": "project",
    "monitoring.alert": "project",
}
# What belongs to the portal that a row stands in, and not to the project.
LOCAL: dict[str, dict[str, Any]] = {
    "runs.run": {"user_id": None},
    "monitoring.monitor": {"published": {}, "newest": {}},
    "monitoring.alert": {"unsent": [], "mail_at": None},
}


def named(name: str) -> Project:
    projects = list(Project.objects.filter(deleted_at=None))
    found = [own for own in projects if str(own.pk) == name] or [own for own in projects if own.name == name]
    if len(found) != 1:
        raise InputError(
            f"{quoted(name)} names no single project. Give one of these numbers: "
            f"{listed((f'{own.pk} ({own})' for own in projects), 40) or 'there is none'}."
        )
    return found[0]


def export(project: Project, file: IO[bytes]) -> None:
    migrations = rows.applied()
    with rows.snapshot():
        found = {
            label: [
                row | LOCAL.get(label, {})
                for row in apps.get_model(label)._base_manager.filter(**{way: project.pk}).order_by("pk").values()
            ]
            for label, way in MODELS.items()
        }
    archive.write(file, "project", found, migrations)


def _renumbered(model: Any, row: dict[str, Any], numbers: dict[str, dict[int, int]]) -> dict[str, Any]:
    links = [field for field in model._meta.concrete_fields if field.is_relation and row[field.attname] is not None]
    row = row | {field.attname: numbers[field.related_model._meta.label_lower][row[field.attname]] for field in links}
    if "asked" in row:
        inputs = {name: [numbers["surveys.upload"][old] for old in own] for name, own in row["asked"]["inputs"].items()}
        row["asked"] = row["asked"] | {"inputs": inputs}
    return {name: value for name, value in row.items() if name != "id"}


def imported(path: Path, owner: User) -> Project:
    numbers: dict[str, dict[int, int]] = {label: {} for label in MODELS}
    with archive.reading(path, "project") as (found, source):
        archive.unpack_files(found, source)
        with transaction.atomic():
            for label in MODELS:
                model = apps.get_model(label)
                for row in found[label]:
                    new = rows.instance(model, _renumbered(model, row | LOCAL.get(label, {}), numbers))
                    new.save(force_insert=True)
                    numbers[label][row.get("id", 0)] = new.pk
            project = Project.objects.get(pk__in=numbers["projects.project"].values())
            project.memberships.create(user=owner, role=Role.OWNER)
            project.record(owner, "imported", "the project")
            watch.mark_stale(project)
    return project
