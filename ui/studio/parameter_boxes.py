"""A spin box for each covariance parameter that the method ``krige`` offers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QDoubleSpinBox, QGridLayout, QLabel, QWidget

from ...core.covariance.parameters import Held
from ...core.methods import krige

COLUMNS = 2
LARGEST = 1e20


class ParameterBoxes(QWidget):
    """Only the boxes of the fitted model's parameters are shown."""

    edited = pyqtSignal(str, float)

    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._labels: dict[str, Any] = {}
        self._boxes: dict[str, Any] = {}
        for option in krige.Settings.options().values():
            if isinstance(option, Held):
                self._add(option)

    def __getitem__(self, name: str) -> Any:
        return self._boxes[name]

    def show_values(self, values: Mapping[str, float]) -> None:
        for name, box in self._boxes.items():
            box.setVisible(name in values)
            self._labels[name].setVisible(name in values)
        for number, name in enumerate(name for name in self._boxes if name in values):
            box = self._boxes[name]
            row, column = divmod(number, COLUMNS)
            self._grid.addWidget(self._labels[name], row, 2 * column)
            self._grid.addWidget(box, row, 2 * column + 1)
            box.blockSignals(True)
            box.setValue(values[name])
            box.blockSignals(False)

    def _add(self, held: Held) -> None:
        box = self._boxes[held.name] = QDoubleSpinBox(self)
        decimals = 1 if held.unit else 8
        box.setDecimals(decimals)
        least = 10.0**-decimals if held.positive else held.minimum
        box.setRange(least, LARGEST if held.maximum is None else held.maximum)
        box.setStepType(QDoubleSpinBox.StepType.AdaptiveDecimalStepType)
        box.setKeyboardTracking(False)
        box.setMaximumWidth(130)
        box.setToolTip(str(held.label))
        box.valueChanged.connect(lambda value: self.edited.emit(held.name, value))
        box.hide()
        symbol = f"{held.symbol} ({held.unit})" if held.unit else held.symbol
        self._labels[held.name] = QLabel(symbol, self)
        self._labels[held.name].hide()
