"""Turning arrays into features, and writing them to a file or a sink."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsLineString,
    QgsPoint,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime

from ..core.base.arrays import Array
from ..core.base.errors import NetKrigError
from ..core.base.language import tr
from ..core.base.progress import Progress
from .compat import make_field, to_python
from .frame import Frame
from .source import Source

Columns = Mapping[str, Any]
"""Arrays or lists by field name. The dtype gives the field's type: float, integer, boolean,
``datetime64[D]`` for dates, a finer ``datetime64`` for date-times, anything else text.
A masked array gives NULLs in any type."""

BATCH = 2000


@dataclass(frozen=True)
class Geometries:
    """Geometries in the job's frame; ``None`` stands for none."""

    wkb_type: Any
    items: list[Any]

    @classmethod
    def points(cls, xy: Array) -> Geometries:
        present = np.isfinite(xy).all(axis=1).tolist()
        items = [QgsGeometry(QgsPoint(*p)) if ok else None for p, ok in zip(xy.tolist(), present)]
        return cls(QgsWkbTypes.Type.Point, items)

    @classmethod
    def lines(cls, lines: Sequence[Array | None] | Array) -> Geometries:
        items = [
            None if line is None else QgsGeometry(QgsLineString(*np.asarray(line).T.tolist()))
            for line in lines
        ]
        return cls(QgsWkbTypes.Type.LineString, items)

    @classmethod
    def polygons(cls, shapes: Sequence[Any]) -> Geometries:
        """Multipolygons from shapely geometries, without any lines that clipping left."""
        wkb_type = QgsWkbTypes.Type.MultiPolygon
        kind = QgsWkbTypes.geometryType(wkb_type)
        items = []
        for shape in shapes:
            geometry = QgsGeometry()
            if shape is not None and not shape.is_empty:
                geometry.fromWkb(shape.wkb)
                geometry.convertGeometryCollectionToSubclass(kind)
                geometry.convertToMultiType()
            items.append(geometry if geometry.type() == kind else None)
        return cls(wkb_type, items)


@dataclass(frozen=True)
class Table:
    fields: Any
    wkb_type: Any
    crs: Any
    added: tuple[str, ...]
    """The names asked for the last fields, which a clash or a format may have changed."""
    columns: list[list[Any]]
    geometries: list[Any] | None = None
    originals: list[Any] | None = None

    @classmethod
    def new(cls, columns: Columns, geometries: Geometries | None, frame: Frame | None) -> Table:
        fields = QgsFields()
        values = _add_columns(fields, columns, lambda _: None)
        if geometries is None or frame is None:
            no_crs = QgsCoordinateReferenceSystem()
            return cls(fields, QgsWkbTypes.Type.NoGeometry, no_crs, tuple(columns), values)
        shapes = frame.unproject_geometries(geometries.items)
        return cls(fields, geometries.wkb_type, frame.input_crs, tuple(columns), values, shapes)

    @classmethod
    def copied(
        cls, source: Source, columns: Columns, rows: Array | None, warn: Callable[[str], None]
    ) -> Table:
        fields = QgsFields(source.fields)
        values = _add_columns(fields, columns, warn)
        features = source.features if rows is None else [source.features[row] for row in rows]
        return cls(fields, source.wkb_type, source.crs, tuple(columns), values, None, features)

    def batches(self, progress: Progress) -> Iterator[list[Any]]:
        parts = [part for part in (self.originals, self.geometries) if part is not None]
        lengths = {len(part) for part in parts + self.columns}
        if len(lengths) > 1:
            raise ValueError(f"columns of different lengths: {sorted(lengths)}")
        count = max(lengths, default=0)
        for start in range(0, count, BATCH):
            progress.check()
            yield [self._feature(row) for row in range(start, min(start + BATCH, count))]

    def _feature(self, row: int) -> Any:
        feature = QgsFeature(self.fields)
        attributes = [column[row] for column in self.columns]
        if self.originals is not None:
            feature.setGeometry(self.originals[row].geometry())
            attributes = self.originals[row].attributes() + attributes
        elif self.geometries is not None and self.geometries[row] is not None:
            feature.setGeometry(self.geometries[row])
        feature.setAttributes(attributes)
        return feature

    def has_usable_fid(self) -> bool:
        """Whether a field named fid, if there is one, can be a GeoPackage's key."""
        index = self.fields.lookupField("fid")
        if index < 0:
            return True
        if self.originals is None:
            return False
        ids = [to_python(feature.attribute(index)) for feature in self.originals]
        return all(isinstance(each, int) for each in ids) and len(set(ids)) == len(ids)


def write_file(
    path: Path, table: Table, transforms: Any, progress: Progress, layer: str = ""
) -> None:
    """Write a vector file. With ``layer``, add that layer to a GeoPackage."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    if not options.driverName:
        raise NetKrigError(
            tr("{name} is not a vector format that QGIS can write. Use .gpkg.", name=path.name)
        )
    options.fileEncoding = "UTF-8"
    options.layerName = layer
    options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
    if options.driverName == "GPKG" and not table.has_usable_fid():
        options.layerOptions = ["FID=row_id"]
    if layer and path.exists():
        options.actionOnExistingFile = (
            QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        )
    writer = QgsVectorFileWriter.create(
        str(path), table.fields, table.wkb_type, table.crs, transforms, options
    )
    try:
        if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
            raise OSError(writer.errorMessage())
        write_sink(writer, table, progress)
    finally:
        del writer  # This closes the file.


def write_sink(sink: Any, table: Table, progress: Progress) -> None:
    for batch in table.batches(progress):
        if not sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert):
            raise OSError(sink.lastError())
    if not sink.flushBuffer():
        raise OSError(sink.lastError())


def _add_columns(fields: Any, columns: Columns, warn: Callable[[str], None]) -> list[list[Any]]:
    values = []
    for name, column in columns.items():
        taken = {each.lower() for each in fields.names()}
        unique = name
        number = 1
        while unique.lower() in taken:
            number += 1
            unique = f"{name}_{number}"
        if unique != name:
            warn(
                tr(
                    'The input already has a field "{name}", so the result is in "{unique}".',
                    name=name,
                    unique=unique,
                )
            )
        kind, converted = _convert(np.ma.asarray(column))
        fields.append(make_field(unique, kind))
        values.append(converted)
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
