"""The sets of causes that explain one cycle's misfit."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from computations.arrays import Array
from computations.deformation.diagnosis.costs import misfit_cost

MARGIN = 4.0  # an explanation that loses by less than this may still win through later cycles
HOPELESS = 30.0  # sets that all lose by this much are not extended
WIDTH = 12
DEEPEST = 8


@dataclass(frozen=True)
class Explanation:
    causes: frozenset[int]
    squares: float  # the misfit that is left
    cost: float


@dataclass(frozen=True, eq=False)
class Contest:
    """A misfit e of unit variance, and causes that could each add columns·q to it, with q of unit variance.

    A set S of causes leaves Ω = eᵀe − uᵀ(G + I)⁻¹u, where u = H_Sᵀe and G = H_SᵀH_S.
    """

    misfit: Array
    columns: Array  # by cause, row, and up to three parameters; those that a cause lacks are zero
    penalties: Array
    is_point: Array  # by cause: it is the release of a reference point
    most_points: int

    def _extensions(self, causes: frozenset[int]) -> Array:
        """The misfit that is left when each cause in turn joins these."""
        misfit = self.misfit
        columns = self.columns
        weighted_misfit = misfit
        weighted_columns = columns
        if causes:
            chosen = np.hstack(columns[sorted(causes)])
            spread = np.linalg.solve(chosen.T @ chosen + np.eye(chosen.shape[1]), chosen.T)
            weighted_misfit = misfit - chosen @ (spread @ misfit)
            weighted_columns = columns - chosen @ (spread @ columns)
        pulls = columns.swapaxes(1, 2) @ weighted_misfit
        normals = columns.swapaxes(1, 2) @ weighted_columns + np.eye(3)
        drops = np.sum(pulls * np.linalg.solve(normals, pulls[..., None])[..., 0], axis=1)
        return np.maximum(misfit @ weighted_misfit - drops, 0)

    def _next_level(self, frontier: list[Explanation]) -> list[tuple[Explanation, bool]]:
        """The best sets with one cause more, and whether each is worth that cause."""
        level: dict[frozenset[int], tuple[Explanation, bool]] = {}
        for parent in frontier:
            members = sorted(parent.causes)
            squares = self._extensions(parent.causes)
            costs = misfit_cost(squares, len(self.misfit)) + self.penalties + self.penalties[members].sum()
            costs[members] = np.inf
            if self.is_point[members].sum() >= self.most_points:
                costs[self.is_point] = np.inf
            for cause in np.argsort(costs)[:WIDTH].tolist():
                causes = parent.causes | {cause}
                if np.isfinite(costs[cause]):
                    worth = costs[cause] < parent.cost + MARGIN and (causes not in level or level[causes][1])
                    level[causes] = Explanation(causes, float(squares[cause]), float(costs[cause])), bool(worth)
        return sorted(level.values(), key=lambda entry: entry[0].cost)[:WIDTH]

    def explanations(self) -> list[Explanation]:
        """No cause at all, and each set that makes the cycle fit, or removes nine tenths of its misfit."""
        rank = len(self.misfit)
        total = float(self.misfit @ self.misfit)
        found = [Explanation(frozenset(), total, float(misfit_cost(total, rank)))]
        if not len(self.penalties) or total < self.penalties.min() - MARGIN:
            return found
        acceptable = max(special.chdtri(rank, 1e-4), total / 10)
        frontier = list(found)
        for _ in range(DEEPEST):
            level = self._next_level(frontier)
            found += [entry for entry, worth in level if worth and entry.squares < acceptable]
            best = min(entry.cost for entry in found)
            unsettled = special.chdtri(rank, 0.05)
            frontier = [entry for entry, _ in level if entry.cost < best + HOPELESS and entry.squares > unsettled]
            if not frontier:
                break
        return found
