"""Deliveries against real servers on loopback."""

import asyncio
import datetime
import threading
from contextlib import contextmanager
from ipaddress import ip_network

import pytest
from django.test import Client
from django.utils import timezone

from geoweb.deliveries import attempts, courier, outbox
from geoweb.deliveries.models import Delivery
from geoweb.deliveries.trouble import trouble_of
from geoweb.projects import team
from geoweb.projects.forms import ProjectForm
from geoweb.projects.models import Role
from tests.mailbox import Mailbox
from tests.receivers import Receiver, Tarpit, self_signed
from tests.servers import free_port, until


@pytest.fixture(autouse=True)
def loopback(settings, monkeypatch):
    settings.WEBHOOK_NETWORKS = [ip_network("127.0.0.1")]
    settings.EMAIL_BACKEND = "geoweb.site.smtp.Backend"
    monkeypatch.setattr(courier, "POLL_SECONDS", 0.05)


@contextmanager
def mail_server(settings, server):
    with server:
        settings.EMAIL_HOST = "127.0.0.1"
        settings.EMAIL_PORT = server.port
        yield server


@pytest.fixture
def mailbox(settings):
    with mail_server(settings, Mailbox()) as mailbox:
        yield mailbox


@contextmanager
def couriers(count):
    stopping = threading.Event()
    threads = [courier.start(stopping) for _ in range(count)]
    try:
        yield
    finally:
        stopping.set()
        for thread in threads:
            thread.join()


def send(project, key="alert:1", **more):
    outbox.send(project, subject="Alarm at\nŁódź", text="P1 moves.", event={"type": "alert.raised"}, key=key, **more)


def make_due():
    Delivery.objects.exclude(due_at=None).update(due_at=timezone.now())


def test_a_mail_arrives_once(project, mailbox):
    send(project)
    courier.deliver_due()
    make_due()
    courier.deliver_due()
    (mail,) = mailbox.to("owner@example.org")
    assert (mail["Subject"], mail.get_content().strip()) == ("Alarm at Łódź", "P1 moves.")
    assert not trouble_of(project)


@pytest.mark.parametrize("drip", [b"", b"2"], ids=["silent", "dripping"])
def test_a_mail_server_that_never_finishes_is_left(project, owner, settings, drip):
    settings.DELIVERY_SECONDS = settings.EMAIL_TIMEOUT = 0.2
    with mail_server(settings, Tarpit(drip=drip)) as server:
        send(project)
        courier.deliver_due()
        assert Delivery.objects.get().cause == "The mail server did not answer in time."
        assert not drip or server.hung_up.wait(30)

        invitation = owner.api("post", f"/projects/{project.pk}/invitations", {"role": "viewer", "email": "a@b.test"})
        assert invitation.json()["mailed"] is False
        server.reached.clear()
        assert Client().post("/reset/", {"email": "owner@example.org"}).status_code == 302
        assert server.reached.wait(30)


@pytest.mark.parametrize("drip", [b"", b"x"], ids=["silent", "dripping"])
def test_a_webhook_that_never_finishes_is_left(project, settings, drip):
    settings.DELIVERY_SECONDS = 0.2
    with Tarpit(start=b"HTTP/1.1 200 OK\r\nSlow: ", drip=drip) as server:
        project.webhooks.create(name="Chat", url=server.url)
        send(project)
        courier.deliver_due()
        assert Delivery.objects.get().cause == "The webhook's server did not answer in time."
        assert not drip or server.hung_up.wait(30)


@pytest.mark.parametrize(("setting", "option"), [("EMAIL_USE_TLS", "tls_context"), ("EMAIL_USE_SSL", "ssl_context")])
def test_encrypted_mail_needs_a_valid_certificate(project, settings, monkeypatch, tmp_path, *, setting, option):
    tls, certificate = self_signed(tmp_path)
    setattr(settings, setting, True)
    with mail_server(settings, Mailbox(**{option: tls})) as mailbox:
        settings.EMAIL_HOST = "localhost"
        send(project)
        courier.deliver_due()
        assert "no valid certificate" in Delivery.objects.get().cause
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        make_due()
        courier.deliver_due()
    assert len(mailbox.messages) == 1


def test_a_mail_that_was_taken_without_a_goodbye_is_not_repeated(project, settings):
    class Rude(Mailbox):
        async def handle_QUIT(self, *_):
            await asyncio.sleep(60)

    settings.DELIVERY_SECONDS = 1
    with mail_server(settings, Rude()):
        send(project)
        courier.deliver_due()
    assert Delivery.objects.get().state == "sent"


def test_a_refused_address_holds_up_no_other(project, member, settings):
    class Choosy(Mailbox):
        async def handle_RCPT(self, server, session, envelope, address, options):
            envelope.rcpt_tos.append(address)
            return "550 No such user" if address.startswith("editor") else "250 OK"

    member("editor", project, Role.EDITOR)
    with mail_server(settings, Choosy()) as mailbox:
        send(project)
        courier.deliver_due()
    assert [mail["To"] for mail in mailbox.messages] == ["owner@example.org"]
    (failing,) = trouble_of(project).failing
    assert (failing.recipient, failing.cause) == ("editor@example.org", "The mail server refused this address.")


def test_stalled_servers_hold_up_no_other_recipient_or_project(project, owner, settings):
    settings.DELIVERY_SECONDS = 600
    other = ProjectForm({"name": "Dam"}).create(owner.user)
    with Receiver() as chat, couriers(1), mail_server(settings, Tarpit()) as silent:
        project.webhooks.create(name="Silent", url=silent.url)
        for number in range(40):
            send(project, key=f"alert:{number}")
        assert silent.reached.wait(30)
        project.webhooks.create(name="Chat", url=chat.url)
        other.webhooks.create(name="Chat", url=chat.url)
        send(project, key="alert:last")
        send(other)
        until(lambda: len(chat.calls) == 2)
        assert Delivery.objects.filter(state="sending").exclude(recipient="Chat").count() == 2
        Delivery.objects.update(due_at=None)


def test_several_workers_deliver_each_message_once(project):
    with Receiver() as chat:
        for number in range(4):
            project.webhooks.create(name=f"Chat {number}", url=chat.url)
        for number in range(6):
            send(project, key=f"alert:{number}")
        with couriers(3):
            until(lambda: not Delivery.objects.exclude(state="sent").exists())
    assert len(chat.calls) == len({call.headers["webhook-id"] for call in chat.calls}) == 24


def test_a_claim_is_one_workers_until_it_lapses(project, mailbox):
    send(project)
    first, second = Delivery.objects.get(), Delivery.objects.get()
    assert attempts.claim(first)
    assert not attempts.claim(second)
    courier.deliver_due()
    assert mailbox.messages == []
    make_due()
    courier.deliver_due()
    attempts.attempt(first)
    assert len(mailbox.messages) == 1


def test_pauses_grow_and_patience_ends(project, settings):
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", free_port()
    send(project)
    project.messages.update(created_at=timezone.now() - datetime.timedelta(days=3))
    pauses = []
    for _ in range(9):
        courier.deliver_due()
        pauses.append((Delivery.objects.get().due_at - timezone.now()).total_seconds())
        make_due()
    assert pauses == pytest.approx([30, 60, 120, 240, 480, 900, 900, 900, 900], abs=10)
    courier.deliver_due()
    assert Delivery.objects.get().state == "failed"
    assert trouble_of(project).failing
    with mail_server(settings, Mailbox()):
        send(project, key="alert:2")
        courier.deliver_due()
    assert not trouble_of(project)


CHANGES = {
    "removed": lambda project: project.memberships.all().delete(),
    "demoted": lambda project: project.memberships.update(role=Role.VIEWER),
    "deactivated": lambda project: type(project.memberships.get().user).objects.update(is_active=False),
    "project deleted": lambda project: type(project).objects.update(deleted_at=timezone.now()),
    "withdrawn": lambda project: outbox.withdraw(project, "alert:"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_entitlement_is_checked_at_sending(project, mailbox, change):
    send(project, addresses=["owner@example.org"])
    delivery = Delivery.objects.get()
    attempts.claim(delivery)
    CHANGES[change](project)
    attempts.attempt(delivery)
    assert (mailbox.messages, Delivery.objects.get().state) == ([], "dropped")


def test_removing_a_member_drops_their_mail_at_once(project, owner, member, mailbox):
    editor = member("editor", project, Role.EDITOR)
    send(project)
    team.set_role(project.memberships.get(user=editor.user), owner.user, None)
    assert outbox.readers(project, "alert:") == ["owner@example.org"]


def test_mail_follows_a_changed_address(project, owner, mailbox):
    send(project)
    owner.user.email = "new@example.org"
    owner.user.save()
    courier.deliver_due()
    assert [mail["To"] for mail in mailbox.messages] == ["new@example.org"] == outbox.readers(project, "alert:")
