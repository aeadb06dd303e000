"""The buttons of findings. All data are simulated."""

import html
import re

import pytest
from django.test import Client

from computations.simulation import landslide
from geoweb.monitoring.models import Monitor
from geoweb.projects.models import Role
from tests.fieldwork import edited

NAME = '<b>"Żółć" & $1, 5%'


@pytest.fixture
def mistyped(owner, project):
    """One distance to a mark with an awkward name is a metre too long."""
    files = landslide(4, 5, 3, seed=2, spatial=False).files()
    line = 1 + next(n for n, row in enumerate(files["cycle-01.csv"].splitlines()) if b",P8," in row)
    files["cycle-01.csv"] = edited(files["cycle-01.csv"], line, "distance_m", 1.0)
    quoted = ',"{}",'.format(NAME.replace('"', '""')).encode()
    owner.upload(project, {name: data.replace(b",P8,", quoted) for name, data in files.items()})
    Monitor.objects.update(due_at=None)
    return owner.run(project, degree="auto")


def press(member, url, label):
    forms = re.findall(r"<form.*?</form>", member.page(url), re.DOTALL)
    (form,) = (form for form in forms if f">{label}</button>" in form)
    fields = {name: html.unescape(value) for name, value in re.findall(r'name="(\w+)" value="([^"]*)"', form)}
    return member.post(re.search(r'action="([^"]*)"', form)[1], **fields)


def blunder_of(owner, run):
    findings = owner.api("get", f"/runs/{run.pk}").json()["result"]["assessment"]["findings"]
    return next(finding for finding in findings if finding["code"] == "blunder")


def test_a_correction_is_undone_and_made_again_by_its_button(owner, project, mistyped):
    key = blunder_of(owner, mistyped)["key"]
    response = press(owner, project.get_absolute_url(), "Undo this correction")
    kept = owner.finish(project.runs.first())
    assert response.redirect_chain[-1][0].endswith(f"?run={kept.pk}")
    assert Monitor.of(project).options == {"degree": "auto", "keep": key}
    assert not blunder_of(owner, kept)["figures"]["applied"]
    assert Monitor.of(project).newest["run"] == kept.pk

    press(owner, kept.get_absolute_url(), "Correct it again")
    assert blunder_of(owner, owner.finish(project.runs.first()))["figures"]["applied"]
    assert Monitor.of(project).options == {"degree": "auto"}
    history = owner.page(f"/projects/{project.pk}/history")
    assert all(words in history for words in ("Undo this correction", "Correct it again", html.escape(NAME)))


def test_clients_get_the_facts_and_nobody_a_flag(owner, project, member, mistyped):
    owner.api("post", f"/runs/{mistyped.pk}/publish")
    link = owner.api("post", f"/projects/{project.pk}/share-links", {"name": "Client"}).json()["link"]
    viewer = member("viewer", project, Role.VIEWER)
    for_editor = owner.page(project.get_absolute_url())
    for_clients = [viewer.page(mistyped.get_absolute_url()), Client().get(link).content.decode()]
    for page in (for_editor, *for_clients):
        assert all(words in page for words in ("Trust: caution", "It is set aside.", html.escape(NAME)))
        assert "--keep" not in page
        assert ("Check the field book" in page, "Undo this" in page) == (page is for_editor, page is for_editor)


def test_the_api_follows_only_what_a_finding_offers_and_repeats_a_trial_with_its_options(owner, project, mistyped):
    trial = owner.run(project, method="trans")
    url = f"/runs/{trial.pk}/remedies"
    assert owner.api("post", url, {"option": "keep", "value": "scale@never"}).status_code == 422
    offer = next(offer for offer in owner.api("get", url).json()["items"] if offer["option"] == "keep")
    for _ in range(2):
        again = project.runs.get(pk=owner.api("post", url, offer).json()["id"])
        assert again.asked["options"] == {"method": "trans", "keep": offer["value"]}
        assert Monitor.of(project).options == {"degree": "auto", "keep": offer["value"]}


def test_a_chosen_datum_stays_until_an_editor_releases_the_point_that_moved(owner, project):
    owner.upload(project, landslide(5, 5, 3, seed=2, creep=0.03, spatial=False).files())
    owner.api("put", f"/projects/{project.pk}/monitoring", {"options": {"datum": "given"}})
    owner.finish(project.runs.first())
    assert "moved and is still trusted" in owner.page(project.get_absolute_url())
    press(owner, project.get_absolute_url(), "Release the points that moved")
    owner.finish(project.runs.first())
    assert "moved and is left out of the datum" in owner.page(project.get_absolute_url())
