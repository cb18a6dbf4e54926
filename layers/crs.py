"""Coordinate reference systems by QGIS. pyproj is not used: it has crashed Processing's threads."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsLineString,
)

from ..core.base.arrays import Array
from ..core.tables.frame import Crs

WKB_HEADER_BYTES = 9


@dataclass(frozen=True, eq=False)
class LayerCrs:
    """A ``Crs``, with the project's choice of datum transformations."""

    native: Any
    transforms: Any

    @classmethod
    def unknown(cls, transforms: Any) -> LayerCrs:
        return cls(QgsCoordinateReferenceSystem(), transforms)

    @property
    def is_known(self) -> bool:
        return bool(self.native.isValid())

    @property
    def is_geographic(self) -> bool:
        return bool(self.native.isGeographic())

    @property
    def wkt(self) -> str:
        return str(self.native.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))

    def named(self, text: str) -> LayerCrs:
        if not text:
            return self.unknown(self.transforms)
        if text.startswith("+"):
            return LayerCrs(QgsCoordinateReferenceSystem.fromProj(text), self.transforms)
        if text.startswith("EPSG:"):
            return LayerCrs(QgsCoordinateReferenceSystem(text), self.transforms)
        return LayerCrs(QgsCoordinateReferenceSystem.fromWkt(text), self.transforms)

    def moved(self, xy: Array, target: Crs) -> Array:
        transform = _transform(self, target)
        moved = np.array(xy, dtype=float)
        rows = np.flatnonzero(np.isfinite(moved).all(axis=1))
        if len(rows) and not transform.isShortCircuited():
            moved[rows] = _moved_finite(moved[rows], transform)
        return moved

    def degrees(self, xy: Array) -> Array:
        wgs84 = self.named("EPSG:4326")
        if not _transform(self, wgs84).isValid():
            return np.full(xy.shape, np.nan)
        return self.moved(xy, wgs84)


def moved_geometries(geometries: list[Any], source: Crs, target: Crs) -> list[Any]:
    """Flat, straight-edged copies in the target; ``None`` for those that are empty or fail."""
    transform = _transform(source, target)
    return [_moved_geometry(geometry, transform) for geometry in geometries]


def vertices(line: Any) -> Array:
    """(k, 2): the coordinates of a two-dimensional ``QgsLineString``."""
    wkb = bytes(line.asWkb())
    return np.frombuffer(wkb, dtype="<f8", offset=WKB_HEADER_BYTES).reshape(-1, 2).copy()


def _transform(source: Any, target: Crs) -> Any:
    return QgsCoordinateTransform(source.native, target.native, source.transforms)


def _moved_finite(xy: Array, transform: Any) -> Array:
    """As one line, which is far faster than point by point. A failure is narrowed by halving."""
    line = QgsLineString(xy[:, 0].tolist(), xy[:, 1].tolist())
    try:
        line.transform(transform)
    except QgsCsException:
        if len(xy) == 1:
            return np.full((1, 2), np.nan)
        return np.vstack([_moved_finite(half, transform) for half in np.array_split(xy, 2)])
    moved = vertices(line)
    moved[~np.isfinite(moved).all(axis=1)] = np.nan
    return moved


def _moved_geometry(geometry: Any, transform: Any) -> Any:
    if geometry is None or geometry.isEmpty():
        return None
    copy = QgsGeometry(geometry)
    copy.convertToStraightSegment()
    copy.get().dropZValue()
    copy.get().dropMValue()
    try:
        copy.transform(transform)
    except QgsCsException:
        return None
    return copy if copy.boundingBox().isFinite() else None
