"""Processing's ways to spell a destination, and the database that each one means."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import QgsDataSourceUri, QgsProviderRegistry, QgsVectorFileWriter

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.tables.claims import file_identity
from .database import Address, Database
from .postgis import PostGis
from .server import Server
from .sqlite import DRIVERS, SqliteFile

PROVIDER = re.compile(
    r"(?P<named>\w{2,})://|(?P<short>ogr|postgres|postgis|spatialite|mssql|oracle|hana):"
)
IN_FILES = ("ogr", "spatialite")


def parse_destination(text: str) -> Path | Address:
    """A table in a database, or else a file."""
    found = PROVIDER.match(text)
    if found is None:
        return _in_file(text) if "|layername=" in text else Path(text)
    provider = (found["named"] or found["short"]).replace("postgis", "postgres")
    rest = text[found.end() :]
    if provider == "ogr" and "dbname=" not in rest:
        return _in_file(rest)
    uri = QgsDataSourceUri(rest)
    if provider == "ogr":
        return _table_or_file(uri)
    if not uri.table() or uri.table().startswith("("):
        raise NetKrigError(tr("An output in a database needs the name of a table."))
    return Address(provider, uri)


def _in_file(source: str) -> Path | Address:
    """From the source of a layer, as dropping one on the form gives it."""
    parts = QgsProviderRegistry.instance().decodeUri("ogr", source)
    uri = QgsDataSourceUri()
    uri.setDatabase(parts["path"])
    uri.setTable(parts.get("layerName") or "")
    return _table_or_file(uri)


def _table_or_file(uri: Any) -> Path | Address:
    path = Path(uri.database())
    table = uri.table() or path.stem
    if QgsVectorFileWriter.driverForExtension(path.suffix) in DRIVERS:
        uri.setTable(table)
        return Address("ogr", uri)
    if table != path.stem and path.exists():
        raise NetKrigError(
            tr(
                "{name} exists, and only a GeoPackage or a SpatiaLite file can safely take a "
                "further table. Choose such a file, or a new one.",
                name=path.name,
            )
        )
    return path


class Databases:
    """Those of one run, each once, so that its tables arrive together."""

    def __init__(self, transforms: Any) -> None:
        self._transforms = transforms
        self._servers: dict[str, Database] = {}
        self._files: dict[str, Database] = {}

    def of(self, address: Address) -> Database:
        if address.provider in IN_FILES:
            file = file_identity(Path(address.uri.database()))
            return self._files.setdefault(file, SqliteFile(address, self._transforms))
        kind = PostGis if address.provider == "postgres" else Server
        login = f"{address.provider}:{address.uri.connectionInfo(False)}"
        return self._servers.setdefault(login, kind(address, self._transforms))

    @property
    def has_servers(self) -> bool:
        return bool(self._servers)

    def all(self) -> list[Database]:
        """Servers first, as they are the likeliest to fail."""
        return [*self._servers.values(), *self._files.values()]
