import pytest
from django.db import transaction

from geoweb.deliveries import outbox
from geoweb.deliveries.models import Delivery
from geoweb.projects.forms import ProjectForm
from geoweb.projects.models import Role


@pytest.fixture(autouse=True)
def team(settings, member, project):
    settings.EMAIL_HOST = "127.0.0.1"
    member("editor", project, Role.EDITOR)
    member("viewer", project, Role.VIEWER)
    gone = member("gone", project, Role.OWNER).user
    gone.is_active = False
    gone.save()


def send(project, key="alert:1:raised", **more):
    outbox.send(project, subject="Alarm", text="P1 moves.", event={"type": "alert.raised"}, key=key, **more)


def waiting():
    return sorted(Delivery.objects.filter(state="waiting").values_list("recipient", flat=True))


@pytest.mark.parametrize(
    ("choice", "names"),
    [
        ({}, ["editor", "owner"]),
        ({"to": Role.OWNER}, ["owner"]),
        ({"to": Role.VIEWER}, ["editor", "owner", "viewer"]),
        ({"to": Role.OWNER, "addresses": ["editor@example.org"] * 2}, ["editor"]),
        ({"addresses": []}, []),
    ],
)
def test_one_delivery_for_each_address_and_webhook(project, choice, names):
    project.webhooks.create(name="Chat", url="http://127.0.0.1/")
    send(project, **choice)
    send(project)
    addresses = [f"{name}@example.org" for name in names]
    assert waiting() == ["Chat", *addresses]
    assert outbox.readers(project, "alert:1:") == addresses


def test_a_message_shares_the_fate_of_its_transaction(project):
    with transaction.atomic():
        send(project)
        transaction.set_rollback(True)
    assert waiting() == []


def test_withdrawing_leaves_those_who_have_read_it(project):
    send(project)
    send(project, key="alert:12:raised", to=Role.OWNER)
    Delivery.objects.filter(recipient="editor@example.org").update(state="sent")
    outbox.withdraw(project, "alert:1:")
    assert outbox.readers(project, "alert:1:") == ["editor@example.org"]
    assert waiting() == ["owner@example.org"]


def test_cancelling_for_a_person_in_one_project_or_in_all(project, owner):
    other = ProjectForm({"name": "Dam"}).create(owner.user)
    send(project)
    send(other)
    outbox.cancel_for(owner.user, project)
    assert waiting() == ["editor@example.org", "owner@example.org"]
    outbox.cancel_for(owner.user)
    assert waiting() == ["editor@example.org"]
