import hashlib

from geoweb.surveys.samples import SAMPLES
from tests.fieldwork import edited


def test_dropped_files_wait_in_the_preview_and_are_kept_byte_for_byte(owner, project, files, named):
    base = f"/projects/{project.pk}/files/"
    page = owner.post(base, files=[named(*file) for file in files.items()]).content.decode()
    assert "Import 4 files" in page
    assert not project.uploads.network()
    assert (
        b"Analysing the cycles"
        in owner.post(base + "preview", upload=[upload.pk for upload in project.uploads.all()]).content
    )
    page = owner.page(base)
    assert all(date in page for date in ("2024-03-04", "2024-07-04", "2024-11-03"))
    for upload in project.uploads.network():
        response = owner.browser.get(upload.get_absolute_url() + "download")
        assert response.getvalue() == files[upload.name]
        assert upload.sha256 == hashlib.sha256(files[upload.name]).hexdigest()
        assert response["Content-Disposition"].startswith("attachment")


def test_a_refused_file_is_kept_and_can_be_corrected(owner, project, files, named):
    good = files["cycle-00.csv"]
    page = owner.post(
        f"/projects/{project.pk}/files/", files=named("c.csv", edited(good, 7, "zenith_gon", "9O.1"))
    ).content.decode()
    assert "Line 7" in page
    assert "9O.1" in page
    original = project.uploads.get()
    assert owner.post(f"/projects/{project.pk}/files/preview", upload=original.pk).status_code == 422
    assert "9O.1" in owner.page(original.get_absolute_url() + "correct")
    assert b"Import 1 file" in owner.post(original.get_absolute_url() + "correct", text=good.decode()).content
    assert b"9O.1" in owner.browser.get(original.get_absolute_url() + "download").getvalue()


def test_a_bad_correction_leaves_an_imported_file_in_place(owner, project, files):
    (upload,) = owner.upload(project, {"points.csv": files["points.csv"]})
    assert b"my typo" in owner.post(upload.get_absolute_url() + "correct", text="point,x,y\nA,1,my typo").content
    assert project.uploads.network() == [upload]


def test_the_same_file_twice_is_refused_unless_it_has_another_date(owner, project, named):
    data, url = b"from,to,dh\nA,B,1.0\n", f"/projects/{project.pk}/files"
    codes = [
        owner.api("post", url, file=named("l.csv", data), date=date).status_code
        for date in ("2024-01-01", "2024-01-01", "2025-01-01")
    ]
    assert codes == [201, 422, 201]
    assert len({upload.name for upload in project.uploads.network()}) == 2


def test_a_role_that_is_set_holds_in_the_next_run(owner, project, run):
    owner.post(f"/projects/{project.pk}/points", point=["R1", "P2"], role=["monitored", "station"])
    assert "roles of points have changed" in owner.page(run.get_absolute_url())
    points = owner.api("get", f"/runs/{owner.run(project).pk}").json()["result"]["points"]
    assert points["R1"]["role"] == "monitored"
    assert "P2" not in points
    assert owner.api("patch", f"/projects/{project.pk}/points", {"roles": {"P3": "fixed"}}).status_code == 422


def test_a_deleted_file_breaks_no_result_and_comes_back(owner, project, run):
    upload = project.uploads.get(name="cycle-02.csv")
    owner.post(upload.get_absolute_url() + "delete")
    assert "files have changed" in owner.page(run.get_absolute_url())
    assert owner.browser.get(run.get_absolute_url() + "report.pdf").content.startswith(b"%PDF")
    owner.post(upload.get_absolute_url() + "restore")
    assert "have changed" not in owner.page(run.get_absolute_url())
    assert "deleted cycle-02.csv" in owner.page(f"/projects/{project.pk}/history")


def test_the_samples_make_one_project(owner, project):
    owner.upload(project, {name: owner.browser.get(f"/samples/{name}").content for name in SAMPLES})
    run = owner.run(project, degree="auto")
    assert run.status == "done"
    assert "speeding up" in run.summary


def test_too_large_an_upload_is_refused(owner, project, named, settings):
    settings.LARGEST_UPLOAD = 2**20
    response = owner.api("post", f"/projects/{project.pk}/files", file=named("big.csv", b"1" * 2**21))
    assert (response.status_code, project.uploads.count()) == (413, 0)
    assert "1 MB" in response.json()["detail"]
