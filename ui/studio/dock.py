"""The studio's dock: its widgets, and what each does."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsApplication, QgsMapLayerProxyModel, QgsProject
from qgis.gui import QgsDockWidget, QgsFieldComboBox, QgsMapLayerComboBox, QgsMapToolEmitPoint
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QCheckBox,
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

from ...algorithms.forms.declaring import as_parameters
from ...core.base.language import tr
from ...core.base.wording import show_number
from ...core.methods import krige
from ...layers.crs import LayerCrs
from ...reports.plots import new_figure
from ...reports.sections import draw_observed_against_predicted
from ...reports.variogram_plots import draw_variogram
from .map_links import select_observation, show_correlation
from .parameter_boxes import ParameterBoxes
from .plot_view import PlotView
from .runner import KrigeRun
from .state import ModelState

# Room for a scroll bar beside the widest row.
SCROLL_BAR = 24


class Studio(QgsDockWidget):
    """Fit a model, see it, and try other parameters."""

    def __init__(self, iface: Any) -> None:
        super().__init__(tr("NetKrig model studio"))
        self.setObjectName("NetKrigStudio")
        self.iface = iface
        self._source_id = ""
        self._correlation_id = ""
        self.state: ModelState | None = None
        self.running: KrigeRun | None = None
        self.probe = QgsMapToolEmitPoint(iface.mapCanvas())
        self.probe.canvasClicked.connect(self.spread_from)
        QgsProject.instance().layersWillBeRemoved.connect(self._forget)
        page = QWidget()
        scroll = QScrollArea()
        layout = QVBoxLayout(page)
        layout.addLayout(self._inputs())
        layout.addLayout(self._buttons())
        self.boxes = ParameterBoxes()
        self.boxes.edited.connect(self.edit)
        layout.addWidget(self.boxes)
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
        scroll.setMinimumWidth(page.minimumSizeHint().width() + SCROLL_BAR)
        self.setWidget(scroll)
        self._enable()

    def _inputs(self) -> Any:
        form = QFormLayout()
        kinds = QgsMapLayerProxyModel.Filter
        self.layers = {}
        self.field = QgsFieldComboBox()
        self.log = QCheckBox(tr("Log"))
        for name, label, kind in [
            ("input", tr("Observations"), kinds.PointLayer),
            ("network", tr("Network lines"), kinds.LineLayer),
            ("stations", tr("Stations"), kinds.HasGeometry),
            ("hubs", tr("Hubs"), kinds.PointLayer),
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
        self.layers["input"].layerChanged.connect(self.field.setLayer)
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

    def inputs(self) -> dict[str, Any]:
        """The settings of ``krige`` that the layer boxes give."""
        layers = {name: box.currentLayer() for name, box in self.layers.items()}
        return {
            **{name: layer for name, layer in layers.items() if layer is not None},
            "field": self.field.currentField(),
            "transform": "log" if self.log.isChecked() else "none",
        }

    def as_shown(self) -> dict[str, Any]:
        """With the model's family and parameters held."""
        return {**self.inputs(), **({} if self.state is None else self.state.settings())}

    def fit(self) -> None:
        self._start(self.inputs(), None)

    def save(self, path: str) -> None:
        model = Path(path)
        self._start(self.as_shown(), model if model.suffix else model.with_suffix(".nkm"))

    def open_dialog(self) -> Any:
        import processing

        parameters = as_parameters(krige.METHOD, self.as_shown())
        self.dialog = processing.createAlgorithmDialog("netkrig:krige", parameters)
        self.dialog.show()

    def edit(self, name: str, value: float) -> None:
        if self.state is not None:
            self.state = self.state.edited(name, value)
            self._draw(self.state)

    def spread_from(self, point: Any, *_: Any) -> None:
        if self.state is None:
            return
        canvas = self.iface.mapCanvas().mapSettings()
        crs = LayerCrs(canvas.destinationCrs(), canvas.transformContext())
        xy = self.state.frame.project(np.array([[point.x(), point.y()]]), crs)[0]
        if np.isfinite(xy).all():
            QgsProject.instance().removeMapLayer(self._correlation_id)
            self._correlation_id = show_correlation(self.state, xy).id()

    def select_at(self, x: float, y: float) -> None:
        layer = QgsProject.instance().mapLayer(self._source_id)
        if self.state is None or layer is None:
            self.status.setText(tr("The layer of the observations is no longer in the project."))
            return
        scores = self.state.validation
        to_pixels = self.validation.figure.axes[0].transData.transform
        dots = to_pixels(np.column_stack([scores.predicted, scores.observed]))
        nearest = np.nanargmin(np.hypot(*(dots - (x, y)).T))
        select_observation(layer, self.state.frame, self.state.fitted.xy[nearest])
        self.iface.mapCanvas().flashFeatureIds(layer, layer.selectedFeatureIds())

    def shut(self) -> None:
        """Stop all work, before the dock is deleted."""
        if self.running is not None:
            self.running.stop()
        self.iface.mapCanvas().unsetMapTool(self.probe)
        QgsProject.instance().layersWillBeRemoved.disconnect(self._forget)

    def _ask_to_save(self) -> None:
        path, _ = QFileDialog.getSaveFileName(
            self, tr("Model file"), "", tr("NetKrig models (*.nkm)")
        )
        if path:
            self.save(path)

    def _start(self, settings: dict[str, Any], model: Path | None) -> None:
        if "input" not in settings or not settings["field"]:
            self.status.setText(tr("Choose observations and a field, then press Fit."))
            return
        self._source_id = settings["input"].id()
        self.running = KrigeRun(settings, model, self._finish)
        self.running.progressChanged.connect(lambda done: self.progress.setValue(int(done)))
        QgsApplication.taskManager().addTask(self.running)
        self._enable()

    def _finish(self, run: KrigeRun) -> None:
        self.running = None
        if run.result is None:
            self.status.setText(run.error)
        else:
            self._show(run.result, run.workspace.warnings)
        self._enable()

    def _show(self, result: krige.Kriged, warnings: list[str]) -> None:
        self.state = ModelState.of(result)
        self.boxes.show_values(self.state.values)
        figure, (axes,) = new_figure(height=4.2)
        draw_observed_against_predicted(axes, self.state.validation, result.predicting.scale)
        self.validation.show_figure(figure)
        self._draw(self.state)
        scores = tr(
            "Leave-one-out RMSE {rmse}, without the network {euclidean}. The 95% intervals hold "
            "{coverage:.1%}.",
            rmse=show_number(result.figures["rmse"]),
            euclidean=show_number(result.figures["rmse_euclidean"]),
            coverage=result.figures["coverage"],
        )
        self.status.setText("\n".join([scores, *warnings]))

    def _draw(self, state: ModelState) -> None:
        variograms = state.variograms()
        figure, panels = new_figure(rows=len(variograms), height=2.3)
        for number, (axes, variogram) in enumerate(zip(panels, variograms)):
            curves = [tr("As edited"), tr("As fitted")]
            draw_variogram(axes, variogram, by_network=number == 1, models=curves)
        self.variogram.show_figure(figure)
        lines = (
            f"✓ {escape(text)}" if holds else f"<b>✗ {escape(text)}</b>"
            for holds, text in state.findings()
        )
        self.checks.setText(f"<p>{'<br>'.join(lines)}</p>")

    def _enable(self) -> None:
        is_busy = self.running is not None
        has_model = self.state is not None and not is_busy
        enabled = {"fit": not is_busy, "cancel": is_busy}
        for name, button in self.buttons.items():
            button.setEnabled(enabled.get(name, has_model))
        self.boxes.setEnabled(has_model)
        self.progress.setVisible(is_busy)
