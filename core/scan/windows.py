"""Sets of locations to scan, in groups whose sums can be taken cheaply."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import tr
from ..base.memory import COMPUTING, Budget
from .search import Outline

MAX_WINDOWS = 30_000_000
# At the peak of a search: of a window, a group of them, a member of a group, and a location.
WINDOW_BYTES = 60
GROUP_BYTES = 1100
MEMBER_BYTES = 8
LOCATION_BYTES = 750


class NoWindowError(NetKrigError):
    """No location is small enough to be a cluster."""


@dataclass(frozen=True)
class Windows:
    """Windows drawn from some locations. What a code means depends on the subclass."""

    locations: Array
    codes: Array
    penalty: float = 1.0

    def sums(self, table: Array, size: int) -> Iterator[Array]:
        """The sums of the table's rows over each window, in blocks of about so many windows."""
        raise NotImplementedError

    def numbered_sums(self, table: Array, size: int) -> Iterator[tuple[Array, Array]]:
        """As ``sums`` in any order, with the windows' numbers. A row that is no window has −1."""
        start = 0
        for sums in self.sums(table, size):
            yield np.arange(start, start + len(sums)), sums
            start += len(sums)

    def scratch_rows(self) -> int:
        """How many rows ``sums`` holds besides a block, where they may outnumber the table's."""
        return 0

    def members(self, window: int) -> Array:
        """The locations in the window with this number."""
        raise NotImplementedError

    def outline(self, window: int) -> Outline | None:
        """The window's circle or ellipse, if it has one."""
        return None

    def all_sums(self, table: Array) -> Array:
        """The sums over all windows at once: (locations, ...) gives (windows, ...)."""
        return np.concatenate([table[:0], *self.sums(table, max(1, len(self.codes)))])

    def touching(self, is_taken: Array) -> Array:
        """Whether each window holds a location that is under this mask."""
        return self.all_sums(is_taken.astype(np.int32)) > 0

    def keeping(self, kept: Array) -> Windows:
        """Only the windows under this mask, (windows,)."""
        return replace(self, codes=self.codes[kept])


@dataclass(frozen=True)
class Subsets(Windows):
    """A code has a bit for each location."""

    def sums(self, table: Array, size: int) -> Iterator[Array]:
        # Two tables of half the bits are far smaller than one table of all subsets.
        half = len(self.locations) // 2
        low = subset_sums(table[self.locations[:half]])
        high = subset_sums(table[self.locations[half:]])
        for start in range(0, len(self.codes), size):
            codes = self.codes[start : start + size]
            yield low.take(codes & (2**half - 1), axis=0) + high.take(codes >> half, axis=0)

    def scratch_rows(self) -> int:
        half = len(self.locations) // 2
        return 2**half + 2 ** (len(self.locations) - half)

    def members(self, window: int) -> Array:
        bits = (self.codes[window] >> np.arange(len(self.locations))) & 1
        return self.locations[bits > 0]


@dataclass(frozen=True)
class Paths(Windows):
    """Paths from the first location through a tree. A code is the position of a path's end."""

    parents: tuple[int, ...] = ()
    """For each location, the position of the one before it on its path."""

    def sums(self, table: Array, size: int) -> Iterator[Array]:
        rows = table.take(self.locations, axis=0)
        for position, parent in enumerate(self.parents[1:], start=1):
            rows[position : position + 1] += rows[parent]
        for start in range(0, len(self.codes), size):
            yield rows.take(self.codes[start : start + size], axis=0)

    def members(self, window: int) -> Array:
        path = [self.codes[window]]
        while path[-1]:
            path.append(self.parents[path[-1]])
        return self.locations[path[::-1]]


def subset_sums(rows: Array, combine: np.ufunc = np.add, empty: float = 0) -> Array:
    """Row number m of the result combines the rows whose bits are set in m."""
    sums = np.full((2 ** len(rows), *rows.shape[1:]), empty, rows.dtype)
    for bit, row in enumerate(rows):
        combine(sums[: 2**bit], row, out=sums[2**bit : 2 ** (bit + 1)])
    return sums


def distinct(groups: Iterable[Windows], locations: int) -> list[Windows]:
    """Keep the first of all windows with the same members, which are told by a random sum."""
    marks = np.random.default_rng(0).integers(0, 2**64, locations, dtype=np.uint64)
    kept = gathered(groups)
    prints = [group.all_sums(marks) for group in kept]
    is_first = _are_first(np.concatenate(prints))
    edges = np.cumsum([0, *map(len, prints)])
    with_firsts = np.flatnonzero(np.logical_or.reduceat(is_first, edges[:-1])).tolist()
    return [kept[each].keeping(is_first[edges[each] : edges[each + 1]]) for each in with_firsts]


def _are_first(prints: Array) -> Array:
    """Whether each of these random numbers is the first of its value.

    A hash table settles most of them, and is several times as fast as sorting all.
    """
    bits = len(prints).bit_length()
    slots = (prints >> np.uint64(64 - bits)).astype(np.intp)
    numbers = np.arange(len(prints), dtype=np.int32)
    owners = np.empty(2**bits, np.int32)
    owners[slots[::-1]] = numbers[::-1]  # The last write wins.
    owner = owners[slots]
    is_first = owner == numbers
    crowded_out = np.flatnonzero(prints[owner] != prints)
    is_first[crowded_out[np.unique(prints[crowded_out], return_index=True)[1]]] = True
    return is_first


def in_lots(groups: Sequence[Windows], windows: float) -> list[Sequence[Windows]]:
    """The groups in their order, cut into lots of about so many windows."""
    counts = np.array([len(group.codes) for group in groups], np.int64)
    firsts = np.unique((counts.cumsum() - counts) // windows, return_index=True)[1].tolist()
    return [groups[first:stop] for first, stop in zip(firsts, [*firsts[1:], len(groups)])]


def gathered(groups: Iterable[Windows]) -> list[Windows]:
    """Those that have windows, of which there must be neither none nor too many."""
    kept = []
    count = 0
    members = 0
    memory = Budget()
    for group in groups:
        if len(group.codes):
            kept.append(group)
            count += len(group.codes)
            members += group.locations.size
            claim_windows(memory, count, len(kept), members)
    if not count:
        raise NoWindowError(
            tr("Even one location is larger than a cluster may be. Raise its size.")
        )
    return kept


def claim_windows(
    memory: Budget, windows: float, groups: int, members: float, locations: int = 0
) -> None:
    """Refuse too many windows, or ones in so many groups and places that they would not fit."""
    if windows > MAX_WINDOWS:
        raise NetKrigError(
            tr(
                "The scan would have more than {limit:,} windows. Limit the radius or the size of "
                "a cluster, or count the events in areas.",
                limit=MAX_WINDOWS,
            )
        )
    taken = WINDOW_BYTES * windows + GROUP_BYTES * groups + MEMBER_BYTES * members
    advice = tr(
        "Most is for the windows around so many locations. Count the events in areas, limit the "
        "radius, or use circles in place of ellipses."
    )
    memory.claim(COMPUTING, "windows", taken + LOCATION_BYTES * locations, advice)
