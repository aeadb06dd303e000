"""Keeps a worker process for each queue alive, and ends them with the process that started them."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

QUEUES = ("short", "long")
SUPERVISED = "GEOWEB_SUPERVISED"


def _started(queue: str) -> subprocess.Popen[bytes]:
    # Its own session keeps the terminal's Ctrl-C from it; it stops when its standard input closes.
    command = [sys.executable, "-P", "-m", "geoweb", "worker", "--queue", queue]
    return subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        env=os.environ | {SUPERVISED: "1"},
        start_new_session=True,
    )


@contextmanager
def workers() -> Iterator[None]:
    running, over = {queue: _started(queue) for queue in QUEUES}, threading.Event()

    def revive() -> None:
        while not over.wait(2):
            running.update({queue: _started(queue) for queue, process in running.items() if process.poll() is not None})

    thread = threading.Thread(target=revive, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()
        for process in running.values():
            assert process.stdin
            process.stdin.close()
        for process in running.values():
            try:
                process.wait(8)
            except subprocess.TimeoutExpired:
                process.kill()


def stop_with_supervisor() -> None:
    """Standard input closes however the supervisor ends, also when it is killed."""

    def wait() -> None:
        os.read(0, 1)
        signal.raise_signal(signal.SIGTERM)

    if os.environ.get(SUPERVISED):
        threading.Thread(target=wait, daemon=True).start()
