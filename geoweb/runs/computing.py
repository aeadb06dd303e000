"""One run's computation, in a process of its own that knows no database. So it can be limited and ended."""

import gc
import traceback
import zipfile
from dataclasses import asdict
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from computations.arrays import Progress
from computations.errors import InputError
from computations.networks import Exclusion
from geoweb.analyses import CATALOGUE, Job, Source
from geoweb.analyses.values import dumps
from geoweb.reports.document import View
from geoweb.runs.sharing import Sharer
from geoweb.tasks.process import end_with_worker

RESULT, OUTPUT, DATA = "result.zip", "output", "result.json"


def write_result(
    name: str, job: dict[str, Any], folder: Path, progress: Progress, adjuster: Any = None
) -> dict[str, str]:
    """Into `folder`. Gives the result's title, summary and program."""
    analysis = CATALOGUE[name]
    inputs = {
        key: [Source(file["name"], Source.at(file["path"]).open, file["reading"], file["sha256"]) for file in own]
        for key, own in job["inputs"].items()
    }
    exclusions = [Exclusion(**exclusion) for exclusion in job.get("exclusions", ())]
    options = analysis.options.parse(job["options"])
    (folder / OUTPUT).mkdir()
    result = analysis.run(Job(inputs, options, job.get("roles", {}), exclusions, progress, folder / OUTPUT, adjuster))
    progress("Storing the result", 0.95)
    with zipfile.ZipFile(folder / RESULT, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(DATA, dumps(result.data))
        for part, content in result.parts.items():
            archive.writestr(part, content())
    document = analysis.document(result, View())
    return {"title": document.title, "summary": document.summary, "program": result.data["program"]}


def compute(name: str, job: dict[str, Any], folder: Path, pipe: Connection, secret: bytes) -> None:
    """Sends ("progress", ...) as it goes, and ends with "done", "refused", "error" or "broken"."""

    def progress(stage: str, fraction: float) -> None:
        pipe.send(("progress", (stage, fraction)))

    gc.disable()
    end_with_worker()
    try:
        pipe.send(("done", write_result(name, job, folder, progress, Sharer(pipe, folder, secret))))
    except InputError as error:
        pipe.send(("refused", [asdict(problem) for problem in error.problems]))
    except MemoryError:
        pipe.send(("error", MemoryError()))
    except OSError as error:
        pipe.send(("error", OSError(error.errno, error.strerror or str(error))))
    except Exception:
        pipe.send(("broken", traceback.format_exc()))
