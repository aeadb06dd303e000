"""Warning and alarm limits, and which of them hold for each mark."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from computations.arrays import Array
from computations.errors import InputError

QUANTITIES = ("horizontal", "vertical", "velocity")
Pair = tuple[float | None, float | None]


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Each is a warning limit and an alarm limit, in metres or in metres a year. Either may be None.

    They hold for `points`, or for all marks where none is named. Of several `Limits` that set one quantity for a
    mark, the one with the fewest points holds.

    >>> Limits(horizontal=(0.010, 0.020), velocity=(None, 0.050)).velocity
    (None, 0.05)
    """

    horizontal: Pair = (None, None)
    vertical: Pair = (None, None)
    velocity: Pair = (None, None)
    points: Sequence[str] = ()

    def __post_init__(self) -> None:
        if isinstance(self.points, str):
            raise InputError(f"`points` takes a list of names, as in ['{self.points}'].")
        for quantity in QUANTITIES:
            _check(quantity, getattr(self, quantity))


def _check(quantity: str, pair: Pair) -> None:
    if not isinstance(pair, Sequence) or len(pair) != 2:
        raise InputError(f"The {quantity} limits must be a pair: the warning limit, and the alarm limit.")
    warning, alarm = pair
    if any(limit is not None and not 0 <= limit < math.inf for limit in pair):
        raise InputError(f"A {quantity} limit is a size, and cannot be below zero. It holds in every direction.")
    if warning is not None and alarm is not None and warning > alarm:
        raise InputError(f"The {quantity} warning limit is above the alarm limit. Give the warning limit first.")


def limits_by_mark(rules: Sequence[Limits], names: Sequence[str]) -> Array:
    """By mark, quantity, and warning or alarm. NaN is no limit."""
    limits = np.full((len(names), len(QUANTITIES), 2), np.nan)
    rows = {name: row for row, name in enumerate(names)}
    for rule in sorted(rules, key=lambda rule: -(len(rule.points) or math.inf)):
        pairs = np.array([getattr(rule, quantity) for quantity in QUANTITIES], dtype=float)
        marks = [rows[name] for name in rule.points or names if name in rows]
        unset = np.isnan(pairs).all(axis=1, keepdims=True)
        limits[marks] = np.where(unset, limits[marks], pairs)
    return limits
