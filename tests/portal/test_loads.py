import pytest

from geoweb.runs.verdicts import verdict_of
from geoweb.surveys.signals import network_changed
from tests.formats.test_positions import PLACES, STEP, pos, tenv3

LOADS = b"date,water_level_m,temperature\n2024-03-04,212.4,4\n2024-03-05,212.5,\n2024-03-06,212.7,6\n"
GAUGE = b"time,level_cm\n2024-06-12 09:00,505\n2024-06-12 10:00,506\n2024-06-12 11:00,504\n"


def test_loads_are_previewed_listed_and_in_the_next_run(owner, project, run, named):
    assert list(run.job["inputs"]) == ["files"]
    preview = owner.post(f"/projects/{project.pk}/files/", files=named("preview.csv", LOADS + b"\n")).content.decode()
    assert "2 loads at 3 times" in preview
    assert "water_level_m and temperature, from 2024-03-04 to 2024-03-06" in preview

    owner.upload(project, {"loads.csv": LOADS, "gauge.csv": GAUGE})
    assert "<td>Loads" in owner.browser.get(f"/projects/{project.pk}/files/").content.decode()
    inputs = owner.run(project).job["inputs"]
    assert inputs["files"] == run.job["inputs"]["files"]
    assert [file["name"] for file in inputs["loads"]] == ["loads.csv"]


def test_new_loads_ask_for_an_analysis_and_a_gauge_does_not(owner, project):
    changed = []

    def receiver(**signal):
        changed.append(signal["project"])

    network_changed.connect(receiver)
    owner.upload(project, {"gauge.csv": GAUGE})
    assert not changed
    owner.upload(project, {"loads.csv": LOADS})
    network_changed.disconnect(receiver)
    assert changed == [project]


def test_gnss_stations_are_monitored_as_they_are_downloaded(owner, project):
    files = {"A.tenv3": tenv3("A", PLACES[0], range(4)), "B.pos": pos("B", PLACES[1], range(4))}
    owner.upload(project, {name: text.encode() for name, text in files.items()})
    marks = verdict_of(owner.run(project)).assessment.points
    assert [marks[name].displacement for name in "AB"] == [pytest.approx(3 * STEP, abs=1e-5)] * 2
