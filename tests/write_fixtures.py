"""`python -m tests.write_fixtures` keeps what this release stores, for every later one to open. Simulated data."""

import json
import signal
import tempfile
import zipfile
from pathlib import Path

from computations.simulation import landslide
from geoweb import __version__
from geoweb.demo import papers
from tests.servers import Portal


def fill(portal):
    project = portal.project(landslide(4, 4, 3, seed=1).files())
    base = f"/projects/{project}"
    observation = {"file": "cycle-00.csv", "line": 2, "kind": "direction", "station": "S1", "target": "R1"}
    portal.api("POST", base + "/exclusions", observation | {"reason": "Sun in the telescope"})
    portal.api("POST", base + "/limits", {"horizontal_warning": 5, "horizontal_alarm": 10})
    portal.api("POST", base + "/notes", {"text": "Crack beside it", "point": "P6", "public": True})
    portal.finished(portal.order(project, "adjust", cycle="2024-03-04"))
    portal.api("POST", f"/runs/{portal.finished(portal.order(project, strain=True))['id']}/publish")
    sides = dict(
        zip(
            ("source", "target"),
            (portal.api("POST", base + "/files", file=file)["id"] for file in papers.TFS.items()),
            strict=True,
        )
    )
    for file in sides.values():
        portal.api("PATCH", f"{base}/files/{file}", {"in_network": False})
    fit = portal.finished(portal.api("POST", base + "/runs", {"analysis": "transform", "inputs": sides})["id"])
    portal.api("POST", f"/runs/{fit['id']}/keep")
    runs = [portal.api("GET", f"/runs/{own['id']}") for own in portal.api("GET", base + "/runs")["items"]]
    return {
        "files": [own["sha256"] for own in portal.api("GET", base + "/files")["items"]],
        "runs": [(own["summary"], own["result"]["points"]) for own in runs],
        "statuses": {own["point"]: own["status"] for own in portal.api("GET", base + "/status/points")["items"]},
    }


if __name__ == "__main__":
    target = Path(__file__).resolve().with_name("fixtures") / __version__
    target.mkdir()
    with tempfile.TemporaryDirectory() as folder, Portal(folder) as portal:
        (target / "expected.json").write_text(json.dumps(fill(portal)) + "\n")
        portal.command("export", 1, target / "project.zip")
        portal.command("backup", target / "backup.zip")
        portal.process.send_signal(signal.SIGINT)
        portal.process.wait()
        data = portal.folder / "data"
        with zipfile.ZipFile(target / "data-folder.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for path in (*data.glob("geoweb.sqlite3*"), *data.glob("files/*/*/*")):
                archive.write(path, path.relative_to(data))
