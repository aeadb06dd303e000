import signal
import stat
from contextlib import suppress

import psutil
import pytest

from tests.servers import alive, until

SET_UPS = ["embedded", "team"]


def short_worker(portal):
    def found():
        for child in portal.process.children():
            with suppress(psutil.NoSuchProcess):
                if child.cmdline()[-1:] == ["short"]:
                    return child

    return until(found)


def in_mid_run(portal, run):
    def state():
        found = portal.api("GET", f"/runs/{run}")
        assert found["status"] in ("queued", "running")
        return found["status"] == "running" and found["progress"] > 0

    until(state)


def assert_one_result(portal, project, run):
    assert portal.finished(run, 60)["status"] == "done"
    assert (
        len(list((portal.folder / "data/files/results").glob("*/*")))
        == portal.api("GET", f"/projects/{project}/runs")["count"]
        == 1
    )


def test_the_first_start_and_ctrl_c(start):
    portal = start("embedded")
    assert portal.link.startswith("http://127.0.0.1:")
    assert {own.laddr.ip for own in portal.process.net_connections() if own.status == "LISTEN"} == {"127.0.0.1"}
    assert stat.S_IMODE((portal.folder / "data/secret-key").stat().st_mode) == 0o600
    assert "already in use" in portal.command("serve", "--port", portal.port, check=False).stderr
    family = portal.process.children(recursive=True)
    portal.process.send_signal(signal.SIGINT)
    assert portal.process.wait(20) == 0
    until(lambda: not any(map(alive, family)), 10)
    assert len(portal.log.read_text().splitlines()) == 2


@pytest.mark.parametrize("set_up", SET_UPS)
def test_a_run_outlives_its_worker_and_then_the_whole_portal(start, slow, set_up):
    portal = start(set_up)
    run = portal.order(project := portal.project(slow))
    in_mid_run(portal, run)
    portal.kill(short_worker(portal))
    until(lambda: portal.api("GET", f"/runs/{run}")["progress"] == 0)
    in_mid_run(portal, run)
    portal.kill(portal.process)
    assert_one_result(portal.start(), project, run)


def test_with_the_default_patience_a_run_finishes_within_a_minute_of_the_restart(start, slow):
    portal = start("embedded", patient=True)
    run = portal.order(project := portal.project(slow))
    in_mid_run(portal, run)
    family = portal.process.children(recursive=True)
    for process in (short_worker(portal), portal.process):
        process.kill()
    until(lambda: not any(map(alive, family)), 20)  # what they started does not linger
    assert_one_result(portal.start(), project, run)


@pytest.mark.parametrize("set_up", SET_UPS)
def test_a_run_that_kills_its_worker_every_time_fails_with_a_reason(start, slow, small, set_up):
    portal = start(set_up)
    run = portal.order(portal.project(slow))
    for _ in range(3):
        in_mid_run(portal, run)
        portal.kill(short_worker(portal))
        until(lambda: portal.api("GET", f"/runs/{run}")["stage"][:5] in ("", "Its w", "Waiti", "Start"))
    assert "its worker died each time" in portal.finished(run)["error"]

    project = portal.project(slow)
    in_mid_run(portal, cancelled := portal.order(project))
    portal.api("POST", f"/runs/{cancelled}/cancel")
    assert portal.finished(portal.order(portal.project(small)))["status"] == "done"
    assert portal.api("GET", f"/runs/{cancelled}")["status"] == "cancelled"
