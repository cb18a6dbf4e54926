"""Feature sources that stand in for one that QGIS misread.

Each has the methods of ``QgsProcessingFeatureSource`` that ``LayerTable`` calls.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from qgis.core import QgsFeature, QgsField, QgsFields, QgsGeometry, QgsWkbTypes

from .compat import make_field, to_python


class TextSource:
    """Rows of text. A column named WKT gives geometries, as it does in QGIS."""

    def __init__(self, name: str, names: list[str], rows: list[list[str]], crs: Any) -> None:
        self._name = name
        self._rows = rows
        self._crs = crs
        self._fields = QgsFields()
        for each in names:
            self._fields.append(make_field(each, "QString"))
        column = next((n for n, each in enumerate(names) if each.lower() == "wkt"), None)
        self._shapes = [] if column is None else [QgsGeometry.fromWkt(row[column]) for row in rows]

    def sourceName(self) -> str:
        return self._name

    def sourceCrs(self) -> Any:
        return self._crs

    def fields(self) -> Any:
        return self._fields

    def wkbType(self) -> Any:
        kinds = {shape.wkbType() for shape in self._shapes if not shape.isNull()}
        if len(kinds) > 1:
            return QgsWkbTypes.Type.Unknown
        return kinds.pop() if kinds else QgsWkbTypes.Type.NoGeometry

    def featureCount(self) -> int:
        return len(self._rows)

    def getFeatures(self, *_: Any) -> Iterator[Any]:
        for number, row in enumerate(self._rows):
            feature = QgsFeature(self._fields, number + 1)
            feature.setAttributes([cell or None for cell in row])
            if self._shapes:
                feature.setGeometry(self._shapes[number])
            yield feature


class Wrapped:
    """A source as it is. So its CRS, filter, selection, edits, joins and virtual fields hold."""

    def __init__(self, source: Any) -> None:
        self._source = source

    def __getattr__(self, name: str) -> Any:
        return getattr(self._source, name)


class Decoded(Wrapped):
    """With the file's own names and texts taken from a twin layer in the right encoding."""

    def __init__(self, source: Any, layer: Any, twin: Any) -> None:
        super().__init__(source)
        self._twin = twin
        shown = layer.fields()
        self._origins = {
            position: shown.fieldOriginIndex(position)
            for position in range(shown.count())
            if shown.fieldOrigin(position) == QgsFields.FieldOrigin.OriginProvider
        }
        edits = layer.editBuffer()
        self._edited = edits.changedAttributeValues() if edits else {}
        self._fields = QgsFields()
        stored = layer.dataProvider().fields().names()
        for position, field in enumerate(map(QgsField, source.fields())):
            origin = self._origins.get(position)
            if origin is not None and field.name() == stored[origin]:
                field.setName(twin.fields().at(origin).name())
            self._fields.append(field)

    def fields(self) -> Any:
        return self._fields

    def getFeatures(self, *arguments: Any) -> Iterator[Any]:
        stored = {feature.id(): feature.attributes() for feature in self._twin.getFeatures()}
        for feature in self._source.getFeatures(*arguments):
            right = stored.get(feature.id(), [])
            edited = self._edited.get(feature.id(), {})
            for position, origin in self._origins.items() if right else ():
                if position not in edited:
                    feature.setAttribute(position, right[origin])
            yield feature


class Trimmed(Wrapped):
    """Without the features that begin with the same cells as one of some rows."""

    def __init__(self, source: Any, rows: Sequence[Sequence[str]], width: int) -> None:
        super().__init__(source)
        self._rows = {(*row, *[""] * width)[:width] for row in rows}
        self._width = width

    def getFeatures(self, *arguments: Any) -> Iterator[Any]:
        for feature in self._source.getFeatures(*arguments):
            cells = map(to_python, feature.attributes()[: self._width])
            if tuple(str(cell or "").strip() for cell in cells) not in self._rows:
                yield feature
