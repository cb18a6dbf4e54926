"""The files and tables that a layer's features come from."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsDataSourceUri,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVirtualLayerDefinition,
)
from qgis.PyQt.QtCore import QUrl

from ..core.tables.claims import Store, file_stores
from .databases.addresses import Databases
from .databases.database import Address
from .databases.sqlite import tables_read

SERVERS = ("postgres", "postgresraster", "mssql", "oracle", "hana")


def stores_of(layer: Any, databases: Databases, project: Any) -> Iterator[Store]:
    """Also those of the layers that it joins or queries."""
    waiting = [layer]
    seen = set()
    while waiting:
        layer = waiting.pop()
        if layer is None or layer.id() in seen:
            continue
        seen.add(layer.id())
        yield from _stores(layer.providerType(), layer.source(), databases)
        if isinstance(layer, QgsVectorLayer):
            waiting += [join.joinLayer() for join in layer.vectorJoins()]
        if layer.providerType() == "virtual" and project is not None:
            waiting += [project.mapLayer(each.layerId()) for each in layer.dependencies()]


def _stores(provider: str, source: str, databases: Databases) -> list[Store]:
    if provider == "virtual":
        definition = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(source.encode()))
        embedded = [each for each in definition.sourceLayers() if not each.isReferenced()]
        return [s for each in embedded for s in _stores(each.provider(), each.source(), databases)]
    if provider in SERVERS:
        return _on_server(
            Address(provider.removesuffix("raster"), QgsDataSourceUri(source)), databases
        )
    if provider == "spatialite":
        uri = QgsDataSourceUri(source)
        return _in_file(Path(uri.database()), uri.table(), uri.sql())
    parts = QgsProviderRegistry.instance().decodeUri(provider, source)
    path = parts.get("path") or ""
    layer = parts.get("layerName") or parts.get("layerId") or 0
    if source.startswith("PG:"):
        return _on_server(_gdal_address(source, layer), databases)
    return _in_file(Path(path), layer, parts.get("subset") or "") if path else []


def _on_server(address: Address, databases: Databases) -> list[Store]:
    """A server is asked only if an output goes to one."""
    return databases.of(address).stores(address) if databases.has_servers else []


def _gdal_address(source: str, layer: str | int) -> Address:
    """A PostGIS table that was opened through GDAL."""
    login = source.removeprefix("PG:").partition("|")[0].strip('"')
    listed = re.search(r"\btables=(\S+)", login)
    name = layer if isinstance(layer, str) else listed[1] if listed else ""
    schema, _, table = name.partition("(")[0].rpartition(".")
    uri = QgsDataSourceUri(login)
    uri.setDataSource(schema, table, "")
    return Address("postgres", uri)


def _in_file(path: Path, layer: str | int, sql: str) -> list[Store]:
    if path.is_dir():
        files = [file for file in path.iterdir() if not layer or file.stem == layer]
        return [store for file in files for store in file_stores(file)]
    tables = tables_read(path, layer, sql)
    if tables:
        return tables
    return [store for file in [path, *_behind(path)] for store in file_stores(file)]


def _behind(path: Path) -> list[Path]:
    """The files that a virtual dataset is made of."""
    dataset = None
    if path.suffix.lower() == ".vrt":
        with suppress(RuntimeError):
            dataset = gdal.OpenEx(str(path))
    return [] if dataset is None else [Path(file) for file in dataset.GetFileList() or []]
