"""Small parts that several steps use."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Callable

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QLabel, QPushButton, QTreeWidget, QTreeWidgetItem

from ...core.base.language import tr
from .views import Doubt

LIST_HEIGHT = 150


class Note(QLabel):
    """Plain wrapped text, which takes no room while it is empty."""

    def __init__(self, text: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setWordWrap(True)
        self.setText(text)
        if not text:
            self.hide()

    def say(self, *lines: str) -> None:
        self.setText("\n".join(filter(None, lines)))
        self.setVisible(any(lines))

    def warn(self, warnings: Sequence[str]) -> None:
        self.say(*(f"⚠ {text}" for text in warnings))


class ChoiceBox(QComboBox):
    """Choices by their keys."""

    def __init__(self, choices: Mapping[str, Any], start: str, help_: Any = "") -> None:
        super().__init__()
        for key, label in choices.items():
            self.addItem(str(label), key)
        self.choose(start)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setToolTip(f"<p>{help_}</p>" if help_ else "")

    def choose(self, key: str) -> None:
        self.setCurrentIndex(self.findData(key))

    def wheelEvent(self, event: Any) -> None:
        """Scrolling the page must not start another fit."""
        event.ignore()


class DoubtList(QTreeWidget):
    """Observations that are worth a look."""

    chosen = pyqtSignal(int)

    def __init__(self, expected: str) -> None:
        super().__init__()
        self.setHeaderLabels([tr("Row"), tr("Observed"), expected])
        self.setRootIsDecorated(False)
        self.setFixedHeight(LIST_HEIGHT)
        self._numbers: list[int] = []
        self.itemClicked.connect(self._choose)
        self.itemActivated.connect(self._choose)
        self.hide()

    def show_doubts(self, doubts: Sequence[Doubt]) -> None:
        self.clear()
        self._numbers = [doubt.number for doubt in doubts]
        self.addTopLevelItems([QTreeWidgetItem(list(doubt.cells)) for doubt in doubts])
        self.resizeColumnToContents(0)
        self.setVisible(bool(doubts))

    def _choose(self, item: Any, _: int) -> None:
        self.chosen.emit(self._numbers[self.indexOfTopLevelItem(item)])


def button(label: str, action: Callable[[], Any] | None = None, help_: str = "") -> Any:
    made = QPushButton(label)
    made.setToolTip(help_)
    if action is not None:
        made.clicked.connect(lambda _=False: action())
    return made
