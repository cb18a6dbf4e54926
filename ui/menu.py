"""The NetKrig menu: the sample, the main tools, the studio and the manual."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QMenu
from qgis.utils import OverrideCursor

from ..algorithms.forms.manual import FRONT_PAGE, page_url
from ..core.base.language import language, tr
from .dialogs import open_dialog
from .sample import FIRST_TRIAL, FURTHER_TRIALS, Trial, prepare

TITLE = "NetKrig"
MAIN_TOOLS = ("krige", "networkkrige", "forecast", "scan", "gwr", "traveltime", "landprices")


class Menu:
    """It stands in the menu bar, before Help."""

    def __init__(self, iface: Any, studio_action: Any) -> None:
        self._iface = iface
        self.dialog: Any = None
        """The tool's dialog that was opened last."""
        self.menu = QMenu(TITLE, iface.mainWindow())
        self._add(self.menu, tr("Try the sample…"), partial(self._try, FIRST_TRIAL))
        further = self.menu.addMenu(tr("More with the sample"))
        for trial in FURTHER_TRIALS:
            self._add(further, str(trial.title), partial(self._try, trial))
        self.menu.addSeparator()
        for name in MAIN_TOOLS:
            self._add(self.menu, f"{_tool(name).displayName()}…", partial(self._open, name, {}))
        self.menu.addSeparator()
        self.menu.addAction(studio_action)
        self._add(self.menu, tr("Manual"), _open_manual)
        iface.mainWindow().menuBar().insertMenu(
            iface.firstRightStandardMenu().menuAction(), self.menu
        )

    def remove(self) -> None:
        self._iface.mainWindow().menuBar().removeAction(self.menu.menuAction())
        self.menu.deleteLater()

    def can_run(self, name: str) -> bool:
        """If a tool cannot, say why."""
        can_run, why_not = _tool(name).canExecute()
        if not can_run:
            self._iface.messageBar().pushWarning(TITLE, why_not)
        return bool(can_run)

    def _add(self, menu: Any, title: str, act: Callable[[], None]) -> None:
        menu.addAction(title).triggered.connect(lambda _checked: act())

    def _try(self, trial: Trial) -> None:
        if self.can_run(trial.tool):
            with OverrideCursor(Qt.CursorShape.WaitCursor):
                parameters = prepare(trial, self._iface.mapCanvas())
            self._open(trial.tool, parameters)

    def _open(self, name: str, parameters: dict[str, Any]) -> None:
        if self.can_run(name):
            self.dialog = open_dialog(_tool(name).id(), parameters)


def _tool(name: str) -> Any:
    return QgsApplication.processingRegistry().algorithmById(f"netkrig:{name}")


def _open_manual() -> None:
    QDesktopServices.openUrl(QUrl(page_url("quickstart-ja" if language() == "ja" else FRONT_PAGE)))
