"""The provider, which finds the algorithms and loads even when a Python package is missing."""

from __future__ import annotations

import importlib
import pkgutil
from pathlib import Path
from typing import Any

from qgis.core import QgsMessageLog, QgsProcessingException, QgsProcessingProvider

from ..core.base.language import tr
from ..core.base.packages import how_to_get, package_at_fault
from .examples import Example, example_titles
from .forms.listing import RASTER_EXTENSIONS, Entry, ListedAlgorithm, icon


def entries() -> list[Entry]:
    """Every algorithm, as the groups' ``__init__`` files list them without importing any."""
    found = []
    for package in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if package.ispkg and package.name != "forms":
            group = importlib.import_module(f"{__package__}.{package.name}")
            found += [
                Entry(name, title, package.name, group.title())
                for name, title in group.tools().items()
            ]
    return found


class Unavailable(ListedAlgorithm):
    """Stands in the toolbox for an algorithm that cannot be imported, and says why."""

    def __init__(self, entry: Entry, package: str) -> None:
        super().__init__(entry)
        self.package = package

    def createInstance(self) -> Unavailable:
        return Unavailable(self.entry, self.package)

    def initAlgorithm(self, configuration: Any = None) -> None:
        """There is nothing to fill in."""

    def shortHelpString(self) -> str:
        return tr(
            "This tool needs the Python package {package}, which this QGIS cannot import. {advice}",
            package=self.package,
            advice=how_to_get(self.package),
        )

    def canExecute(self) -> tuple[bool, str]:
        return False, self.shortHelpString()

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        raise QgsProcessingException(self.shortHelpString())


class NetKrigProvider(QgsProcessingProvider):
    ID = "netkrig"

    def id(self) -> str:
        return self.ID

    def name(self) -> str:
        return "NetKrig"

    def icon(self) -> Any:
        return icon()

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return list(RASTER_EXTENSIONS)

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """QGIS 4 asks this instead."""
        return [("GTiff", extension) for extension in RASTER_EXTENSIONS]

    def loadAlgorithms(self) -> None:
        # Importing here keeps compiled modules on the main thread.
        causes: dict[str, str] = {}
        for entry in entries():
            try:
                module = importlib.import_module(f"{__package__}.{entry.group_id}.{entry.name}")
            except Exception as error:  # A broken package may raise anything.
                package = package_at_fault(error)
                if package is None:
                    raise
                causes.setdefault(package, f"{package}: {error!r}")
                self.addAlgorithm(Unavailable(entry, package))
            else:
                self.addAlgorithm(module.Tool(entry))
        for cause in causes.values():
            QgsMessageLog.logMessage(cause, self.name())
        for name in example_titles():
            self.addAlgorithm(Example(name))
