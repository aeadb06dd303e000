"""A polynomial in time through each mark's adjusted positions (Gargula 2009, eq. 28), with steps where it jumps."""

from dataclasses import dataclass

import numpy as np

from computations.arrays import Array
from computations.deformation.series import Series
from computations.leastsquares.statistics import Scale, f_probability, pseudo_inverses

HIGHEST_SMOOTH = 3  # the highest degree that is recommended


@dataclass(frozen=True)
class Basis:
    """A mark's position in cycle i is Σ values[mark, i, q] · c_q, over the terms q that are `active` on that axis.

    The terms are 1, t, ..., tⁿ, and then one for each step.
    """

    values: Array
    active: Array  # by mark, term and axis

    @classmethod
    def of(cls, years: Array, seen: Array, degrees: Array, degree: int, steps: Array) -> "Basis":
        """`seen` is by mark, cycle and axis; `steps` by mark and cycle; `degrees` by mark and axis.

        A mark seen too seldom gets a lower degree.
        """
        stage = np.cumsum(steps, axis=1)
        count = int(stage.max(initial=0))
        powers = np.broadcast_to(years[:, None] ** np.arange(degree + 1), (*steps.shape, degree + 1))
        values = np.concatenate([powers, stage[..., None] > np.arange(count)], axis=2)
        stages = np.stack([(seen & (stage == n)[..., None]).any(axis=1) for n in range(count + 1)], axis=1)
        stepping = stages[:, 1:] & (np.cumsum(stages, axis=1)[:, :-1] > 0)
        times = sum(seen[:, years == year].any(axis=1).astype(int) for year in np.unique(years))
        carried = np.minimum(np.maximum(times - 1 - stepping.sum(axis=1), 0), degrees)
        rising = (np.arange(degree + 1)[:, None] <= carried[:, None, :]) & seen.any(axis=1)[:, None, :]
        return cls(values, np.concatenate([rising, stepping], axis=1))


@dataclass(frozen=True)
class Fit:
    basis: Basis
    coefficients: Array  # by mark, term and axis; the constant counts from `origin`
    cofactors: Array  # by mark, with term and axis flattened on both sides
    origin: Array
    squares: Array
    rank: Array  # the degrees of freedom of each mark's test

    def chance(self, scale: Scale) -> Array:
        """How often a mark that follows its model would fit worse."""
        return np.where(self.rank > 0, f_probability(scale.statistic(self.squares, self.rank), self.rank, scale.dof), 1)


class Fitter:
    def __init__(self, series: Series, years: Array, still: Array) -> None:
        self.series, self.years, self.still = series, years, still
        positions = series.positions.swapaxes(0, 1)
        self.seen = ~np.isnan(positions)
        self.origin = np.take_along_axis(positions, self.seen.argmax(axis=1)[:, None], axis=1)[:, 0]
        self.offsets = np.nan_to_num(positions - self.origin[:, None])
        both = self.seen[..., :, None] & self.seen[..., None, :]
        self.weights, self.ranks = pseudo_inverses(np.where(both, series.cofactors.swapaxes(0, 1), 0))
        self.breaks = series.breaks.T

    def fit(self, degree: int, steps: Array, marks: Array | slice = slice(None), shared: bool = False) -> Fit:
        """`steps` is by mark and cycle. With `shared`, the weighted reference points' errors are propagated too."""
        degrees = np.where(self.still[marks], 0, degree)
        basis = Basis.of(self.years, self.seen[marks], degrees, degree, steps | self.breaks[marks])
        weights, offsets, count = self.weights[marks], self.offsets[marks], len(degrees)
        values, terms = basis.values, basis.values.shape[2]
        pairs = (values[..., :, None] * values[..., None, :]).reshape(count, -1, terms**2)
        normal = (pairs.swapaxes(1, 2) @ weights.reshape(count, -1, 9)).reshape(count, terms, terms, 3, 3)
        normal = normal.transpose(0, 1, 3, 2, 4).reshape(count, 3 * terms, 3 * terms)
        diagonal = np.diagonal(normal, axis1=1, axis2=2)
        scale = basis.active.reshape(count, -1) / np.sqrt(np.where(diagonal > 0, diagonal, 1))
        scale = scale[:, :, None] * scale[:, None, :]
        inverse, used = pseudo_inverses(normal * scale)
        cofactors = inverse * scale
        right = values.swapaxes(1, 2) @ (weights @ offsets[..., None])[..., 0]
        coefficients = (cofactors @ right.reshape(count, -1, 1)).reshape(count, terms, 3)
        rest = offsets - values @ coefficients
        squares = np.einsum("mia,miab,mib->m", rest, weights, rest, optimize=True)
        if shared and self.series.spread:
            pulls = sum(
                values[:, i, :, None, None] * (weights[:, i] @ self.series.shared(i, rows[marks]))[:, None]
                for i, rows in enumerate(self.series.marks.rows)
            )
            carried = cofactors @ np.reshape(pulls, (count, 3 * terms, -1))
            cofactors = cofactors + carried @ carried.swapaxes(1, 2)
        return Fit(basis, coefficients, cofactors, self.origin[marks], squares, self.ranks[marks].sum(axis=1) - used)

    def jumps(self, degree: int, scale: Scale, level: float) -> Array:
        """By mark and cycle: where no smooth curve fits at `level`, and a line with one more step does."""
        steps = np.zeros_like(self.breaks)
        curves = [self.fit(n, steps) for n in range(1, max(degree, 2) + 1)]
        # A curve through every position proves nothing, so it does not count as fitting.
        chances = [np.where(curve.rank > 0, curve.chance(scale), 0) for curve in curves]
        open_ = np.flatnonzero((np.max(chances, axis=0) < level) & (curves[0].rank > 0) & ~self.still.all(axis=1))
        for _ in range(3):
            if not len(open_):
                break
            best, where, solved = np.zeros(len(open_)), np.zeros(len(open_), int), np.zeros(len(open_), bool)
            least, nearest = np.full(len(open_), np.inf), where.copy()
            for smooth in range(3):
                for cycle in range(1, len(self.years)):
                    trial = steps[open_] | (np.arange(len(self.years)) == cycle)
                    fit = self.fit(smooth, trial, open_)
                    usable = (fit.rank > 0) & self.seen[open_, cycle].any(axis=1) & ~solved
                    better = usable & (fit.chance(scale) > best)
                    best[better], where[better] = fit.chance(scale)[better], cycle
                    closer = usable & (fit.squares < least) & (smooth == 1)
                    least[closer], nearest[closer] = fit.squares[closer], cycle
                solved = best > max(level, 0.005)
            steps[open_[solved], where[solved]] = True
            # A long series may jump more than once.
            again = (
                ~solved
                & np.isfinite(least)
                & (self.seen[open_].any(axis=2).sum(axis=1) >= 4 * (steps[open_].sum(axis=1) + 2))
            )
            steps[open_[~solved & ~again]] = False
            steps[open_[again], nearest[again]] = True
            open_ = open_[again]
        steps[open_] = False
        return self._unexplained(steps, scale, level)

    def _unexplained(self, steps: Array, scale: Scale, level: float) -> Array:
        """Without the steps of marks that a cubic, or a fall in speed over many cycles, describes as well."""
        marks = np.flatnonzero(steps.any(axis=1))
        if len(marks):
            cubic, stepped = self.fit(HIGHEST_SMOOTH, steps[marks] & False, marks), self.fit(1, steps[marks], marks)
            steps[marks[(cubic.rank > 0) & (cubic.chance(scale) > np.maximum(level, stepped.chance(scale)))]] = False
        return steps
