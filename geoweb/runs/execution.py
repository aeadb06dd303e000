"""A worker's attempt at a run: claim it, watch its process, store its one result."""

import logging
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import psutil
from django.conf import settings
from django.db import DatabaseError, connection, transaction
from django.db.models import F, QuerySet
from django.db.models.functions import Now

from computations.errors import Problem
from geoweb.runs import computing, cycles
from geoweb.runs.models import Run
from geoweb.runs.processes import processes
from geoweb.runs.signals import results_changed
from geoweb.site import files

MOST_ATTEMPTS = 3
BEAT = 0.5  # seconds between reports to the database
stopping = threading.Event()
logger = logging.getLogger(__name__)


def _fail(runs: QuerySet[Run], problems: str | list[dict[str, Any]]) -> None:
    problems = [asdict(Problem(problems))] if isinstance(problems, str) else problems
    for run_id in runs.values_list("pk", flat=True):
        with transaction.atomic():
            if runs.filter(pk=run_id).update(status=Run.Status.FAILED, problems=problems, finished_at=Now(), stage=""):
                results_changed.send(Run, run=Run.objects.get(pk=run_id))


def give_up_or_retry(runs: QuerySet[Run]) -> None:
    """For running runs whose process has died."""
    _fail(
        runs.filter(attempts__gte=MOST_ATTEMPTS),
        f"The run was started {MOST_ATTEMPTS} times, and its worker died each time. The usual cause is too "
        "little memory. "
        "Analyse fewer cycles, or ask the administrator to look at the worker's log.",
    )
    runs.filter(attempts__lt=MOST_ATTEMPTS).update(
        status=Run.Status.QUEUED, claim="", progress=0, stage="Its worker stopped, so it starts again", touched_at=None
    )


class _Attempt:
    def __init__(self, run: Run, claim: str) -> None:
        self.run, self.folder = run, Path()
        self.own = Run.objects.filter(pk=run.pk, claim=claim, status=Run.Status.RUNNING)
        self.stage, self.progress, self.lost = "Starting", 0.0, False

    @contextmanager
    def beating(self) -> Iterator[None]:
        """In a thread, so that the run is heard of while large files are copied, too."""
        over = threading.Event()

        def beat() -> None:
            while not over.wait(BEAT):
                try:
                    self.lost = not self.own.update(stage=self.stage, progress=self.progress, touched_at=Now())
                except DatabaseError:
                    connection.close()
            connection.close()

        thread = threading.Thread(target=beat, daemon=True)
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()

    def computed(self) -> tuple[str, Any]:
        job = self.run.job
        inputs = {
            key: [file | {"path": files.fetched(file["stored"], self.folder)} for file in own]
            for key, own in job["inputs"].items()
        }
        pipe, far_end = processes().Pipe()
        process = processes().Process(
            target=computing.compute,
            args=(self.run.analysis, job | {"inputs": inputs}, self.folder, far_end, cycles.secret()),
        )
        process.start()
        far_end.close()
        keeper = cycles.Keeper(self.run, self.folder)
        try:
            return self._watched(process.pid, pipe, keeper)
        except (EOFError, ConnectionError):
            return "died", None
        finally:
            process.kill()
            process.join()
            pipe.close()
            keeper.tidy()

    def _watched(self, pid: int, pipe: Any, keeper: cycles.Keeper) -> tuple[str, Any]:
        deadline = time.monotonic() + settings.RUN_SECONDS
        while not (self.lost or stopping.is_set()):
            if pipe.poll(0.1):
                word, content = pipe.recv()
                if word == "progress":
                    self.stage, self.progress = content
                elif word in ("ask", "tell"):
                    answer = getattr(keeper, content[0])(*content[1:])
                    if word == "ask":
                        pipe.send(answer)
                else:
                    return word, content
            if time.monotonic() > deadline:
                return "time", None
            with suppress(psutil.Error):
                if psutil.Process(pid).memory_info().rss > settings.RUN_MEMORY:
                    return "memory", None
        return "stopped", None

    def store(self, description: dict[str, str]) -> None:
        stored = {}
        outputs = dict(zip(["output"], (self.folder / computing.OUTPUT).iterdir(), strict=False))
        for field, path in {"result": self.folder / computing.RESULT, **outputs}.items():
            with path.open("rb") as content:
                stored[field] = files.keep("results", content)
        with transaction.atomic():
            if self.own.update(
                status=Run.Status.DONE, progress=1, stage="", finished_at=Now(), **stored, **description
            ):
                self.run.refresh_from_db()
                results_changed.send(Run, run=self.run)

    def conclude(self, word: str, content: Any) -> None:
        limit = "Analyse less at once, or ask the administrator to raise"
        reasons = {
            "refused": content,
            "time": f"The run took longer than its limit of {settings.RUN_SECONDS} s. {limit} GEOWEB_RUN_SECONDS.",
            "memory": (
                f"The run needed more than its {settings.RUN_MEMORY >> 20} MB of memory. {limit} GEOWEB_RUN_MEMORY_MB."
            ),
            "disk": (
                f"A file could not be read or written ({content}). Ask the administrator to check the disk, then "
                "run it again."
            ),
            "broken": (
                "The program failed on this input, which is a fault of its own. The worker's log has the details."
            ),
        }
        if word == "broken":
            logger.error("Run %s broke:\n%s", self.run.pk, content)
        if word == "done":
            self.store(content)
        elif word == "died":
            give_up_or_retry(self.own)
        elif word == "stopped":
            self.own.update(status=Run.Status.QUEUED, attempts=F("attempts") - 1, stage="", progress=0, touched_at=None)
        else:
            _fail(self.own, reasons[word])


def execute(run_id: int) -> None:
    """Safe to call twice, or for a run that is over: only one caller claims it."""
    claim, waiting = uuid.uuid4().hex, Run.objects.filter(pk=run_id, status=Run.Status.QUEUED)
    started = {"status": Run.Status.RUNNING, "stage": "Starting", "attempts": F("attempts") + 1}
    if stopping.is_set() or not waiting.update(claim=claim, touched_at=Now(), **started):
        return
    attempt = _Attempt(Run.objects.get(pk=run_id), claim)
    try:
        with tempfile.TemporaryDirectory(prefix="geoweb-") as folder, attempt.beating():
            attempt.folder = Path(folder)
            attempt.conclude(*attempt.computed())
    except OSError as error:
        attempt.conclude("disk", error.strerror or error)
