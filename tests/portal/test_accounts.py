import logging
import re

from django.core import mail
from django.test import Client

from geoweb.accounts import people
from geoweb.accounts.models import ApiToken
from geoweb.site.logs import WithoutSecrets


def test_a_sign_in_link_works_once_and_there_is_no_default_password(transactional_db):
    user = people.user_named("admin")
    link = people.sign_in_link(user)
    assert not user.has_usable_password()
    assert b"Set a password" in Client().get(link, follow=True).content
    assert Client().get(link).status_code == 404


def test_a_password_change_needs_the_old_one(owner):
    new = {"form": "password", "new_password1": "another long one", "new_password2": "another long one"}
    assert b"entered incorrectly" in owner.post("/account/", old_password="wrong", **new).content
    owner.post("/account/", old_password="a long password", **new)
    assert Client().post("/sign-in/", {"username": "owner", "password": "another long one"}).status_code == 302


def test_a_password_is_reset_by_mail_with_a_link_to_the_portal_s_own_address(owner, settings):
    settings.EMAIL_HOST, browser = "mail", Client()
    browser.post("/reset/", {"email": "owner@example.org"})
    (link,) = re.findall(r"http\S+", mail.outbox[0].body)
    assert link.startswith(settings.LOCAL_URL)
    browser.post(browser.get(link).url, {"new_password1": "another long one", "new_password2": "another long one"})
    owner.user.refresh_from_db()
    assert owner.user.check_password("another long one")


def test_sign_in_is_throttled(owner):
    codes = [Client().post("/sign-in/", {"username": "owner", "password": "wrong"}).status_code for _ in range(5)]
    assert codes == [200, 200, 200, 200, 429]
    assert Client().post("/sign-in/", {"username": "owner", "password": "a long password"}).status_code == 429


def test_a_token_is_stored_hashed_and_can_be_revoked(owner):
    (owner.token,) = re.findall(r"gw_[\w-]+", owner.post("/account/", form="token", name="Script").content.decode())
    assert owner.token not in str(list(ApiToken.objects.values()))
    assert owner.api("get", "/projects").status_code == 200
    owner.post(f"/account/tokens/{ApiToken.find(owner.token).pk}/revoke")
    assert owner.api("get", "/projects").status_code == 401


def test_a_form_from_another_site_is_refused(owner):
    browser = Client(enforce_csrf_checks=True)
    browser.cookies = owner.browser.cookies
    assert browser.post("/projects/new", {"name": "X"}).status_code == 403


def test_logs_hold_no_token():
    text = "/shared/gw_abcdefghijklmnop/ /reset/MQ/abc-123/ redis://:hunter2@broker"
    record = logging.LogRecord("any", logging.ERROR, "", 0, "Internal Server Error: %s", (text,), None)
    assert (
        WithoutSecrets().format(record)
        == "Internal Server Error: /shared/[hidden]/ /reset/[hidden] redis://[hidden]@broker"
    )
