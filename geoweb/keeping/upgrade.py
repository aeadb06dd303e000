"""Brings the database up to this release."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings
from django.core.files import locks
from django.core.management import call_command
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor

from computations.errors import InputError

logger = logging.getLogger(__name__)


def _state() -> tuple[bool, bool]:
    """Whether the database holds anything, and whether it lacks a migration."""
    executor = MigrationExecutor(connection)
    loader = executor.loader
    if any(
        app in loader.migrated_apps
        and app in ("accounts", "projects", "surveys", "runs", "monitoring")
        and (app, name) not in loader.disk_migrations
        for app, name in loader.applied_migrations
    ):
        raise InputError("These data were written by a later release of GeoWeb. Install that one, or restore a backup.")
    return bool(loader.applied_migrations), bool(executor.migration_plan(loader.graph.leaf_nodes()))


@contextmanager
def _alone() -> Iterator[None]:
    with (settings.DATA_DIR / "upgrade.lock").open("w") as file:
        locks.lock(file, locks.LOCK_EX)
        if connection.vendor == "postgresql":  # other machines have other folders
            connection.cursor().execute("SELECT pg_advisory_lock(hashtext('geoweb upgrade'))")
        try:
            yield
        finally:
            connection.close()


def upgrade() -> None:
    try:
        with _alone():
            if _state()[1]:
                call_command("migrate", verbosity=0)
    except OperationalError as error:
        raise InputError(f"The database cannot be used: {' '.join(str(error).split())}") from None


def wait_for_database() -> None:
    """A worker leaves migrating to the portal."""
    said = ""
    while True:
        try:
            if not _state()[1]:
                return
            cause = "it is not migrated yet; `geoweb serve` does that"
        except OperationalError as error:
            cause = " ".join(str(error).split())
            connection.close()
        if cause != said:
            logger.warning("Waiting for the database: %s", said := cause)
        time.sleep(1)
