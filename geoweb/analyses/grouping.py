"""The options that say which rows are one cycle, and the cycles of a job's files."""

from dataclasses import dataclass

import numpy as np

from computations.errors import InputError, counted, listed
from computations.survey import Survey, cycles_of
from geoweb.analyses.options import Options, option
from geoweb.analyses.reading import dates


@dataclass(frozen=True)
class GroupingOptions(Options):
    dates: str | None = option(
        "Dates", "Of the cycle files that hold none, in their order.", check=dates, place="project"
    )


def _dated(files: list[list[Survey]], text: str | None) -> list[Survey]:
    """`--dates` has a date for each cycle file that holds none, or for every cycle file."""
    surveys, given = [survey for own in files for survey in own], dates(text)
    cycles = [n for n, survey in enumerate(surveys) if len(survey.observations)]
    undated = [n for n in cycles if np.isnat(surveys[n].observations.date).all()]
    if given and len(given) not in (len(undated), len(cycles)):
        lacking = listed(surveys[n].name for n in undated) or "none"
        raise InputError(
            f"--dates gives {counted(len(given), 'date')}, but these cycle files hold none: {lacking}. Give "
            "one for each."
        )
    for number, date in zip(undated if len(given) == len(undated) else cycles, given, strict=False):
        surveys[number] = surveys[number].dated(date)
        if number not in undated and surveys[number].observations.date.min() != np.datetime64(date):
            raise InputError(
                f"it has its own date, which is not the {date} of --dates. Correct one of them.", surveys[number].name
            )
    return surveys


def cycles_from(files: list[list[Survey]], options: GroupingOptions) -> list[Survey]:
    return cycles_of(_dated(files, options.dates))
