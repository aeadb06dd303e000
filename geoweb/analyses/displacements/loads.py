"""The loads of a job."""

from collections.abc import Sequence
from dataclasses import replace

from computations.errors import InputError, Problem
from computations.formats import ReadingOptions
from computations.loads import Loads
from computations.survey import Survey
from geoweb.analyses.analysis import Job
from geoweb.analyses.reading import Source


def _loads_in(source: Source, defaults: ReadingOptions) -> list[Loads]:
    surveys = source.surveys(replace(defaults, loads=True))
    parts = [survey.loads for survey in surveys if survey.loads]
    if not parts:
        raise InputError("it holds no loads. They need a column date, then a column for each load.", source.name)
    return parts


def loads_of(job: Job, files: Sequence[Sequence[Survey]] = ()) -> Loads | None:
    """Those of the input `loads`, and any among the `files` that are read already. None where there are none."""
    parts = [survey.loads for surveys in files for survey in surveys if survey.loads]
    problems: list[Problem] = []
    for source in job.inputs.get("loads", ()):
        try:
            parts += _loads_in(source, job.options.reading())
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return Loads.joined(parts) if parts else None
