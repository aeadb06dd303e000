"""The analysis `adjust`."""

from geoweb.analyses.networks.document import document
from geoweb.analyses.networks.result import compute

__all__ = ["compute", "document"]
