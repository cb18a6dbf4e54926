"""The studio's dock: its widgets, and what each does."""

from __future__ import annotations

from dataclasses import replace
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsMapLayerProxyModel, QgsProcessingUtils, QgsProject
from qgis.gui import QgsDockWidget, QgsFieldComboBox, QgsMapLayerComboBox, QgsMapToolEmitPoint
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QDoubleSpinBox,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.base.storage import load_model
from ...core.base.wording import show_number
from ...core.covariance.families import Exponential
from ...core.engine.validation import Validation
from ...layers.frame import Frame
from ...layers.styles import field_values
from ...reports.plots import new_figure
from ...reports.sections import draw_observed_against_predicted
from ...reports.variogram_plots import draw_variogram
from .map_links import select_observation, show_correlation
from .plot_view import PlotView
from .runner import KrigeRun
from .state import ModelState

PARAMETERS = {
    "nugget": "τ²",
    "sill": "σ²",
    "range": "r_euclid (m)",
    "network_share": "λ",
    "r_link": "r_link (m)",
    "r_node1": "r_node1 (m)",
    "r_node2": "r_node2 (m)",
}
FAMILY_CHOICES = {"Exponential": 1, "Matern": 2, "Gaussian": 3, "Spherical": 4}


class Studio(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("NetKrig model studio"))
        self.setObjectName("NetKrigStudio")
        self.iface = iface
        self._source_id = ""
        self._correlation_id = ""
        self._frame: Any = None
        self.state: ModelState | None = None
        self.running: KrigeRun | None = None
        self.probe = QgsMapToolEmitPoint(iface.mapCanvas())
        self.probe.canvasClicked.connect(self.spread_from)
        QgsProject.instance().layersWillBeRemoved.connect(self._forget)
        page = QWidget()
        scroll = QScrollArea()
        layout = QVBoxLayout(page)
        for part in (self._inputs(), self._buttons(), self._parameters()):
            layout.addLayout(part)
        layout.addWidget(self.progress)
        self.status = QLabel(tr("Choose observations and a field, then press Fit."))
        self.checks = QLabel()
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.variogram = PlotView()
        self.validation = PlotView()
        tabs = QTabWidget()
        self.validation.clicked.connect(self.select_at)
        self.validation.setToolTip(tr("Click a dot to select its observation on the map."))
        tabs.addTab(self.variogram, tr("Variogram"))
        tabs.addTab(self.validation, tr("Validation"))
        for label in (self.status, self.checks):
            label.setWordWrap(True)
            layout.addWidget(label)
        layout.addWidget(tabs, 1)
        scroll.setWidgetResizable(True)
        scroll.setWidget(page)
        scroll.setMinimumWidth(page.minimumSizeHint().width() + 24)
        self.setWidget(scroll)
        self._enable()

    def _inputs(self) -> Any:
        form = QFormLayout()
        kinds = QgsMapLayerProxyModel.Filter
        self.layers = {}
        self.field = QgsFieldComboBox()
        self.log = QCheckBox(tr("Log"))
        for name, label, kind in [
            ("INPUT", tr("Observations"), kinds.PointLayer),
            ("NETWORK", tr("Network lines"), kinds.LineLayer),
            ("STATIONS", tr("Stations"), kinds.HasGeometry),
            ("HUBS", tr("Hubs"), kinds.PointLayer),
        ]:
            box = self.layers[name] = QgsMapLayerComboBox()
            box.setFilters(kind)
            box.setAllowEmptyLayer(True)
            box.setLayer(None)
            form.addRow(label, box)
        row = QHBoxLayout()
        row.addWidget(self.field, 1)
        row.addWidget(self.log)
        form.insertRow(1, tr("Value field"), row)
        self.layers["INPUT"].layerChanged.connect(self.field.setLayer)
        return form

    def _forget(self, going: list[str]) -> None:
        """Left alone, a box would jump to some other layer."""
        for box in self.layers.values():
            if box.currentLayer() is not None and box.currentLayer().id() in going:
                box.setLayer(None)

    def cancel(self) -> None:
        if self.running is not None:
            self.running.cancel()

    def _buttons(self) -> Any:
        row = QHBoxLayout()
        self.buttons = {}
        self.progress = QProgressBar()
        for name, label, action in [
            ("fit", tr("Fit"), self.fit),
            ("cancel", tr("Cancel"), self.cancel),
            ("probe", tr("Click the map"), lambda: self.iface.mapCanvas().setMapTool(self.probe)),
            ("save", tr("Save…"), self._ask_to_save),
            ("run", tr("Run…"), self.open_dialog),
        ]:
            self.buttons[name] = QPushButton(label)
            self.buttons[name].clicked.connect(lambda _=False, action=action: action())
            row.addWidget(self.buttons[name])
        self.buttons["probe"].setToolTip(
            tr("Shows how correlation spreads from the place you click.")
        )
        return row

    def _parameters(self) -> Any:
        row = QHBoxLayout()
        forms = [QFormLayout(), QFormLayout()]
        self.boxes = {}
        for number, (name, label) in enumerate(PARAMETERS.items()):
            box = self.boxes[name] = QDoubleSpinBox()
            box.setDecimals(1 if label.endswith("(m)") else 8)
            box.setRange(
                0.1 if label.endswith("(m)") else 0, 1 if name == "network_share" else 1e20
            )
            box.setStepType(QDoubleSpinBox.StepType.AdaptiveDecimalStepType)
            box.setKeyboardTracking(False)
            box.setMaximumWidth(130)
            box.valueChanged.connect(lambda value, name=name: self.edit(name, value))
            forms[number >= 3].addRow(label, box)
        for form in forms:
            row.addLayout(form)
        return row

    def inputs(self) -> dict[str, Any]:
        layers = {
            name: box.currentLayer()
            for name, box in self.layers.items()
            if box.currentLayer() is not None
        }
        return {
            **layers,
            "FIELD": self.field.currentField(),
            "TRANSFORM": int(self.log.isChecked()),
        }

    def held(self) -> dict[str, Any]:
        """The parameters of ``krige`` that give the model as it is shown."""
        if self.state is None:
            return {}
        kernels = self.state.fitted.problem.covariance.signal.walk()
        family = next((each.family for each in kernels if hasattr(each, "family")), Exponential())
        shape = {
            "FAMILY": FAMILY_CHOICES[type(family).__name__],
            "SMOOTHNESS": getattr(family, "smoothness", 1.5),
        }
        return {**shape, **{name.upper(): value for name, value in self.state.values.items()}}

    def fit(self) -> None:
        self._start(self.inputs(), Path(QgsProcessingUtils.generateTempFilename("studio.nkm")))

    def save(self, path: str) -> None:
        self._start({**self.inputs(), **self.held()}, Path(path))

    def open_dialog(self) -> Any:
        import processing

        self.dialog = processing.createAlgorithmDialog(
            "netkrig:krige", {**self.inputs(), **self.held()}
        )
        self.dialog.show()

    def edit(self, name: str, value: float) -> None:
        if self.state is not None:
            self.state = replace(self.state, values={**self.state.values, name: value})
            self._draw(self.state)

    def spread_from(self, point: Any, *_: Any) -> None:
        if self.state is not None:
            crs = self.iface.mapCanvas().mapSettings().destinationCrs()
            xy = self._frame.project(np.array([[point.x(), point.y()]]), crs)[0]
            if np.isfinite(xy).all():
                QgsProject.instance().removeMapLayer(self._correlation_id)
                self._correlation_id = show_correlation(self.state, self._frame, xy).id()

    def select_at(self, x: float, y: float) -> None:
        layer = QgsProject.instance().mapLayer(self._source_id)
        if self.state is None or layer is None:
            self.status.setText(tr("The layer of the observations is no longer in the project."))
            return
        scores = self.state.validation
        dots = self.validation.figure.axes[0].transData.transform(
            np.column_stack([scores.predicted, scores.observed])
        )
        select_observation(
            layer, self._frame, self.state.fitted.xy[np.nanargmin(np.hypot(*(dots - (x, y)).T))]
        )
        self.iface.mapCanvas().flashFeatureIds(layer, layer.selectedFeatureIds())

    def shut(self) -> None:
        """Stop all work, before the dock is deleted."""
        if self.running is not None:
            self.running.cancel(wait=True)
        self.iface.mapCanvas().unsetMapTool(self.probe)
        QgsProject.instance().layersWillBeRemoved.disconnect(self._forget)

    def _ask_to_save(self) -> None:
        path, _ = QFileDialog.getSaveFileName(
            self, tr("Model file"), "", tr("NetKrig models (*.nkm)")
        )
        if path:
            self.save(path)

    def _start(self, parameters: dict[str, Any], model: Path) -> None:
        if "INPUT" not in parameters or not parameters["FIELD"]:
            self.status.setText(tr("Choose observations and a field, then press Fit."))
            return
        self._source_id = parameters["INPUT"].id()
        self.running = KrigeRun(parameters, model, self._finish)
        self.running.task.progressChanged.connect(lambda done: self.progress.setValue(int(done)))
        self._enable()

    def _finish(self, results: dict[str, Any], error: str) -> None:
        self._finished = self.running
        self.running = None
        try:
            self.status.setText(error or self._take(results))
        except NetKrigError as refusal:
            self.status.setText(str(refusal))
        self._enable()

    def _take(self, results: dict[str, Any]) -> str:
        saved = load_model(Path(results["OUTPUT_MODEL"]))
        context = self._finished and self._finished.context
        model = saved.model
        layer = QgsProcessingUtils.mapLayerFromString(results["OUTPUT_VALIDATION"], context)
        names = layer.fields().names()
        deviations, errors = (field_values(layer, name, keep_nulls=True) for name in names[-4:-2])
        self.state = ModelState(
            model, Validation(model.problem.observed, errors, deviations**2), dict(model.values)
        )
        self._frame = Frame.from_wkt(saved.crs, QgsProject.instance().transformContext())
        for name, value in model.values.items():
            self.boxes[name].blockSignals(True)
            self.boxes[name].setValue(value)
            self.boxes[name].blockSignals(False)
        figure, (axes,) = new_figure(height=4.2)
        draw_observed_against_predicted(
            axes, self.state.validation, model.transform.scale_name(saved.field)
        )
        self.validation.show_figure(figure)
        self._draw(self.state)
        return tr(
            "Leave-one-out RMSE {rmse}, without the network {euclidean}. The 95% intervals hold "
            "{coverage:.1%}.",
            rmse=show_number(results["RMSE"]),
            euclidean=show_number(results["RMSE_EUCLIDEAN"]),
            coverage=results["COVERAGE"],
        )

    def _draw(self, state: ModelState) -> None:
        variograms = state.variograms()
        figure, panels = new_figure(rows=len(variograms), height=2.3)
        for number, (axes, variogram) in enumerate(zip(panels, variograms)):
            draw_variogram(axes, variogram, number == 1, [tr("As edited"), tr("As fitted")])
        self.variogram.show_figure(figure)
        lines = (
            f"✓ {escape(text)}" if holds else f"<b>✗ {escape(text)}</b>"
            for holds, text in state.checks()
        )
        self.checks.setText(f"<p>{'<br>'.join(lines)}</p>")

    def _enable(self) -> None:
        is_busy = self.running is not None
        values = {} if self.state is None else self.state.values
        for name, button in self.buttons.items():
            button.setEnabled(
                is_busy == (name == "cancel") and (name in ("fit", "cancel") or bool(values))
            )
        for name, box in self.boxes.items():
            box.setEnabled(name in values and not is_busy)
        self.progress.setVisible(is_busy)
