"""The history of a project's limits, which viewers see too."""

import datetime
from dataclasses import asdict, dataclass
from typing import Any

from django.utils import timezone

from computations.assessment.limits import QUANTITIES
from computations.errors import listed
from geoweb.monitoring.models import Limit
from geoweb.projects.models import Project

LEVELS = [f"{quantity}_{level}" for quantity in QUANTITIES for level in ("warning", "alarm")]
Setting = dict[str, Any]  # `points`, and each of LEVELS


@dataclass(frozen=True, kw_only=True)
class Revision:
    """An entry of `Limit.revisions`. A new limit has nothing `before`, and a deleted one nothing `after`."""

    at: str
    scope: str
    before: Setting | None
    after: Setting | None

    @property
    def time(self) -> datetime.datetime:
        return datetime.datetime.fromisoformat(self.at)

    @property
    def text(self) -> str:
        before = self.before or {}
        after = self.after or {}
        parts = [
            f"{name.replace('_', ' ')} from {_size(name, before.get(name))} to {_size(name, after.get(name))}"
            for name in LEVELS
            if before.get(name) != after.get(name)
        ]
        if before and after and before["points"] != after["points"]:
            parts.append(f"they held for {listed(before['points'], 8) or 'the whole project'} before")
        return f"For {self.scope}: {'; '.join(parts)}."


def _size(name: str, value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:g} mm a year" if name.startswith("velocity") else f"{value:g} mm"


def setting_of(limit: Limit | None) -> Setting | None:
    if limit is None or limit.deleted_at:
        return None
    return {name: getattr(limit, name) for name in ("points", *LEVELS)}


def record(limit: Limit, stored: Limit | None) -> None:
    """After `limit` is saved. `stored` is its row as it was before, read under the project's lock."""
    before = setting_of(stored)
    after = setting_of(limit)
    limit.revisions = list(stored.revisions) if stored else []
    if before != after:
        revision = Revision(at=timezone.now().isoformat(), scope=limit.scope, before=before, after=after)
        limit.revisions.append(asdict(revision))
    limit.save(update_fields=["revisions"])


def revisions_of(project: Project) -> list[Revision]:
    """The newest first."""
    entries = project.limits.values_list("revisions", flat=True)
    revisions = [Revision(**entry) for of_limit in entries for entry in of_limit]
    return sorted(revisions, key=lambda revision: revision.time, reverse=True)


def changes_to_show(project: Project) -> list[Revision]:
    """Limits that were added before anything was published have changed nothing for viewers."""
    published = project.runs.filter(analysis="displacements").exclude(published_at=None).order_by("published_at")
    first = published.values_list("published_at", flat=True).first()
    return [revision for revision in revisions_of(project) if revision.before or (first and revision.time > first)]
