"""Vector and raster layers as the tables and surfaces that methods read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import shapely.wkb
from osgeo import gdal
from qgis.core import QgsFeatureRequest, QgsProcessingFeatureSource, QgsWkbTypes
from shapely.geometry import Polygon

from ..core.base.arrays import Array
from ..core.base.errors import NetKrigError
from ..core.base.language import tr
from ..core.base.parsing.tables import bytes_of_rows
from ..core.base.rows import rows_by_group
from ..core.base.shapes import polygons_of
from ..core.tables.frame import Crs, Frame
from ..core.tables.surface import Surface
from ..core.tables.table import Table
from ..core.tables.workspace import Workspace
from .compat import to_python
from .crs import moved_geometries, vertices
from .footprint import Footprint
from .repairs import TextSource

POLYGON = QgsWkbTypes.GeometryType.PolygonGeometry
UNCHECKED = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
FEATURES_BETWEEN_CHECKS = 2000
# The memory of more rows than the first number is judged from the second number of features.
FEW_ROWS = 10_000
FEATURES_WEIGHED = 200
# A raster is read in squares of at most so many pixels a side.
WINDOW = 512


def crs_in(workspace: Workspace, native: Any) -> Crs:
    """A CRS of QGIS, with the workspace's datum transformations."""
    no_crs: Any = workspace.no_crs
    return replace(no_crs, native=native)


class LayerTable(Table):
    """The features of a ``QgsProcessingFeatureSource``, or of a repair that acts as one."""

    def __init__(self, source: Any, workspace: Workspace, shown_names: Sequence[str] = ()) -> None:
        """``shown_names`` are the fields as a dialog offered them, before a repair."""
        self._source = source
        self._shown_names = list(shown_names)
        self._projected: list[Any] | None = None
        self.fields = source.fields()
        self.wkb_type = source.wkbType()
        crs = crs_in(workspace, source.sourceCrs())
        super().__init__(source.sourceName(), crs, self.fields.names(), workspace)

    @cached_property
    def features(self) -> list[Any]:
        """As QGIS gives them, invalid geometries included."""
        features = self._fetched()
        count = len(features)
        if count == self._announced_count():
            return features
        # When a connection breaks, QGIS just stops giving features. But a count may be a guess.
        del features
        features = self._fetched()
        if len(features) not in (count, self._announced_count()):
            raise NetKrigError(
                tr(
                    'Layer "{layer}" gave {first:,} features, and then {second:,}. Check the '
                    "connection to its source, and run again.",
                    layer=self.name,
                    first=count,
                    second=len(features),
                )
            )
        return features

    def _fetched(self) -> list[Any]:
        features = []
        for number, feature in enumerate(self._source.getFeatures(QgsFeatureRequest(), UNCHECKED)):
            if number % FEATURES_BETWEEN_CHECKS == 0:
                self.workspace.progress.check()
            features.append(feature)
        return features

    @property
    def dimension(self) -> int | None:
        if self.wkb_type == QgsWkbTypes.Type.NoGeometry:
            return None
        if self.wkb_type == QgsWkbTypes.Type.Unknown:
            types = [each.geometry().wkbType() for each in self._each() if each.hasGeometry()]
            return max(map(QgsWkbTypes.wkbDimensions, types), default=None)
        return int(QgsWkbTypes.wkbDimensions(self.wkb_type))

    def position_of(self, field: str) -> int:
        """QGIS also knows a field by its alias."""
        position = int(self.fields.lookupField(field))
        if position < 0 and self._shown_names.count(field) == 1:
            return self._shown_names.index(field)
        return position

    def bytes_to_read(self, rows: int) -> float:
        if rows <= FEW_ROWS:
            return 0.0
        size = self._footprint.read
        if isinstance(self._source, TextSource):
            # It keeps the file's own cells too.
            cells = [[cell or "" for cell in map(to_python, f.attributes())] for f in self._first]
            size += bytes_of_rows(cells) / len(cells)
        return rows * size

    def bytes_to_write(self, rows: int, added: int, *, is_held: bool) -> float:
        footprint = self._footprint if rows > FEW_ROWS else Footprint()
        return rows * footprint.written(added, is_held=is_held)

    @cached_property
    def _footprint(self) -> Footprint:
        return Footprint.of(self._first)

    @cached_property
    def _first(self) -> list[Any]:
        request = QgsFeatureRequest().setLimit(FEATURES_WEIGHED)
        return list(islice(self._source.getFeatures(request, UNCHECKED), FEATURES_WEIGHED))

    def _announced_count(self) -> int:
        return int(self._source.featureCount())

    def _read_count(self) -> int:
        return len(self.features)

    def _read_values(self, position: int) -> list[Any]:
        return [to_python(feature.attribute(position)) for feature in self._each()]

    def _read_anchors(self) -> Array:
        anchors = np.full((len(self), 2), np.nan)
        for row, feature in enumerate(self._each()):
            geometry = feature.geometry()
            if not geometry.isEmpty():
                vertex = geometry.vertexAt(0)
                anchors[row] = vertex.x(), vertex.y()
        return anchors

    def _read_centroids(self, frame: Frame) -> Array:
        if QgsWkbTypes.flatType(self.wkb_type) == QgsWkbTypes.Type.Point:
            return frame.project(self._anchors, self.crs)
        places = np.full((len(self), 2), np.nan)
        for row, geometry in enumerate(self._geometries(frame)):
            if geometry is not None:
                centre = geometry.centroid()
                point = geometry.vertexAt(0) if centre.isEmpty() else centre.asPoint()
                places[row] = point.x(), point.y()
        return places

    def _read_lines(self, frame: Frame) -> Iterator[tuple[int, Array]]:
        for row, geometry in enumerate(self._moved(frame)):
            for part in () if geometry is None else geometry.constParts():
                if part.dimension() == 1:
                    yield row, vertices(part)

    def _read_shapes(self, frame: Frame, rows: Array) -> list[Any]:
        geometries = self._geometries(frame)
        return [_to_shapely(geometries[row]) for row in self.workspace.progress.still().each(rows)]

    def _geometries(self, frame: Frame) -> list[Any]:
        if self._projected is None:
            self._projected = list(self._moved(frame))
        return self._projected

    def _moved(self, frame: Frame) -> Iterator[Any]:
        for batch in self._batches():
            geometries = [feature.geometry() for feature in batch]
            yield from moved_geometries(geometries, self.crs, frame.crs)

    def _batches(self) -> Iterator[list[Any]]:
        for start in range(0, len(self), FEATURES_BETWEEN_CHECKS):
            self.workspace.progress.check()
            yield self.features[start : start + FEATURES_BETWEEN_CHECKS]

    def _each(self) -> Iterator[Any]:
        for batch in self._batches():
            yield from batch


def _to_shapely(geometry: Any) -> Any:
    if geometry is None:
        return Polygon()
    is_broken = geometry.type() == POLYGON and not geometry.isGeosValid()
    if is_broken:
        geometry = geometry.makeValid()
    if geometry.isEmpty():
        return Polygon()
    shape = shapely.wkb.loads(bytes(geometry.asWkb()))
    return polygons_of(shape) if is_broken else shape


class LayerSurface(Surface):
    """The first band of a raster layer that is a file."""

    def __init__(self, layer: Any, workspace: Workspace) -> None:
        dataset = gdal.Open(layer.source()) if layer.providerType() == "gdal" else None
        if dataset is None:
            raise NetKrigError(
                tr(
                    'Raster "{layer}" is not a file. Export it as a GeoTIFF first.',
                    layer=layer.name(),
                )
            )
        self._dataset = dataset
        size = dataset.RasterXSize, dataset.RasterYSize
        crs = crs_in(workspace, layer.crs())
        super().__init__(layer.name(), crs, dataset.GetGeoTransform(), size, workspace)

    def _read(self, pixels: Array) -> Array:
        values = np.empty(len(pixels))
        for rows in rows_by_group((pixels // WINDOW) @ (1, self._size[0])):
            self.workspace.progress.check()
            values[rows] = self._read_window(pixels[rows])
        return values

    def _read_window(self, pixels: Array) -> Array:
        band = self._dataset.GetRasterBand(1)
        corner = pixels.min(axis=0)
        width, height = (pixels.max(axis=0) - corner + 1).tolist()
        window = (*corner.tolist(), width, height)
        at = (pixels - corner) @ (1, width)
        raw = np.frombuffer(band.ReadRaster(*window, buf_type=gdal.GDT_Float64), np.float64)[at]
        has_data = np.frombuffer(band.GetMaskBand().ReadRaster(*window), np.uint8)[at] > 0
        return np.where(
            has_data, raw * (band.GetScale() or 1.0) + (band.GetOffset() or 0.0), np.nan
        )
