"""Which areas are neighbours."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..base.arrays import Array
from ..base.progress import SILENT, Progress
from ..network.graph import SAME_PLACE, Network, adjacency, ragged
from ..network.index import LinkIndex

# Gaps narrower than this share of the width of the usual area are slivers.
SLIVER = 0.01


def touching(
    shapes: Sequence[Any], tolerance: float | None = None, progress: Progress = SILENT
) -> Array:
    """The pairs of polygons whose borders meet, cross, or come within the tolerance."""
    if tolerance is None:
        tolerance = SLIVER * float(np.sqrt(np.median([shape.area for shape in shapes])))
    rings = []
    areas = []
    for number, shape in enumerate(progress.part(0, 0.3).each(shapes)):
        for part in getattr(shape, "geoms", [shape]):
            if part.area > 0:
                rings += [np.asarray(ring.coords) for ring in (part.exterior, *part.interiors)]
                areas += [number] * (1 + len(part.interiors))
    ring, position = ragged(np.array([len(each) for each in rings]))
    xy = np.vstack(rings)
    owners = np.array(areas)[ring]
    later = np.flatnonzero(position > 0)
    index = LinkIndex(Network(xy, later - 1, later, owners[later]))
    feet = index.within(xy, max(tolerance, SAME_PLACE), progress)
    near = np.array([owners[feet.points], owners[later[feet.links]]])
    progress.update(0.7)
    pairs = np.sort(np.hstack([near, owners[later[index.crossings()[0]]]]), axis=0)
    codes = np.unique((pairs[0] * len(shapes) + pairs[1])[pairs[0] != pairs[1]])
    return np.column_stack(np.divmod(codes, len(shapes)))


def neighbour_matrix(count: int, pairs: Array) -> sparse.csr_matrix:
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    return adjacency(count, pairs[:, 0], pairs[:, 1])
