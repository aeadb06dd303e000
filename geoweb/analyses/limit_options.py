"""The options that give warning and alarm limits to the command."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from computations import units
from computations.errors import InputError, quoted
from geoweb.analyses.options import Options, option

if TYPE_CHECKING:
    from computations.assessment import Limits


def _pair(parse: Callable[[str], float], text: str | None) -> tuple[float | None, float | None]:
    """From `10mm,20mm`, or `10mm,` and `,20mm` for one limit alone. A decimal comma stands between digits."""
    if not text:
        return None, None
    parts = re.split(r"(?<!\d),|,(?!\d)", text)
    if len(parts) != 2 or not any(part.strip() for part in parts):
        raise InputError(
            f"{quoted(text)} is not a warning limit and an alarm limit. Give both, each with its unit, and a comma "
            "between them; leave a side of the comma empty for no limit."
        )
    warning, alarm = (parse(part) if part.strip() else None for part in parts)
    if min(warning or 0, alarm or 0) < 0:
        raise InputError(f"{quoted(text)} is below zero. A limit is a size, and holds in every direction.")
    if warning is not None and alarm is not None and warning > alarm:
        raise InputError(f"In {quoted(text)} the warning limit is above the alarm limit. Give the warning limit first.")
    return warning, alarm


_lengths = partial(_pair, units.length)
_speeds = partial(_pair, units.speed)


@dataclass(frozen=True)
class LimitOptions(Options):
    horizontal_limits: str | None = option(
        "Horizontal limits", "The warning and the alarm limit.", check=_lengths, example="10mm,20mm", place="project"
    )
    vertical_limits: str | None = option(
        "Vertical limits", "For settlement and heave alike.", check=_lengths, example="10mm,20mm", place="project"
    )
    velocity_limits: str | None = option(
        "Speed limits",
        "For the present speed, in mm/y, mm/d or mm/h.",
        check=_speeds,
        example="20mm/y,50mm/y",
        place="project",
    )

    def limits(self) -> "Limits":
        from computations.assessment import Limits  # the other commands start faster without it

        return Limits(
            horizontal=_lengths(self.horizontal_limits),
            vertical=_lengths(self.vertical_limits),
            velocity=_speeds(self.velocity_limits),
        )
