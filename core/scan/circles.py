"""Circles, ellipses and other balls that grow from each location."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.memory import Budget
from ..base.progress import Progress
from .nested import SHEAF_CELLS, Nested, Sheaf
from .windows import Windows, claim_windows, distinct, gathered

# SaTScan's ellipses: the ratio of the axes, and the number of directions.
ELLIPSES = ((1.5, 4), (2.0, 6), (3.0, 9), (4.0, 12), (5.0, 15))
# The number of windows is foreseen from about so many centres.
SAMPLED_CENTRES = 200


def circles(
    xy: Array,
    sizes: Array,
    largest: float,
    radius: float,
    ellipse_penalty: float | None,
    progress: Progress,
    *,
    with_repeats: bool = False,
    one_by_one: bool = False,
) -> list[Windows]:
    """Circles on every location, and ellipses as well if their penalty has an exponent.

    ``xy`` is (locations, 2), or for circles also (locations, 3), in metres like the radius.
    ``sizes`` are the expected cases, (locations,); no window has more than ``largest`` of them.
    ``with_repeats`` keeps a window at every centre that has it. With ``one_by_one``, places at the
    same distance enter in the order of their coordinates, as in SaTScan.
    """
    shapes = [(1.0, 0.0)]
    if ellipse_penalty is not None:
        for shape, directions in ELLIPSES:
            shapes += [(shape, math.pi * turn / directions) for turn in range(directions)]
    sample = xy[:: 1 + len(xy) // SAMPLED_CENTRES]
    finite_radius = min(radius, 1e12)
    within_radius = cKDTree(xy).query_ball_point(sample, finite_radius, return_length=True).mean()
    within_size = len(xy) * largest / sizes.sum()
    centres = len(shapes) * len(xy)
    windows = centres * min(within_radius, within_size)
    claim_windows(Budget(), windows, centres, windows, len(xy))
    turns = np.unique(xy, axis=0, return_inverse=True)[1].ravel() if one_by_one else None

    def every() -> Iterator[Windows]:
        for (shape, angle), part in progress.parts(shapes):
            cosine = math.cos(angle)
            sine = math.sin(angle)
            # Turned and squeezed along their longer axis, the ellipses are circles.
            squeezed = xy if shape == 1 else xy @ [[cosine / shape, -sine], [sine / shape, cosine]]
            penalty = (4 * shape / (shape + 1) ** 2) ** (ellipse_penalty or 0)
            if not math.isfinite(radius):
                for sheaf in _all_balls(squeezed, sizes, largest, turns, part):
                    yield replace(sheaf, penalty=penalty, shape=shape, angle=angle)
                continue
            tree = cKDTree(squeezed)
            for centre in part.each(range(len(xy))):
                near = np.array(tree.query_ball_point(squeezed[centre], radius))
                distances = np.sqrt(((squeezed[near] - squeezed[centre]) ** 2).sum(axis=1))
                balls = ball(centre, near, distances, sizes, largest, turns)
                yield replace(balls, penalty=penalty, shape=shape, angle=angle)

    return gathered(every()) if with_repeats else distinct(every(), len(xy))


def ball(
    centre: int,
    candidates: Array,
    distances: Array,
    sizes: Array,
    largest: float,
    turns: Array | None = None,
) -> Nested:
    """Ever larger balls up to a size. Locations at the same distance enter together, or by turns.

    ``distances`` has an entry for each candidate; ``sizes``, the expected cases, and ``turns`` have
    one for each location.
    """
    by_turn = [] if turns is None else [turns[candidates]]
    order = np.lexsort((*by_turn, candidates != centre, distances))
    locations = candidates[order]
    radii = distances[order]
    is_last = np.append(_are_apart(locations, radii, turns), True)
    codes = np.flatnonzero(is_last & (np.cumsum(sizes[locations]) <= largest))
    stop = codes[-1] + 1 if len(codes) else 0
    return Nested(
        locations[:stop].astype(np.int32),
        codes.astype(np.int32),
        radii=radii[:stop].astype(np.float32),
    )


def _are_apart(locations: Array, radii: Array, turns: Array | None) -> Array:
    """Along the last axis: whether a window may end between each location and the next."""
    if turns is None:
        return np.diff(radii) > 1e-9 * radii[..., 1:]
    return np.diff(turns[locations]) != 0


def _all_balls(
    xy: Array, sizes: Array, largest: float, turns: Array | None, progress: Progress
) -> Iterator[Sheaf]:
    """As ``ball`` around every place, many centres at a time."""
    step = max(1, 2 * SHEAF_CELLS // len(xy))
    # No window has more locations than there are smallest ones that fit. One more shows a tie.
    reach = min(np.count_nonzero(np.sort(sizes).cumsum() <= largest * (1 + 1e-9)) + 1, len(xy))
    # Of equal distances the first column comes first.
    columns = np.arange(len(xy)) if turns is None else np.argsort(turns, kind="stable")
    column_of = np.argsort(columns)
    weights = sizes[columns]
    axes = np.ascontiguousarray(xy[columns].T)
    for start in progress.each(range(0, len(xy), step)):
        centres = np.arange(start, min(start + step, len(xy)))
        own = column_of[centres]
        squares = reduce(np.add, ((axis - axis[own, None]) ** 2 for axis in axes))
        squares[centres - start, own] = -1  # Before any other location at the same place.
        order = _smallest_first(squares, reach)
        if turns is not None:
            # One by one, even the last bits of a distance decide.
            distances = np.sqrt(np.take_along_axis(squares, order, axis=1).clip(0))
            order = np.take_along_axis(order, distances.argsort(axis=1, kind="stable"), axis=1)
        fits = weights[order].cumsum(axis=1) <= largest
        order = order[:, : fits.sum(axis=1).max() + 1]
        radii = np.sqrt(np.maximum(np.take_along_axis(squares, order, axis=1), 0))
        is_window = fits[:, : order.shape[1]]
        locations = columns.astype(np.int32).take(order)
        is_window[:, :-1] &= _are_apart(locations, radii, turns)
        codes = np.flatnonzero(is_window).astype(np.int32)
        yield Sheaf(locations, codes, radii=radii.astype(np.float32))


def _smallest_first(squares: Array, count: int) -> Array:
    """The columns of each row's smallest so many entries, of which at most one is negative.

    Sorting values is faster than sorting their positions, so each value carries its column in its
    last bits. Those are far below what tells two distances apart.
    """
    last_bits = 2 ** squares.shape[1].bit_length() - 1
    keys = squares.view(np.int64) & ~last_bits
    keys |= np.arange(squares.shape[1])
    keys.partition(count - 1, axis=1)
    return np.sort(keys[:, :count], axis=1) & last_bits
