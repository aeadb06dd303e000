"""The order in which unknowns are eliminated, as a tree of dense fronts.

It depends on the pattern alone, so one analysis serves every iteration.
"""

import hashlib
from dataclasses import dataclass, field
from weakref import WeakValueDictionary

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu

from computations.arrays import Array, Sparse

ONE_FRONT = 160  # unknowns: below this, a single dense block is quickest


@dataclass
class Front:
    """Unknowns `start` to `stop`, eliminated together, and the later ones that they touch."""

    start: int
    stop: int
    border: Array
    children: list[int]
    in_parent: Array = field(init=False)  # where the border lies in the parent's front
    entries: slice = field(init=False)  # its part of the pattern


@dataclass
class _Branch:
    nodes: list[int]
    size: int
    border: set[int]
    width: int
    children: list["_Branch"]


def ones_like(matrix: Sparse) -> Sparse:
    """The pattern, stored zeros included."""
    matrix = sparse.csr_array(matrix)
    return sparse.csr_array((np.ones(matrix.nnz, np.float32), matrix.indices, matrix.indptr), shape=matrix.shape)


def indicator(labels: Array, count: int) -> Sparse:
    """A row for each label, with a one in that label's column."""
    rows = len(labels)
    return sparse.csr_array(
        (np.ones(rows), labels.astype(np.int32), np.arange(rows + 1, dtype=np.int32)), shape=(rows, count)
    )


class Elimination:
    """`structure` has a row for each set of unknowns that meet. Unknowns of one group stay together."""

    def __init__(self, structure: Sparse, groups: Array) -> None:
        self.count = len(groups)
        self.groups = np.unique(groups, return_inverse=True)[1]
        sizes = np.bincount(self.groups)
        touched = ones_like(structure) @ indicator(self.groups, len(sizes))
        self.graph = ones_like(touched.T @ touched + sparse.eye_array(len(sizes)))
        self.graph.sort_indices()
        # The cycles of a campaign often have one pattern. They then share its arrays, which nothing changes.
        parts = (self.groups, self.graph.indptr, self.graph.indices)
        pattern = tuple(hashlib.sha256(part.tobytes()).digest() for part in parts)
        analysed = _IN_USE.get(pattern)
        if analysed is None:
            self._analyse(sizes)
            _IN_USE[pattern] = self
        else:
            vars(self).update(vars(analysed))

    def _analyse(self, sizes: Array) -> None:
        branches = _branches(self.graph, sizes)
        nodes = np.array([node for branch in branches for node in branch.nodes], dtype=np.int64)
        rank = np.argsort(nodes)
        self.order = np.argsort(rank[self.groups], kind="stable")
        self.fronts = _fronts(branches, rank, sizes[nodes])
        self._place_pattern(len(sizes))

    @classmethod
    def of_normal(cls, normal: Sparse, groups: Array) -> "Elimination":
        """For a normal matrix whose design is not at hand."""
        _, first, labels = np.unique(groups, return_index=True, return_inverse=True)
        spread = indicator(labels, len(first))
        edges = sparse.coo_array(sparse.triu(spread.T @ ones_like(normal) @ spread, 1))
        return cls(indicator(first[edges.row], len(groups)) + indicator(first[edges.col], len(groups)), groups)

    def _place_pattern(self, nodes: int) -> None:
        """Find where each entry of the lower triangle lies in its front."""
        spread = indicator(self.groups[self.order], nodes)
        lower = sparse.csc_array(sparse.tril(spread @ self.graph @ spread.T))
        columns = np.repeat(np.arange(self.count, dtype=np.int32), np.diff(lower.indptr))
        order = self.order.astype(np.int32)  # these arrays are most of what an adjusted cycle keeps
        self.rows, self.columns = order[lower.indices], order[columns]
        widest = max((front.stop - front.start + len(front.border) for front in self.fronts), default=0)
        self.places = np.empty(lower.nnz, dtype=np.int32 if widest**2 < 2**31 else np.int64)
        local = np.empty(self.count, dtype=np.int64)
        for front in self.fronts:
            pivots = front.stop - front.start
            width = pivots + len(front.border)
            local[front.start : front.stop] = np.arange(pivots)
            local[front.border] = np.arange(pivots, width)
            part = front.entries = slice(lower.indptr[front.start], lower.indptr[front.stop])
            self.places[part] = local[lower.indices[part]] * width + (columns[part] - front.start)
            for child in front.children:
                self.fronts[child].in_parent = local[self.fronts[child].border]

    def linked(self, structure: Sparse) -> "Elimination":
        """An elimination whose pattern also holds the given meetings."""
        first = np.unique(self.groups, return_index=True)[1]
        edges = sparse.coo_array(sparse.triu(self.graph, 1))
        old = indicator(first[edges.row], self.count) + indicator(first[edges.col], self.count)
        return Elimination(sparse.vstack([old, ones_like(structure)]), self.groups)


_IN_USE: WeakValueDictionary[tuple[bytes, ...], Elimination] = WeakValueDictionary()


def _minimum_degree(graph: Sparse) -> Array:
    # SciPy offers SuperLU's ordering only through a factorisation; one that drops everything is free.
    dominant = sparse.csc_array(graph + sparse.diags_array(2.0 * np.diff(graph.indptr)), dtype=float)
    dominant.indices, dominant.indptr = dominant.indices.astype(np.int32), dominant.indptr.astype(np.int32)
    options = {"SymmetricMode": True}
    factor = spilu(dominant, 1.0, 1, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
    return np.argsort(factor.perm_c)


def _cost(size: int, width: int) -> float:
    """Nanoseconds for one front, roughly: Python's overhead, copying, storage and arithmetic."""
    return 50_000 + 4 * width * width + 12 * size * (size + width) + 0.05 * size * (size + width) ** 2


def _branches(graph: Sparse, sizes: Array) -> list[_Branch]:
    """The elimination tree, children first, with nodes merged wherever one front is cheaper than two."""
    if sizes.sum() <= ONE_FRONT:
        return [_Branch(list(range(len(sizes))), int(sizes.sum()), set(), 0, [])] if len(sizes) else []
    order = _minimum_degree(graph)
    upper = sparse.csr_array(sparse.triu(graph[order][:, order], 1))
    starts, later, size_of = upper.indptr.tolist(), upper.indices.tolist(), sizes[order].tolist()
    waiting: list[list[_Branch]] = [[] for _ in range(len(order) + 1)]
    for node, size in enumerate(size_of):
        children = waiting[node]
        border = set(later[starts[node] : starts[node + 1]]).union(*(child.border for child in children))
        border.discard(node)
        branch = _Branch([node], size, border, sum(map(size_of.__getitem__, border)), [])
        for child in _merged_siblings(children, size_of):
            apart = _cost(child.size, child.width) + _cost(branch.size, branch.width)
            if _cost(child.size + branch.size, branch.width) <= apart:
                branch.nodes += child.nodes
                branch.size += child.size
                branch.children += child.children
            else:
                branch.children.append(child)
        children.clear()
        waiting[min(border, default=-1)].append(branch)
    branches, stack = [], _merged_siblings(waiting[-1], size_of)
    while stack:
        branch = stack.pop()
        branch.nodes, branch.border = order[branch.nodes].tolist(), set(order[list(branch.border)].tolist())
        branches.append(branch)
        stack += branch.children
    return branches[::-1]


def _merged_siblings(siblings: list[_Branch], size_of: list[int]) -> list[_Branch]:
    if len(siblings) < 3:
        return list(siblings)
    merged: list[_Branch] = []
    for other in sorted(siblings, key=lambda branch: branch.width):
        if merged:
            last = merged[-1]
            width = last.width + sum(map(size_of.__getitem__, other.border - last.border))
            if _cost(last.size + other.size, width) <= _cost(last.size, last.width) + _cost(other.size, other.width):
                last.nodes += other.nodes
                last.border |= other.border
                last.children += other.children
                last.size, last.width = last.size + other.size, width
                continue
        merged.append(other)
    return merged


def _fronts(branches: list[_Branch], rank: Array, sizes: Array) -> list[Front]:
    firsts = np.cumsum(sizes) - sizes
    numbers = {id(branch): number for number, branch in enumerate(branches)}
    fronts, start = [], 0
    for branch in branches:
        nodes = np.sort(rank[list(branch.border)])
        counts = sizes[nodes]
        border = np.repeat(firsts[nodes] - (np.cumsum(counts) - counts), counts) + np.arange(branch.width)
        fronts.append(Front(start, start + branch.size, border, [numbers[id(child)] for child in branch.children]))
        start += branch.size
    return fronts
