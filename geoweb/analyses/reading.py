"""The options that say how files are read, and the files of a job."""

import datetime
import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO

from computations.axes import ORDERS, Axes
from computations.errors import InputError, quoted
from computations.formats import ReadingOptions, read
from computations.formats.dates import moment
from computations.formats.limits import LARGEST_FILE
from computations.survey import Survey
from geoweb.analyses.options import Options, names, option

ANGLE_UNITS = {"gon": "gon", "deg": "decimal degrees", "dms": "degrees, minutes, seconds"}
AXES = {order: str(Axes(order)) for order in ORDERS}


def dates(text: str | None) -> list[datetime.date]:
    found = []
    for cell in names(text):
        try:
            found.append(moment(cell).date())
        except ValueError as error:
            raise InputError(f"{quoted(cell)} {error}.") from None
    return found


@dataclass(frozen=True)
class FileOptions(Options):
    axes: str | None = option(
        "Axes", "Where x and y point in tables. By default x is north and y is east.", choices=AXES, place="project"
    )
    angles: str | None = option(
        "Angle unit", "Unit of angle columns that state none.", choices=ANGLE_UNITS, place="project"
    )
    date_order: str | None = option(
        "Date order", "How to read 03/04/2024.", choices={"dmy": "day first", "mdy": "month first"}, place="project"
    )
    encoding: str | None = option(
        "Encoding", "Of text files, where it is told wrongly.", example="windows-1250", place="project"
    )

    def reading(self) -> ReadingOptions:
        return ReadingOptions(Axes(self.axes or "ne"), self.angles, date_order=self.date_order, encoding=self.encoding)


@dataclass(frozen=True)
class Source:
    """A file. `reading` holds what the user has said about this one, by the names of `ReadingOptions`."""

    name: str
    open: Callable[[], BinaryIO]
    reading: Mapping[str, Any] = field(default_factory=dict)
    sha256: str = ""  # where it is known already

    @classmethod
    def at(cls, path: str | Path) -> "Source":
        def opened() -> BinaryIO:
            try:
                return Path(path).open("rb")
            except OSError as error:
                raise InputError(f"it cannot be opened ({error.strerror}). Check the name.", str(path)) from None

        return cls(str(path), opened)

    def content(self) -> bytes:
        with self.open() as file:
            return file.read(LARGEST_FILE + 1)

    def digest(self) -> str:
        if self.sha256:
            return self.sha256
        with self.open() as file:
            return hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[arg-type]

    def options(self, defaults: ReadingOptions) -> ReadingOptions:
        own = dict(self.reading)
        if own.get("date"):
            own["date"] = datetime.date.fromisoformat(own["date"])
        if own.get("axes"):
            own["axes"] = Axes(own["axes"])
        return replace(defaults, **{name: value for name, value in own.items() if value})

    def surveys(self, defaults: ReadingOptions) -> list[Survey]:
        return read(self.name, self.content(), self.options(defaults))


def read_all(sources: Sequence[Source], options: FileOptions) -> tuple[list[list[Survey]], Axes]:
    """Each file's surveys, and the axes of the result: those that a file declares, which tables then follow."""
    defaults, found, problems = options.reading(), [], []
    for source in sources:
        try:
            found.append(source.surveys(defaults))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    declared = next((survey.axes for surveys in found for survey in surveys if survey.axes), None)
    if declared and options.axes is None and declared != defaults.axes:
        defaults = replace(defaults, axes=declared)
        found = [own if own[0].axes else source.surveys(defaults) for source, own in zip(sources, found, strict=True)]
    return found, declared or defaults.axes
