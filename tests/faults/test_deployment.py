"""The compose file's own commands and variables, as plain processes."""

import re
import secrets
import subprocess
import sys
from pathlib import Path

import boto3
import yaml
from moto.server import ThreadedMotoServer

from tests.servers import free_port, until

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_no_secret_has_a_default_and_every_service_has_a_health_check():
    values = {**SERVICES["web"]["environment"], **SERVICES["postgres"]["environment"]}
    assert all(":?" in values[name] for name in ("GEOWEB_SECRET_KEY", "POSTGRES_PASSWORD", "DATABASE_URL"))
    assert all("healthcheck" in service for service in SERVICES.values())
    assert "\nUSER geoweb\n" in (ROOT / "Dockerfile").read_text()


def test_the_team_set_up_behind_a_proxy_with_files_on_s3(start, small, tmp_path):
    given = {"GEOWEB_SECRET_KEY": secrets.token_urlsafe(48), "GEOWEB_URL": "https://geoweb.test"}
    variables = {
        name: re.sub(r"\$\{(\w+):[^}]*\}", lambda m: given.get(m[1], ""), value)
        for name, value in SERVICES["web"]["environment"].items()
    }
    store = ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False)
    store.start()
    keys = {"aws_access_key_id": "test", "aws_secret_access_key": "test"}
    bucket = boto3.resource("s3", "us-east-1", endpoint_url=f"http://127.0.0.1:{port}", **keys).create_bucket(
        Bucket="geoweb"
    )
    variables |= {name.upper(): value for name, value in keys.items()} | {
        "AWS_EC2_METADATA_DISABLED": "true",
        "NO_PROXY": "127.0.0.1",
    }
    portal = start(
        "team", serve=False, GEOWEB_S3_BUCKET="geoweb", GEOWEB_S3_ENDPOINT=f"http://127.0.0.1:{port}", **variables
    )
    try:
        for number, name in enumerate(
            ("worker", "cloud-worker")
        ):  # each with a folder of its own, as on another machine
            portal.spawn(*SERVICES[name]["command"], GEOWEB_DATA_DIR=str(tmp_path / f"machine-{number}"))
        portal.arguments = [
            {"0.0.0.0": "127.0.0.1", "8000": str(portal.port)}.get(word, word)
            for word in SERVICES["web"]["command"][1:]
        ]
        portal.start()
        probe = [sys.executable, "-c", SERVICES["web"]["healthcheck"]["test"][-1].replace("8000", str(portal.port))]
        until(lambda: subprocess.run(probe, env=portal.environment, capture_output=True).returncode == 0)
        until(lambda: portal.command(*SERVICES["cloud-worker"]["healthcheck"]["test"][2:], check=False).returncode == 0)

        portal.headers = {"Host": "geoweb.test", "X-Forwarded-Proto": "https", "X-Forwarded-For": "192.0.2.1"}
        run = portal.order(portal.project(small))
        assert portal.finished(run)["status"] == "done"
        assert portal.api("GET", f"/runs/{run}/report.pdf").startswith(b"%PDF")
        assert len(list(bucket.objects.all())) >= 4
        assert portal.request("GET", "/sign-in/")[0] == 200
        assert "Secure" in portal.answered["Set-Cookie"]
        assert "default-src 'self'" in portal.answered["Content-Security-Policy"]
        check = subprocess.run(
            [sys.executable, ROOT / "manage.py", "check", "--deploy", "--settings", "geoweb.settings"],
            env=portal.environment,
            capture_output=True,
            text=True,
        )
        assert "no issues (0 silenced)" in check.stdout, check.stderr
    finally:
        store.stop()
