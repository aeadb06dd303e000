"""The home page and the dashboard, for members and for share links."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.db.models import Count, OuterRef, Q, QuerySet, Subquery
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.utils.cache import patch_cache_control
from django.views.decorators.gzip import gzip_page
from django.views.decorators.http import require_safe

from computations.assessment import Status
from computations.errors import listed
from geoweb.analyses.displacements.verdict import STATUS_STYLES, STATUS_WORDS
from geoweb.monitoring import board, watch
from geoweb.monitoring.models import Monitor, Note, ShareLink
from geoweb.projects.access import projects_of
from geoweb.projects.models import Project
from geoweb.runs import orders, results
from geoweb.runs.models import Run
from geoweb.runs.verdicts import verdict_of
from geoweb.site import files
from geoweb.site.blocks import shown_section
from geoweb.site.forms import ids


def headlines(user: Any) -> list[dict[str, Any]]:
    """The user's projects, worst first. Editors see the newest result, and viewers the published one."""
    published = Run.objects.filter(project=OuterRef("pk")).exclude(published_at=None).order_by("-published_at")
    projects: Any = projects_of(user).select_related("monitor").defer("monitor__statuses")
    unseen = Count("alerts", filter=Q(alerts__acknowledged_at=None))
    rows = []
    for project in projects.annotate(said=Subquery(published.values("summary")[:1]), unseen=unseen):
        monitor = getattr(project, "monitor", None) or Monitor()
        shown = monitor.newest if project.can_edit else monitor.published
        status = Status(shown.get("status", 0))
        row = {
            "project": project,
            "summary": project.said,
            "status": -1,
            **shown,
            "words": STATUS_WORDS[status],
            "style": STATUS_STYLES[status],
        }
        rows.append(row | {"unpublished": shown != monitor.published, "alerts": project.unseen * project.can_edit})
    return sorted(rows, key=lambda row: (-row["status"], row["project"].name.casefold()))


def home(request: HttpRequest) -> HttpResponse:
    deleted = [own for own in projects_of(request.user, deleted=True) if own.can_manage]
    return render(request, "monitoring/home.html", {"rows": headlines(request.user), "deleted": deleted})


def shown_run(project: Project, wanted: list[int]) -> Run | None:
    """The published result; for editors also the one that they review, or the newest while none is published."""
    if not project.can_edit:
        return watch.published_run(project)
    reviewed = watch.comparisons(project).filter(pk__in=wanted, status=Run.Status.DONE).first()
    return reviewed or watch.published_run(project) or watch.newest_run(project)


def visible_notes(project: Project) -> QuerySet[Note]:
    notes = project.notes.filter(deleted_at=None)
    return notes if project.can_edit else notes.filter(public=True)


def _news(project: Project, monitor: Monitor, run: Run | None) -> dict[str, Any]:
    """What an editor must know beside the result that is shown."""
    newer = (
        watch.comparisons(project)
        .filter(number__gt=run.number if run else 0)
        .exclude(status=Run.Status.CANCELLED)
        .defer("job")
        .first()
    )
    stage = orders.why_waiting(newer) if newer and newer.status == Run.Status.QUEUED else newer and newer.stage
    busy = bool(monitor.due_at or (newer and newer.is_open))
    done = newer and newer.status == Run.Status.DONE
    return {
        "newer": newer,
        "newer_summary": verdict_of(newer).assessment.summary if newer and done else "",
        "busy": busy,
        "stage": stage,
        "alerts": project.alerts.filter(acknowledged_at=None).defer("changes")[:5],
    }


def _other_result(project: Project) -> Run | None:
    """A project that compares no cycles opens on its last result."""
    return orders.visible_runs(project).filter(status=Run.Status.DONE, deleted_at=None).first()


@gzip_page
def page(request: HttpRequest, project: Project, shared: bool = False) -> HttpResponse:
    run, monitor, query = shown_run(project, ids(request.GET.getlist("run"))), Monitor.of(project), request.GET.dict()
    context = {"project": project, "run": run, "shared": shared} | (
        _news(project, monitor, run) if project.can_edit else {}
    )
    if query.get("polling") and context.get("busy"):
        return render(request, "monitoring/progress.html", context)
    if run:
        picture = (
            {"url": f"{request.path}site-plan?v={monitor.backdrop[-8:]}", **monitor.backdrop_bounds}
            if monitor.backdrop
            else None
        )
        verdict = verdict_of(run)
        document = board.document(verdict, results.page_view(project, query), list(visible_notes(project)), picture)
        context |= shown_section(document, query) | {
            "changed": listed(orders.what_changed(project, run)),
            "limited": verdict.rules,
        }
    elif not (shared or context.get("newer") or context.get("busy")) and (other := _other_result(project)):
        return redirect(other)
    response = render(request, "monitoring/dashboard.html", context)
    if query.get("polling"):  # the analysis is over, so the whole dashboard takes the place of its progress bar
        response["HX-Retarget"] = response["HX-Reselect"] = "#dashboard"
    return response


def report(request: HttpRequest, project: Project, extension: str, shared: bool = False) -> HttpResponseBase:
    if not (run := shown_run(project, ids(request.GET.getlist("run")))):
        raise Http404
    view = results.report_view(extension, request.GET.dict())
    notes = list(visible_notes(project).filter(public=True))  # a report is made to be handed on
    document = board.document(verdict_of(run), view, notes)
    if extension in ("pdf", "xlsx"):
        document = board.with_details(document, results.document_of(run, view))
    return results.as_download(document, project, run, extension)


def site_plan(request: HttpRequest, project: Project, shared: bool = False) -> HttpResponseBase:
    if not (stored := Monitor.of(project).backdrop):
        raise Http404
    return FileResponse(
        files.opened(stored), content_type="image/webp", headers={"Cache-Control": "private, max-age=600"}
    )


def by_link(view: Callable[..., HttpResponseBase]) -> Callable[..., HttpResponseBase]:
    """The view for whoever holds a share link. That is a viewer's role, whoever is signed in."""

    @login_not_required
    @require_safe
    @wraps(view)
    def opened(request: HttpRequest, secret: str, **arguments: Any) -> HttpResponseBase:
        link = ShareLink.find(secret)
        if link is None or link.project.deleted_at:
            raise Http404
        response = view(request, link.project, shared=True, **arguments)
        response["X-Robots-Tag"] = "noindex"
        patch_cache_control(response, private=True)
        return response

    return opened
