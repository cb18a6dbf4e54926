"""Layers of the project whose file or table a run replaces."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsDataProvider, QgsDataSourceUri, QgsProviderRegistry
from qgis.PyQt.QtCore import QThread

from ..core.tables.claims import file_identity
from .databases.addresses import IN_FILES
from .databases.database import Address


def reopen_replaced(places: Sequence[Path | Address], project: Any) -> None:
    """Or else they would show the new values under the old fields, with the old count."""
    # A step of a model ends in the model's thread.
    if project is None or project.thread() != QThread.currentThread():
        return
    for layer in project.mapLayers().values():
        if not layer.isEditable() and any(_shows(layer, place) for place in places):
            layer.reload()
            options = QgsDataProvider.ProviderOptions()
            layer.setDataSource(layer.source(), layer.name(), layer.providerType(), options)


def edited_layer(place: Path | Address, project: Any) -> Any:
    """One that shows the place and is being edited, or ``None``."""
    layers = [] if project is None else project.mapLayers().values()
    return next((layer for layer in layers if layer.isEditable() and _shows(layer, place)), None)


def _shows(layer: Any, place: Path | Address) -> bool:
    provider = layer.providerType()
    if isinstance(place, Address) and place.provider not in IN_FILES:
        own = QgsDataSourceUri(layer.source())
        homes = [(own.database(), place.uri.database()), (own.schema(), place.uri.schema())]
        is_elsewhere = any(all(names) and len(set(names)) > 1 for names in homes)
        return bool(provider == place.provider and own.table() == place.table and not is_elsewhere)
    if provider not in (*IN_FILES, "gdal"):
        return False
    parts = QgsProviderRegistry.instance().decodeUri(provider, layer.source())
    path = place if isinstance(place, Path) else Path(place.uri.database())
    if file_identity(Path(parts.get("path") or "")) != file_identity(path):
        return False
    table = (parts.get("layerName") or "").lower()
    return isinstance(place, Path) or table in ("", place.table.lower())
