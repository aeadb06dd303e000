"""Bytes in, points and observations out. A file's kind is told from its content."""

from computations.axes import Axes
from computations.formats.options import ReadingOptions
from computations.formats.reader import read, read_path
from computations.points import Points
from computations.survey import Survey, cycles_of, one_cycle

__all__ = ["Axes", "Points", "ReadingOptions", "Survey", "cycles_of", "one_cycle", "read", "read_path"]
