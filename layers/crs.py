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
from ..core.base.errors import NetKrigError
from ..core.base.language import tr
from ..core.tables.definition import Definition, no_transform
from ..core.tables.frame import Crs
from .crs_lifetime import is_emptied, restored, transform_between, wkt_of

WKB_HEADER_BYTES = 9


@dataclass(frozen=True, eq=False)
class LayerCrs:
    """A ``Crs``, with the project's choice of datum transformations."""

    native: Any
    transforms: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "native", restored(self.native))

    @classmethod
    def unknown(cls, transforms: Any) -> LayerCrs:
        return cls(QgsCoordinateReferenceSystem(), transforms)

    @property
    def is_known(self) -> bool:
        return bool(self.native.isValid())

    @property
    def is_geographic(self) -> bool:
        # QGIS's own answer is no for degrees that come with a shift to WGS 84.
        return Definition.of(self.wkt).is_angular

    @property
    def wkt(self) -> str:
        return wkt_of(_whole(self))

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
        if not transform_between(_whole(self), wgs84.native, self.transforms).isValid():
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


def _whole(crs: Crs) -> Any:
    """QGIS's own object. A thread that ends may empty it at any time."""
    native = restored(crs.native)
    if is_emptied(native):
        raise NetKrigError(
            tr(
                "QGIS has lost the definition of a custom CRS. Set the layer's CRS again under "
                "Layer Properties, Source."
            )
        )
    return native


def _transform(source: Any, target: Crs) -> Any:
    """An invalid transform of QGIS leaves coordinates as they are, so it is refused."""
    if not (source.is_known and target.is_known) or source.wkt == target.wkt:
        return QgsCoordinateTransform()
    transform = transform_between(_whole(source), _whole(target), source.transforms)
    if not transform.isValid():
        raise no_transform(source.wkt, target.wkt)
    return transform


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
