"""Bytes in, points and observations out. A file's kind is told from its content."""

from computations.formats.options import ReadingOptions
from computations.formats.reader import read, read_path

__all__ = ["ReadingOptions", "read", "read_path"]
