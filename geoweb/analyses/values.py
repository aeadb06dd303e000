"""Arrays as the JSON of the contract: in the user's axes, without what was not determined."""

from typing import Any

import numpy as np
import orjson

from computations.arrays import Array
from computations.axes import Axes
from computations.leastsquares.statistics import deviations, ellipses
from geoweb.analyses.analysis import Json


def dumps(value: Any) -> bytes:
    """NaN becomes null."""
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


def records(columns: dict[str, Any]) -> list[Json]:
    """A dict for each row, with None for NaN."""
    lists = [
        (np.where(np.isnan(c), None, c) if c.dtype.kind == "f" and np.isnan(c).any() else c).tolist()
        if isinstance(c, np.ndarray)
        else c
        for c in columns.values()
    ]
    return [dict(zip(columns, row, strict=False)) for row in zip(*lists, strict=True)]


def vectors(
    values: Array, covariance: Array | None, axes: Axes, prefix: str = "", radius: float = 1.0, full: bool = False
) -> list[Json]:
    """`x`, `sx` and so on for each row, with an ellipse of `radius` deviations. `full` adds the covariance matrix."""
    values = axes.outward(values)
    own = None if covariance is None else axes.outward_covariance(covariance)
    codes, result = ~np.isnan(values) @ [1, 2, 4], [dict[str, Any]() for _ in values]
    for code in np.unique(codes[codes > 0]):
        rows, used = np.flatnonzero(codes == code), [axis for axis in range(3) if code >> axis & 1]
        columns = {prefix + "xyz"[axis]: values[rows, axis] for axis in used}
        if covariance is not None and own is not None:
            sd = deviations(own[rows])
            columns |= {f"s{prefix}{'xyz'[axis]}": sd[:, axis] for axis in used}
            if code & 3 == 3:
                major, minor, azimuth = ellipses(covariance[rows])
                columns["ellipse"] = records({"a": radius * major, "b": radius * minor, "azimuth": azimuth})
            if full:
                columns["covariance"] = own[np.ix_(rows, used, used)].tolist()
        for row, record in zip(rows.tolist(), records(columns), strict=True):
            result[row] = record
    return result
