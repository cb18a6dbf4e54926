"""Distances on the WGS 84 ellipsoid. Places are (…, 2) longitudes and latitudes in degrees."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array

EQUATORIAL_RADIUS = 6_378_137.0
FLATTENING = 1 / 298.257223563
SQUARED_ECCENTRICITY = FLATTENING * (2 - FLATTENING)


def geocentric(degrees: Array) -> Array:
    """(…, 3) metres from the earth's centre. Over short steps a chord is as long as its arc."""
    longitude, latitude = np.moveaxis(np.radians(degrees), -1, 0)
    normal = EQUATORIAL_RADIUS / np.sqrt(1 - SQUARED_ECCENTRICITY * np.sin(latitude) ** 2)
    from_axis = normal * np.cos(latitude)
    height = normal * (1 - SQUARED_ECCENTRICITY) * np.sin(latitude)
    return np.stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), height], -1)


def geodesic(starts: Array, ends: Array) -> Array:
    """Metres by Lambert's formula for long lines: true to a few parts in a million.

    Between nearly opposite places the error grows to a part in a thousand.
    """
    first, second = (
        np.arctan((1 - FLATTENING) * np.tan(np.radians(each[..., 1]))) for each in (starts, ends)
    )
    half_turn = np.radians(ends[..., 0] - starts[..., 0]) / 2
    middle = (first + second) / 2
    half_rise = (second - first) / 2
    haversine = np.sin(half_rise) ** 2 + np.cos(first) * np.cos(second) * np.sin(half_turn) ** 2
    haversine = np.clip(haversine, 0, 1)
    angle = 2 * np.arcsin(np.sqrt(haversine))
    far = (np.sin(middle) * np.cos(half_rise)) ** 2 / np.maximum(1 - haversine, 1e-30)
    near = (np.cos(middle) * np.sin(half_rise)) ** 2 / np.maximum(haversine, 1e-30)
    shortening = (angle - np.sin(angle)) * np.minimum(far, 1) + (angle + np.sin(angle)) * near
    return EQUATORIAL_RADIUS * (angle - FLATTENING / 2 * shortening)
