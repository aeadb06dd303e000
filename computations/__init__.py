"""Geodesy on NumPy arrays: metres and radians, with axes north, east and up."""

from computations.errors import InputError, Problem

__all__ = ["InputError", "Problem"]
