"""What drives a structure: water level, temperature, rain, or anything else with a date."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from computations.arrays import Array
from computations.errors import counted, quoted
from computations.units import LENGTHS, unit_name

_BRACKETS = re.compile(r"(.*?)\s*[\[(]([^\])]*)[\])]\s*")
_SUFFIX = re.compile(r"(.+?)[_\s]+(mm|cm|m|ft|°?[cf]|deg[cf]|[hkm]?pa|m?bar|k?n|m3s|%)", re.IGNORECASE)


def quantity_and_unit(name: str) -> tuple[str, str]:
    """("water level", "m") from `water_level_m` or `water level [m]`. The unit is empty where none is stated."""
    match = _BRACKETS.fullmatch(name) or _SUFFIX.fullmatch(name)
    if not match or not match[1]:
        return name.replace("_", " "), ""
    return match[1].replace("_", " ").strip(), match[2].strip()


@dataclass(frozen=True, eq=False)
class Loads:
    """`values` is by time and load, and NaN in a gap. A load's name is its header, and its unit is the one there."""

    times: Array  # datetime64[s], rising; midnight where a row has only a date
    names: tuple[str, ...]
    values: Array
    zone: datetime.timedelta | None = None  # the UTC offset of the clock of `times`, where a file states one
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.times)

    def on_clock(self, zone: datetime.timedelta | None) -> "Loads":
        """The same moments in another zone. Times that state no zone are taken to be on any clock."""
        if zone is None or self.zone is None:
            return self
        return replace(self, times=self.times + np.timedelta64(zone - self.zone, "s"), zone=zone)

    @classmethod
    def joined(cls, parts: Sequence["Loads"]) -> "Loads":
        """One row a time and one column a load, in its first unit. Of two values for one time, the later holds."""
        zone = next((part.zone for part in parts if part.zone is not None), None)
        parts = [part.on_clock(zone) for part in parts]
        times = np.unique(np.concatenate([part.times for part in parts]))
        notes = [note for part in parts for note in part.notes]
        names: dict[tuple[str, str], str] = {}
        readings: dict[str, list[tuple[Array, Array]]] = {}
        for part in parts:
            rows = np.searchsorted(times, part.times)
            for name, values in zip(part.names, part.values.T, strict=True):
                first_name = names.setdefault(_identity(name), name)
                stated = ~np.isnan(values)
                factor = _metres_in_unit(name) / _metres_in_unit(first_name)
                readings.setdefault(first_name, []).append((rows[stated], values[stated] * factor))
        table = np.full((len(times), len(readings)), np.nan)
        for column, (name, shares) in enumerate(readings.items()):
            rows = np.concatenate([share[0] for share in shares])
            values = np.concatenate([share[1] for share in shares])
            filled, last = np.unique(rows[::-1], return_index=True)
            table[filled, column] = values[::-1][last]
            differing = np.unique(rows[~np.isclose(table[rows, column], values, rtol=1e-9, atol=0)])
            if len(differing):
                notes.append(
                    f"The load {quoted(name)} has two values at {counted(len(differing), 'time')}, first at "
                    f"{times[differing[0]]}. The one given last is used."
                )
        return cls(times=times, names=tuple(readings), values=table, zone=zone, notes=tuple(dict.fromkeys(notes)))


def _metres_in_unit(name: str) -> float:
    """1 for a load that is no length."""
    return LENGTHS.get(unit_name(quantity_and_unit(name)[1].lower()), 1.0)


def _identity(name: str) -> tuple[str, str]:
    """The same for `water_level_m` and `Water level [cm]`."""
    quantity, unit = quantity_and_unit(name.casefold())
    return quantity, "length" if unit_name(unit) in LENGTHS else unit.removeprefix("°").removeprefix("deg")
