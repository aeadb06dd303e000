"""Campaigns with known truth. `modular` writes tidy ones; `ground`, `crew` and `books` build untidy ones."""

from computations.simulation.modular import Simulation, Site, landslide

__all__ = ["Simulation", "Site", "landslide"]
