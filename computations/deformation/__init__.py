"""What moved between cycles, how fast, and whether the reference held."""

from computations.deformation.campaign import Campaign, Monitoring, compare

__all__ = ["Campaign", "Monitoring", "compare"]
