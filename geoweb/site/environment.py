"""Reads the variables that configure a portal. docs/deployment.md lists them."""

import os
import secrets
from contextlib import suppress
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from computations.errors import InputError, quoted


def text(name: str, default: str = "") -> str:
    return os.environ.get(name, "").strip() or default


def number(name: str, default: int) -> int:
    value = text(name, str(default))
    if not value.isdecimal():
        raise InputError(f"{name} is {quoted(value)}. Set it to a whole number.")
    return int(value)


def networks(name: str) -> list[IPv4Network | IPv6Network]:
    try:
        return [ip_network(word) for word in text(name).replace(",", " ").split()]
    except ValueError:
        raise InputError(f"{name} cannot be read. List addresses or networks, as in 10.1.2.3, 10.8.0.0/16.") from None


def data_folder() -> Path:
    folder = Path(text("GEOWEB_DATA_DIR", "~/.geoweb")).expanduser().resolve()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def secret_key(folder: Path) -> str:
    if given := text("GEOWEB_SECRET_KEY"):
        return given
    path = folder / "secret-key"
    if not path.exists():
        # Written aside first, so that processes starting together never read half a key.
        draft = folder / f"secret-key.{secrets.token_hex(8)}"
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(secrets.token_urlsafe(64))
        try:
            os.link(draft, path)
        except OSError:  # another process was first, or the disk has no hard links
            if not path.exists():
                draft.rename(path)
        draft.unlink(missing_ok=True)
    return path.read_text().strip()


def database(folder: Path) -> dict[str, Any]:
    chosen: dict[str, Any] = {"ENGINE": "django.db.backends.sqlite3", "NAME": folder / "geoweb.sqlite3"}
    if url := text("DATABASE_URL"):
        import dj_database_url

        try:
            chosen = dict(dj_database_url.parse(url, conn_max_age=60, conn_health_checks=True))
        except ValueError:
            raise InputError("DATABASE_URL cannot be read. Write it as postgres://user:password@host/name.") from None
    if chosen["ENGINE"].endswith("sqlite3"):
        # A transaction that reads first and writes later fails at once, whatever the timeout, unless it is IMMEDIATE.
        chosen["OPTIONS"] = {"transaction_mode": "IMMEDIATE", "timeout": 60, "init_command": "PRAGMA journal_mode=WAL"}
    else:
        chosen["OPTIONS"] = {"connect_timeout": 5, **chosen.get("OPTIONS", {})}
    return chosen


def storage(folder: Path) -> dict[str, Any]:
    if bucket := text("GEOWEB_S3_BUCKET"):
        options = {"bucket_name": bucket, "endpoint_url": text("GEOWEB_S3_ENDPOINT") or None, "max_memory_size": 2**24}
        return {"BACKEND": "storages.backends.s3.S3Storage", "OPTIONS": options}
    location = text("GEOWEB_FILES_DIR", str(folder / "files"))
    return {"BACKEND": "django.core.files.storage.FileSystemStorage", "OPTIONS": {"location": location}}


def mail() -> dict[str, Any]:
    """From smtp://host, smtp+tls://user:password@host:587 or smtps://host:465."""
    url = urlsplit(text("GEOWEB_SMTP_URL"))
    ports = {"smtp": 25, "smtp+tls": 587, "smtps": 465}
    if url.geturl() and (url.scheme not in ports or not url.hostname):
        raise InputError("GEOWEB_SMTP_URL cannot be read. Write it as smtp+tls://user:password@host:587.")
    return {
        "EMAIL_HOST": url.hostname or "",
        "EMAIL_PORT": url.port or ports.get(url.scheme, 25),
        "EMAIL_HOST_USER": unquote(url.username or ""),
        "EMAIL_HOST_PASSWORD": unquote(url.password or ""),
        "EMAIL_USE_TLS": url.scheme == "smtp+tls",
        "EMAIL_USE_SSL": url.scheme == "smtps",
    }


def remember_address(url: str) -> None:
    """For `geoweb link`, which runs beside the portal."""
    with suppress(OSError):
        (data_folder() / "address").write_text(url)


def last_address(folder: Path) -> str:
    with suppress(OSError):
        return (folder / "address").read_text().strip()
    return "http://127.0.0.1:8000"
