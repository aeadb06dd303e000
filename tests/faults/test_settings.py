"""A wrong setting stops the start with one line that names it, and no secret is ever printed."""

import logging
import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from computations.errors import InputError
from geoweb.site.logs import WithoutSecrets
from tests.servers import Portal, free_port

ROOT = Path(__file__).parents[2]
SECRET = "hunter2secret"
WRONG = {
    "GEOWEB_TIME_ZONE": ["Europe/Warsow", "Europe", "../etc", "+02:00"],
    "GEOWEB_SMTP_URL": [
        f"smtp+tls://me:{SECRET}/x@127.0.0.1:587",
        f"smtp+tls://me:25/{SECRET}@127.0.0.1",
        f"smtp+tls://me:{SECRET}",
        f"smtp://me:[{SECRET}]@127.0.0.1:99999",
        f"smtp://me:{SECRET}ż@127.0.0.1",
        f"me:{SECRET}@127.0.0.1",
        "smtp://a..b",
    ],
    "GEOWEB_MAIL_FROM": ["nobody", "a@example.org, b@example.org", "a@example.org\nBcc: b@example.org"],
    "DATABASE_URL": [
        f"postgres://me:{SECRET}/x@127.0.0.1/db",
        f"postgres://me:54/{SECRET}@127.0.0.1/db",
        f"mysql://me:{SECRET}@127.0.0.1/db",
        f"postgres://me:{SECRET}@127.0.0.1",
        f"postgres://me:{SECRET}@127.0.0.1/db?sslmod=require",
        SECRET,
    ],
    "REDIS_URL": [f"redis://:{SECRET}#x@127.0.0.1/0", "127.0.0.1:6379", "redis://127.0.0.1/geoweb"],
    "GEOWEB_URL": ["geoweb.test", "https://[geoweb", "https://geoweb.test/portal", f"https://me:{SECRET}@geoweb.test"],
    "GEOWEB_LOCAL_URL": ["localhost:8000"],
    "GEOWEB_HOSTS": ["https://geoweb.test", "geoweb.test:8000"],
    "GEOWEB_S3_BUCKET": ["s3://geoweb"],
    "GEOWEB_S3_ENDPOINT": ["http://127.0.0.1:9000"],
    "GEOWEB_DATA_DIR": [__file__],
    "GEOWEB_FILES_DIR": [f"{__file__}/files"],
    "GEOWEB_WEBHOOK_NETWORKS": ["yes", "10.0.0.1/8"],
    "GEOWEB_WORKER_SLOTS": ["0", "-1", "2.5", SECRET],
    "GEOWEB_WORKER_SILENCE": ["9" * 5000],
    "GEOWEB_UPLOAD_MB": ["50MB"],
}


def settings_with(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    return runpy.run_path(str(ROOT / "geoweb/settings.py"))


@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_value_is_refused_by_its_name(name, monkeypatch):
    for value in WRONG[name]:
        with pytest.raises(InputError, match=f"^{name} ") as refusal:
            settings_with(monkeypatch, name, value)
        assert SECRET not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "value", "setting", "expected"),
    [
        ("GEOWEB_SMTP_URL", "smtps://me%40example.org:a%2Fb@[::1]", "EMAIL_HOST_PASSWORD", "a/b"),
        ("GEOWEB_SMTP_URL", "smtp+tls://me@example.org:p@ss@mail_1", "EMAIL_HOST_USER", "me@example.org"),
        ("GEOWEB_MAIL_FROM", "Łoś <a@example.org>", "DEFAULT_FROM_EMAIL", "Łoś <a@example.org>"),
        ("GEOWEB_URL", "HTTPS://GeoWeb.test:8443/", "PUBLIC_URL", "https://geoweb.test:8443"),
        ("GEOWEB_HOSTS", "*, .example.org [::1]", "DEBUG", False),
        ("GEOWEB_TIME_ZONE", "Asia/Kathmandu", "TIME_ZONE", "Asia/Kathmandu"),
        ("DATABASE_URL", "postgresql:///geoweb?host=/run/postgresql&sslmode=require", "DEBUG", False),
        ("REDIS_URL", "rediss://:a%2Fb@redis/2", "REDIS_URL", "rediss://:a%2Fb@redis/2"),
        ("GEOWEB_PROJECT_MB", "0", "PROJECT_SPACE", 0),
    ],
)
def test_unusual_values_are_accepted(name, value, setting, expected, monkeypatch):
    assert settings_with(monkeypatch, name, value)[setting] == expected


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["serve", "--port", "0"], "GEOWEB_TIME_ZONE"),
        (["worker"], "GEOWEB_SMTP_URL"),
        (["backup", "backup.zip"], "REDIS_URL"),
    ],
)
def test_a_command_ends_with_one_line(command, name, tmp_path):
    ended = Portal(tmp_path, **{name: WRONG[name][0]}).command(*command, check=False)
    assert ended.returncode == 2
    (line,) = ended.stderr.splitlines()
    assert line.startswith(f"geoweb: {name} ")
    assert SECRET not in line


def test_so_do_djangos_own_commands():
    variables = os.environ | {"GEOWEB_TIME_ZONE": "europe/lisbn", "DJANGO_SETTINGS_MODULE": "geoweb.settings"}
    ended = subprocess.run([sys.executable, ROOT / "manage.py", "check"], env=variables, capture_output=True, text=True)
    assert ended.returncode == 2
    assert ended.stderr.endswith("Write it as in Europe/Lisbon.\n")


def test_a_database_that_is_away_shows_no_password(tmp_path):
    url = f"postgres://me:{SECRET}@127.0.0.1:{free_port()}/geoweb"
    ended = Portal(tmp_path, DATABASE_URL=url).command("token", "admin", check=False)
    assert ended.returncode == 2
    assert len(ended.stderr.splitlines()) == 1
    assert SECRET not in ended.stderr


def test_the_log_hides_the_secrets_of_the_settings(monkeypatch):
    monkeypatch.setenv("GEOWEB_SMTP_URL", "smtp://me:first%2Fsecret@127.0.0.1")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "second+secret")
    error = ValueError("first/secret first%2Fsecret second+secret whsec_c2VjcmV0= redis://:a@secret@redis/0")
    record = logging.makeLogRecord({"msg": "It failed.", "exc_info": (ValueError, error, None)})
    assert WithoutSecrets().format(record).endswith("[hidden] [hidden] [hidden] [hidden] redis://[hidden]@redis/0")
