"""Windows that grow from a centre, one centre at a time or many side by side."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from .search import Outline
from .windows import Windows

# Rows narrower than this are summed by cumsum, wider ones are faster one by one.
NARROW = 256
SHEAF_CELLS = 50_000


@dataclass(frozen=True)
class Nested(Windows):
    """Each window holds the one before. A code is the position of a window's last location."""

    radii: Array | None = None
    shape: float = 1.0
    angle: float = 0.0

    def sums(self, table: Array, size: int) -> Iterator[Array]:
        if len(self.codes) <= size and table[0].size < NARROW:
            yield self.all_sums(table)
            return
        total = np.zeros(table.shape[1:], table.dtype)
        done = 0
        for start in range(0, len(self.codes), size):
            codes = self.codes[start : start + size]
            added = self.locations[done : codes[-1] + 1]
            if total.size < NARROW:
                rows = total + table.take(added, 0).cumsum(0, table.dtype).take(codes - done, 0)
            else:
                rows = np.empty((len(codes), *total.shape), table.dtype)
                views = list(rows)
                windows = np.searchsorted(codes, np.arange(done, codes[-1] + 1))
                for location, window in zip(added.tolist(), windows.tolist()):
                    total = np.add(total, table[location], views[window])
            yield rows
            total = rows[-1]
            done = codes[-1] + 1

    def all_sums(self, table: Array) -> Array:
        return table.take(self.locations, 0).cumsum(0, table.dtype).take(self.codes, 0)

    def touching(self, is_taken: Array) -> Array:
        return np.logical_or.accumulate(is_taken[self.locations])[self.codes]

    def members(self, window: int) -> Array:
        return self.locations[: self.codes[window] + 1]

    def outline(self, window: int) -> Outline | None:
        if self.radii is None:
            return None
        radius = float(self.radii[self.codes[window]])
        return Outline(int(self.locations[0]), radius, self.shape, self.angle)


@dataclass(frozen=True)
class Sheaf(Windows):
    """The nested windows of many centres, which can all grow by a location in one operation.

    ``locations`` and ``radii`` are (centres, depth). A code is a flat position in them.
    """

    radii: Array | None = None
    shape: float = 1.0
    angle: float = 0.0

    @classmethod
    def of(cls, rows: Sequence[Nested]) -> Sheaf:
        """From windows of one shape and direction."""
        depth = max(len(row.locations) for row in rows)
        locations = np.zeros((len(rows), depth), np.int32)
        radii = None if rows[0].radii is None else np.zeros(locations.shape, np.float32)
        for number, row in enumerate(rows):
            locations[number, : len(row.locations)] = row.locations
            if radii is not None:
                radii[number, : len(row.locations)] = row.radii
        codes = np.concatenate([number * depth + row.codes for number, row in enumerate(rows)])
        return cls(locations, codes, rows[0].penalty, radii, rows[0].shape, rows[0].angle)

    def rows(self) -> list[Nested]:
        """Those of each centre that has any."""
        centres, steps = np.divmod(self.codes, self.locations.shape[1])
        distinct, firsts = np.unique(centres, return_index=True)
        return [self._row(*each) for each in zip(distinct, np.split(steps, firsts[1:]))]

    def numbered_sums(self, table: Array, size: int) -> Iterator[tuple[Array, Array]]:
        locations, numbers, widths = self._by_step()
        edges = np.append(0, widths.cumsum())
        firsts = np.unique(edges[:-1] // size, return_index=True)[1].tolist()
        before = None
        for first, stop in zip(firsts, [*firsts[1:], len(widths)]):
            cells = slice(edges[first], edges[stop])
            sums = table.take(locations[cells], axis=0)
            start = 0
            for width in widths[first:stop].tolist():
                grown = sums[start : start + width]
                if before is not None:
                    grown += before[:width]
                before = grown
                start += width
            yield numbers[cells], sums

    def all_sums(self, table: Array) -> Array:
        sums = table.take(self.locations, 0).cumsum(1, table.dtype)
        return sums.reshape(-1, *table.shape[1:]).take(self.codes, 0)

    def touching(self, is_taken: Array) -> Array:
        return np.logical_or.accumulate(is_taken.take(self.locations), axis=1).take(self.codes)

    def members(self, window: int) -> Array:
        return self._only(window).members(0)

    def outline(self, window: int) -> Outline | None:
        return self._only(window).outline(0)

    def _only(self, window: int) -> Nested:
        centre, step = divmod(self.codes[window], self.locations.shape[1])
        return self._row(centre, np.array([step]))

    def _row(self, centre: int, codes: Array) -> Nested:
        cells = centre, slice(codes[-1] + 1)
        radii = None if self.radii is None else self.radii[cells]
        return Nested(self.locations[cells], codes, self.penalty, radii, self.shape, self.angle)

    def _by_step(self) -> tuple[Array, Array, Array]:
        """Step by step, deepest centre first: the location added, and the window's number or −1.

        The third array says how many centres still grow at each step.
        """
        numbers = np.full(self.locations.shape, -1)
        numbers.put(self.codes, np.arange(len(self.codes)))
        grows = np.logical_or.accumulate(numbers[:, ::-1] >= 0, axis=1)[:, ::-1]
        order = np.argsort(-grows.sum(axis=1))
        grows = grows[order].T
        widths = grows.sum(axis=1)
        return self.locations[order].T[grows], numbers[order].T[grows], widths[widths > 0]


def bundled(groups: Sequence[Windows]) -> list[Windows]:
    """With the nested groups in sheaves. The windows keep their order."""
    bundles = list[Windows]()
    for kind, alike in itertools.groupby(groups, _kind):
        same = list(alike)
        if kind is None:
            bundles += same
            continue
        rows = [group for group in same if isinstance(group, Nested)]
        step = max(1, SHEAF_CELLS // max(len(row.locations) for row in rows))
        bundles += [Sheaf.of(rows[start : start + step]) for start in range(0, len(rows), step)]
    return bundles


def unbundled(groups: Sequence[Windows]) -> list[Windows]:
    """With a group for each centre of a sheaf. The windows keep their order."""
    singles = list[Windows]()
    for group in groups:
        if isinstance(group, Sheaf):
            singles += group.rows()
        else:
            singles.append(group)
    return singles


def _kind(group: Windows) -> tuple[float, float, float] | None:
    """What nested groups must share to be bundled."""
    return (group.penalty, group.shape, group.angle) if isinstance(group, Nested) else None
