"""Tango and Takahashi's flexible windows: every connected set among an area's nearest ones."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import tr
from ..base.progress import Progress
from .windows import Subsets, Windows, distinct, subset_sums

MAX_NEAREST = 20


def nearest_areas(xy: Array, count: int, radius: float) -> list[Array]:
    """Each area, then its nearest others within the radius, so many in all."""
    gaps, others = cKDTree(xy).query(xy, list(range(1, min(count, len(xy)) + 1)))
    return [
        np.append(centre, near[(near != centre) & (gap <= radius)])[:count]
        for centre, (gap, near) in enumerate(zip(gaps, others))
    ]


def connected_subsets(neighbours: Array) -> Array:
    """Whether each subset is connected, given each member's neighbours as bits, in rows.

    Further axes hold separate graphs. The empty set is not connected.
    """
    reach = (
        subset_sums(neighbours, np.bitwise_or).astype(np.int32).reshape(2 ** len(neighbours), -1)
    )
    graphs = reach.shape[1]
    masks = np.repeat(np.arange(len(reach)), graphs)
    graph = np.tile(np.arange(graphs), len(reach))
    masks = masks.astype(np.int32)
    graph = graph.astype(np.int32)
    is_connected = np.zeros(reach.size, dtype=bool)
    cells = np.arange(reach.size)
    reached = masks & -masks
    while len(cells):
        grown = (reached | reach.take(reached * graphs + graph)) & masks
        is_connected[cells[grown == masks]] = True
        going = np.flatnonzero((grown != reached) & (grown != masks))
        cells = cells[going]
        masks = masks[going]
        graph = graph[going]
        reached = grown[going]
    is_connected[:graphs] = False
    return is_connected.reshape(len(reach), *neighbours.shape[1:])


def flexible_windows(
    nearest: list[Array],
    neighbours: sparse.csr_matrix,
    sizes: Array,
    largest: float,
    progress: Progress,
) -> list[Windows]:
    if max(map(len, nearest)) > MAX_NEAREST:
        raise NetKrigError(
            tr(
                "Tango's scan doubles its work with each area, and takes at most {limit}. For "
                "larger clusters use the restricted or the hierarchical search.",
                limit=MAX_NEAREST,
            )
        )

    def every() -> Iterator[Windows]:
        for areas in progress.each(nearest):
            bits = (neighbours[areas][:, areas].toarray() > 0) @ (1 << np.arange(len(areas)))
            fits = connected_subsets(bits) & (subset_sums(sizes[areas]) <= largest)
            yield Subsets(areas, 2 * np.flatnonzero(fits[1::2]).astype(np.int32) + 1)

    return distinct(every(), len(nearest))
