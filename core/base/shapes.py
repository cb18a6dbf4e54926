"""Helpers for shapely geometries, the same under shapely 1 and 2."""

from __future__ import annotations

from typing import Any

import shapely
from shapely.geometry import Polygon
from shapely.ops import unary_union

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
