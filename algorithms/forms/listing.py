"""An algorithm's place in the toolbox. This file needs nothing but QGIS."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsProcessingAlgorithm
from qgis.PyQt.QtGui import QIcon

from .manual import help_url

ICON = Path(__file__).parent.parent.parent / "resources" / "icon.svg"
# Maps have named bands of floats and are written tile by tile, which GeoTIFF allows.
RASTER_EXTENSIONS = ("tif", "tiff")


def icon() -> QIcon:
    return QIcon(str(ICON))


@dataclass(frozen=True)
class Entry:
    name: str
    title: str
    group_id: str
    group_title: str


class ListedAlgorithm(QgsProcessingAlgorithm):
    def __init__(self, entry: Entry) -> None:
        super().__init__()
        self.entry = entry

    def name(self) -> str:
        return self.entry.name

    def displayName(self) -> str:
        return self.entry.title

    def groupId(self) -> str:
        return self.entry.group_id

    def group(self) -> str:
        return self.entry.group_title

    def helpUrl(self) -> str:
        return help_url(self.entry.name, self.entry.group_id)

    def icon(self) -> QIcon:
        return icon()

    def svgIconPath(self) -> str:
        return str(ICON)
