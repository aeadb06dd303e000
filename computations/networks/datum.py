"""The datum defect, found from the observations, and the points that carry it."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from computations.arrays import Array, Sparse
from computations.errors import listed
from computations.leastsquares.defects import LooseError, free_motions, held_unknowns
from computations.networks.network import Network
from computations.networks.state import State
from computations.points import Role


def similarity_motions(state: State, centre: Array) -> Array:
    """Steps of the state for three shifts, three turns, and the scales of plan and height."""
    arms = np.nan_to_num(state.xyz - centre)
    points, turns = np.zeros((len(arms), 3, 8)), np.zeros((len(state.attitude), 3, 8))
    points[:, :, :3] = turns[:, :, 3:6] = np.eye(3)
    for axis in range(3):
        points[:, :, 3 + axis] = np.cross(np.eye(3)[axis], arms)
    points[:, :2, 6], points[:, 2, 7] = arms[:, :2], arms[:, 2]
    return np.vstack([points.reshape(-1, 8), turns.reshape(-1, 8), np.zeros((2, 8))])


@dataclass
class Datum:
    """Removes a defect by the least sum of squared corrections to the carriers' coordinates."""

    centre: Array
    parts: list[tuple[Array, Array]]  # unknowns, and the mixtures of similarity motions that move them freely
    carriers: Array  # places in a step
    goal: Array  # the carriers' given coordinates
    notes: list[str] = field(default_factory=list)
    local: bool = False  # no given coordinate carries some part of it

    @property
    def defect(self) -> int:
        return sum(mixtures.shape[1] for _, mixtures in self.parts)

    def motions(self, candidates: Array) -> Array:
        """A column for each free motion of the unknowns."""
        columns = [np.zeros((len(candidates), 0))]
        for unknowns, mixtures in self.parts:
            columns.append(np.zeros((len(candidates), mixtures.shape[1])))
            columns[-1][unknowns] = candidates[unknowns] @ mixtures
        return np.hstack(columns)

    def fit(self, steps: Array) -> Array:
        """H: Hᵀ·step is the mixture of the motions `steps` that best matches the step on the carriers."""
        fit = np.zeros_like(steps)
        fit[self.carriers] = np.linalg.pinv(steps[self.carriers]).T
        return fit

    def correction(self, steps: Array, xyz: Array) -> Array:
        """The mixture of motions that brings the carriers from `xyz` closest to their goal."""
        return self.fit(steps)[self.carriers].T @ (self.goal - xyz.ravel()[self.carriers])


def centre_of(state: State) -> Array:
    known = ~np.isnan(state.xyz)
    return np.nansum(state.xyz, axis=0) / np.maximum(known.sum(axis=0), 1)


def holding(motions: Array, structure: Sparse, coordinates: Array) -> Array:
    """Unknowns to hold while solving: well-observed coordinates, so that a loose point is not among them."""
    counts = np.bincount(structure.indices, minlength=len(motions))
    preference = np.minimum(counts / max(np.median(counts[coordinates]), 1), 1) ** 4 if coordinates.any() else counts
    return held_unknowns(motions, np.where(coordinates, preference, 1e-9))


def find_datum(
    network: Network, state: State, gain: Sparse, design: Sparse, structure: Sparse, candidates: Array
) -> Datum:
    """Raises `LooseError` for a part that can move while no given coordinates carry it."""
    points, size = network.points, state.xyz.size
    reach = sparse.csc_array(abs(gain[:size]))
    parts = free_motions(design, structure, candidates)
    datum = Datum(centre_of(state), [], np.zeros(0, np.int64), np.zeros(0))
    if not any(mixtures.shape[1] for _, mixtures in parts):
        return datum

    given = (~np.isnan(points.xyz) & network.used).ravel()
    declared = (points.role == Role.DATUM).ravel()
    standing, waiting, loose = np.zeros(3, bool), [], np.zeros(len(candidates), bool)

    def carried(unknowns: Array, mixtures: Array, rows: Array, allowed: Array) -> bool:
        rows = rows[allowed[rows]]
        steps = sparse.csr_array(gain[rows])[:, unknowns] @ (candidates[unknowns] @ mixtures)
        sizes = np.linalg.svd(steps, compute_uv=False) if len(rows) else np.zeros(0)
        if len(sizes) < mixtures.shape[1] or sizes[-1] <= 1e-7 * sizes[0]:
            return False
        datum.parts.append((unknowns, mixtures))
        datum.carriers = np.concatenate([datum.carriers, rows])
        return True

    for unknowns, mixtures in sorted(parts, key=lambda part: -len(part[0])):
        rows = np.unique(reach[:, unknowns].indices)
        if not mixtures.shape[1] or carried(unknowns, mixtures, rows, given & declared):
            standing[rows % 3] = True
        else:
            waiting.append((unknowns, mixtures, rows))
    for unknowns, mixtures, rows in waiting:
        alone = not standing[rows % 3].any()
        uncontrolled = np.tile(~given.reshape(-1, 3).any(axis=0), len(points))
        marks = np.repeat(~network.free_stations, 3)
        if alone and carried(unknowns, mixtures, rows, given):
            datum.notes.append(
                "The reference points do not hold the network, so it is adjusted as a free network on the "
                "approximate coordinates. Give the stable points the role 'fixed' or 'datum'."
            )
        elif alone and any(
            carried(unknowns, mixtures, rows, given | uncontrolled & a) for a in (declared, marks, True)
        ):
            datum.local = True
            axes = set(rows[uncontrolled[rows]] % 3)
            what = "heights" if axes == {2} else "coordinates" if 2 in axes else "plane coordinates"
            datum.notes.append(
                f"There is no control, so the {what} belong to a local free network with an arbitrary origin."
            )
        else:
            loose[unknowns] = True
            continue
        standing[rows % 3] = True
    if loose.any():
        raise LooseError(loose)

    datum.goal = np.where(given, points.xyz.ravel(), state.xyz.ravel())[datum.carriers]
    firsts = [np.unique(reach[:, unknowns].indices) for unknowns, _ in datum.parts]
    for in_plane in (True, False):
        apart = [points.name[rows[0] // 3] for rows in firsts if ((rows % 3 < 2) == in_plane).any()]
        if len(apart) > 1:
            datum.notes.append(
                f"The network falls into {len(apart)} parts that no observation joins, around {listed(apart)}. "
                "Each rests on its own datum points, and their positions towards each other are not measured."
            )
            break
    return datum
