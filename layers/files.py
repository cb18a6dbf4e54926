"""Files that QGIS would misread: CSV from spreadsheets, and Shift_JIS without a .cpg."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsPoint, QgsProcessingUtils, QgsVectorLayer

from ..core.base.errors import NetKrigError
from ..core.base.language import tr
from ..core.base.parsing.numbers import parse_numbers, tidy
from ..core.base.parsing.tables import parse_table
from ..core.base.parsing.text import read_text
from .compat import make_field

LONGITUDES = ("lon", "lng", "long", "longitude", "経度")
LATITUDES = ("lat", "latitude", "緯度")
MAX_TEXT_BYTES = 500_000_000
SAMPLE_BYTES = 1_000_000


def mended_layer(value: Any, context: Any) -> Any:
    """A layer to read in place of the parameter's, or ``None`` if QGIS's own will do."""
    if isinstance(value, str) and _is_table(Path(value)):
        return _read_table(Path(value))
    layer = (
        QgsProcessingUtils.mapLayerFromString(value, context) if isinstance(value, str) else value
    )
    if not isinstance(layer, QgsVectorLayer) or layer.providerType() != "ogr" or layer.isModified():
        return None
    path = Path(layer.source().split("|")[0])
    if _is_table(path) and not layer.subsetString() and not layer.vectorJoins():
        return _read_table(path)
    if (
        path.suffix.lower() == ".shp"
        and not layer.vectorJoins()
        and _is_unmarked_shift_jis(path, layer)
    ):
        mended = QgsVectorLayer(layer.source(), layer.name())
        mended.setProviderEncoding("Shift_JIS")
        mended.setCrs(layer.crs())
        return mended
    return None


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in (".csv", ".tsv") and path.is_file()


def _is_unmarked_shift_jis(path: Path, layer: Any) -> bool:
    table = path.with_suffix(".dbf")
    if (
        path.with_suffix(".cpg").exists()
        or not table.is_file()
        or "JIS" in layer.dataProvider().encoding().upper()
    ):
        return False
    with table.open("rb") as file:
        data = file.read(SAMPLE_BYTES)
    records = data[int.from_bytes(data[8:10], "little") :]
    wrong = [records.decode(encoding, "replace").count("\ufffd") for encoding in ("utf-8", "cp932")]
    # Japanese text is mostly kana and kanji, where misread Latin letters stand alone.
    japanese = sum(
        "\u3040" <= character <= "\u9fff" for character in records.decode("cp932", "replace")
    )
    return (
        wrong[0] > 10 * (wrong[1] + 1) and japanese > 0.4 * wrong[0] and wrong[1] * 100 < japanese
    )


def _read_table(path: Path) -> Any:
    """Columns named as longitude and latitude make points. One named WKT is left to QGIS."""
    try:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise NetKrigError(tr("It is larger than 500 MB. Convert it to a GeoPackage."))
        names, rows = parse_table(read_text(path))
        keys = [tidy(name) for name in names]
        axes = [
            next((keys.index(k) for k in usual if k in keys), None)
            for usual in (LONGITUDES, LATITUDES)
        ]
        xy = (
            None
            if None in axes
            else np.array(
                [parse_numbers([row[n] for row in rows]) for n in axes if n is not None]
            ).T
        )
    except NetKrigError as error:
        raise NetKrigError(tr("File {name}: {text}", name=path.name, text=error)) from None
    if "wkt" in keys:
        return None
    layer = QgsVectorLayer("None" if xy is None else "Point?crs=EPSG:4326", path.stem, "memory")
    layer.dataProvider().addAttributes([make_field(name, "QString") for name in names])
    layer.updateFields()
    features = [QgsFeature(layer.fields()) for _ in rows]
    for number, (feature, row) in enumerate(zip(features, rows)):
        feature.setAttributes([cell or None for cell in row])
        if xy is not None and np.isfinite(xy[number]).all():
            feature.setGeometry(QgsGeometry(QgsPoint(*xy[number].tolist())))
    layer.dataProvider().addFeatures(features)
    return layer
