"""The second step: the trend, the covariance, and the variograms to judge them by."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsCheckableComboBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QHBoxLayout, QLabel, QSpinBox, QVBoxLayout, QWidget

from ...core.base.language import tr
from .benches import Outcome
from .data_step import OPTIONS
from .parameter_boxes import ParameterBoxes
from .plot_view import PlotView
from .widgets import ChoiceBox, Note, button

USUAL_LAGS = 15
LONGEST_CUTOFF = 20_000_000


class ModelStep(QWidget):
    data_changed = pyqtSignal()
    shape_changed = pyqtSignal()
    lags_changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._form = QFormLayout()
        self.transform = self._add_choice("transform", self.data_changed)
        self.covariates = self._add_fields("covariates")
        self.line_covariates = self._add_fields("line_covariates")
        self.curved = self._add_choice("curved", self.shape_changed)
        self.family = self._add_choice("family", self.shape_changed)
        self.kind = Note()
        self.boxes = ParameterBoxes()
        self.reset = button(tr("Reset"), help_=tr("Estimates the parameters from the data again."))
        self.probe = button(
            tr("Show correlation…"),
            help_=tr("Shows how correlation spreads from the place you click."),
        )
        self.variograms = PlotView()
        self.findings = Note()
        buttons = QHBoxLayout()
        buttons.addWidget(self.reset)
        buttons.addWidget(self.probe)
        layout = QVBoxLayout(self)
        layout.addLayout(self._form)
        layout.addWidget(self.kind)
        layout.addWidget(self.boxes)
        layout.addLayout(buttons)
        layout.addWidget(self.variograms)
        layout.addLayout(self._lag_row())
        layout.addWidget(self.findings)
        layout.addStretch()
        self._tool = "krige"

    def offer(self, tool: str, layers: dict[str, Any], field: str) -> None:
        """The fields of these layers as covariates. Those that were ticked stay so."""
        self._tool = tool
        lines = layers.get("network") if tool == "networkkrige" else None
        for box, layer in ((self.covariates, layers.get("input")), (self.line_covariates, lines)):
            names = [] if layer is None else layer.fields().names()
            names = [name for name in names if name not in (field, "fid")]
            if names != [box.itemText(row) for row in range(box.count())]:
                ticked = [name for name in box.checkedItems() if name in names]
                box.blockSignals(True)
                box.clear()
                box.addItems(names)
                box.deselectAllOptions()
                box.setCheckedItems(ticked)
                box.blockSignals(False)
        self._show_row(self.line_covariates, is_shown=tool == "networkkrige")
        self._show_row(self.curved, is_shown=self._can_bend)
        self.probe.setVisible(tool == "krige")

    def data_settings(self) -> dict[str, Any]:
        fields = {
            "covariates": self.covariates.checkedItems(),
            "line_covariates": self.line_covariates.checkedItems(),
        }
        ticked = {name: items for name, items in fields.items() if items}
        return {"transform": self.transform.currentData(), **ticked}

    def shape_settings(self) -> dict[str, Any]:
        curved = {"curved": self.curved.currentData()} if self._can_bend else {}
        return {"family": self.family.currentData(), **curved}

    def show_model(self, outcome: Outcome, *, is_edited: bool) -> None:
        fitted = outcome.fitted
        family = fitted.structure.main.family.title()
        if "family" not in outcome.shape:
            family = tr("along the network alone")
        if is_edited:
            text = tr("One model ({family}), held at your values.", family=family)
        elif fitted.others:
            text = tr(
                "An average of {count} models. These are the values of the heaviest ({family}, "
                "{weight:.0%}). After an edit only that one is used, held at your values.",
                count=len(fitted.weights),
                family=family,
                weight=fitted.weights[0],
            )
        else:
            text = tr(
                "One model ({family}), estimated from the data. An edit holds all its values.",
                family=family,
            )
        bent = tr("The effects of the covariates bend, and each edit estimates the bends again.")
        self.kind.say(text, bent if "curved" in outcome.shape else "")
        self.boxes.show_values(outcome.values)

    def forget(self) -> None:
        self.variograms.forget()
        self.findings.say()

    @property
    def _can_bend(self) -> bool:
        return self._tool == "krige" and bool(self.covariates.checkedItems())

    def _add_choice(self, name: str, signal: Any) -> ChoiceBox:
        option: Any = OPTIONS[name]
        box = ChoiceBox(option.choices, "automatic", option.help)
        box.currentIndexChanged.connect(signal)
        self._form.addRow(str(option.label), box)
        return box

    def _add_fields(self, name: str) -> Any:
        box = QgsCheckableComboBox()
        box.setDefaultText(tr("None"))
        box.setToolTip(f"<p>{OPTIONS[name].help}</p>")
        box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.checkedItemsChanged.connect(self.data_changed)
        self._form.addRow(str(OPTIONS[name].label), box)
        return box

    def _show_row(self, box: Any, *, is_shown: bool) -> None:
        box.setVisible(is_shown)
        self._form.labelForField(box).setVisible(is_shown)

    def _lag_row(self) -> Any:
        self.lags = QSpinBox()
        self.lags.setRange(3, 100)
        self.lags.setValue(USUAL_LAGS)
        self.cutoff = QSpinBox()
        self.cutoff.setRange(0, LONGEST_CUTOFF)
        self.cutoff.setSingleStep(500)
        self.cutoff.setSuffix(" m")
        self.cutoff.setSpecialValueText(tr("Automatic"))
        row = QHBoxLayout()
        for label, box in ((tr("Lags"), self.lags), (tr("Longest distance"), self.cutoff)):
            box.setKeyboardTracking(False)
            box.setToolTip(tr("This changes the plot, and not the model."))
            box.valueChanged.connect(self.lags_changed)
            row.addWidget(QLabel(label))
            row.addWidget(box, 1)
        return row
