from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from geoweb.projects.access import projects_of, within
from geoweb.projects.models import Project, Role
from geoweb.runs.orders import visible_runs


def home(request: HttpRequest) -> HttpResponse:
    rows = [
        {"project": own, "run": visible_runs(own).filter(status="done").first()} for own in projects_of(request.user)
    ]
    deleted = [own for own in projects_of(request.user, deleted=True) if own.can_manage]
    return render(request, "monitoring/home.html", {"rows": rows, "deleted": deleted})


@within(Role.VIEWER)
def dashboard(request: HttpRequest, project: Project) -> HttpResponse:
    run = visible_runs(project).filter(status="done").first()
    return redirect(run) if run else redirect("runs", project.pk)
