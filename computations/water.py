"""Soundings and tide gauge readings."""

from dataclasses import dataclass

import numpy as np

from computations.arrays import Array
from computations.columns import Columns, column


@dataclass(frozen=True, eq=False)
class Water(Columns):
    """`value` is a depth where the rows have a place, and a gauge's level where they have none. Metres."""

    time: Array = column("datetime64[s]", np.datetime64("NaT"))
    value: Array = column(float, np.nan)
    name: Array = column(object, "")
    xy: Array = column(float, np.nan, 2)
    file: Array = column(object, "")
    line: Array = column(np.int64, 0)
    zoned: Array = column(bool, False)  # the time stated its zone, and is now UTC

    @property
    def is_gauge(self) -> bool:
        return bool(np.isnan(self.xy).all())
