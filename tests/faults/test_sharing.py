import json

import pytest

from computations.simulation import landslide


@pytest.mark.parametrize("set_up", ["embedded", "team"])
def test_cycles_shared_between_workers_give_the_result_of_one(start, set_up):
    files = landslide(22, 22, 6, spatial=False).files()
    portal = start(set_up, patient=True, GEOWEB_WORKER_SLOTS="2")
    shared = portal.finished(portal.order(portal.project(files)))["result"]
    for name, data in files.items():
        (portal.folder / name).write_bytes(data)
    done = portal.command("displacements", *files, "--sd-direction", "1mgon", "--sd-distance", "1mm", "--json")
    alone = json.loads(done.stdout)
    assert shared["points"] == alone["points"]
    assert "Traceback" not in portal.log.read_text()
