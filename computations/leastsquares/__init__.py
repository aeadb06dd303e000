"""Sparse least squares. Knows no geodesy, and is not public."""

__all__: list[str] = []
