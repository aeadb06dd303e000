"""One mark through time: its steps, its present speed, its trend and its forecast. Knows no network."""

from computations.series.history import History

__all__ = ["History"]
