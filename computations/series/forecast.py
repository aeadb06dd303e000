"""When a mark will reach a limit of displacement."""

from dataclasses import dataclass

from computations.arrays import Array
from computations.series.course import Courses
from computations.series.history import History

HORIZONTAL = 0
VERTICAL = 1


@dataclass(frozen=True)
class Crossing:
    """In the years of the history. `latest` is None where the interval has no end within the horizon."""

    quantity: int  # HORIZONTAL or VERTICAL
    earliest: float
    expected: float
    latest: float | None


def crossings(history: History, courses: Courses, limits: Array) -> dict[int, Crossing]:
    """For each mark that will reach a limit, the one that it may reach first.

    `limits` holds each mark's next horizontal and vertical limit in metres, and NaN for none.
    """
    return {}
