"""The provider, which finds the algorithms and loads even when a Python package is missing."""

from __future__ import annotations

import importlib
import pkgutil
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingProvider

from ..core.base.language import tr
from .examples import Example, example_titles
from .forms.listing import Entry, ListedAlgorithm, icon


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
            "This tool needs the Python package {package}, which this QGIS cannot import. "
            "Install it with the OSGeo4W setup on Windows, with the system's package manager on "
            'Linux, or with "python3 -m pip install {package}" in QGIS\'s own Python on macOS. '
            "Then restart QGIS.",
            package=self.package,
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
        return ["tif", "tiff"]

    def loadAlgorithms(self) -> None:
        # Importing here keeps compiled modules on the main thread.
        for entry in entries():
            try:
                module = importlib.import_module(f"{__package__}.{entry.group_id}.{entry.name}")
            except ImportError as error:
                package = (error.name or "").partition(".")[0]
                if package in ("", __name__.partition(".")[0]):
                    raise
                self.addAlgorithm(Unavailable(entry, package))
            else:
                self.addAlgorithm(module.Tool(entry))
        for name in example_titles():
            self.addAlgorithm(Example(name))
