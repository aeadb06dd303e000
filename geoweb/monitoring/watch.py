"""What happens unasked: a new cycle is analysed, statuses are worked out, and editors hear of worse ones."""

import datetime
import logging
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from computations.assessment import Status
from computations.errors import InputError
from geoweb import __version__
from geoweb.analyses import CATALOGUE
from geoweb.analyses.displacements.status import status_plan
from geoweb.monitoring import alerts
from geoweb.monitoring.models import Monitor
from geoweb.projects.models import Project
from geoweb.reports.figures import Plan
from geoweb.reports.svg import plan_svg
from geoweb.runs import orders, signals
from geoweb.runs.models import Run
from geoweb.runs.verdicts import verdict_of
from geoweb.surveys.listing import cycles_in
from geoweb.surveys.signals import network_changed

QUIET = datetime.timedelta(seconds=5)  # after the last upload of a burst
THUMBNAIL_POINTS = 150
logger = logging.getLogger(__name__)


def comparisons(project: Project) -> QuerySet[Run]:
    return project.runs.filter(analysis="displacements", deleted_at=None)


def published_run(project: Project) -> Run | None:
    return comparisons(project).exclude(published_at=None).order_by("-published_at").first()


def newest_run(project: Project) -> Run | None:
    return comparisons(project).filter(status=Run.Status.DONE).first()


def schedule(project: Project, settled: bool = False, **_: Any) -> None:
    """`settled` says that no more uploads follow, so there is nothing to wait for."""
    if Monitor.of(project).automatic:
        Monitor.objects.filter(project=project).update(due_at=timezone.now() + QUIET)
        if settled:
            analyse(project)


@transaction.atomic
def analyse(project: Project) -> Run | None:
    """If an analysis is due: the run that has the project's present files and settings, ordered now if none has."""
    project.lock()
    monitor, analysis = Monitor.of(project), CATALOGUE["displacements"]
    if not Monitor.objects.filter(project=project).exclude(due_at=None).update(due_at=None):
        return None  # another worker was first
    if project.deleted_at or len(cycles_in(project.uploads.network())) < 2:
        return None
    last = comparisons(project).exclude(status=Run.Status.CANCELLED).first()
    job = orders.job_of(project, analysis, monitor.options, {})
    if last and last.job == job and last.program in ("", f"GeoWeb {__version__}"):
        return last
    for overtaken in comparisons(project).filter(automatic=True, status__in=Run.OPEN):
        orders.cancel(overtaken, None)
    return orders.order(project, None, analysis, monitor.options)


def _headline(run: Run | None) -> dict[str, Any]:
    if run is None:
        return {}
    verdict = verdict_of(run)
    spots = status_plan(verdict).spots
    few = spots[:: len(spots) // THUMBNAIL_POINTS + 1]
    last = verdict.overview["cycles"][-1]
    return {
        "run": run.pk,
        "status": int(verdict.assessment.status),
        "trust": verdict.assessment.trust.name.lower(),
        "summary": verdict.assessment.summary,
        "cycle": last["date"] or last["name"],
        "plan": plan_svg(Plan("", "", few), thumbnail=True) if few else "",
    }


def follows_settings(run: Run, monitor: Monitor) -> bool:
    """Whether the run is the project's own monitoring, and no trial with other options or files."""
    if run.automatic:
        return True
    parse = run.entry.options.parse
    return not run.asked["inputs"] and parse(run.asked["options"]) == parse(monitor.options)


def _watched_run(project: Project, monitor: Monitor, published: Run | None) -> Run | None:
    """Trying other options alarms nobody, until such a result is published."""
    later = comparisons(project).filter(status=Run.Status.DONE, number__gt=published.number if published else 0)
    return next((run for run in later.defer("job")[:50] if follows_settings(run, monitor)), published)


@transaction.atomic
def refresh(project: Project) -> None:
    project.lock()
    monitor = Monitor.of(project)
    published = published_run(project)
    watched = _watched_run(project, monitor, published)
    monitor.published = _headline(published)
    monitor.newest = monitor.published if watched == published else _headline(watched)
    if watched:
        # After an upgrade the same result is judged anew. Only a limit that is surely passed is news then.
        least = Status.WARNING if monitor.upgraded else Status.NOT_MEASURED
        monitor.statuses = alerts.raise_for(watched, verdict_of(watched), monitor.statuses, least)
    monitor.stale = False
    monitor.upgraded = False
    monitor.save(update_fields=["published", "newest", "statuses", "stale", "upgraded"])


def mark_stale(project: Project) -> None:
    """The flag outlives a crash, so that a worker can make up for the refresh."""
    Monitor.of(project)
    Monitor.objects.filter(project=project).update(stale=True)
    transaction.on_commit(lambda: refresh(project), robust=True)


def _results_changed(run: Run, **_: Any) -> None:
    if run.analysis == "displacements":
        mark_stale(run.project)


def tick(**_: Any) -> None:
    waiting = ((analyse, {"monitor__due_at__lte": timezone.now()}), (refresh, {"monitor__stale": True}))
    for work, condition in waiting:
        for project in Project.objects.filter(**condition):
            try:
                work(project)
            except (InputError, OSError) as error:  # one project's lost file must not stop the others
                logger.error("Project %s cannot be monitored: %s", project.pk, error)
                Monitor.objects.filter(project=project).update(due_at=None, stale=False)
    alerts.send_due()


def connect() -> None:
    network_changed.connect(schedule)
    signals.results_changed.connect(_results_changed)
    signals.tick.connect(tick)
