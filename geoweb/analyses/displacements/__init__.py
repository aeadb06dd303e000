"""The analysis `displacements`."""

from geoweb.analyses.displacements.document import document
from geoweb.analyses.displacements.result import compute

__all__ = ["compute", "document"]
