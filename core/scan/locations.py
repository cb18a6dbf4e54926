"""The places that cases are counted at, and the shapes that stand for them on the map."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree
from shapely import affinity
from shapely.geometry import MultiPoint, Point
from shapely.ops import unary_union

from ..base.arrays import Array
from ..base.grid import Bounds
from ..base.progress import SILENT, Progress
from ..base.shapes import contains
from ..network.cells import voronoi_cells
from .adjacency import SLIVER
from .search import Cluster

# A cluster of points is drawn wider than they are by this share of the extent of all.
RIM = 0.004
# Voronoi cells reach beyond the outermost points by this share of their extent.
CELL_MARGIN = 0.02
# A point in no area is tried against so many, and joins one within this share of its width.
NEAREST_AREAS = 12
NEAR_MISS = 5 * SLIVER
# A circle is drawn with straight sides, so it is widened to keep its farthest location inside.
CIRCLE_SLACK = 1.002
SIDES_IN_A_QUARTER = 32


@dataclass(frozen=True)
class Locations:
    """Named points or areas. ``xy`` is (locations, 2), metres."""

    names: Sequence[str]
    xy: Array
    shapes: Sequence[Any] | None = None
    """Polygons, if the locations are areas."""
    on_sphere: Array | None = None
    """(locations, 3), metres: where SaTScan has them, if circles are to be measured as it does."""

    def take(self, rows: Array) -> Locations:
        """The locations with these numbers."""
        shapes = None if self.shapes is None else [self.shapes[row] for row in rows]
        return Locations([self.names[row] for row in rows], self.xy[rows], shapes)

    def as_areas(self, progress: Progress = SILENT) -> Locations:
        """Points get their Voronoi cells."""
        if self.shapes is not None:
            return self
        bounds = Bounds.of(self.xy).padded(CELL_MARGIN)
        return replace(self, shapes=voronoi_cells(self.xy, bounds, progress))

    def holding(self, xy: Array, progress: Progress = SILENT) -> Array:
        """For each point the nearest location, or the area that holds it or all but does.

        ``xy`` is (n, 2), metres. Gives (n,), with −1 for a point that no area takes.
        """
        if self.shapes is None:
            return cKDTree(self.xy).query(xy)[1]
        found = _containing(self.shapes, xy, progress)
        lost = np.flatnonzero(found < 0)
        count = min(NEAREST_AREAS, len(self.xy))
        _, nearest = cKDTree(self.xy).query(xy[lost], count)
        for row, near in zip(lost, nearest.reshape(len(lost), count)):
            progress.check()
            point = Point(xy[row])
            gap, number = min((self.shapes[each].distance(point), each) for each in near)
            if gap <= NEAR_MISS * math.sqrt(self.shapes[number].area):
                found[row] = number
        return found

    def drawn(self, cluster: Cluster) -> Any:
        """The polygon of a cluster: its areas, its ellipse, or the hull of its points."""
        if self.shapes is not None:
            return unary_union([self.shapes[each] for each in np.unique(cluster.locations)])
        rim = RIM * (np.ptp(self.xy, axis=0).max() or 1.0)
        outline = cluster.outline
        if outline is None:
            return MultiPoint(self.xy[cluster.locations].tolist()).convex_hull.buffer(rim)
        minor = outline.minor
        if self.on_sphere is not None and outline.shape == 1:
            minor = np.hypot(*(self.xy[cluster.locations] - self.xy[outline.centre]).T).max()
        radius = max(minor * CIRCLE_SLACK, rim)
        circle = Point(self.xy[outline.centre]).buffer(radius, SIDES_IN_A_QUARTER)
        ellipse = affinity.scale(circle, xfact=outline.shape, yfact=1)
        return affinity.rotate(ellipse, outline.angle, use_radians=True)


def _containing(shapes: Sequence[Any], xy: Array, progress: Progress) -> Array:
    """The first polygon that each point lies inside, or −1."""
    found = np.full(len(xy), -1)
    by_x = np.argsort(xy[:, 0])
    sorted_x = xy[by_x, 0]
    for number, shape in enumerate(shapes):
        progress.check()
        if shape.area > 0:
            left, bottom, right, top = shape.bounds
            start, stop = np.searchsorted(sorted_x, [left, right])
            rows = by_x[start:stop]
            rows = rows[(xy[rows, 1] > bottom) & (xy[rows, 1] < top) & (found[rows] < 0)]
            found[rows[contains(shape, xy[rows])]] = number
    return found
