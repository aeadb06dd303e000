"""Baarda's data snooping in the linearised model, with one factor for all exclusions."""

from collections.abc import Callable

import numpy as np

from computations.arrays import Array

UNCHECKED = 1e-6  # a redundancy number below this is zero


def standardised(weighted: Array, variances: Array, weights: Array) -> Array:
    """w = (Pv)ᵢ / √(P·Qvv·P)ᵢᵢ, which is v / (σ√r) without correlations. NaN where nothing checks."""
    checked = variances > UNCHECKED * weights
    return np.where(checked, weighted / np.sqrt(np.where(checked, variances, 1)), np.nan)


def robust_scale(w: Array) -> float:
    """The spread of the standardised residuals, where they are clearly too large throughout; else 1."""
    sizes = np.abs(w[~np.isnan(w)])
    if len(sizes) < 20:
        return 1.0
    scale = float(np.median(sizes)) / 0.6745
    return scale if scale > 1 + 2 * 1.17 / np.sqrt(len(sizes)) else 1.0  # 1.17/√n: the estimate's own deviation


def snoop(
    weighted: Array, variances: Array, weights: Array, column: Callable[[int], Array], limit: float
) -> dict[int, Array]:
    """Exclude the worst observation until none is too bad. `column(i)` is column i of P·Qvv·P.

    Gives each excluded row with the rows that the network cannot tell it from. Stops early after
    a very large blunder, since the linearisation then no longer holds.
    """
    weighted, variances = weighted.copy(), variances.copy()
    excluded: dict[int, Array] = {}
    removed: list[Array] = []
    largest = 0.0
    while True:
        w = standardised(weighted, variances, weights)
        w[list(excluded)] = np.nan
        sizes = np.nan_to_num(np.abs(w))
        worst = int(sizes.argmax())
        largest = max(largest, sizes[worst])
        if sizes[worst] <= max(limit * robust_scale(w), largest / 30):
            return excluded
        coupling = column(worst) - sum(earlier * earlier[worst] for earlier in removed)
        alike = (coupling**2 > 0.99 * variances * coupling[worst]) & (sizes > 0)
        alike[worst] = False
        excluded[worst] = np.flatnonzero(alike)
        weighted -= coupling * (weighted[worst] / coupling[worst])
        removed.append(coupling / np.sqrt(coupling[worst]))
        variances -= removed[-1] ** 2
