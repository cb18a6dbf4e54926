"""The plugin as QGIS sees it: it adds the Processing provider and takes it away again."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from .algorithms.provider import NetKrigProvider
from .core.language import set_language


class NetKrigPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: NetKrigProvider | None = None
        set_language(QgsApplication.locale())

    def initProcessing(self) -> None:
        """Called by qgis_process, which has no interface."""
        if self.provider is None:
            self.provider = NetKrigProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            # By id, since the registry may have deleted the provider while QGIS closes.
            QgsApplication.processingRegistry().removeProvider(NetKrigProvider.ID)
            self.provider = None
