"""Sets of locations to scan, in groups whose sums can be taken cheaply."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import tr
from ..base.progress import Progress
from .search import Outline

MAX_WINDOWS = 30_000_000
# SaTScan's ellipses: the ratio of the axes, and the number of directions.
ELLIPSES = ((1.5, 4), (2.0, 6), (3.0, 9), (4.0, 12), (5.0, 15))
# Rows narrower than this are summed by cumsum, wider ones are faster one by one.
NARROW = 256
# The number of windows is foreseen from about so many centres.
SAMPLED_CENTRES = 200
DISTANCES_IN_A_CHUNK = 200_000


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


def ball(centre: int, candidates: Array, distances: Array, sizes: Array, largest: float) -> Nested:
    """Ever larger balls up to a size. Locations at the same distance enter together.

    ``distances`` has an entry for each candidate; ``sizes``, the expected cases, for each location.
    """
    order = np.lexsort((candidates != centre, distances))
    locations = candidates[order]
    radii = distances[order]
    is_last = np.append(np.diff(radii) > 1e-9 * radii[1:], True)
    codes = np.flatnonzero(is_last & (np.cumsum(sizes[locations]) <= largest))
    stop = codes[-1] + 1 if len(codes) else 0
    return Nested(
        locations[:stop].astype(np.int32),
        codes.astype(np.int32),
        radii=radii[:stop].astype(np.float32),
    )


def _all_balls(
    xy: Array, sizes: Array, largest: float, progress: Progress
) -> Iterator[tuple[Array, Array, Array]]:
    """The locations, codes and radii of ``ball`` around every place, many centres at a time."""
    step = max(1, DISTANCES_IN_A_CHUNK // len(xy))
    for start in progress.each(range(0, len(xy), step)):
        centres = np.arange(start, min(start + step, len(xy)))
        squares = (xy[:, 0] - xy[centres, :1]) ** 2 + (xy[:, 1] - xy[centres, 1:]) ** 2
        squares[centres - start, centres] = -1  # Before any other location at the same place.
        order = squares.argsort(axis=1)
        fits = sizes[order].cumsum(axis=1) <= largest
        order = order[:, : fits.sum(axis=1).max() + 1]
        radii = np.sqrt(np.maximum(np.take_along_axis(squares, order, axis=1), 0))
        is_code = fits[:, : order.shape[1]]
        is_code[:, :-1] &= np.diff(radii) > 1e-9 * radii[:, 1:]
        for locations, row, lengths in zip(order, is_code, radii):
            codes = row.nonzero()[0].astype(np.int32)
            stop = codes[-1] + 1 if len(codes) else 0
            yield locations[:stop].astype(np.int32), codes, lengths[:stop].astype(np.float32)


def circles(
    xy: Array,
    sizes: Array,
    largest: float,
    radius: float,
    ellipse_penalty: float | None,
    progress: Progress,
    *,
    with_repeats: bool = False,
) -> list[Windows]:
    """Circles on every location, and ellipses as well if their penalty has an exponent.

    ``xy`` is (locations, 2), in metres like the radius. ``sizes`` are the expected cases,
    (locations,); no window has more than ``largest`` of them. ``with_repeats`` keeps a window at
    every centre that has it.
    """
    shapes = [(1.0, 0.0)]
    if ellipse_penalty is not None:
        for shape, directions in ELLIPSES:
            shapes += [(shape, math.pi * turn / directions) for turn in range(directions)]
    sample = xy[:: 1 + len(xy) // SAMPLED_CENTRES]
    finite_radius = min(radius, 1e12)
    within_radius = cKDTree(xy).query_ball_point(sample, finite_radius, return_length=True).mean()
    within_size = len(xy) * largest / sizes.sum()
    check_count(len(shapes) * len(xy) * min(within_radius, within_size))

    def every() -> Iterator[Windows]:
        for (shape, angle), part in progress.parts(shapes):
            cosine = math.cos(angle)
            sine = math.sin(angle)
            # Turned and squeezed along their longer axis, the ellipses are circles.
            squeezed = xy @ [[cosine / shape, -sine], [sine / shape, cosine]]
            penalty = (4 * shape / (shape + 1) ** 2) ** (ellipse_penalty or 0)
            if not math.isfinite(radius):
                for locations, codes, radii in _all_balls(squeezed, sizes, largest, part):
                    yield Nested(locations, codes, penalty, radii, shape, angle)
                continue
            tree = cKDTree(squeezed)
            for centre in part.each(range(len(xy))):
                near = np.array(tree.query_ball_point(squeezed[centre], radius))
                distances = np.hypot(*(squeezed[near] - squeezed[centre]).T)
                balls = ball(centre, near, distances, sizes, largest)
                yield replace(balls, penalty=penalty, shape=shape, angle=angle)

    return _gathered(every()) if with_repeats else distinct(every(), len(xy))


def distinct(groups: Iterable[Windows], locations: int) -> list[Windows]:
    """Keep the first of all windows with the same members, which are told by a random sum."""
    marks = np.random.default_rng(0).integers(0, 2**64, locations, dtype=np.uint64)
    kept = _gathered(groups)
    prints = [group.all_sums(marks) for group in kept]
    is_first = np.zeros(sum(map(len, prints)), dtype=bool)
    firsts = np.unique(np.concatenate(prints), return_index=True)[1]
    is_first[firsts] = True
    edges = np.cumsum([0, *map(len, prints)])
    with_firsts = np.flatnonzero(np.logical_or.reduceat(is_first, edges[:-1])).tolist()
    return [kept[each].keeping(is_first[edges[each] : edges[each + 1]]) for each in with_firsts]


def _gathered(groups: Iterable[Windows]) -> list[Windows]:
    """Those that have windows, of which there must be neither none nor too many."""
    kept = []
    count = 0
    for group in groups:
        if len(group.codes):
            kept.append(group)
            count += len(group.codes)
            check_count(count)
    if not count:
        raise NoWindowError(
            tr("Even one location is larger than a cluster may be. Raise its size.")
        )
    return kept


def check_count(windows: float) -> None:
    """Refuse more windows than ``MAX_WINDOWS``."""
    if windows > MAX_WINDOWS:
        raise NetKrigError(
            tr(
                "The scan would have more than {limit:,} windows. Limit the radius or the size of "
                "a cluster, or count the events in areas.",
                limit=MAX_WINDOWS,
            )
        )
