"""One measurement's value at several places, as when a count is joined to each section of its road.

Rounding makes neighbours equal too, but then neighbours that differ by one step are about as
common. So ties between neighbours are measured against those near ties.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.rows import distinct_rows, in_parts, row_numbers
from ...network.graph import components
from .places import Places

# The nearest places decide whether there are copies. Ever wider rings of neighbours then add to
# them, while their ties stay so many times as common as chance, or for precise values while a ring
# holds no more than this share of the places.
RINGS = ((1, 5), (5, 9), (9, 17), (17, 33), (33, 65), (65, 129))
RING_EXCESS = 2.0
LOCAL_SHARE = 0.1
# The nearest need this excess: the prices and sizes of real flats reach 9.
CLEAR_EXCESS = 10.0
# Or else nearly every tie lies near, with a fair excess or with values too precise to tie by
# chance: successive ones usually differ by so many times their least difference.
NEARLY_ALL = 0.9
FAIR_EXCESS = 3.0
FINE_STEPS = 10.0
# Fewer copies than this, or a lower share of the rows, may be chance.
LEAST_COPIES = 8
LEAST_SHARE = 0.05
# Fewer values than this, or more places for each, are classes such as speed limits.
LEAST_VALUES = 10
MOST_PLACES = 50
HEAP = 3
ROWS_IN_A_CHUNK = 20_000


class _Ties(NamedTuple):
    """The pairs of equal neighbours in one ring."""

    pairs: Array
    """(2, count), as positions among the distinct pairs of a value and a place."""
    excess: float
    """How many times as common they are as rounding would make them."""


def copied_rows(places: Places, values: Array) -> Array:
    """The rows that repeat an earlier one's value nearby at the same time; none if by chance."""
    none = np.zeros(0, dtype=np.intp)
    steps = np.diff(np.unique(values))
    if len(steps) < LEAST_VALUES or _are_even(steps):
        return none
    levels = row_numbers([values, places.extra.get("time", np.zeros(len(values)))])
    neighbours = _Neighbours(places.xy, levels, _is_heap(values))
    count = len(neighbours.levels)
    repeats = count - len(np.unique(neighbours.levels))
    least = max(LEAST_COPIES, LEAST_SHARE * count)
    if repeats < least or count > MOST_PLACES * (count - repeats):
        return none
    nearest = neighbours.ties(*RINGS[0])
    are_precise = np.median(steps) >= FINE_STEPS * steps.min()
    # Precise values with copies have most of their ties among the nearest.
    is_mostly_near = are_precise and nearest.pairs.shape[1] >= repeats / 2
    if nearest.excess < FAIR_EXCESS and not is_mostly_near:
        return none
    wider = neighbours.wider_ties(are_precise=are_precise)
    groups = components(count, *np.hstack([nearest.pairs, *wider]))
    copies = count - (groups.max() + 1)
    if copies < least or (nearest.excess < CLEAR_EXCESS and copies < NEARLY_ALL * repeats):
        return none
    firsts = np.unique(groups[neighbours.of_row], return_index=True)[1]
    return np.delete(neighbours.rows, firsts)


def _are_even(steps: Array) -> bool:
    """Whether the values take nearly every step of a scale, as classes and contour lines do."""
    return bool(np.isclose(steps, np.median(steps), 1e-3, 0).mean() >= NEARLY_ALL)


def _is_heap(values: Array) -> Array:
    """Zeros, a detection limit or a cap: an extreme value that is far commoner than any between."""
    distinct, counts = np.unique(values, return_counts=True)
    return np.isin(values, distinct[[0, -1]][counts[[0, -1]] > HEAP * counts[1:-1].max()])


class _Neighbours:
    """The distinct pairs of a level and a place. Levels number the values in rising order."""

    def __init__(self, xy: Array, levels: Array, is_left_out: Array) -> None:
        self.rows = np.flatnonzero(~is_left_out)
        self._xy, place = distinct_rows(xy)
        codes = levels.astype(np.int64) * len(self._xy) + place
        self._codes, self.of_row = np.unique(codes[self.rows], return_inverse=True)
        self.levels, self._places = np.divmod(self._codes, len(self._xy))
        sizes = np.bincount(self.levels).astype(float)
        self._ties_per_near_tie = sizes @ (sizes - 1) / max(sizes[1:] @ sizes[:-1], 1)

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self._xy, balanced_tree=False)

    def ties(self, start: int, stop: int) -> _Ties:
        """With the neighbouring places of these ranks, of which 0 is the place itself."""
        pairs = [np.zeros((2, 0), dtype=np.intp)]
        near_ties = 1
        ranks = list(range(start + 1, min(stop, len(self._xy)) + 1))
        for own in in_parts(np.arange(len(self.levels) if ranks else 0), ROWS_IN_A_CHUNK):
            others = self._tree.query(self._xy[self._places[own]], ranks)[1]
            pairs.append(self._matches(own, others, 0))
            near_ties += self._matches(own, others, 1).shape[1]
        ties = np.hstack(pairs)
        return _Ties(ties, ties.shape[1] / max(near_ties * self._ties_per_near_tie, 1))

    def wider_ties(self, *, are_precise: bool) -> Iterator[Array]:
        """The pairs in each further ring, as far as they are no chance."""
        for start, stop in RINGS[1:]:
            ties = self.ties(start, stop)
            is_local = stop <= LOCAL_SHARE * len(self._xy)
            if ties.excess < RING_EXCESS and not (are_precise and is_local):
                return
            yield ties.pairs

    def _matches(self, own: Array, others: Array, step: int) -> Array:
        """(2, count): the pairs whose other place has a value so many levels higher."""
        wanted = (self.levels[own, None] + step) * len(self._xy) + others
        found = np.minimum(np.searchsorted(self._codes, wanted), len(self._codes) - 1)
        rows, columns = np.nonzero(self._codes[found] == wanted)
        return np.array([own[rows], found[rows, columns]])
