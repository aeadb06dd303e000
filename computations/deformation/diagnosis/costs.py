"""What an explanation costs: the misfit that it leaves, and a penalty for its parameters. In weighted squares."""

import numpy as np
from scipy import special

from computations.arrays import Array

DOUBT_OF_PRECISION = 2  # degrees of freedom that speak for the stated precision
PENALTY_OF_NOISE = 6.0
FALSE_CORRECTIONS = 0.002  # the chance that a clean campaign gets any


def misfit_cost(squares: Array | float, dof: int) -> Array:
    """Twice the negative log-likelihood of the weighted squares Ω, up to a constant.

    That is Ω itself, or, where it is cheaper to call the observations noisy and give them the variance factor
    Ω/f, f·ln(Ω/f) + f and a penalty. So an explanation must remove a share of a large misfit, not a fixed amount.
    """
    f = dof + DOUBT_OF_PRECISION
    noisy = f * np.log(np.maximum(squares, f) / f) + f + PENALTY_OF_NOISE
    return np.minimum(squares, noisy)


def noise_factor(squares: float, dof: int) -> float:
    """The variance factor that `misfit_cost` has used."""
    if misfit_cost(squares, dof) < squares:
        return squares / (dof + DOUBT_OF_PRECISION)
    return 1.0


def penalty(parameters: int, *, trials: int) -> float:
    """The fall of Ω that chance gives only rarely, in any of so many trials."""
    return float(special.chdtri(parameters, FALSE_CORRECTIONS / trials))
