import re

from geoweb.demo import beach, papers
from geoweb.runs.models import Run


def test_an_output_records_its_origin_and_can_become_the_reference(owner, project):
    source, target = owner.upload(project, papers.HEIGHTS, in_network=False)
    run = owner.run(project, "transform", {"source": [source.pk], "target": [target.pk]}, method="height")
    points, fit = owner.api("post", f"/runs/{run.pk}/keep").json()
    assert points["origin"].startswith("Run 1: transformation of primary.csv")
    assert owner.run(project, "apply", {"fit": [fit["id"]], "points": [points["id"]]}, inverse=True).status == "done"
    owner.api("patch", f"/projects/{project.pk}/files/{points['id']}", {"in_network": True})
    assert "299.9907" in owner.page(f"/projects/{project.pk}/points")


def test_common_points_are_switched_on_the_page(owner, project):
    source, target = owner.upload(project, papers.SOPOT)
    run = owner.run(project, "transform", {"source": [source.pk], "target": [target.pk]}, check="1,2")
    owner.post(run.get_absolute_url() + "common-points", point=["2", "3", "4"], use=["fitted", "check", "ignored"])
    residuals = owner.api("get", f"/runs/{owner.finish(Run.objects.first()).pk}").json()["result"]["residuals"]
    assert [residuals[name]["role"] for name in "1234"] == ["check", "fitted", "check", "ignored"]


def test_clouds_go_through_the_long_queue_and_merge(owner, project):
    ids = {upload.name: [upload.pk] for upload in owner.upload(project, papers.SOPOT | beach.files())}
    runs = [
        owner.run(
            project, "georeference", {"source": ids["scan.csv"], "target": ids["gnss.csv"], "cloud": ids["scan.laz"]}
        ),
        owner.run(
            project, "georeference", {"cloud": ids["drone.laz"], "grid": ids["geoid.txt"]}, to="PL-UTM+PL-KRON86-NH"
        ),
        owner.run(project, "depths", datum="kron86", draft="0.2m"),
    ]
    kept = [owner.api("post", f"/runs/{run.pk}/keep").json()[0]["id"] for run in runs]
    runs.append(owner.run(project, "merge", {"sources": kept}))
    assert [run.queue for run in runs] == ["long", "long", "short", "long"]
    assert "from 3 sources merged" in runs[3].summary
    assert owner.api("get", f"/runs/{runs[3].pk}/files/merged.laz").getvalue().startswith(b"LASF")
    for run in runs:
        for section in re.findall(r'id="tab-(\w+)"', owner.page(run.get_absolute_url())):
            owner.page(run.get_absolute_url(), section=section)
        assert owner.api("get", f"/runs/{run.pk}/report.xlsx").status_code == 200
