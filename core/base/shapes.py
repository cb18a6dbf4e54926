"""What shapely 1.8 and shapely 2 do in different ways."""

from __future__ import annotations

from typing import Any

import shapely

from .arrays import Array


def contains(shape: Any, xy: Array) -> Array:
    """Whether each point, (n, 2), lies inside the polygon: (n,)."""
    if hasattr(shapely, "contains_xy"):
        shapely.prepare(shape)
        return shapely.contains_xy(shape, xy[:, 0], xy[:, 1])
    from shapely import vectorized

    return vectorized.contains(shape, xy[:, 0], xy[:, 1])
