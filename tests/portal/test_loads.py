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
