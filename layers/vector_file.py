"""A vector file, written within the rules of its format and counted afterwards."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsVectorFileWriter, QgsWkbTypes

from ..core.base.errors import NetKrigError
from ..core.base.language import tr
from ..core.base.progress import Progress
from .field_names import cut
from .formulas import FORMULAS, FormulaGuard
from .gdal_errors import open_vectors
from .writing import Rows, write_sink

SHAPEFILE = "ESRI Shapefile"
MAPINFO = "MapInfo File"
# All by GDAL's driver.
NAME_BYTES = {SHAPEFILE: 10, MAPINFO: 31, "PGDUMP": 63}
TEXT_BYTES = {SHAPEFILE: 254, MAPINFO: 254}
KEYS = {"GPKG": "fid", "SQLite": "ogc_fid", "OpenFileGDB": "OBJECTID"}
GEOMETRY_COLUMNS = {"GPKG": "geom", "SQLite": "geometry"}
# FlatGeobuf's index sorts the rows, and drops those without a geometry.
OWN_OPTIONS = {"FlatGeobuf": {"SPATIAL_INDEX": "NO"}}
WITHOUT_FIELDS = ("DGN", "DXF", "GPX", "S57")
NOT_READABLE = ("PGDUMP",)


def driver_for(path: Path) -> str:
    """The name of the vector format that the extension stands for. An unfit one is refused."""
    driver = QgsVectorFileWriter.driverForExtension(path.suffix)
    if not driver:
        raise NetKrigError(
            tr("{name} is not a vector format that QGIS can write. Use .gpkg.", name=path.name)
        )
    if driver in WITHOUT_FIELDS:
        raise NetKrigError(
            tr("The format of {name} cannot hold the result's fields. Use .gpkg.", name=path.name)
        )
    return driver


def write_file(
    path: Path, rows: Rows, transforms: Any, progress: Progress, layer: str = ""
) -> None:
    """Write a vector file. With ``layer``, add that layer to a GeoPackage."""
    driver = driver_for(path)
    guard = FormulaGuard(driver) if driver in FORMULAS else None
    if guard is not None:
        rows = rows.guarded(guard)
    if driver == MAPINFO:
        # It would cut each text at its field's width, which may have counted other bytes.
        rows = rows.without_widths()
    geometry = GEOMETRY_COLUMNS.get(driver, "") if rows.has_geometry else ""
    rows = rows.fitted(path.name, progress, NAME_BYTES.get(driver), [geometry])
    if driver in TEXT_BYTES:
        rows = _with_short_texts(rows, TEXT_BYTES[driver], path.name, progress)
    key = {"FID": rows.key(KEYS[driver])} if driver in KEYS else {}
    write_fitted(path, rows, transforms, progress, layer, {**key, **OWN_OPTIONS.get(driver, {})})
    arrived = rows.count if driver in NOT_READABLE else _count(path, driver, layer)
    if arrived != rows.count:
        raise NetKrigError(
            tr(
                "Only {arrived:,} of {count:,} rows arrived in {name}, so nothing was written. "
                "Check the free space, or use .gpkg, which holds any row.",
                arrived=arrived,
                count=rows.count,
                name=path.name,
            )
        )
    if guard is not None:
        guard.report(path.name, progress)


def write_fitted(
    path: Path,
    rows: Rows,
    transforms: Any,
    progress: Progress,
    layer: str,
    layer_options: dict[str, str],
) -> None:
    """Write rows whose names suit the format."""
    driver = driver_for(path)
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = driver
    options.fileEncoding = "UTF-8"
    options.layerName = layer
    usual = dict(each.split("=", 1) for each in QgsVectorFileWriter.defaultLayerOptions(driver))
    options.layerOptions = [f"{name}={text}" for name, text in {**usual, **layer_options}.items()]
    if layer and path.exists():
        options.actionOnExistingFile = (
            QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        )
    wkb_type = rows.wkb_type
    if driver == SHAPEFILE and not rows.has_geometry:
        # Or else there would be a .dbf alone, and no file of the name that was asked for.
        wkb_type = QgsWkbTypes.Type.Point
    if driver == "SQLite" and not rows.has_geometry:
        # Beside a list of geometries, GDAL would hide this table from QGIS.
        options.datasourceOptions = ["METADATA=NO"]
    writer = QgsVectorFileWriter.create(
        str(path), rows.fields, wkb_type, rows.crs, transforms, options
    )
    try:
        errors = QgsVectorFileWriter.WriterError
        if writer.hasError() in (
            errors.ErrAttributeTypeUnsupported,
            errors.ErrAttributeCreationFailed,
        ):
            raise NetKrigError(
                tr(
                    "{name} cannot hold one of the fields: {cause}. Use .gpkg, or drop that field "
                    "from the input.",
                    name=layer or path.name,
                    cause=writer.errorMessage(),
                )
            )
        if writer.hasError() != errors.NoError:
            raise OSError(writer.errorMessage())
        write_sink(writer, rows, progress)
    finally:
        del writer  # This closes the file.
    _restore_name(path)


def _restore_name(path: Path) -> None:
    """QGIS writes a.json as a.json.geojson, and GDAL a.SHP as a.shp."""
    if not path.exists():
        for written in path.parent.iterdir():
            if path.name.lower() in (written.stem.lower(), written.name.lower()):
                written.rename(path)


def _count(path: Path, driver: str, layer: str) -> int:
    """The rows in the closed file; 0 if it cannot be opened."""
    # Left to itself, GDAL guesses whether a sheet's first row is its header.
    headers = f"OGR_{driver}_HEADERS"
    before = gdal.GetThreadLocalConfigOption(headers)
    gdal.SetThreadLocalConfigOption(headers, "FORCE")
    try:
        dataset = open_vectors(path, open_options=["HEADERS=YES"] if driver == "CSV" else [])
        return int(dataset.GetLayer(layer or 0).GetFeatureCount()) if dataset.GetLayerCount() else 0
    except OSError:
        return 0
    finally:
        gdal.SetThreadLocalConfigOption(headers, before)


def _with_short_texts(rows: Rows, most_bytes: int, file_name: str, progress: Progress) -> Rows:
    """GDAL would cut them inside a character."""
    for position, field in enumerate(rows.fields):
        if field.isNumeric():
            continue
        texts = (value for value in rows.values(position) if isinstance(value, str))
        count = sum(len(text.encode(errors="replace")) > most_bytes for text in texts)
        if count:
            progress.warn(
                tr(
                    'File {name} holds at most {limit} bytes of a text, so field "{field}" was '
                    "cut short (rows: {count:,}). Use .gpkg to keep it whole.",
                    name=file_name,
                    limit=most_bytes,
                    field=field.name(),
                    count=count,
                )
            )
    return replace(
        rows, guard=lambda each: cut(each, most_bytes) if isinstance(each, str) else each
    )
