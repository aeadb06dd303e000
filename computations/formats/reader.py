"""Tells a file's kind from its content, and hands it to that kind's reader."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from computations.arrays import Array, texts
from computations.errors import InputError, Problem, listed
from computations.formats import xml
from computations.formats.gama import read_gama
from computations.formats.layout import Layout, in_text
from computations.formats.limits import LARGEST_FILE
from computations.formats.options import ReadingOptions
from computations.formats.tables import read_table
from computations.formats.text import decode
from computations.survey import Survey


@dataclass
class Opened:
    """A file whose kind is known. Each part gives one survey: a workbook has a part for each sheet."""

    name: str
    format: str
    options: ReadingOptions
    parts: list[Callable[[], Survey]]
    layouts: list[Layout] = field(default_factory=list)
    encoding: str = ""
    guessed_encoding: bool = False
    notes: tuple[str, ...] = ()

    def read(self) -> list[Survey]:
        """All of the file, or an `InputError` with all of its faults."""
        surveys = []
        problems: list[Problem] = []
        for part in self.parts:
            try:
                surveys.append(self._finished(part()))
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(problems)
        if not any(len(survey.points) or len(survey.observations) or survey.water for survey in surveys):
            said = " ".join(note for survey in surveys for note in survey.notes)
            raise InputError(
                f"it holds no points and no observations. {said or 'Check that it is the right file.'}", self.name
            )
        return [replace(surveys[0], notes=self.notes + surveys[0].notes), *surveys[1:]]

    def _finished(self, survey: Survey) -> Survey:
        observations, rename = survey.observations, self.options.rename

        def renamed(names: Array) -> Array:
            return texts([rename.get(name, name) for name in names.tolist()])

        if rename:
            ends = {end: renamed(getattr(observations, end)) for end in ("station", "target", "backsight")}
            points = replace(survey.points, name=renamed(survey.points.name))
            survey = replace(survey, points=points, observations=replace(observations, **ends))
        if self.guessed_encoding:
            names = dict.fromkeys(np.concatenate([survey.points.name, observations.station, observations.target]))
            if odd := [name for name in names if not name.isascii()]:
                note = (
                    f"{survey.name}: read as {self.encoding}, which gives {listed(odd, 4)}. If that is garbled, save "
                    "it as UTF-8."
                )
                survey = replace(survey, notes=(*survey.notes, note))
        return survey.dated(self.options.date) if self.options.date else survey


def open_file(name: str, data: bytes, options: ReadingOptions) -> Opened:
    if len(data) > LARGEST_FILE:
        raise InputError(f"it is larger than {LARGEST_FILE >> 20} MB. Split it into several files.", name)
    text = decode(name, data, options.encoding)
    if not text.text.strip():
        raise InputError("the file is empty. Check that it was saved or copied whole.", name)
    opened = partial(Opened, name, options=options, encoding=text.encoding, guessed_encoding=text.guessed)
    if (text.text.lstrip().startswith("<") and text.text.rstrip().endswith(">")) or "<gama-" in text.text[
        :5000
    ].lower():
        root = xml.parse(name, text.text)
        if root.tag in ("gama-local", "gama-xml"):
            return opened("gama-local XML", parts=[partial(read_gama, name, root)])
        raise InputError(
            f"<{root.tag}> is no kind of XML that is known. Export gama-local XML or a table.", name, root.line
        )
    layout = in_text(name, text.text, options)
    return opened("table", parts=[partial(read_table, layout, options)], layouts=[layout])


def read(name: str, data: bytes, options: ReadingOptions | None = None) -> list[Survey]:
    """The surveys in a file of any known kind. `name` is only for messages."""
    return open_file(name, data, options or ReadingOptions()).read()


def read_path(path: str | Path, options: ReadingOptions | None = None) -> list[Survey]:
    return read(str(path), Path(path).read_bytes(), options)
