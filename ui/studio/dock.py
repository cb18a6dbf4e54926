"""The studio's dock: its four steps, and what follows from each change in them."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsDockWidget, QgsMapToolEmitPoint
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...layers.crs import LayerCrs
from ..dialogs import open_dialog
from .map_links import PassingLayer, point_at, show_correlation, show_preview, temporary_path
from .panel import Panel
from .recipe import Recipe
from .session import Order, Session
from .tool_run import ToolRun
from .views import DataView, NewPlacesView, PlotsView, Preview, ScoreView, Wishes


class Studio(QgsDockWidget):
    """From data, through a model and its check, to layers."""

    def __init__(self, iface: Any) -> None:
        super().__init__(tr("NetKrig model studio"))
        self.setObjectName("NetKrigStudio")
        self.canvas = iface.mapCanvas()
        # Before the layer boxes exist, so that we hear of a removal before they do.
        QgsProject.instance().layersWillBeRemoved.connect(self._drop_layers)
        self.panel = Panel()
        self.setWidget(self.panel)
        self.session = Session(self._order)
        self.preview = PassingLayer()
        self.correlation = PassingLayer()
        self.probe = QgsMapToolEmitPoint(self.canvas)
        self.data: DataView | None = None
        self.score: ScoreView | None = None
        """Always of the model that a run would deliver."""
        self.new_places: NewPlacesView | None = None
        self.fixed: dict[str, Any] = {}
        self.running: ToolRun | None = None
        self.delivered: dict[str, Any] = {}
        self._problem = ""
        self._is_closed = False
        self._connect()
        self._change_data()

    def recipe(self) -> Recipe:
        data = self.panel.data
        model = self.panel.model
        settings = {**data.settings(), **model.data_settings()}
        return Recipe(data.tool, settings, self.fixed or model.shape_settings())

    def edit(self, name: str, value: float) -> None:
        if self.fixed:
            self._change_model({**self.fixed, name: value})
        elif self.score is not None:
            self._change_model(self.score.outcome.edited(name, value))

    def deliver(self) -> None:
        result = self.panel.result
        result.news.say()
        path = result.model_file.filePath()
        # Over a preview, the map would be blended as over a raster of the user's.
        self.running = ToolRun(self.recipe(), path, self._remove_passing, self._take_layers)
        self.running.log.progressChanged.connect(self.panel.show_progress)
        self.panel.show_progress(0)
        self._enable()

    def copy_call(self) -> None:
        QgsApplication.clipboard().setText(self.recipe().python_call())
        self.panel.result.news.say(tr("Copied. Paste it into the Python console of QGIS."))

    def open_dialog(self) -> None:
        recipe = self.recipe()
        self.dialog = open_dialog(recipe.algorithm_id, recipe.inputs())

    def spread_from(self, point: Any, *_: Any) -> None:
        if self.score is None or self.score.outcome.targets.raster is None:
            return
        frame = self.score.observations.table.workspace.frame
        settings = self.canvas.mapSettings()
        crs = LayerCrs(settings.destinationCrs(), settings.transformContext())
        try:
            xy = frame.project(np.array([[point.x(), point.y()]]), crs)[0]
        except NetKrigError as error:
            self.panel.status.say(str(error))
            return
        if np.isfinite(xy).all():
            show_correlation(self.correlation, self.score.outcome, frame, xy)

    def cancel(self) -> None:
        if self.running is not None:
            self.running.cancel()
        else:
            self.session.cancel()
            self._fail(tr("Cancelled."))

    def shut(self) -> None:
        """Stop all work, before the dock is deleted."""
        QgsProject.instance().layersWillBeRemoved.disconnect(self._drop_layers)
        self.panel.data.blockSignals(True)
        self.blockSignals(True)
        self.session.renew([])
        self.session.worker.close()
        if self.running is not None:
            self.running.stop()
        self._leave_the_map()

    def _connect(self) -> None:
        panel = self.panel
        model = panel.model
        result = panel.result
        for signal in (panel.data.changed, model.data_changed, self.session.layer_changed):
            signal.connect(self._change_data)
        for signal in (model.shape_changed, model.reset.clicked):
            signal.connect(lambda: self._change_model({}))
        for signal in (model.lags_changed, panel.previews.toggled, panel.fit.clicked):
            signal.connect(lambda: self._request())
        model.boxes.edited.connect(self.edit)
        model.probe.clicked.connect(lambda: self._ask_for_a_place())
        panel.tabs.currentChanged.connect(self._enter_step)
        panel.cancel.clicked.connect(lambda: self.cancel())
        panel.data.doubts.chosen.connect(lambda number: self._point_at(self.data, number))
        panel.check.doubts.chosen.connect(lambda number: self._point_at(self.score, number))
        panel.check.plot.clicked.connect(self._select_dot)
        result.make.clicked.connect(lambda: self.deliver())
        result.copy.clicked.connect(lambda: self.copy_call())
        result.toolbox.clicked.connect(lambda: self.open_dialog())
        result.report.clicked.connect(
            lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(self.delivered["REPORT"]))
        )
        self.session.found.connect(self._show)
        self.session.failed.connect(self._fail)
        self.session.idle.connect(self._enable)
        self.session.worker.moved.connect(panel.show_progress)
        self.probe.canvasClicked.connect(self.spread_from)
        self.closed.connect(self._leave_the_map)
        self.opened.connect(self._return_to_the_map)

    def _change_data(self) -> None:
        step = self.panel.data
        layers = step.chosen_layers()
        self.session.renew(list(layers.values()))
        self.data = None
        step.forget()
        self.panel.model.offer(step.tool, layers, step.field.currentField())
        self._change_model({})

    def _change_model(self, fixed: dict[str, Any]) -> None:
        """Every figure goes at once, since it belongs to the model before."""
        self.fixed = fixed
        self.score = None
        self.new_places = None
        self.delivered = {}
        if self.running is not None:
            self.running.is_outdated = True
        self.panel.forget_model()
        self.panel.model.boxes.show_values(fixed)
        if not fixed:
            self.panel.model.kind.say()
        self.preview.rename(tr("Preview (out of date)"))
        self.correlation.remove()
        self._request()

    def _request(self) -> None:
        self._problem = ""
        self.panel.show_progress(0)
        if not self.panel.previews.isChecked():
            self.preview.remove()
        if not self.panel.data.lack() and not self._is_closed:
            self.session.request()
        self._enable()

    def _order(self) -> Order:
        model = self.panel.model
        path = temporary_path("preview") if self.panel.previews.isChecked() else None
        wishes = Wishes(model.lags.value(), model.cutoff.value(), path, self.devicePixelRatioF())
        with_model = self.score is not None or self.panel.tabs.currentIndex() > 0
        return Order(self.recipe(), wishes, with_model)

    def _enter_step(self, step: int) -> None:
        is_fitting = self.session.is_busy and self.session.is_for_model
        if step > 0 and self.score is None and not is_fitting:
            self._request()
        self._enable()

    def _show(self, view: Any) -> None:
        panel = self.panel
        if isinstance(view, DataView):
            self.data = view
            panel.data.show_data(view)
        elif isinstance(view, ScoreView):
            self.score = view
            panel.model.show_model(view.outcome, is_edited=bool(self.fixed))
            panel.check.show_score(view)
        elif isinstance(view, Preview) and self.score is not None:
            transform = panel.model.transform.currentData()
            show_preview(self.preview, view.path, self.score.observations, transform)
            panel.check.warn(view.warnings)
        elif isinstance(view, NewPlacesView):
            self.new_places = view
        elif isinstance(view, PlotsView):
            panel.show_plots(view)
        self._enable()

    def _fail(self, text: str) -> None:
        self._problem = text
        self._enable()

    def _take_layers(self, run: ToolRun) -> None:
        self.running = None
        news = [f"⚠ {text}" for text in run.log.messages]
        if run.results:
            is_current = not run.is_outdated
            self.delivered = run.results if is_current else {}
            earlier = tr("The layers that were added are of the model before your last change.")
            news.insert(0, tr("The layers are in the project.") if is_current else earlier)
        self.panel.result.news.say(*news)
        self._enable()

    def _enable(self) -> None:
        panel = self.panel
        lack = panel.data.lack()
        is_busy = self.session.is_busy
        is_scored = self.score is not None
        if not is_scored and not is_busy:
            self.preview.remove()
        doing = ""
        if self.running is not None:
            doing = tr("Making the layers…")
        elif is_busy and not self._problem:
            doing = self._stage()
        panel.score.say(*(view.score for view in (self.score, self.new_places) if view))
        panel.show_status(lack or self._problem or panel.check.reminder, doing, is_ready=not lack)
        is_stuck = not (lack or is_busy or is_scored)
        panel.fit.setVisible(is_stuck and panel.tabs.currentIndex() > 0)
        panel.model.reset.setEnabled(bool(self.fixed))
        panel.result.make.setEnabled(is_scored and self.running is None)
        panel.result.report.setEnabled(bool(self.delivered))
        panel.model.probe.setEnabled(is_scored)
        for button in (panel.result.copy, panel.result.toolbox):
            button.setEnabled(not lack)

    def _stage(self) -> str:
        if self.data is None:
            return tr("Reading the data…")
        if self.score is not None:
            return tr("Drawing…")
        return tr("Checking your values…") if self.fixed else tr("Fitting the model…")

    def _ask_for_a_place(self) -> None:
        self.canvas.setMapTool(self.probe)
        self.panel.status.say(tr("Click a place on the map."))

    def _select_dot(self, x: float, y: float) -> None:
        picture = self.panel.check.plot.picture
        if self.score is not None and picture is not None:
            scores = self.score.outcome.assessment.validation
            to_pixels = picture.figure.axes[0].transData.transform
            dots = to_pixels(np.column_stack([scores.predicted, scores.observed]))
            self._point_at(self.score, int(np.nanargmin(np.hypot(*(dots - (x, y)).T))))

    def _point_at(self, view: DataView | ScoreView | None, number: int) -> None:
        if view is not None:
            layer = self.panel.data.chosen_layers()["input"]
            point_at(self.canvas, layer, view.observations, number)

    def _drop_layers(self, ids: list[str]) -> None:
        if self.recipe().reads_any(ids):
            self.session.worker.stop()
        if self.running is not None and self.running.recipe.reads_any(ids):
            self.running.stop()
        # The project is taking these away itself, and must not be asked to do so twice.
        for passing in (self.preview, self.correlation):
            passing.release(ids)
        self.panel.data.drop_layers(ids)

    def _return_to_the_map(self) -> None:
        if self._is_closed:
            self._is_closed = False
            self._request()

    def _leave_the_map(self) -> None:
        self._is_closed = True
        self.session.cancel()
        self.canvas.unsetMapTool(self.probe)
        self._remove_passing()

    def _remove_passing(self) -> None:
        self.preview.remove()
        self.correlation.remove()
