"""Deliveries by a real worker."""

from tests.receivers import Receiver, Tarpit
from tests.servers import until


def test_a_killed_worker_loses_no_delivery(start):
    portal = start("embedded", "--no-worker", GEOWEB_WEBHOOK_NETWORKS="127.0.0.1", GEOWEB_DELIVERY_SECONDS="2")
    project = f"/projects/{portal.project({})}"
    with Receiver() as chat:
        chat.answering.clear()
        webhook = portal.api("POST", f"{project}/webhooks", {"name": "Chat", "url": chat.url})["id"]
        portal.api("POST", f"{project}/webhooks/{webhook}/test")
        worker = portal.spawn("worker", "--queue", "short")
        until(lambda: chat.calls)
        portal.kill(worker)
        chat.answering.set()
        portal.spawn("worker", "--queue", "short")
        until(lambda: portal.api("GET", f"{project}/deliveries")["items"][0]["state"] == "sent")
    first, second = chat.calls
    assert first.headers["webhook-id"] == second.headers["webhook-id"]


def test_a_silent_mail_server_stalls_no_housekeeping(start):
    with Tarpit() as silent:
        portal = start("embedded", GEOWEB_SMTP_URL=f"smtp://127.0.0.1:{silent.port}", GEOWEB_DELIVERY_SECONDS="600")
        project = f"/projects/{portal.project({})}"
        models = "import django; django.setup(); from geoweb.accounts.models import User; "
        portal.python(models + "User.objects.update(email='admin@example.org')")
        portal.api("POST", f"{project}/deliveries/test")
        assert silent.reached.wait(60)
        heartbeat = models + "from geoweb.runs.models import Worker; print(Worker.objects.get(queue='short').seen_at)"
        before = portal.python(heartbeat)
        until(lambda: portal.python(heartbeat) != before)
        assert portal.api("GET", f"{project}/deliveries")["items"][0]["state"] == "sending"
