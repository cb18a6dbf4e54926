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
        total = np.zeros(table.shape[1:], table.dtype)
        done = 0
        for start in range(0, len(self.codes), size):
            codes = self.codes[start : start + size]
            rows = table.take(self.locations[done : codes[-1] + 1], axis=0)
            rows[0] += total
            if total.size < NARROW:
                np.cumsum(rows, axis=0, out=rows)
            else:
                views = list(rows)
                for before, row in zip(views, views[1:]):
                    row += before
            yield rows if len(rows) == len(codes) else rows.take(codes - done, axis=0)
            total = rows[-1]
            done = codes[-1] + 1

    def all_sums(self, table: Array) -> Array:
        return table[self.locations].cumsum(axis=0)[self.codes]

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
            tree = cKDTree(squeezed)
            for centre in part.each(range(len(xy))):
                near = np.arange(len(xy))
                if math.isfinite(radius):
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
    parts = np.split(is_first, np.cumsum([len(each) for each in prints])[:-1])
    return [group.keeping(part) for group, part in zip(kept, parts) if part.any()]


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
