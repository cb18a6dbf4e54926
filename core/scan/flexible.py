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
MAX_AREAS_BY_NEAREST = 150_000_000


def nearest_areas(xy: Array, count: int, radius: float) -> list[Array]:
    """Each area, then its nearest others within the radius, so many in all.

    ``xy`` is (areas, 2), in metres like the radius.
    """
    if len(xy) * min(count, len(xy)) > MAX_AREAS_BY_NEAREST:
        raise NetKrigError(
            tr(
                "Among {areas:,} areas a cluster can hold at most {limit:,}. Lower the most areas "
                "in a cluster.",
                areas=len(xy),
                limit=MAX_AREAS_BY_NEAREST // len(xy),
            )
        )
    # With a list of ranks the result keeps its second axis even for a single neighbour.
    ranks = list(range(1, min(count, len(xy)) + 1))
    gaps, others = cKDTree(xy).query(xy, ranks)
    return [
        np.append(centre, near[(near != centre) & (gap <= radius)])[:count]
        for centre, (gap, near) in enumerate(zip(gaps, others))
    ]


def connected_subsets(neighbours: Array) -> Array:
    """Whether each subset is connected, from each member's neighbours as bits.

    (members, ...) gives (2 ** members, ...), where row m is the subset whose bits are set in m.
    Further axes hold separate graphs. The empty set is not connected.
    """
    reach = subset_sums(neighbours, np.bitwise_or).astype(np.int32)
    reach = reach.reshape(2 ** len(neighbours), -1)
    subsets, graphs = reach.shape
    masks = np.repeat(np.arange(subsets, dtype=np.int32), graphs)
    graph = np.tile(np.arange(graphs, dtype=np.int32), subsets)
    is_connected = np.zeros(reach.size, dtype=bool)
    cells = np.arange(reach.size)
    # Flood each subset from its lowest bit, until it is full or stops growing.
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
    return is_connected.reshape(subsets, *neighbours.shape[1:])


def flexible_windows(
    nearest: list[Array],
    neighbours: sparse.csr_matrix,
    sizes: Array,
    largest: float,
    progress: Progress,
) -> list[Windows]:
    """For each area, the connected sets among its nearest that hold it.

    ``sizes`` are the expected cases, (areas,); no window has more than ``largest`` of them.
    """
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
            are_neighbours = neighbours[areas][:, areas].toarray() > 0
            bits = are_neighbours @ (1 << np.arange(len(areas)))
            fits = connected_subsets(bits) & (subset_sums(sizes[areas]) <= largest)
            # The centre is bit 0, so the sets that hold it have the odd codes.
            codes = 2 * np.flatnonzero(fits[1::2]).astype(np.int32) + 1
            yield Subsets(areas, codes)

    return distinct(every(), len(nearest))
