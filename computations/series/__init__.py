"""One mark through time: its steps, its present speed, its trend and its forecast. Knows no network."""

from computations.series.breakdown import Breakdown, breakdown_of
from computations.series.course import Courses, Jump, Stray, courses_of
from computations.series.forecast import Crossing, crossings
from computations.series.history import History
from computations.series.speeds import Speeds, speeds_through_time
from computations.series.trend import Trend

__all__ = [
    "Breakdown",
    "Courses",
    "Crossing",
    "History",
    "Jump",
    "Speeds",
    "Stray",
    "Trend",
    "breakdown_of",
    "courses_of",
    "crossings",
    "speeds_through_time",
]
