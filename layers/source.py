"""Reading a layer into arrays: the one place where users' data enter.

Every array has one row for each feature, in the same order. What is missing is NaN or ``None``.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely.wkb
from qgis.core import QgsFeatureRequest, QgsProcessingFeatureSource, QgsWkbTypes
from shapely.geometry import Polygon

from ..core.base.arrays import Array
from ..core.base.errors import NetKrigError
from ..core.base.ground import looks_like_degrees
from ..core.base.language import tr
from ..core.base.parsing.labels import is_missing, to_labels
from ..core.base.parsing.numbers import holds_numbers, parse_numbers
from ..core.base.parsing.times import Times, parse_times
from .compat import to_python
from .frame import Frame, vertices

if TYPE_CHECKING:
    from ..algorithms.shared.job import Job

FEATURES_BETWEEN_CHECKS = 2000
MAX_FEATURES = 5_000_000
# What Shift_JIS turns into when it is read as UTF-8 or as Latin-1.
GARBLED = re.compile("[\ufffd\x80-\x9f]")


class Source:
    def __init__(self, source: Any, job: Job) -> None:
        self._source = source
        self._job = job
        self.name: str = source.sourceName()
        self.crs = source.sourceCrs()
        self.fields = source.fields()
        self.wkb_type = source.wkbType()
        if any(GARBLED.search(name) for name in self.fields.names()):
            self._warn_of_encoding()

    def __len__(self) -> int:
        return len(self.features)

    @property
    def dimension(self) -> int | None:
        """0 for points, 1 for lines, 2 for polygons, ``None`` for a plain table."""
        if self.wkb_type == QgsWkbTypes.Type.NoGeometry:
            return None
        if self.wkb_type == QgsWkbTypes.Type.Unknown:
            types = [f.geometry().wkbType() for f in self.features if f.hasGeometry()]
            return max(map(QgsWkbTypes.wkbDimensions, types), default=None)
        return int(QgsWkbTypes.wkbDimensions(self.wkb_type))

    def refuse_above(self, limit: int) -> None:
        """Refuse a layer that is too large, before it is read."""
        count = self._source.featureCount()
        if count > limit:
            raise NetKrigError(
                tr(
                    'Layer "{layer}" has {count:,} features, and this tool takes at most '
                    "{limit:,}. Select or filter fewer.",
                    layer=self.name,
                    count=count,
                    limit=limit,
                )
            )

    @cached_property
    def features(self) -> list[Any]:
        self.refuse_above(MAX_FEATURES)
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        features = []
        for number, feature in enumerate(self._source.getFeatures(QgsFeatureRequest(), unchecked)):
            if number % FEATURES_BETWEEN_CHECKS == 0:
                self._job.progress.check()
            features.append(feature)
        if not features:
            raise NetKrigError(
                tr(
                    'Layer "{layer}" has no features. Check its filter and selection.',
                    layer=self.name,
                )
            )
        return features

    def values(self, field: str) -> list[Any]:
        """A field's plain Python values."""
        index = self.fields.lookupField(field)
        if index < 0:
            raise NetKrigError(
                tr(
                    'Layer "{layer}" has no field "{field}". Its fields are: {fields}.',
                    layer=self.name,
                    field=field,
                    fields=", ".join(self.fields.names()),
                )
            )
        return [to_python(feature.attribute(index)) for feature in self._each_feature()]

    def numbers(self, field: str) -> Array:
        """Floats, also from text. Infinite values count as missing."""
        values = self.values(field)
        with self.blame(field):
            return parse_numbers(values, lambda text: self._job.warn(self._about(field, text)))

    def labels(self, field: str) -> Array:
        """Names or categories: an object array of trimmed text."""
        labels = to_labels(self.values(field))
        if any(label and GARBLED.search(label) for label in set(labels)):
            self._warn_of_encoding()
        return labels

    def ids(self, field: str) -> Array:
        """What names each feature in an output: the field, or else the row number from 1."""
        if not field:
            return np.arange(len(self)) + 1
        values = self.values(field)
        return np.array(values) if all(type(v) is int for v in values) else self.labels(field)

    def covariate(self, field: str) -> Array:
        """Floats if the field holds numbers, else categories."""
        return self.numbers(field) if holds_numbers(self.values(field)) else self.labels(field)

    def times(self, field: str) -> Times:
        values = self.values(field)
        with self.blame(field):
            return parse_times(values)

    def points(self) -> Array:
        """One place for each feature, in metres: the point itself, else the centroid."""
        if QgsWkbTypes.flatType(self.wkb_type) == QgsWkbTypes.Type.Point:
            return self._frame.project(self._anchors, self.crs)
        places = np.full((len(self), 2), np.nan)
        for row, geometry in enumerate(self.geometries):
            if geometry is not None:
                centre = geometry.centroid()
                point = geometry.vertexAt(0) if centre.isEmpty() else centre.asPoint()
                places[row] = point.x(), point.y()
        return places

    def coordinates(self, x_field: str, y_field: str, crs: Any) -> Array:
        """Places in metres from two fields that hold coordinates of ``crs``."""
        xy = np.column_stack([self.numbers(x_field), self.numbers(y_field)])
        return self._settle_frame(xy, crs).project(xy, crs)

    def lines(self) -> tuple[list[Array], Array]:
        """The vertices in metres of every line part, and the row that each part belongs to."""
        parts = []
        rows = []
        for row, geometry in enumerate(self.geometries):
            for part in () if geometry is None else geometry.constParts():
                if part.dimension() == 1:
                    parts.append(vertices(part))
                    rows.append(row)
        return parts, np.array(rows, dtype=np.intp)

    def shapes(self, rows: Array | None = None) -> list[Any]:
        """Valid shapely geometries in metres, of all features or of some; empty for none."""
        geometries = self.geometries if rows is None else [self.geometries[row] for row in rows]
        return [_to_shapely(each) for each in self._job.progress.part(0, 0).each(geometries)]

    @cached_property
    def geometries(self) -> list[Any]:
        """Flat QGIS geometries in metres."""
        frame = self._frame
        projected = []
        for start in range(0, len(self), FEATURES_BETWEEN_CHECKS):
            self._job.progress.check()
            batch = self.features[start : start + FEATURES_BETWEEN_CHECKS]
            projected += frame.project_geometries([f.geometry() for f in batch], self.crs)
        return projected

    def usable(self, places: Array | None, columns: Mapping[str, Array]) -> Array:
        """The rows that have a place and every column. The others are counted in a warning."""
        kept = np.ones(len(self), dtype=bool)
        checks = [] if places is None else [(None, ~np.isfinite(places).all(axis=1))]
        for field, missing in [*checks, *((n, is_missing(c)) for n, c in columns.items())]:
            count = int((missing & kept).sum())
            kept &= ~missing
            if count and field is None:
                self._job.warn(
                    tr(
                        'Layer "{layer}": {count:,} features without a usable geometry '
                        "were skipped.",
                        layer=self.name,
                        count=count,
                    )
                )
            elif count:
                text = tr(
                    "{count:,} features with an empty or infinite value were skipped.", count=count
                )
                self._job.warn(self._about(str(field), text))
        return np.flatnonzero(kept)

    @contextmanager
    def blame(self, field: str) -> Iterator[None]:
        """Put the names of the layer and the field before any refusal raised inside."""
        try:
            yield
        except NetKrigError as error:
            raise NetKrigError(self._about(field, str(error))) from None

    def _about(self, field: str, text: str) -> str:
        return tr(
            'Layer "{layer}", field "{field}": {text}', layer=self.name, field=field, text=text
        )

    def _each_feature(self) -> Iterator[Any]:
        for start in range(0, len(self), FEATURES_BETWEEN_CHECKS):
            self._job.progress.check()
            yield from self.features[start : start + FEATURES_BETWEEN_CHECKS]

    @cached_property
    def _anchors(self) -> Array:
        """Each feature's first vertex, in the layer's own CRS."""
        if self.dimension is None:
            raise NetKrigError(
                tr(
                    'Layer "{layer}" is a table without geometry. If it has coordinates, run '
                    '"Create points layer from table" on it first.',
                    layer=self.name,
                )
            )
        anchors = np.full((len(self), 2), np.nan)
        for row, feature in enumerate(self._each_feature()):
            geometry = feature.geometry()
            if not geometry.isEmpty():
                vertex = geometry.vertexAt(0)
                anchors[row] = vertex.x(), vertex.y()
        return anchors

    @cached_property
    def _frame(self) -> Frame:
        return self._settle_frame(self._anchors, self.crs)

    def _settle_frame(self, xy: Array, crs: Any) -> Frame:
        """The job's frame, which the first layer to be read decides."""
        self._check_crs(xy, crs)
        frame = self._job.frame_for(xy, crs)
        if crs.isValid() != frame.crs.isValid():
            own = Frame.around(xy, crs, frame.transforms) if crs.isValid() else frame
            if own.crs != own.input_crs:
                raise NetKrigError(
                    tr(
                        'Layer "{layer}" cannot be placed beside the other layers, because only '
                        "some of them have a CRS. Give every layer its CRS.",
                        layer=self.name,
                    )
                )
        return frame

    def _check_crs(self, xy: Array, crs: Any) -> None:
        finite = xy[np.isfinite(xy).all(axis=1)]
        if not len(finite):
            raise NetKrigError(tr('No feature of layer "{layer}" has a place.', layer=self.name))
        middle = np.median(finite, axis=0, keepdims=True)
        if not crs.isValid() and looks_like_degrees(xy):
            raise NetKrigError(
                tr(
                    'Layer "{layer}" has no CRS and its coordinates look like degrees. '
                    'Give its CRS, for a layer with "Assign projection".',
                    layer=self.name,
                )
            )
        if not crs.isValid():
            self._job.warn(
                tr('Layer "{layer}" has no CRS. Its units are taken as metres.', layer=self.name)
            )
        elif crs.isGeographic() and not looks_like_degrees(middle):
            raise NetKrigError(
                tr(
                    'Layer "{layer}" has a CRS in degrees, but its coordinates are not '
                    "longitude and latitude. Check that x and y are not swapped, or set the "
                    'right CRS with "Assign projection".',
                    layer=self.name,
                )
            )

    def _warn_of_encoding(self) -> None:
        self._job.warn(
            tr(
                'Text in layer "{layer}" looks garbled. If the file is Japanese, set its encoding '
                "to Shift_JIS under Layer Properties, Source.",
                layer=self.name,
            )
        )


def _to_shapely(geometry: Any) -> Any:
    if geometry is None:
        return Polygon()
    if not geometry.isGeosValid():
        kind = geometry.type()
        geometry = geometry.makeValid()
        if geometry.type() != kind and not geometry.convertGeometryCollectionToSubclass(kind):
            return Polygon()
    return Polygon() if geometry.isEmpty() else shapely.wkb.loads(bytes(geometry.asWkb()))
