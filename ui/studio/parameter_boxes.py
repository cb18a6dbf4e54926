"""A spin box for each covariance parameter that the studio's tools offer."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QDoubleValidator
from qgis.PyQt.QtWidgets import QDoubleSpinBox, QGridLayout, QLabel, QWidget

from ...core.base.language import tr
from ...core.base.wording import show_number
from ...core.covariance.parameters import Fixable
from .recipe import METHODS

DECIMALS = 20
LARGEST = 1e30
WIDTH = 115


def _plain_labels() -> dict[str, str]:
    return {
        "nugget": tr("Noise of one observation (nugget τ²)"),
        "sill": tr("Variation that neighbours share (sill σ²)"),
        "range": tr("Reach in a straight line (r_euclid, m)"),
        "network_share": tr("Share that follows the network (λ)"),
        "r_link": tr("Reach along the lines (r_link, m)"),
        "r_node1": tr("Reach out from a station (r_node1, m)"),
        "r_node2": tr("Reach around a station (r_node2, m)"),
        "resistance_sill": tr("Variation shared through the network (resistance: sill)"),
        "resistance_range": tr("Reach through the network (resistance: range, m)"),
        "same_road_sill": tr("Variation shared along one road (sill)"),
        "same_road_range": tr("Reach along one road (range, m)"),
        "tail_up_sill": tr("Variation that the water carries (tail-up: sill)"),
        "tail_up_range": tr("Reach along the flow (tail-up: range, m)"),
    }


class NumberBox(QDoubleSpinBox):
    """Shows four digits of a number of any size, and keeps the others until it is edited."""

    def textFromValue(self, value: float) -> str:
        text = show_number(value, 4).replace(",", "")
        return text.replace(".", self.locale().decimalPoint())

    def valueFromText(self, text: str) -> float:
        is_untouched = text == self.textFromValue(self.value())
        return float(self.value() if is_untouched else self.locale().toDouble(text)[0])

    def validate(self, text: str, position: int) -> Any:
        """Unlike a plain box, it takes an exponent."""
        validator = QDoubleValidator(self.minimum(), self.maximum(), DECIMALS)
        validator.setLocale(self.locale())
        return validator.validate(text, position)

    def wheelEvent(self, event: Any) -> None:
        """Scrolling the page must not edit the model."""
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


class ParameterBoxes(QWidget):
    """Only the boxes of the model's parameters are shown."""

    edited = pyqtSignal(str, float)

    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setColumnStretch(0, 1)
        self._labels: dict[str, Any] = {}
        self._boxes: dict[str, Any] = {}
        for method in METHODS.values():
            for name, option in method.settings.options().items():
                if isinstance(option, Fixable) and name not in self._boxes:
                    self._add(option)

    def __getitem__(self, name: str) -> Any:
        return self._boxes[name]

    def show_values(self, values: Mapping[str, Any]) -> None:
        for name, box in self._boxes.items():
            box.setVisible(name in values)
            self._labels[name].setVisible(name in values)
            # Setting the same value again would wipe out what is being typed.
            if name in values and box.value() != float(f"{values[name]:.{DECIMALS}f}"):
                box.blockSignals(True)
                box.setValue(values[name])
                box.blockSignals(False)

    def _add(self, held: Fixable) -> None:
        box = self._boxes[held.name] = NumberBox(self)
        box.setDecimals(DECIMALS)
        box.setRange(held.minimum or 0, LARGEST if held.maximum is None else held.maximum)
        box.setStepType(QDoubleSpinBox.StepType.AdaptiveDecimalStepType)
        box.setKeyboardTracking(False)
        box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        box.setFixedWidth(WIDTH)
        box.valueChanged.connect(lambda value: self.edited.emit(held.name, value))
        words, bracket, symbol = _plain_labels().get(held.name, str(held.label)).partition("(")
        label = QLabel(words + bracket + symbol.replace(" ", "\N{NO-BREAK SPACE}"))
        self._labels[held.name] = label
        label.setWordWrap(True)
        for column, widget in enumerate((label, box)):
            self._grid.addWidget(widget, len(self._boxes), column)
            widget.setToolTip(held.title)
            widget.hide()
