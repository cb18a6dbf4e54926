"""The first step: choosing the data, and looking them over."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMapLayerProxyModel
from qgis.gui import QgsFieldComboBox, QgsMapLayerComboBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QVBoxLayout, QWidget

from ...core.base.language import tr
from .plot_view import PlotView
from .recipe import METHODS
from .views import DataView
from .widgets import ChoiceBox, DoubtList, Note

# The layers that each kind of study takes, and how many of those, from the first, it needs.
LAYERS = {
    "plane": (("input", "mask"), 1),
    "stations": (("input", "network", "stations", "hubs", "mask"), 3),
    "roads": (("input", "network"), 2),
    "rivers": (("input", "network", "outlets"), 2),
}
OPTIONS = {
    **METHODS["networkkrige"].settings.options(),
    **METHODS["krige"].settings.options(),
}


class DataStep(QWidget):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        kinds = {
            "plane": tr("Straight lines"),
            "stations": tr("Railway and stations"),
            "roads": tr("Roads"),
            "rivers": tr("Rivers"),
        }
        self.kind = ChoiceBox(kinds, "plane")
        self.field = QgsFieldComboBox()
        self.field.setAllowEmptyFieldName(True)
        self.layers: dict[str, Any] = {}
        self._form = QFormLayout()
        filters = QgsMapLayerProxyModel.Filter
        self._add_layer("input", filters.VectorLayer)
        self._form.addRow(tr("Value field"), self.field)
        self._form.addRow(tr("Values spread along"), self.kind)
        self._add_layer("network", filters.LineLayer)
        self._add_layer("stations", filters.VectorLayer)
        self._add_layer("hubs", filters.PointLayer)
        self._add_layer("outlets", filters.PointLayer)
        self._add_layer("mask", filters.PolygonLayer)
        self.summary = Note()
        self.histogram = PlotView()
        self.warnings = Note()
        self.verdict = Note()
        self.doubts = DoubtList(tr("Usual nearby"))
        layout = QVBoxLayout(self)
        layout.addLayout(self._form)
        for widget in (self.summary, self.histogram, self.warnings, self.verdict, self.doubts):
            layout.addWidget(widget)
        layout.addStretch()
        self.layers["input"].layerChanged.connect(self._offer_fields)
        self.field.fieldChanged.connect(self.changed)
        self.kind.currentIndexChanged.connect(self._show_layers)
        self._show_layers()

    @property
    def tool(self) -> str:
        return "networkkrige" if self.kind.currentData() in ("roads", "rivers") else "krige"

    def chosen_layers(self) -> dict[str, Any]:
        names = LAYERS[self.kind.currentData()][0]
        layers = {name: self.layers[name].currentLayer() for name in names}
        return {name: layer for name, layer in layers.items() if layer is not None}

    def settings(self) -> dict[str, Any]:
        kind = {} if self.tool == "krige" else {"kind": self.kind.currentData()}
        return {**self.chosen_layers(), "field": self.field.currentField(), **kind}

    def lack(self) -> str:
        """What is still to be chosen; empty if nothing is."""
        names, needed = LAYERS[self.kind.currentData()]
        chosen = self.chosen_layers()
        if "input" not in chosen or not self.field.currentField():
            return tr("Choose the observations, and the field to map.")
        lacking = [str(OPTIONS[name].label) for name in names[:needed] if name not in chosen]
        return tr("Still to choose: {layers}.", layers=", ".join(lacking)) if lacking else ""

    def drop_layers(self, ids: list[str]) -> None:
        """Left alone, a box whose layer goes would jump to some other layer."""
        for box in self.layers.values():
            if box.currentLayer() is not None and box.currentLayer().id() in ids:
                box.setLayer(None)

    def show_data(self, view: DataView) -> None:
        self.summary.say(view.summary)
        self.histogram.show_picture(view.histogram)
        self.warnings.warn(view.warnings)
        self.doubts.show_doubts(view.doubts)
        some = tr("These are far from their neighbours' values. Click one to see it on the map.")
        self.verdict.say(some if view.doubts else tr("No value stands out from its neighbours."))

    def forget(self) -> None:
        for note in (self.summary, self.warnings, self.verdict):
            note.say()
        self.histogram.forget()
        self.doubts.show_doubts([])

    def _add_layer(self, name: str, kind: Any) -> None:
        box = self.layers[name] = QgsMapLayerComboBox()
        box.setFilters(kind)
        box.setAllowEmptyLayer(True)
        box.setLayer(None)
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.setToolTip(f"<p>{OPTIONS[name].help}</p>")
        box.layerChanged.connect(self.changed)
        label = str(OPTIONS[name].label)
        is_optional = name in ("hubs", "outlets", "mask")
        self._form.addRow(tr("{label} (optional)", label=label) if is_optional else label, box)

    def _offer_fields(self, layer: Any) -> None:
        self.field.setLayer(layer)
        self.field.setField("")

    def _show_layers(self) -> None:
        for name, box in self.layers.items():
            is_taken = name in LAYERS[self.kind.currentData()][0]
            box.setVisible(is_taken)
            self._form.labelForField(box).setVisible(is_taken)
        self.changed.emit()
