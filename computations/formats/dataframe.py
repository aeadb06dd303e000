"""A pandas DataFrame as the rows of a table."""

import datetime
from typing import Any

import numpy as np

from computations.errors import InputError
from computations.formats.cells import Stored
from computations.formats.layout import Row


def _text(cell: Any) -> str:
    if isinstance(cell, float | np.floating):
        return Stored(str(cell).removesuffix(".0"))  # pandas turns whole numbers into floats beside a gap
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(sep=" ", timespec="seconds")
    return str(cell).strip()


def rows_of(name: str, frame: Any) -> list[Row]:
    """Lines count as in a file: the header is line 1. An index is a column if it has a name or holds times."""
    if frame.index.name is None and frame.index.dtype.kind == "M":
        frame = frame.rename_axis("date")
    named = [level for level in frame.index.names if level is not None and level not in frame.columns]
    if named:
        frame = frame.reset_index(named)
    if frame.empty:
        raise InputError("the table is empty. Check how it was made.", name)
    columns = []
    for header, column in frame.items():
        cells = zip(column.tolist(), column.isna().tolist(), strict=True)
        columns.append([str(header).strip(), *("" if missing else _text(cell) for cell, missing in cells)])
    return [(line, list(cells)) for line, cells in enumerate(zip(*columns, strict=True), 1) if any(cells)]
