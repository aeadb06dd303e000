"""Geodesy on NumPy arrays: metres and radians, with axes north, east and up.

Public are the names in each package's `__all__`; see docs/library.md.
"""

from computations.errors import InputError, Problem

# `simulation` is a module with an `__all__` of its own. It is loaded only when asked for, since it needs NumPy.
__all__ = ["InputError", "Problem", "simulation"]
