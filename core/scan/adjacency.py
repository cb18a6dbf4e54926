"""Which areas are neighbours."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..base.arrays import Array
from ..base.progress import SILENT, Progress
from ..base.shapes import parts
from ..network.graph import SAME_PLACE, Network, adjacency, ragged
from ..network.index import LinkIndex

# Gaps narrower than this share of the width of the usual area are slivers.
SLIVER = 0.01


def touching(
    shapes: Sequence[Any], tolerance: float | None = None, progress: Progress = SILENT
) -> Array:
    """The pairs of polygons whose borders meet, cross, or come within the tolerance.

    Gives (pairs, 2), the lower number first. The tolerance is in metres, and by default bridges
    slivers.
    """
    if tolerance is None:
        tolerance = SLIVER * float(np.sqrt(np.median([shape.area for shape in shapes])))
    xy, owners, heads = _borders(shapes, progress.part(0, 0.3))
    area_of_link = owners[heads]
    index = LinkIndex(Network(xy, heads - 1, heads, area_of_link))
    feet = index.within(xy, max(tolerance, SAME_PLACE), progress)
    near = np.array([owners[feet.points], area_of_link[feet.links]])
    progress.update(0.7)
    crossing_links, _ = index.crossings()
    lower, higher = np.sort(np.hstack([near, area_of_link[crossing_links]]), axis=0)
    codes = np.unique((lower.astype(np.int64) * len(shapes) + higher)[lower != higher])
    return np.column_stack(np.divmod(codes, len(shapes)))


def _borders(shapes: Sequence[Any], progress: Progress) -> tuple[Array, Array, Array]:
    """The vertices of all rings, the area of each, and the numbers of those that end a link."""
    rings = []
    areas = []
    for number, shape in enumerate(progress.each(shapes)):
        for part in parts(shape):
            if part.area > 0:
                for ring in (part.exterior, *part.interiors):
                    rings.append(np.asarray(ring.coords))
                    areas.append(number)
    ring_of_vertex, position = ragged(np.array([len(ring) for ring in rings]))
    return np.vstack(rings), np.array(areas)[ring_of_vertex], np.flatnonzero(position > 0)


def neighbour_matrix(count: int, pairs: Array) -> sparse.csr_matrix:
    """(count, count), symmetric: an entry for each of the (pairs, 2) that joins two areas."""
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    return adjacency(count, pairs[:, 0], pairs[:, 1])
