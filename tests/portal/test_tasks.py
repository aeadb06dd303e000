"""Reports and big files, which workers take on."""

import datetime
import threading

import pytest
from django.utils import timezone

from geoweb.projects.models import Role
from geoweb.runs import reports
from geoweb.runs.processes import processes
from geoweb.site import files as storage
from geoweb.surveys import background
from geoweb.tasks import queue, runner, waiting
from geoweb.tasks.models import Task

BROWSER = {"Accept": "text/html,application/xhtml+xml,*/*;q=0.8"}
POLLING = {"HX-Request": "true"}


def work():
    while task := queue.claim(Task.objects.all()):
        queue.perform(task)


@pytest.fixture
def spare_threads(monkeypatch):
    """As in the web server, which leaves tasks to workers."""
    counts = []
    monkeypatch.setattr(waiting, "room", waiting.Room(counts.append))
    monkeypatch.setattr(reports, "BROWSER_PATIENCE", 0)
    return counts


@pytest.fixture
def no_worker(spare_threads, monkeypatch):
    monkeypatch.setattr(waiting, "SILENCE", datetime.timedelta(0))
    monkeypatch.setattr(waiting, "LAST_CHANCE", 0)


@pytest.fixture
def made(monkeypatch):
    extensions = []
    render = reports.render

    def counting(document, extension):
        extensions.append(extension)
        return render(document, extension)

    monkeypatch.setattr(reports, "render", counting)
    return extensions


@pytest.fixture
def all_big(monkeypatch):
    monkeypatch.setattr(background, "BIG", 10)


def test_a_report_is_made_again_only_when_what_it_depends_on_changes(owner, project, run, made):
    base = f"/projects/{project.pk}"
    steps = [
        (1, lambda: None),
        (0, lambda: owner.api("post", base + "/notes", {"text": "Internal"})),
        (1, lambda: owner.api("post", base + "/notes", {"text": "Crack", "public": True})),
        (1, lambda: owner.api("post", base + "/limits", {"horizontal_alarm": 1})),
        (1, lambda: owner.api("patch", base, {"name": "Dam"})),
        (1, lambda: owner.api("post", f"/runs/{run.pk}/publish")),
        (1, lambda: [storage.local_path(task.file).unlink() for task in Task.objects.exclude(file="")]),
    ]
    for expected, change in steps:
        change()
        made.clear()
        first, second = (owner.api("get", base + "/report.xlsx") for _ in range(2))
        assert (first.status_code, first.content, len(made)) == (200, second.content, expected)


def test_a_browser_sees_progress_and_then_gets_the_file(owner, run, spare_threads):
    url = run.get_absolute_url() + "report.pdf"
    page = owner.browser.get(url, headers=BROWSER)
    assert (page.status_code, b"<progress" in page.content, spare_threads) == (202, True, [1, 0])
    work()
    assert b"data-follow" in owner.browser.get(url, headers=POLLING).content
    assert owner.browser.get(url, headers=BROWSER).content.startswith(b"%PDF")


def test_without_a_worker_a_request_ends_clearly_and_stores_nothing(owner, project, run, named, *, no_worker, all_big):
    files_before = project.uploads.count()
    report = owner.api("get", f"/runs/{run.pk}/report.pdf")
    upload = owner.api("post", f"/projects/{project.pk}/files", file=named("new.csv", b"point,x,y\nA,1,2\n"))
    for response in (report, upload):
        assert (response.status_code, response["Retry-After"]) == (503, "60")
        assert "No worker is running" in response.json()["detail"]
    assert project.uploads.count() == files_before
    assert b"No worker is running" in owner.browser.get(run.get_absolute_url() + "report.pdf", headers=BROWSER).content


def test_waiting_requests_and_queued_reports_are_bounded(owner, run, spare_threads, monkeypatch):
    monkeypatch.setattr(waiting, "MOST_WAITING", 0)
    monkeypatch.setattr(reports, "MOST_QUEUED", 2)
    statuses = [owner.api("get", f"/runs/{run.pk}/report.pdf?cycle={cycle}").status_code for cycle in (1, 2, 1, 3)]
    assert (statuses, spare_threads) == ([503, 503, 503, 429], [])


def test_kept_reports_are_bounded_in_space(owner, run, monkeypatch):
    for extension in ("xlsx", "csv"):
        owner.api("get", f"/runs/{run.pk}/report.{extension}")
    older, newer = Task.objects.order_by("pk")
    monkeypatch.setattr(runner, "CACHE_BYTES", newer.size)
    runner.prune()
    assert Task.objects.count() == 2  # someone may be about to fetch them
    Task.objects.filter(pk=older.pk).update(used_at=timezone.now() - datetime.timedelta(hours=1))
    runner.prune()
    assert list(Task.objects.all()) == [newer]
    assert not storage.local_path(older.file).exists()


def test_a_failed_report_says_why_and_can_be_asked_for_again(owner, run, monkeypatch):
    monkeypatch.setattr(queue, "RETRY", datetime.timedelta(0))
    with monkeypatch.context() as patch:
        patch.setattr(storage, "keep", lambda *_: (_ for _ in ()).throw(TimeoutError()))
        assert "TimeoutError" in owner.api("get", f"/runs/{run.pk}/report.csv").json()["detail"]
    assert Task.objects.get().attempts == 3
    assert b"Try again" in owner.browser.get(run.get_absolute_url() + "report.csv", headers=POLLING).content
    assert owner.api("get", f"/runs/{run.pk}/report.csv").status_code == 200


def test_a_task_s_process_has_a_run_s_memory_limit(project, run, settings):
    settings.RUN_MEMORY = 0
    queue.start(project, reports.make, {}, "A report")
    runner.attempt(queue.claim(Task.objects.all()), processes(), threading.Event())
    assert "MB of memory" in str(Task.objects.get().error)


def test_a_big_file_gets_the_answers_of_a_small_one(owner, project, files, named, all_big):
    url = f"/projects/{project.pk}/files"
    good = owner.api("post", url, file=named("cycle.csv", files["cycle-00.csv"]))
    assert (good.status_code, good.json()["state"], good.json()["cycles"][0]["date"]) == (201, "imported", "2024-03-04")
    bad = owner.api("post", url, file=named("bad.csv", b"point,x,y\nA,1,two\n"))
    assert (bad.status_code, "bad.csv, line 2" in bad.json()["detail"]) == (422, True)
    assert owner.api("post", url, file=named("twin.csv", files["cycle-00.csv"])).status_code == 422

    url += f"/{good.json()['id']}"
    assert owner.api("patch", url, {"in_network": False}).json()["in_network"] is False
    assert owner.api("patch", url, {"reading": {"encoding": "utf-16"}}).status_code == 422
    owner.api("delete", url)
    assert owner.api("post", url + "/restore").json()["deleted_at"] is None
    assert Task.objects.count() == 6


def test_a_browser_s_big_files_wait_unread_until_a_worker_has_read_them(
    owner, project, files, named, *, member, all_big
):
    base = f"/projects/{project.pk}/files/"
    page = owner.post(base, files=[named(*file) for file in files.items()])
    progress = page.redirect_chain[-1][0]
    assert (page.status_code, b"Reading 4 files" in page.content) == (202, True)
    assert member("viewer", project, Role.VIEWER).browser.get(progress).status_code == 403
    first = project.uploads.first()
    assert owner.api("post", f"{base}{first.pk}/import").status_code == 422
    work()
    assert f'href="{base}preview" data-follow' in owner.page(progress)
    assert "Import 4 files" in owner.page(base + "preview")

    assert owner.post(f"{base}{first.pk}/correct", text="point,x,y\nA,1,2\n").status_code == 202
    work()
    assert project.uploads.present().get(name=first.name).corrects == first
