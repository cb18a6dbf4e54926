"""Tables in a GeoPackage or a SpatiaLite file, which may hold others and be open in QGIS.

GDAL does the writing. Python's own SQLite may be a second copy of the library, and two copies
in one process cancel each other's locks.
"""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr
from qgis.core import QgsDataSourceUri, QgsProcessingUtils

from ...core.base.language import tr
from ...core.base.progress import Progress
from ...core.base.staging import try_creating
from ...core.tables.claims import Store, file_identity
from ..gdal_errors import done, made, open_vectors, raising_errors
from ..vector_file import GEOMETRY_COLUMNS, KEYS, driver_for, write_fitted
from ..writing import Rows, require_count
from .database import Address, quoted

DRIVERS = ("GPKG", "SQLite")


class SqliteFile:
    """A ``Database``. Each table waits in a GeoPackage of its own, until all are copied."""

    def __init__(self, address: Address, transforms: Any) -> None:
        self._path = Path(address.uri.database()).absolute()
        self._driver = "SQLite" if address.provider == "spatialite" else driver_for(self._path)
        self._transforms = transforms
        self._staged: dict[Path, Rows] = {}

    def title(self, address: Address) -> str:
        return f"{self._path} ({address.table})"

    def stores(self, address: Address) -> list[Store]:
        return [Store(file_identity(self._path), address.table.lower())]

    def check(self, address: Address, *, has_geometry: bool) -> None:
        try_creating(self._path)
        if self._driver == "SQLite" and re.search("['\"]", address.table):
            raise OSError(tr("SpatiaLite allows no quotation mark in the name of a table"))
        if not self._exists():
            return
        dataset = self._open()
        # In SpatiaLite, this trial would cost a scan of every table: see ``_recount``.
        if dataset.GetDriver().ShortName == "GPKG":
            with raising_errors():
                dataset.ExecuteSQL("BEGIN EXCLUSIVE")
            dataset.ExecuteSQL("ROLLBACK")

    def stage(self, address: Address, rows: Rows, progress: Progress) -> str:
        uri = QgsDataSourceUri(address.uri)
        geometry = (uri.geometryColumn() or GEOMETRY_COLUMNS[self._driver]).lower()
        geometry = geometry if rows.has_geometry else ""
        rows = rows.fitted(self.title(address), progress, None, [geometry])
        usual_key = "pk" if address.provider == "spatialite" else KEYS[self._driver]
        key = rows.key(uri.keyColumn() or usual_key)
        scratch = Path(QgsProcessingUtils.generateTempFilename("table.gpkg"))
        self._staged[scratch] = rows
        options = {"FID": key, "GEOMETRY_NAME": geometry, "SPATIAL_INDEX": "NO"}
        write_fitted(scratch, rows, self._transforms, progress, address.table, options)
        if address.provider == "ogr":
            return f"{self._path}|layername={address.table}"
        uri.setDatabase(str(self._path))
        uri.setDataSource("", address.table, geometry, "", key)
        return f"spatialite://{uri.uri(False)}"

    def commit(self) -> None:
        is_new = not self._exists()
        try:
            if is_new:
                self._create()
            self._copy_all()
            return
        except OSError as error:
            # The file stays open for as long as the error lives.
            cause = str(error)
        with suppress(OSError, RuntimeError):
            if is_new:
                self._path.unlink()
            else:
                self._recount()
        raise OSError(cause)

    def discard(self) -> None:
        for scratch in self._staged:
            with suppress(OSError):
                scratch.unlink()

    def _exists(self) -> bool:
        return self._path.exists() and self._path.stat().st_size > 0

    def _create(self) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._path.unlink(missing_ok=True)
        options = ["SPATIALITE=YES"] if self._driver == "SQLite" else []
        with raising_errors():
            driver = gdal.GetDriverByName(self._driver)
            made(driver.Create(str(self._path), 0, 0, 0, gdal.GDT_Unknown, options))

    def _open(self) -> Any:
        flags = gdal.OF_UPDATE | gdal.OF_VERBOSE_ERROR
        return open_vectors(self._path, flags, allowed_drivers=list(DRIVERS))

    def _copy_all(self) -> None:
        dataset = self._open()
        try:
            with raising_errors():
                done(dataset.StartTransaction())
                for scratch, rows in self._staged.items():
                    _copy(open_vectors(scratch), dataset, rows)
                done(dataset.CommitTransaction())
        except BaseException:
            with suppress(RuntimeError):
                dataset.RollbackTransaction()
            raise

    def _recount(self) -> None:
        """After a rollback GDAL erases SpatiaLite's counts, so QGIS would show no rows."""
        if self._driver == "SQLite":
            dataset = self._open()
            for table in map(dataset.GetLayer, range(dataset.GetLayerCount())):
                if table.GetFeatureCount():
                    table.GetExtent(can_return_null=True)


def _copy(scratch: Any, dataset: Any, rows: Rows) -> None:
    """Replace the dataset's table by the one of that name that the scratch file holds."""
    source = scratch.GetLayer(0)
    name = source.GetName()
    options = ["OVERWRITE=YES", f"FID={source.GetFIDColumn()}"]
    if rows.has_geometry:
        options.append(f"GEOMETRY_NAME={source.GetGeometryColumn()}")
    if dataset.GetDriver().ShortName == "SQLite":
        options.append("LAUNDER=NO")
    # GDAL overwrites only what it has listed, and lists a table without geometry once it is sought.
    dataset.GetLayerByName(name)
    crs = source.GetSpatialRef() if rows.crs.isValid() else None
    table = made(dataset.CreateLayer(name, crs, source.GetGeomType(), options))
    for field in source.schema:
        done(table.CreateField(field))
    definition = table.GetLayerDefn()
    for feature in source:
        copy = ogr.Feature(definition)
        copy.SetFrom(feature)
        copy.SetFID(feature.GetFID())
        # QGIS writes no geometry as an empty flat one, which a table with heights would refuse.
        if copy.geometry() is not None and copy.geometry().IsEmpty():
            copy.SetGeometry(None)
        done(table.CreateFeature(copy))
    done(table.SyncToDisk())
    ((count,),) = _select(dataset, f"SELECT count(*) FROM {quoted(name)}")  # nosec B608
    require_count(rows, count)


def tables_read(path: Path, layer: str | int, sql: str) -> list[Store] | None:
    """The tables behind a layer, a view or a query; ``None`` if the file is no such database."""
    try:
        dataset = open_vectors(path, allowed_drivers=list(DRIVERS))
    except OSError:
        return None
    if isinstance(layer, int):
        found = dataset.GetLayer(layer)
        layer = "" if found is None else found.GetName()
    listed = _select(dataset, "SELECT name, type, sql FROM sqlite_master")
    names = {name.lower() for name, kind, _ in listed if kind in ("table", "view")}
    views = {name.lower(): text for name, kind, text in listed if kind == "view"}
    read = {layer.lower()} & names
    queries = [sql, *(views[name] for name in read & views.keys())]
    if not read:
        queries.append(layer)
    while queries:
        named = _named_in(queries.pop(), names - read)
        queries += [views[name] for name in named & views.keys()]
        read |= named
    return [Store(file_identity(path), name) for name in read]


def _named_in(sql: str, names: set[str]) -> set[str]:
    """The names that stand as words in the SQL after a FROM. A mere filter has none."""
    after = "".join(re.split(r"\bfrom\b", sql.lower(), maxsplit=1)[1:])
    return {name for name in names if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", after)}


def _select(dataset: Any, sql: str) -> list[list[Any]]:
    result = made(dataset.ExecuteSQL(sql))
    try:
        return [[row.GetField(each) for each in range(row.GetFieldCount())] for row in result]
    finally:
        dataset.ReleaseResultSet(result)
