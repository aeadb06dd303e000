import resource
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from computations.simulation import landslide
from tests.servers import until

SET_UPS = ["embedded", "team"]


def test_a_run_waits_for_redis_and_says_so(start, small):
    portal = start("team")
    project = portal.project(small)
    portal.redis.__exit__()
    run = portal.order(project)
    assert "broker does not answer" in portal.api("GET", f"/runs/{run}")["stage"]
    portal.redis.__enter__()
    assert portal.finished(run)["status"] == "done"


@pytest.mark.parametrize("set_up", SET_UPS)
def test_a_run_survives_an_emptied_broker(start, small, set_up):
    portal = start(set_up, "--no-worker")
    run = portal.order(portal.project(small))
    assert "No worker is running" in portal.api("GET", f"/runs/{run}")["stage"]
    if portal.redis:
        portal.redis.__exit__()
        portal.redis.__enter__()
    else:
        shutil.rmtree(portal.folder / "data/broker")
        assert (
            "broker does not answer"
            in portal.api("GET", f"/runs/{portal.order(1, 'adjust', cycle='2024-03-04')}")["stage"]
        )
    portal.spawn("worker", "--queue", "short")
    assert portal.finished(run)["status"] == "done"


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="only Linux limits a running process's files")
@pytest.mark.parametrize("set_up", SET_UPS)
def test_a_full_disk_or_a_cut_upload_stores_nothing(start, small, set_up):
    portal = start(set_up, "--no-worker", GEOWEB_UPLOAD_MB="50")
    url = f"/projects/{portal.project({})}/files"
    # A limit on the size of files makes the kernel refuse writes, as a full disk does.
    portal.process.rlimit(resource.RLIMIT_FSIZE, (100_000, resource.RLIM_INFINITY))
    for rows in (35, 130):  # the larger one fails in the web server already
        cycle = ("cycle.csv", landslide(rows, rows).sightings_csv(0))
        assert "disk is full" in portal.api("POST", url, file=cycle, expect=[507])["detail"]
    portal.process.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)

    head = (
        f"POST /api/v1{url} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {portal.token}\r\nContent-Type: "
        "multipart/form-data; boundary=b\r\nContent-Length: "
    )
    part = b'--b\r\nContent-Disposition: form-data; name="file"; filename="c.csv"\r\n\r\n' + small["cycle-00.csv"]
    with socket.create_connection(("127.0.0.1", portal.port)) as client:
        client.sendall(f"{head}{len(part) + 500}\r\n\r\n".encode() + part)
    with socket.create_connection(("127.0.0.1", portal.port)) as client:
        client.sendall(f"{head}{10**10}\r\n\r\n".encode())
        assert b"larger than 50 MB" in client.makefile("rb").read()

    assert portal.api("GET", url)["count"] == 0
    assert not [path for path in (portal.folder / "data").glob("files/**/*") if path.is_file()]
    assert portal.api("POST", url, file=("cycle.csv", small["cycle-00.csv"]))["state"] == "imported"
    assert portal.token not in portal.log.read_text()


@pytest.mark.parametrize("set_up", SET_UPS)
def test_twenty_users_at_once(start, set_up):
    portal, files = start(set_up), landslide(4, 4, 22).files()
    shared = portal.project({name: files.pop(name) for name in list(files)[:3]})
    script = (
        "import django; django.setup(); from geoweb.accounts import people, models\n"
        "for n in range(20):\n"
        f"    user = people.user_named(f'user{{n}}'); user.memberships.create(project_id={shared}, role=2)\n"
        "    print(models.ApiToken.issue(user=user, name='Test')[1])"
    )
    tokens = portal.python(script).split()

    def work(token, file):
        portal.api("POST", f"/projects/{shared}/files", file=file, token=token)
        run = portal.order(shared, "adjust", token, cycle="2024-03-04")
        portal.api("POST", f"/projects/{shared}/notes", {"text": file[0]}, token=token)
        portal.api("GET", f"/projects/{shared}/history", token=token)
        return portal.finished(run, 120, token)

    with ThreadPoolExecutor(20) as pool:
        runs = list(pool.map(work, tokens, files.items()))
    assert {run["status"] for run in runs} == {"done"}
    assert len({run["number"] for run in runs}) == 20
    assert [portal.api("GET", f"/projects/{shared}/{what}")["count"] for what in ("files", "notes")] == [23, 20]
    assert "locked" not in portal.log.read_text()


def test_a_point_cloud_holds_up_no_small_run(start, small):
    portal = start("embedded", "--no-worker", GEOWEB_WORKER_SLOTS="1")
    project = portal.project(small | {"c.xyz": b"1.25 2.25 3.25\n"})
    cloud = portal.order(project, "georeference", shift="1m")
    portal.spawn("worker", "--queue", "short")
    assert portal.finished(portal.order(project))["status"] == "done"
    assert portal.api("GET", f"/runs/{cloud}")["status"] == "queued"
    portal.spawn("worker", "--queue", "long")
    until(lambda: portal.api("GET", f"/runs/{cloud}")["status"] == "done")
