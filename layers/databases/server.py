"""Tables on a database server, through what QGIS can do with any of them."""

from __future__ import annotations

import re
import secrets
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

from qgis.core import (
    QgsAbstractDatabaseProviderConnection,
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsException,
    QgsProviderConnectionException,
    QgsProviderRegistry,
    QgsVectorLayerExporter,
)

from ...core.base.language import tr
from ...core.base.progress import Progress
from ...core.tables.claims import Store
from ..field_names import cut
from ..writing import Rows, require_count, write_sink
from .database import Address, quoted

# Of a table's name, so much begins the name that its rows wait under.
STEM_BYTES = 16
# In Python, neither is a kind of the other.
FAILURES = (QgsProviderConnectionException, QgsException)


class Staged(NamedTuple):
    schema: str
    name: str
    """The name that the rows wait under."""
    table: str


class Server:
    """A ``Database``. Rows wait in a table of their own, which then takes the old one's name."""

    NAME_BYTES: ClassVar[int | None] = None
    RESERVED: ClassVar[tuple[str, ...]] = ()
    """Names that no field may have."""

    def __init__(self, address: Address, transforms: Any) -> None:
        self._address = address
        self._transforms = transforms
        self._staged: list[Staged] = []

    def title(self, address: Address) -> str:
        table = ".".join(filter(None, [address.uri.schema(), address.table]))
        return f"{address.uri.database() or address.uri.service() or address.provider} ({table})"

    def stores(self, address: Address) -> list[Store]:
        """A host has many names, so tables count as one where all else is the same."""
        container = f"{address.provider}:{address.uri.database()}".lower()
        return [Store(container, address.table.lower())]

    def check(self, address: Address, *, has_geometry: bool) -> None:
        with self._failing_as_files():
            exists = self._connection.tableExists(self._schema(address), address.table)
        if exists and not self._can_rename:
            raise OSError(
                tr("QGIS cannot rename tables there, so it cannot safely replace this one")
            )

    def stage(self, address: Address, rows: Rows, progress: Progress) -> str:
        title = self.title(address)
        geometry = (address.uri.geometryColumn() or "geom") if rows.has_geometry else ""
        rows = rows.fitted(title, progress, self.NAME_BYTES, [geometry, *self.RESERVED])
        rows = self._in_known_crs(rows.without_widths(), title, progress)
        key = rows.key(address.uri.keyColumn().strip('"') or "id", kinds=(int, str))
        schema = self._schema(address)
        name = waiting_name(address.table) if self._can_rename else address.table
        uri = QgsDataSourceUri(address.uri)
        uri.setDataSource(schema, name, geometry, "", key)
        self._export(uri, rows, Staged(schema, name, address.table), progress)
        ((count,),) = self._sql(f"SELECT count(*) FROM {quoted(schema, name)}")  # nosec B608
        require_count(rows, int(count))
        uri.setTable(address.table)
        return f"{address.provider}://{uri.uri(False)}"

    def commit(self) -> None:
        with self._failing_as_files():
            while self._staged:
                self._replace(self._staged[-1])
                self._staged.pop()

    def discard(self) -> None:
        for staged in self._staged:
            with suppress(OSError), self._failing_as_files():
                self._connection.dropVectorTable(staged.schema, staged.name)

    def _export(self, uri: Any, rows: Rows, staged: Staged, progress: Progress) -> None:
        exporter = QgsVectorLayerExporter(
            uri.uri(False), self._address.provider, rows.fields, rows.wkb_type, rows.crs, False
        )
        try:
            # A table under its final name is ours to remove only if we made it.
            if staged.name != staged.table or not exporter.errorMessage():
                self._staged.append(staged)
            if exporter.errorMessage():
                raise OSError(exporter.errorMessage())
            write_sink(exporter, rows, progress)
        except OSError as error:
            raise OSError(self._cause(error)) from None
        finally:
            del exporter  # This closes its connection.

    def _replace(self, staged: Staged) -> None:
        connection = self._connection
        schema, name, table = staged
        if name == table:
            return
        if not connection.tableExists(schema, table):
            connection.renameVectorTable(schema, name, table)
            return
        aside = f"{name}_old"
        connection.renameVectorTable(schema, table, aside)
        try:
            connection.renameVectorTable(schema, name, table)
        except FAILURES:
            connection.renameVectorTable(schema, aside, table)
            raise
        with suppress(*FAILURES):
            connection.dropVectorTable(schema, aside)

    def _in_known_crs(self, rows: Rows, title: str, progress: Progress) -> Rows:
        """A server knows a CRS by its number alone, and would take one without for none."""
        if not rows.has_geometry or not rows.crs.isValid() or rows.crs.postgisSrid():
            return rows
        progress.warn(
            tr(
                "{place} cannot hold a CRS that has no EPSG code, so its rows are in WGS 84.",
                place=title,
            )
        )
        return rows.moved(QgsCoordinateReferenceSystem("EPSG:4326"), self._transforms)

    def _schema(self, address: Address) -> str:
        return str(address.uri.schema())

    @property
    def _can_rename(self) -> bool:
        renaming = QgsAbstractDatabaseProviderConnection.Capability.RenameVectorTable
        return bool(self._connection.capabilities() & renaming)

    @cached_property
    def _connection(self) -> Any:
        provider = self._address.provider
        metadata = QgsProviderRegistry.instance().providerMetadata(provider)
        connection = None
        if metadata is not None:
            with suppress(*FAILURES):
                connection = metadata.createConnection(self._address.uri.uri(False), {})
        if not isinstance(connection, QgsAbstractDatabaseProviderConnection):
            raise OSError(tr('this QGIS knows no database of the kind "{kind}"', kind=provider))
        return connection

    def _sql(self, statement: str) -> list[list[Any]]:
        with self._failing_as_files():
            return list(self._connection.executeSql(statement))

    @contextmanager
    def _failing_as_files(self) -> Iterator[None]:
        try:
            yield
        except FAILURES as error:
            raise OSError(self._cause(error)) from None

    def _cause(self, error: Exception) -> str:
        """QGIS quotes the whole address in some of its messages."""
        return re.sub(r"password=('(\\.|[^'])*'|\S*) ?", "", str(error))


def waiting_name(table: str) -> str:
    return f"{waiting_stem(table)}{secrets.token_hex(4)}"


def waiting_stem(table: str) -> str:
    """The same for every run to this table, and another for any other table."""
    return f"{cut(table, STEM_BYTES)}_netkrig_{zlib.crc32(table.encode()):08x}"
