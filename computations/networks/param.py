"""PARAM: the Gauss-Markov model, iterated to convergence (Gargula 2009, section 4)."""

import numpy as np
from scipy import sparse

from computations.leastsquares.defects import LooseError
from computations.leastsquares.elimination import ones_like
from computations.leastsquares.weights import Weights
from computations.networks.kinds import linearised, misclosures
from computations.networks.network import Network
from computations.networks.settings import Settings
from computations.networks.solution import CONVERGED, MOST_ITERATIONS, DivergenceError, Solution, Stepper
from computations.networks.state import State, Unknowns

SAFE_STEP = 0.1  # metres: a longer step is taken only as far as it helps


def solve_param(network: Network, state: State, settings: Settings, unknowns: Unknowns | None = None) -> Solution:
    """By default each coordinate that is not fixed is an unknown; a motion model passes its own."""
    unknowns = unknowns or Unknowns.of(network, settings, network.unknown)
    weights = Weights(network.observations.sd, network.observations.correlations)
    stepper, gain = Stepper(network, unknowns), unknowns.gain
    for iteration in range(1, MOST_ITERATIONS + 1):
        stepper.forget()
        design = None  # forty cycles' design is too large to hold twice
        misclosure, derivatives = linearised(network, state)
        design, weighted = weights.root @ (derivatives @ gain), weights.root @ misclosure
        if not stepper.started:
            stepper.start(state, design, ones_like(weights.root) @ (ones_like(derivatives) @ ones_like(gain)), gain)
        del derivatives
        try:
            step = gain @ stepper.step(state, design, weighted, gain, state.xyz)
        except LooseError:
            if iteration == 1 or np.abs(step).max() < 1:
                raise
            raise DivergenceError from None  # points that ran away, not points that were loose
        longest = np.abs(step).max()
        while longest > SAFE_STEP and not stepper.datum.defect:
            if np.linalg.norm(weights.root @ misclosures(network, state.moved(step))) < np.linalg.norm(weighted):
                break
            step, longest = step / 2, longest / 2
        state = state.moved(step)
        if longest < CONVERGED:
            dof = len(misclosure) - gain.shape[1] + stepper.datum.defect
            pull = sparse.csr_array(weights.root.T @ design)
            residuals = misclosures(network, state)
            return Solution(
                network,
                state,
                residuals,
                dof,
                iteration,
                stepper.datum,
                weights,
                stepper.cofactor,
                weights.matrix,
                pull,
            )
    raise DivergenceError
