"""Turning arrays into features, and writing them to a sink."""

from __future__ import annotations

import csv
import itertools
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsLineString,
    QgsPoint,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QMetaType

from ..core.base.arrays import Array
from ..core.base.language import tr
from ..core.base.progress import Progress
from ..core.tables.coordinates import PlacedTable
from ..core.tables.frame import Frame
from ..core.tables.outputs import Annotated, Columns, Features, Matrix
from ..core.tables.table import LINES, POINTS, POLYGONS
from .batched import BATCH, Batched, segments
from .compat import make_field, to_python
from .crs import moved_geometries
from .field_names import fitted_names
from .formulas import FormulaGuard


def _points(xy: Array) -> list[Any]:
    is_placed = np.isfinite(xy).all(axis=1).tolist()
    return [QgsGeometry(QgsPoint(*p)) if ok else None for p, ok in zip(xy.tolist(), is_placed)]


def _lines(lines: Sequence[Array | None]) -> list[Any]:
    return [
        None if line is None else QgsGeometry(QgsLineString(*np.asarray(line).T.tolist()))
        for line in lines
    ]


def _polygons(shapes: Sequence[Any]) -> list[Any]:
    """Multipolygons from shapely geometries, without any lines that clipping left."""
    kind = QgsWkbTypes.geometryType(QgsWkbTypes.Type.MultiPolygon)
    geometries = []
    for shape in shapes:
        geometry = QgsGeometry()
        if shape is not None and not shape.is_empty:
            geometry.fromWkb(shape.wkb)
            geometry.convertGeometryCollectionToSubclass(kind)
            geometry.convertToMultiType()
        geometries.append(geometry if geometry.type() == kind else None)
    return geometries


GEOMETRIES: dict[int, tuple[Any, Callable[[Any], list[Any]]]] = {
    POINTS: (QgsWkbTypes.Type.Point, _points),
    LINES: (QgsWkbTypes.Type.LineString, _lines),
    POLYGONS: (QgsWkbTypes.Type.MultiPolygon, _polygons),
}


@dataclass(frozen=True)
class Rows:
    """An output in QGIS's terms, ready to be written."""

    fields: Any
    wkb_type: Any
    crs: Any
    added: tuple[str, ...]
    """The names asked for the last fields, which a clash or a format may have changed."""
    columns: list[Batched]
    geometries: Batched | list[Any] | None = None
    originals: list[Any] | None = None
    guard: Callable[[Any], Any] | None = None
    """What every value passes through on its way out."""

    @classmethod
    def new(cls, features: Features, frame: Frame) -> Rows:
        """In the CRS of the main input."""
        fields = QgsFields()
        values = _add_columns(fields, features.columns, lambda _: None)
        added = tuple(features.columns)
        if features.dimension is None:
            no_crs = QgsCoordinateReferenceSystem()
            return cls(fields, QgsWkbTypes.Type.NoGeometry, no_crs, added, values)
        wkb_type, convert = GEOMETRIES[features.dimension]

        def moved(shapes: Any) -> list[Any]:
            return moved_geometries(convert(shapes), frame.crs, frame.input_crs)

        is_straight = getattr(features.shapes, "shape", ())[1:] == (2, 2)
        geometries = Batched(partial(segments, frame) if is_straight else moved, features.shapes)
        return cls(fields, wkb_type, frame.input_crs.native, added, values, geometries)

    @classmethod
    def copied(cls, annotated: Annotated) -> Rows:
        """The features of a ``LayerTable`` as they are, with the columns added."""
        placed = annotated.table
        table: Any = placed.plain if isinstance(placed, PlacedTable) else placed
        fields = QgsFields()
        for field in table.fields:
            fields.append(make_field(field.name(), "QString") if _is_nested(field) else field)
        values = _add_columns(fields, annotated.columns, table.workspace.warn)
        rows = np.arange(len(table)) if annotated.rows is None else annotated.rows
        features = _with_plain_values(table.features, table.fields)
        features = [features[row] for row in rows]
        added = tuple(annotated.columns)
        if isinstance(placed, PlacedTable) and placed.xy is not None:
            points = Batched(_points, placed.xy[rows])
            kind = QgsWkbTypes.Type.Point
            return cls(fields, kind, placed.crs.native, added, values, points, features)
        return cls(fields, table.wkb_type, table.crs.native, added, values, originals=features)

    @property
    def has_geometry(self) -> bool:
        return bool(self.wkb_type != QgsWkbTypes.Type.NoGeometry)

    @property
    def count(self) -> int:
        parts = [part for part in (self.originals, self.geometries) if part is not None]
        lengths = {len(part) for part in parts + self.columns}
        if len(lengths) > 1:
            raise ValueError(f"columns of different lengths: {sorted(lengths)}")
        return max(lengths, default=0)

    def values(self, position: int) -> Iterable[Any]:
        """Those of the field at this position."""
        added = position - (self.fields.count() - len(self.columns))
        if added >= 0:
            return self.columns[added]
        return (to_python(feature.attribute(position)) for feature in self.originals or ())

    def key(self, wanted: str, kinds: tuple[type, ...] = (int,)) -> str:
        """The name for a table's key: this one, unless its field cannot tell the rows apart."""
        names = [name.lower() for name in self.fields.names()]
        if wanted.lower() not in names:
            return wanted
        position = names.index(wanted.lower())
        ids = list(self.values(position))
        # To GDAL, the key −1 means none.
        is_key = all(type(each) in kinds and each != -1 for each in ids)
        if ids and is_key and len(set(ids)) == len(ids):
            return str(self.fields.at(position).name())
        return fitted_names(["row_id"], None, names)[0]

    def guarded(self, guard: FormulaGuard) -> Rows:
        """With the names of the fields and all values passed through the guard."""
        return replace(self._renamed(map(guard, self.fields.names())), guard=guard)

    def fitted(
        self, place: str, progress: Progress, most_bytes: int | None, taken: Iterable[str]
    ) -> Rows:
        """With names that the place can hold and tell apart. The log lists those that changed."""
        names = fitted_names(self.fields.names(), most_bytes, taken)
        changes = [f"{old} → {new}" for old, new in zip(self.fields.names(), names) if old != new]
        if changes:
            progress.warn(
                tr(
                    "{place} cannot hold some names of fields, so they were changed: {changes}.",
                    place=place,
                    changes=", ".join(changes),
                )
            )
        return self._renamed(names)

    def without_widths(self) -> Rows:
        """A server enforces the widths and digits that files and temporary layers only suggest."""
        fields = QgsFields()
        for field in map(QgsField, self.fields):
            field.setLength(0)
            field.setPrecision(0)
            fields.append(field)
        return replace(self, fields=fields)

    def moved(self, crs: Any, transforms: Any) -> Rows:
        """In another CRS."""
        transform = QgsCoordinateTransform(self.crs, crs, transforms)
        given = self.geometries or [feature.geometry() for feature in self.originals or ()]
        geometries = [None if each is None else QgsGeometry(each) for each in given]
        for geometry in filter(None, geometries):
            geometry.transform(transform)
        return replace(self, crs=crs, geometries=geometries)

    def _renamed(self, names: Iterable[str]) -> Rows:
        fields = QgsFields()
        for field, name in zip(map(QgsField, self.fields), names):
            field.setName(name)
            fields.append(field)
        return replace(self, fields=fields)

    def batches(self, progress: Progress) -> Iterator[list[Any]]:
        """The features, a few at a time. Each batch reuses those of the last, to save time."""
        count = self.count
        features = [QgsFeature(self.fields) for _ in range(min(count, BATCH))]
        for start in range(0, count, BATCH):
            progress.check()
            self._fill(features, slice(start, start + BATCH))
            yield features[: count - start]

    def _fill(self, features: list[Any], rows: slice) -> None:
        originals = [] if self.originals is None else self.originals[rows]
        columns = [column[rows] for column in self.columns]
        records: Iterable[list[Any]] = map(list, zip(*columns)) if columns else itertools.repeat([])
        if originals:
            records = (old.attributes() + new for old, new in zip(originals, records))
        if guard := self.guard:
            records = (list(map(guard, record)) for record in records)
        for feature, record in zip(features, records):
            feature.setAttributes(record)
        own = (original.geometry() for original in originals)
        geometries = own if self.geometries is None else self.geometries[rows]
        for feature, geometry in zip(features, geometries):
            feature.setGeometry(QgsGeometry() if geometry is None else geometry)


def write_sink(sink: Any, rows: Rows, progress: Progress) -> None:
    """Add the rows to anything that takes features."""
    for batch in rows.batches(progress):
        # Left to itself, a database's sink sends so much at once that no cancel gets through.
        if not sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert) or not sink.flushBuffer():
            raise OSError(sink.lastError())


def require_count(rows: Rows, arrived: int) -> None:
    """A sink can drop rows and still report success."""
    if arrived != rows.count:
        raise OSError(
            tr("only {arrived:,} of {count:,} rows arrived", arrived=arrived, count=rows.count)
        )


def write_matrix(path: Path, matrix: Matrix, progress: Progress) -> None:
    """As CSV. The mark lets spreadsheets know UTF-8."""
    guard = FormulaGuard("CSV")
    names = [guard(name) for name in matrix.names.astype(str).tolist()]
    guard.report(path.name, progress)
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["origin", *names])
        writer.writerows([name, *row.tolist()] for name, row in zip(names, matrix.values))


def _is_nested(field: Any) -> bool:
    """JSON, hstore or a second geometry, which neither temporary layers nor most files take."""
    kind = int(field.type())
    return kind == int(QMetaType.Type.QVariantMap) or kind >= int(QMetaType.Type.User)


def _with_plain_values(features: list[Any], fields: Any) -> list[Any]:
    """With the values of nested fields as text."""
    positions = [position for position, field in enumerate(fields) if _is_nested(field)]
    if not positions:
        return features
    copies = list(map(QgsFeature, features))
    for feature, position in itertools.product(copies, positions):
        feature.setAttribute(position, _as_text(to_python(feature.attribute(position))))
    return copies


def _as_text(value: Any) -> str | None:
    if value is None:
        return None
    if isinstance(value, QgsGeometry):
        return str(value.asWkt()) or None
    return json.dumps(value, ensure_ascii=False, default=lambda each: to_python(each) and str(each))


def _add_columns(fields: Any, columns: Columns, warn: Callable[[str], None]) -> list[Batched]:
    values = []
    for name, column in columns.items():
        taken = {each.lower() for each in fields.names()}
        numbered = (f"{name}_{number}" for number in itertools.count(2))
        unique = next(
            each for each in itertools.chain([name], numbered) if each.lower() not in taken
        )
        if unique != name:
            warn(
                tr(
                    'The input already has a field "{name}", so the result is in "{unique}".',
                    name=name,
                    unique=unique,
                )
            )
        array = np.ma.asarray(column)
        fields.append(make_field(unique, _convert(array[:0])[0]))
        values.append(Batched(lambda part: _convert(part)[1], array))
    return values


def _convert(column: Any) -> tuple[str, list[Any]]:
    code = column.dtype.kind
    if code == "f":
        return "Double", np.ma.masked_invalid(column).tolist()
    if code in "iub":
        return "Bool" if code == "b" else "LongLong", column.tolist()
    if column.dtype == np.dtype("datetime64[D]"):
        return "QDate", [day and QDate(day) for day in column.tolist()]
    if code == "M":
        return "QDateTime", [t and QDateTime(t) for t in column.astype("datetime64[s]").tolist()]
    return "QString", [None if text is None else str(text) for text in column.tolist()]
