"""The plugin as QGIS sees it: it adds the provider, menu and studio, and takes them away."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction

from .algorithms.forms.listing import icon
from .algorithms.provider import NetKrigProvider
from .core.base.language import set_language, tr
from .layers.compat import language_shown
from .layers.crs_lifetime import keep_idle_threads
from .ui.dialogs import close_dialogs, renew_designers
from .ui.menu import TITLE, Menu


class NetKrigPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: NetKrigProvider | None = None
        self.action: Any = None
        self.menu: Any = None
        self.studio: Any = None
        set_language(language_shown())

    def initProcessing(self) -> None:
        """Called by qgis_process, which has no interface."""
        if self.provider is None:
            keep_idle_threads()
            self.provider = NetKrigProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)
            # The example models find their steps only once the provider is registered.
            self.provider.refreshAlgorithms()

    def initGui(self) -> None:
        self.initProcessing()
        renew_designers()
        self.action = QAction(icon(), tr("NetKrig model studio"), self.iface.mainWindow())
        self.action.triggered.connect(self.open_studio)
        self.menu = Menu(self.iface, self.action)
        self.iface.addToolBarIcon(self.action)

    def open_studio(self) -> None:
        if not self.menu.can_run("krige"):
            return
        if self.studio is None:
            from .ui.studio.dock import Studio

            self.studio = Studio(self.iface)
            # As a tab among the other docks, it gets the whole height.
            self.iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.studio)
        self.studio.setUserVisible(True)

    def unload(self) -> None:
        if self.action is None:
            self._remove_provider()
            return
        if close_dialogs():
            news = tr("A run was cancelled, because the plugin was unloaded.")
            self.iface.messageBar().pushWarning(TITLE, news)
        if self.studio is not None:
            self.studio.shut()
            self.iface.removeDockWidget(self.studio)
            self.studio.deleteLater()
        self.menu.remove()
        self.iface.removeToolBarIcon(self.action)
        self.action.deleteLater()
        self.studio = self.menu = self.action = None
        self._remove_provider()
        renew_designers()

    def _remove_provider(self) -> None:
        if self.provider is not None:
            # By id, since the registry may have deleted the provider while QGIS closes.
            QgsApplication.processingRegistry().removeProvider(NetKrigProvider.ID)
            self.provider = None
