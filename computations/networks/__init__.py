"""Adjustment of one cycle of any survey network."""

from computations.networks.adjustment import Adjustment, adjust
from computations.networks.assembly import Exclusion
from computations.networks.settings import Precision, Settings

__all__ = ["Adjustment", "Exclusion", "Precision", "Settings", "adjust"]
