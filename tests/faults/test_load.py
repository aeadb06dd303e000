from concurrent.futures import ThreadPoolExecutor

import pytest

from geoweb.site.server import THREADS
from tests.servers import until

TASKS = "import django; django.setup(); from geoweb.tasks.models import Task; "


@pytest.mark.parametrize("set_up", ["embedded", "team"])
def test_pages_answer_while_more_requests_than_threads_wait_for_one_report(start, small, set_up):
    portal = start(set_up, "--no-worker", patient=True, GEOWEB_WORKER_SILENCE="120")
    worker = portal.spawn("worker", "--queue", "short")
    project = portal.project(small)
    run = portal.finished(portal.order(project))["id"]
    portal.kill(worker)
    threads = portal.process.num_threads()
    big = ("big.csv", b"point,x,y\n" + b"".join(b"%s%d,1,2\n" % (b"N" * 50, number) for number in range(20_000)))
    with ThreadPoolExecutor(THREADS + 3) as pool:
        reports = [pool.submit(portal.api, "GET", f"/runs/{run}/report.pdf") for _ in range(THREADS + 2)]
        upload = pool.submit(portal.api, "POST", f"/projects/{project}/files", file=big)
        until(lambda: portal.process.num_threads() >= threads + THREADS + 3)
        assert portal.api("GET", f"/projects/{project}")["name"] == "Slope"
        assert not any(request.done() for request in [*reports, upload])
        portal.spawn("worker", "--queue", "short")
        (report,) = {request.result() for request in reports}
        assert report.startswith(b"%PDF")
        assert upload.result()["state"] == "imported"
    assert portal.python(TASKS + "print(*Task.objects.values_list('attempts', flat=True))") == "1 1\n"
    until(lambda: portal.process.num_threads() <= threads)


def test_a_report_outlives_its_worker(start, small):
    portal = start("embedded")
    run = portal.finished(portal.order(portal.project(small)))["id"]
    first = portal.api("GET", f"/runs/{run}/report.csv")
    portal.python(
        TASKS + "from django.utils.timezone import now; "
        "Task.objects.update(status='running', claim='dead', file='', touched_at=now())"
    )
    assert portal.api("GET", f"/runs/{run}/report.csv") == first
