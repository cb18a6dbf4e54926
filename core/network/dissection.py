"""Any entry of the inverse of a sparse matrix on a network, without the whole inverse.

The network is halved again and again by small separators. With each separator eliminated after
its two halves, a state's row in the inverse of a triangular factor is zero but on the separators
around it. That short row is its label. An entry of the inverse is the product of two labels over
the separators that enclose both states.

Labels have about √n numbers on a street plan of n junctions, and far fewer on a river.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..base.arrays import Array
from ..base.linear_algebra import product
from ..base.rows import renumbered
from .forest import Forest

# A region of at most so many states is not halved.
LEAF = 24
COLUMNS_IN_A_SOLVE = 32
ROWS_IN_A_TABLE = 192
ROWS_IN_A_CHUNK = 4096


class Taps(NamedTuple):
    """Places, each a weighted sum of a few states that are neighbours of each other."""

    labels: Array
    """(states, width)."""
    states: Array
    weights: Array
    """Both (places, k)."""
    positions: Array
    """The least position in the dissection among each place's states."""

    def of(self, places: Array) -> Array:
        """The labels (n, width) of these places."""
        size = self.states.shape[1]
        starts = size * np.arange(len(places) + 1)
        entries = (self.weights[places].ravel(), self.states[places].ravel(), starts)
        return sparse.csr_matrix(entries, (len(places), len(self.labels))) @ self.labels

    def squares(self) -> Array:
        """Each place's product with itself."""
        every = np.arange(len(self.states))
        chunks = np.split(every, every[ROWS_IN_A_CHUNK::ROWS_IN_A_CHUNK])
        return np.concatenate([np.einsum("ij,ij->i", own, own) for own in map(self.of, chunks)])


@dataclass(frozen=True)
class Dissection:
    """An order of elimination, and the nested regions that it comes from."""

    positions: Array
    """Of each state in that order."""
    columns: Array
    """Of each state in the labels."""
    regions: Array
    """(regions, 4): its positions, from and to before; and likewise its separator's columns."""

    @classmethod
    def of(cls, xy: Array, first: Array, second: Array) -> Dissection:
        """Of states at (n, 2) places, between pairs of which the matrices will have entries."""
        count = len(xy)
        x, y = xy.T
        # Straight cuts suit a mesh, and cuts between branches a tree.
        axes = [x, y, x + y, x - y, Forest.of(count, first, second).ranks()]
        orders = [np.argsort(axis, kind="stable") for axis in axes]
        positions = np.empty(count, dtype=np.intp)
        columns = np.empty(count, dtype=np.intp)
        regions = []
        # The region of each state that is left; and each region's first position and column.
        region = np.zeros(count, dtype=np.intp)
        start = np.zeros(1, dtype=np.intp)
        column = np.zeros(1, dtype=np.intp)
        while len(orders[0]):
            left = orders[0]
            sizes = np.bincount(region[left], minlength=len(start))
            parts = _halves(region, sizes, orders, first, second)
            counts = np.bincount(3 * region[left] + parts[left], minlength=3 * len(sizes))
            lower, _, width = counts.reshape(-1, 3).T
            regions.append(np.column_stack([start, start + sizes, column, column + width]))
            is_left = parts < _SEPARATOR
            done = left[~is_left[left]]
            rank = _ranks_within(region[done], width)
            positions[done] = (start + sizes - width)[region[done]] + rank
            columns[done] = column[region[done]] + rank
            region = 2 * region + parts
            start = np.column_stack([start, start + lower]).ravel()
            column = np.repeat(column + width, 2)
            orders = [order[is_left[order]] for order in orders]
            is_inside = is_left[first] & is_left[second]
            first = first[is_inside]
            second = second[is_inside]
        every = np.vstack(regions)
        return cls(positions, columns, every[every[:, 3] > every[:, 2]])

    def labels(self, matrix: Any) -> Array:
        """(states, width), for a symmetric matrix, whose complex entries are not conjugated."""
        factor = self._factorised(matrix)
        return self._solved(factor.L, 1 / np.sqrt(factor.U.diagonal()))

    def labels_both_ways(self, matrix: Any) -> tuple[Array, Array]:
        """Those of the rows and those of the columns of the inverse of an unsymmetric matrix."""
        factor = self._factorised(matrix)
        ones = np.ones(len(self.positions), dtype=matrix.dtype)
        return self._solved(factor.U.T, ones), self._solved(factor.L, ones)

    def table(self, first: Taps, second: Taps, rows: Array, columns: Array) -> Array:
        """The products (rows, columns) of some first places with some second ones."""
        down = np.argsort(first.positions[rows], kind="stable")
        across = np.argsort(second.positions[columns], kind="stable")
        left = first.of(rows[down])
        right = second.of(columns[across]).T
        spans = np.column_stack(
            [
                np.searchsorted(first.positions[rows[down]], self.regions[:, :2]),
                np.searchsorted(second.positions[columns[across]], self.regions[:, :2]),
                self.regions[:, 2:],
            ]
        )
        shared = spans[(spans[:, 0] < spans[:, 1]) & (spans[:, 2] < spans[:, 3])]
        table = np.zeros((len(rows), len(columns)), dtype=left.dtype)
        for top, bottom, west, east, start, stop in shared.tolist():
            block = product(left[top:bottom, start:stop], right[start:stop, west:east])
            table[top:bottom, west:east] += block
        return table.take(np.argsort(down), axis=0).take(np.argsort(across), axis=1)

    def products(self, first: Taps, second: Taps, rows: Array, columns: Array) -> Array:
        """The same for a list of pairs. Near places have the same partners, so share a table."""
        order = np.argsort(first.positions, kind="stable")
        group_of, row_of = np.divmod(np.argsort(order), ROWS_IN_A_TABLE)
        groups = group_of[rows]
        pairs = np.argsort(groups, kind="stable")
        products = np.empty(len(rows), dtype=np.result_type(first.labels, first.weights))
        for own in np.split(pairs, np.flatnonzero(np.diff(groups[pairs])) + 1):
            start = groups[own[0]] * ROWS_IN_A_TABLE
            partners, column_of = renumbered(columns[own], len(second.states))
            table = self.table(first, second, order[start : start + ROWS_IN_A_TABLE], partners)
            products[own] = table[row_of[rows[own]], column_of]
        return products

    def _factorised(self, matrix: Any) -> Any:
        entries = sparse.coo_matrix(matrix)
        where = (self.positions[entries.row], self.positions[entries.col])
        return _in_order(sparse.csc_matrix((entries.data, where), entries.shape))

    def _solved(self, lower: Any, diagonal: Array) -> Array:
        """lower⁻ᵀ·diagonal, with the columns of separators that are apart laid over each other."""
        solver = _in_order(sparse.csc_matrix(lower))
        width = int(self.columns.max()) + 1
        labels = np.empty((len(diagonal), width), dtype=diagonal.dtype)
        for start in range(0, width, COLUMNS_IN_A_SOLVE):
            stop = min(start + COLUMNS_IN_A_SOLVE, width)
            states = np.flatnonzero((self.columns >= start) & (self.columns < stop))
            at = self.positions[states]
            right = np.zeros((len(diagonal), stop - start), dtype=diagonal.dtype, order="F")
            right[at, self.columns[states] - start] = diagonal[at]
            labels[:, start:stop] = solver.solve(right, "T")[self.positions]
        return labels


_SEPARATOR = 2


def _halves(region: Array, sizes: Array, orders: list[Array], first: Array, second: Array) -> Array:
    """For each state that is left: 0 or 1 for its half, or 2 for its region's least separator."""
    left = orders[0]
    parts = np.full(len(region), _SEPARATOR)
    least = np.where(sizes > LEAF, sizes, 0)
    for order in orders:
        halves = np.zeros(len(region), dtype=np.intp)
        halves[order] = 2 * _ranks_within(region[order], sizes) >= sizes[region[order]]
        is_cut = halves[first] != halves[second]
        ends = np.unique(np.concatenate([first[is_cut], second[is_cut]]))
        for side in (0, 1):
            separator = ends[halves[ends] == side]
            widths = np.bincount(region[separator], minlength=len(sizes))
            is_better = widths < least
            least = np.minimum(widths, least)
            changed = left[is_better[region[left]]]
            parts[changed] = halves[changed]
            parts[separator[is_better[region[separator]]]] = _SEPARATOR
    return parts


def _ranks_within(groups: Array, sizes: Array) -> Array:
    """How many earlier items are in the same group. ``sizes`` counts each group's items."""
    ranks = np.empty(len(groups), dtype=np.intp)
    ranks[np.argsort(groups, kind="stable")] = np.arange(len(groups))
    return ranks - (np.cumsum(sizes) - sizes)[groups]


def _in_order(matrix: Any) -> Any:
    """Its LU factors, with neither rows nor columns exchanged."""
    return splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
