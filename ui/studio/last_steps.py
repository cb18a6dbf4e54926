"""The third step, which checks the model, and the fourth, which delivers it."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import QFormLayout, QVBoxLayout, QWidget

from ...core.base.language import tr
from .plot_view import PlotView
from .views import ScoreView
from .widgets import DoubtList, Note, button


class CheckStep(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.plot = PlotView()
        self.plot.setToolTip(tr("Click a dot to select its observation on the map."))
        self.warnings = Note()
        self.reminder = ""
        """Of the warnings, for those who are at another step."""
        self.verdict = Note()
        self.doubts = DoubtList(tr("Predicted"))
        method = tr(
            "Each observation is left out and predicted from the others. The nearer the dots lie "
            "to the line, the better the model."
        )
        layout = QVBoxLayout(self)
        for widget in (Note(method), self.warnings, self.plot, self.verdict, self.doubts):
            layout.addWidget(widget)
        layout.addStretch()

    def warn(self, warnings: Sequence[str]) -> None:
        self.warnings.warn(warnings)
        self.reminder = tr("⚠ Step 3 has warnings.") if warnings else ""

    def show_score(self, view: ScoreView) -> None:
        self.warn(view.outcome.warnings)
        self.doubts.show_doubts(view.doubts)
        some = tr("These errors are too large to be chance. Click one to see it on the map.")
        self.verdict.say(some if view.doubts else tr("No error is too large to be chance."))

    def forget(self) -> None:
        self.plot.forget()
        self.warn(())
        self.verdict.say()
        self.doubts.show_doubts([])


class ResultStep(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.model_file = QgsFileWidget()
        self.model_file.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.model_file.setFilter(tr("NetKrig models (*.nkm)"))
        self.make = button(tr("Make the layers"))
        self.report = button(tr("Open the report"))
        self.copy = button(
            tr("Copy as Python"),
            help_=tr("A call that gives the same result in the Python console of QGIS."),
        )
        self.toolbox = button(
            tr("More settings in the toolbox…"),
            help_=tr("Opens the tool's dialog, filled with this model."),
        )
        self.news = Note()
        what = tr(
            "Adds the full map with its standard error, and the validation residuals, as temporary "
            "layers, and writes a report."
        )
        form = QFormLayout()
        form.addRow(tr("{label} (optional)", label=tr("Model file")), self.model_file)
        layout = QVBoxLayout(self)
        layout.addWidget(Note(what))
        layout.addLayout(form)
        for widget in (self.make, self.report, self.copy, self.toolbox, self.news):
            layout.addWidget(widget)
        layout.addStretch()
