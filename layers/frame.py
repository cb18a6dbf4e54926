"""The frame in which a job computes: metres on the ground, whatever the layers' CRSs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsDistanceArea,
    QgsGeometry,
    QgsLineString,
    QgsPointXY,
)

from ..core.base.arrays import Array
from ..core.base.ground import SCALE_TOLERANCE, local_projection

SAMPLE_SIZE = 1000
PROBE_METRES = 100.0


@dataclass(frozen=True)
class Frame:
    crs: Any
    """Where the arrays live and rasters are written; invalid for layers without a CRS."""
    input_crs: Any
    """The CRS of the main input, in which vector outputs are written."""
    transforms: Any

    @classmethod
    def around(cls, xy: Array, crs: Any, transforms: Any) -> Frame:
        """The frame for data at these coordinates of ``crs``."""
        xy = xy[np.isfinite(xy).all(axis=1)]
        if not crs.isValid() or not len(xy):
            return cls(crs, crs, transforms)
        sample = xy[:: max(1, len(xy) // SAMPLE_SIZE)]
        if not crs.isGeographic() and _is_true_to_scale(sample, crs, transforms):
            return cls(crs, crs, transforms)
        degrees = _transform(sample, QgsCoordinateTransform(crs, _wgs84(), transforms))
        return cls(
            QgsCoordinateReferenceSystem.fromProj(local_projection(degrees)), crs, transforms
        )

    @classmethod
    def from_wkt(cls, wkt: str, transforms: Any) -> Frame:
        """The frame of a saved model."""
        crs = QgsCoordinateReferenceSystem.fromWkt(wkt) if wkt else QgsCoordinateReferenceSystem()
        return cls(crs, crs, transforms)

    @property
    def wkt(self) -> str:
        return str(self.crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))

    def project(self, xy: Array, crs: Any) -> Array:
        """Coordinates of ``crs`` in this frame; NaN where that is impossible."""
        return _transform(xy, QgsCoordinateTransform(crs, self.crs, self.transforms))

    def unproject(self, xy: Array, crs: Any = None) -> Array:
        """Coordinates of this frame in ``crs``, by default that of the input."""
        target = self.input_crs if crs is None else crs
        return _transform(xy, QgsCoordinateTransform(self.crs, target, self.transforms))

    def project_geometries(self, geometries: list[Any], crs: Any) -> list[Any]:
        """Flat, straight-edged copies in this frame; ``None`` for empty ones."""
        transform = QgsCoordinateTransform(crs, self.crs, self.transforms)
        return [_transform_geometry(geometry, transform) for geometry in geometries]

    def unproject_geometries(self, geometries: list[Any]) -> list[Any]:
        transform = QgsCoordinateTransform(self.crs, self.input_crs, self.transforms)
        return [_transform_geometry(geometry, transform) for geometry in geometries]


def vertices(line: Any) -> Array:
    """The coordinates of a two-dimensional ``QgsLineString``."""
    header_bytes = 9
    wkb = bytes(line.asWkb())
    return np.frombuffer(wkb, dtype="<f8", offset=header_bytes).reshape(-1, 2).copy()


def _wgs84() -> Any:
    return QgsCoordinateReferenceSystem("EPSG:4326")


def _transform(xy: Array, transform: Any) -> Array:
    result = np.array(xy, dtype=float)
    if transform.isShortCircuited():
        return result
    rows = np.flatnonzero(np.isfinite(result).all(axis=1))
    if len(rows):
        result[rows] = _transform_finite(result[rows], transform)
    return result


def _transform_finite(xy: Array, transform: Any) -> Array:
    line = QgsLineString(xy[:, 0].tolist(), xy[:, 1].tolist())
    try:
        line.transform(transform)
    except QgsCsException:
        if len(xy) == 1:
            return np.full((1, 2), np.nan)
        return np.vstack([_transform_finite(half, transform) for half in np.array_split(xy, 2)])
    moved = vertices(line)
    moved[~np.isfinite(moved).all(axis=1)] = np.nan
    return moved


def _transform_geometry(geometry: Any, transform: Any) -> Any:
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


def _is_true_to_scale(xy: Array, crs: Any, transforms: Any) -> bool:
    ruler = QgsDistanceArea()
    ruler.setSourceCrs(crs, transforms)
    ruler.setEllipsoid("WGS84")
    steps = [(PROBE_METRES, 0.0), (0.0, PROBE_METRES)]
    try:
        lengths = [
            ruler.measureLine(QgsPointXY(x, y), QgsPointXY(x + dx, y + dy))
            for x, y in np.percentile(xy, [5, 50, 95], axis=0).tolist()
            for dx, dy in steps
        ]
    except QgsCsException:
        lengths = [0.0]
    if not all(length > 0 for length in lengths):
        # A site grid, or coordinates outside the projection: there is no ground to compare with.
        return True
    return bool(np.abs(np.array(lengths) / PROBE_METRES - 1).max() <= SCALE_TOLERANCE)
