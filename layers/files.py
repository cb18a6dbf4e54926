"""Opening an input: as QGIS shows it, but for bare paths and for files that it plainly misread."""

from __future__ import annotations

import codecs
import locale
from contextlib import suppress
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFields,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ..core.base.errors import NetKrigError
from ..core.base.language import tr
from ..core.base.parsing.encodings import LANGUAGES, Guess
from ..core.base.parsing.text import encoding_of, read_text, say_encoding
from ..core.base.progress import Progress
from ..core.tables.workspace import Workspace
from .reading import LayerTable
from .repairs import Decoded, TextSource, Trimmed
from .sheets import Sheet

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
# With one of these beside it, a CSV file has types or a CRS that QGIS knows how to read.
DESCRIBING_SUFFIXES = (".csvt", ".prj")
MAX_TEXT_BYTES = 500_000_000
SAMPLE_BYTES = 20_000_000
DBF_DESCRIPTOR_BYTES = 32


def is_text_table(value: Any) -> bool:
    """Whether it is the path of a CSV file or the like."""
    if not isinstance(value, str) or not value.lower().endswith(TEXT_SUFFIXES):
        return False
    with suppress(OSError):
        return Path(value).is_file()
    return False


def open_table(
    value: Any, open_source: Callable[[], Any], context: Any, workspace: Workspace
) -> LayerTable | None:
    """The table of a parameter's value, whose source QGIS would open so; ``None`` for none."""
    is_whole = True
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        is_limited = value.featureLimit >= 0 or getattr(value, "filterExpression", "")
        is_whole = not (value.selectedFeaturesOnly or is_limited)
        value = value.source.value(context.expressionContext())[0]
    if is_whole and _is_bare_path(value, context):
        return LayerTable(_own_source(Path(value), workspace.progress), workspace)
    source = open_source()
    if source is None:
        return None
    layer = (
        QgsProcessingUtils.mapLayerFromString(value, context) if isinstance(value, str) else value
    )
    path = _file_of(layer)
    if path is None:
        return LayerTable(source, workspace)
    if path.suffix.lower() in TEXT_SUFFIXES and layer.providerType() == "ogr":
        repaired = _repaired_sheet(source, layer, path, workspace.progress, is_whole=is_whole)
    else:
        repaired = _decoded(source, layer, path, workspace.progress)
    shown = source.fields().names()
    return LayerTable(repaired, workspace, shown if len(shown) == len(repaired.fields()) else ())


def _is_bare_path(value: Any, context: Any) -> bool:
    """A path also stands for the project's layer of that file, with all that was set on it."""
    if not is_text_table(value):
        return False
    if any(Path(value).with_suffix(suffix).exists() for suffix in DESCRIBING_SUFFIXES):
        return False
    layer = QgsProcessingUtils.mapLayerFromString(value, context, allowLoadingNewLayers=False)
    project = context.project()
    return layer is None or project is None or project.mapLayer(layer.id()) is None


def _file_of(layer: Any) -> Path | None:
    """The file that holds a layer's texts, if it is of a format that may not say its encoding."""
    if not isinstance(layer, QgsVectorLayer):
        return None
    if layer.providerType() not in ("ogr", "delimitedtext"):
        return None
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path = Path(parts.get("path") or "")
    if path.suffix.lower() in (".shp", ".dbf"):
        path = _beside(path, ".dbf")
    elif layer.providerType() == "ogr" and path.suffix.lower() not in TEXT_SUFFIXES:
        return None
    return path if path.is_file() else None


def _beside(path: Path, suffix: str) -> Path:
    return path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)


def _own_source(path: Path, progress: Progress) -> TextSource:
    sheet = Sheet.of(path, _own_text(path, progress))
    sheet.say_what_was_left_out(progress)
    return TextSource(path.stem, sheet.names, sheet.rows, QgsCoordinateReferenceSystem())


def _own_text(path: Path, progress: Progress, encoding: str = "") -> str:
    """In the encoding of this name in QGIS, or else in the one that the file seems to have."""
    try:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise NetKrigError(tr("It is larger than 500 MB. Convert it to a GeoPackage."))
        if encoding:
            return _as_qgis_reads(path.read_bytes(), encoding)
        return read_text(path, progress)
    except NetKrigError as error:
        raise NetKrigError(tr("File {name}: {text}", name=path.name, text=error)) from None


def _repaired_sheet(
    source: Any, layer: Any, path: Path, progress: Progress, *, is_whole: bool
) -> Any:
    """QGIS takes the first line of a CSV file for its header, and every other for data."""
    if "|option:" in layer.source():
        # The user told QGIS how to read it.
        return _decoded(source, layer, path, progress)
    twin = _twin(layer, path)
    encoding = layer.dataProvider().encoding() if _is_encoding_chosen(layer, twin) else ""
    try:
        sheet = Sheet.of(path, _own_text(path, progress.quiet(), encoding))
    except NetKrigError as error:
        progress.warn(tr("{text} The layer was read as QGIS shows it.", text=error))
        return _decoded(source, layer, path, progress)
    has_all_rows = twin.featureCount() >= len(sheet.rows) and b"\0" not in _text_bytes(path)
    if has_all_rows and sheet.has_header(layer.dataProvider().fields().names()):
        decoded = _decoded(source, layer, path, progress)
        if not sheet.not_data:
            return decoded
        sheet.say_what_was_left_out(progress)
        return Trimmed(decoded, sheet.not_data, len(sheet.names))
    text = tr('QGIS misread the header or the rows of layer "{layer}".', layer=layer.name())
    if not is_whole or _is_worked_on(layer):
        progress.warn(
            tr(
                "{text} It was read as shown, to keep its filter, selection, edits and added "
                "fields. Without those, NetKrig reads the file itself.",
                text=text,
            )
        )
        return _decoded(source, layer, path, progress)
    progress.info(tr("{text} NetKrig read the file itself, in the layer's CRS.", text=text))
    if not encoding:
        say_encoding(path.name, encoding_of(path.read_bytes()), progress)
    sheet.say_what_was_left_out(progress)
    return TextSource(layer.name(), sheet.names, sheet.rows, layer.crs())


def _is_worked_on(layer: Any) -> bool:
    fields = layer.fields()
    stored = QgsFields.FieldOrigin.OriginProvider
    has_added = any(fields.fieldOrigin(position) != stored for position in range(fields.count()))
    return bool(has_added or layer.subsetString() or layer.isModified())


def _decoded(source: Any, layer: Any, path: Path, progress: Progress) -> Any:
    """The source, with its texts mended if QGIS's own choice of encoding is not the file's."""
    data = _text_bytes(path)
    if data.isascii():
        return source
    shown = _encoding_shown(layer)
    is_declared = path.suffix.lower() == ".dbf" and _declares_encoding(path)
    if shown != "UTF-8" and (is_declared or _is_encoding_chosen(layer, _twin(layer, path))):
        return source
    found = encoding_of(data)
    if found.codec.startswith(("utf-16", "utf-32")):
        return source
    if _reads_alike(data, shown, found):
        # A dBASE field may end in half a character, but in a text file that is a flaw.
        if found.name == "UTF-8" and path.suffix.lower() != ".dbf":
            say_encoding(path.name, found, progress)
        return source
    twin = _twin(layer, path, found.name)
    if twin.fields().count() != layer.dataProvider().fields().count():
        return source
    progress.info(
        tr(
            'QGIS shows layer "{layer}" in {shown}, which does not suit its file. The texts were '
            "read again as {found}.",
            layer=layer.name(),
            shown=shown,
            found=found.name,
        )
    )
    if not found.is_clear:
        say_encoding(path.name, found, progress)
    return Decoded(source, layer, twin)


def _reads_alike(data: bytes, shown: str, found: Guess) -> bool:
    return shown == found.name or _as_qgis_reads(data, shown) == data.decode(found.codec, "replace")


def _as_qgis_reads(data: bytes, encoding: str) -> str:
    """By Python's codec of that name, as Qt 6 has none; by the system's if there is no such."""
    codec = next((each.codec for each in LANGUAGES if each.name == encoding), encoding)
    try:
        codecs.lookup(codec)
    except LookupError:
        codec = locale.getpreferredencoding(do_setlocale=False)
    return data.decode(codec, "replace").lstrip("\ufeff")


def _encoding_shown(layer: Any) -> str:
    if layer.providerType() == "ogr":
        return str(layer.dataProvider().encoding())
    return str(QUrlQuery(QUrl(layer.source())).queryItemValue("encoding")) or "UTF-8"


def _is_encoding_chosen(layer: Any, twin: Any) -> bool:
    return _encoding_shown(layer) not in ("UTF-8", _encoding_shown(twin))


def _twin(layer: Any, path: Path, encoding: str = "") -> Any:
    """The same file opened afresh without a filter, in QGIS's own choice of encoding or this."""
    if layer.providerType() == "ogr":
        parts = [part for part in layer.source().split("|") if not part.startswith("subset=")]
        twin = QgsVectorLayer("|".join(parts), path.stem, "ogr")
        if encoding:
            twin.setProviderEncoding(encoding)
        return twin
    url = QUrl.fromEncoded(layer.source().encode())
    query = QUrlQuery(url)
    query.removeAllQueryItems("subset")
    query.removeAllQueryItems("encoding")
    query.addQueryItem("encoding", encoding or "UTF-8")
    url.setQuery(query)
    return QgsVectorLayer(bytes(url.toEncoded()).decode(), path.stem, "delimitedtext")


def _declares_encoding(table: Path) -> bool:
    """By a .cpg, or by a language byte other than 87, which many programs write for any text."""
    with table.open("rb") as file:
        language = file.read(DBF_DESCRIPTOR_BYTES)[29:30]
    return _beside(table, ".cpg").exists() or language not in (b"\0", b"\x57")


def _text_bytes(path: Path) -> bytes:
    """The beginning of a text file, or the field names and first records of a dBASE table."""
    with path.open("rb") as file:
        data = file.read(SAMPLE_BYTES)
    if len(data) == SAMPLE_BYTES:
        # No character may be cut in two.
        data = data.rstrip(bytes(range(128, 256)))
    if path.suffix.lower() != ".dbf":
        return data
    start = int.from_bytes(data[8:10], "little")
    descriptors = range(DBF_DESCRIPTOR_BYTES, start - DBF_DESCRIPTOR_BYTES, DBF_DESCRIPTOR_BYTES)
    names = [data[each : each + 11].partition(b"\0")[0] for each in descriptors]
    return b" ".join([*names, data[start:].replace(b"\0", b" ")])
