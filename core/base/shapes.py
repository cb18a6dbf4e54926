"""Helpers for shapely geometries, the same under shapely 1 and 2."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from shapely import validation
from shapely.geometry import LineString, Polygon
from shapely.ops import polygonize, unary_union

from .arrays import Array


def contains(shape: Any, xy: Array) -> Array:
    """Whether each point, (n, 2), lies inside the polygon: (n,)."""
    if hasattr(shapely, "contains_xy"):
        shapely.prepare(shape)
        return shapely.contains_xy(shape, xy[:, 0], xy[:, 1])
    from shapely import vectorized

    return vectorized.contains(shape, xy[:, 0], xy[:, 1])


def parts(shape: Any) -> list[Any]:
    """The single points, lines and polygons in a shape, however deeply it holds them."""
    if shape is None or shape.is_empty:
        return []
    if not hasattr(shape, "geoms"):
        return [shape]
    return [part for member in shape.geoms for part in parts(member)]


def polygons_of(shape: Any) -> Any:
    """A repaired polygon without the stray lines and points that the repair left."""
    polygons = [part for part in parts(shape) if part.geom_type == "Polygon"]
    return unary_union(polygons) if polygons else Polygon()


def repaired(shape: Any) -> Any:
    """A valid polygon with all the area of an invalid one, such as both halves of a bow tie."""
    if hasattr(validation, "make_valid"):
        return polygons_of(validation.make_valid(shape))
    # shapely 1.7 lacks make_valid, and its buffer(0) would drop half of a bow tie.
    polygons = [part for part in parts(shape) if part.geom_type == "Polygon"]
    rings = [
        np.asarray(ring.coords)[:, :2]
        for polygon in polygons
        for ring in (polygon.exterior, *polygon.interiors)
    ]
    faces = polygonize(parts(unary_union([LineString(ring) for ring in rings])))
    inside = [face for face in faces if _is_enclosed(face.representative_point(), rings)]
    return unary_union(inside) if inside else Polygon()


def _is_enclosed(point: Any, rings: list[Array]) -> bool:
    """Whether a ray from the point to the east crosses the rings an odd number of times."""
    starts = np.vstack([ring[:-1] for ring in rings]) - (point.x, point.y)
    ends = np.vstack([ring[1:] for ring in rings]) - (point.x, point.y)
    passes = (starts[:, 1] > 0) != (ends[:, 1] > 0)
    start_x, start_y = starts[passes].T
    end_x, end_y = ends[passes].T
    crossing_x = start_x - start_y * (end_x - start_x) / (end_y - start_y)
    return bool(np.count_nonzero(crossing_x > 0) % 2)
