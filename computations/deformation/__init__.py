"""What moved between cycles, how fast, and whether the reference held."""

from computations.deformation.campaign import Campaign, compare
from computations.deformation.displacements import Displacements
from computations.deformation.monitoring import Monitoring
from computations.deformation.motion import Estimate, Motion
from computations.deformation.stability import Stability

__all__ = ["Campaign", "Displacements", "Estimate", "Monitoring", "Motion", "Stability", "compare"]
