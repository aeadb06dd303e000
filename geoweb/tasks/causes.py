"""Why a run or a task stopped, in true words, and whether trying again may help."""

import errno
import signal
from dataclasses import dataclass

import psutil
from django import db
from django.conf import settings

from geoweb.site.logs import without_secrets
from geoweb.site.middleware import DISK_FULL

MOST_ATTEMPTS = 3
_STORAGE_LIBRARIES = ("boto3", "botocore", "s3transfer", "storages", "urllib3")
_LESS = "Do less at once, or ask the administrator to raise"
_SEE_LOG = "Ask the administrator to look at the worker's log."


@dataclass(frozen=True)
class Cause:
    text: str
    passing: bool = False
    status: int = 503


class StorageError(Exception):
    def __init__(self, cause: Cause) -> None:
        super().__init__(cause.text)
        self.cause = cause


BROKEN = Cause(
    "The program failed on this input, which is a fault of its own. The worker's log has the details.", status=500
)
NO_MEMORY_LEFT = Cause("The worker's machine had no memory left. Do less at once, or give the machine more.")
WORKER_LOST = Cause(
    f"It was started {MOST_ATTEMPTS} times, and its worker died each time, or lost its way to the database. {_SEE_LOG}",
    passing=True,
)


def of_storage(error: Exception) -> Cause:
    """A library's own message may hold an address with a secret, so only the log gets that."""
    if isinstance(error, FileNotFoundError):
        return Cause("A stored file is missing. Ask the administrator to check the storage, or to restore a backup.")
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return Cause(DISK_FULL, status=507)
    detail = without_secrets(getattr(error, "strerror", None) or type(error).__name__)
    return Cause(
        f"A file could not be read or written ({detail}). Ask the administrator to check the storage, then try again.",
        passing=True,
    )


def of_error(error: Exception) -> Cause:
    if isinstance(error, StorageError):
        return error.cause
    if isinstance(error, MemoryError):
        return NO_MEMORY_LEFT
    if isinstance(error, (db.OperationalError, db.InterfaceError)):
        return Cause(f"The database did not answer. {_SEE_LOG}", passing=True)
    if isinstance(error, OSError) or type(error).__module__.partition(".")[0] in _STORAGE_LIBRARIES:
        return of_storage(error)
    return BROKEN


def of_exit(code: int | None) -> Cause:
    """Of a process that ended without a word. A negative code is a signal's number."""
    if hasattr(signal, "SIGKILL") and code == -signal.SIGKILL:
        text = "Its process was killed from outside, as a system does when it runs out of memory."
    else:
        text = f"Its process crashed (exit code {code})."
    return Cause(f"{text} {_SEE_LOG}", passing=True)


def past_limit(pid: int, seconds: float) -> Cause | None:
    """For a process that has worked for `seconds`."""
    if seconds > settings.RUN_SECONDS:
        return Cause(f"It took longer than its limit of {settings.RUN_SECONDS} s. {_LESS} GEOWEB_RUN_SECONDS.")
    try:
        memory = psutil.Process(pid).memory_info().rss
    except psutil.Error:  # it has ended
        return None
    if memory > settings.RUN_MEMORY:
        return Cause(f"It needed more than its {settings.RUN_MEMORY >> 20} MB of memory. {_LESS} GEOWEB_RUN_MEMORY_MB.")
    return None
