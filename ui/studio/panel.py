"""The steps as tabs, above a foot that always shows the model's error and what is going on."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QFrame,
    QHBoxLayout,
    QProgressBar,
    QScrollArea,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ...core.base.language import tr
from .data_step import DataStep
from .last_steps import CheckStep, ResultStep
from .model_step import ModelStep
from .plot_view import DPI, WIDTH_INCHES
from .views import PlotsView
from .widgets import Note, button

# Room for margins and a scroll bar beside a plot.
MARGINS = 50


class Panel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.data = DataStep()
        self.model = ModelStep()
        self.check = CheckStep()
        self.result = ResultStep()
        self.tabs = QTabWidget()
        self.tabs.setMinimumWidth(int(DPI * WIDTH_INCHES) + MARGINS)
        titles = tr("1 Data"), tr("2 Model"), tr("3 Check"), tr("4 Result")
        for title, step in zip(titles, (self.data, self.model, self.check, self.result)):
            scroll = QScrollArea()
            scroll.setFrameShape(QFrame.Shape.NoFrame)
            scroll.setWidgetResizable(True)
            scroll.setWidget(step)
            self.tabs.addTab(scroll, title)
        self.score = Note()
        self.score.setStyleSheet("font-weight: bold")
        self.status = Note()
        self.progress = QProgressBar()
        self.previews = QCheckBox(tr("Preview on the map"))
        self.previews.setChecked(True)
        self.fit = button(tr("Fit"))
        self.cancel = button(tr("Cancel"))
        self.next = button(tr("Next"), self._go_on)
        foot = QHBoxLayout()
        foot.addWidget(self.previews, 1)
        for widget in (self.fit, self.cancel, self.next):
            foot.addWidget(widget)
        layout = QVBoxLayout(self)
        layout.addWidget(self.tabs, 1)
        for widget in (self.score, self.status, self.progress):
            layout.addWidget(widget)
        layout.addLayout(foot)

    def show_status(self, problem: str, doing: str, *, is_ready: bool) -> None:
        self.status.say(problem)
        self.progress.setFormat(doing)
        self.progress.setVisible(bool(doing))
        self.cancel.setVisible(bool(doing))
        self.next.setEnabled(is_ready and self.tabs.currentIndex() < self.tabs.count() - 1)

    def show_progress(self, percent: float) -> None:
        self.progress.setValue(int(percent))

    def show_plots(self, view: PlotsView) -> None:
        self.model.variograms.show_picture(view.variograms)
        self.model.findings.say(*(f"{'✓' if ok else '✗'} {text}" for ok, text in view.findings))
        self.check.plot.show_picture(view.validation)

    def forget_model(self) -> None:
        self.model.forget()
        self.check.forget()
        self.result.news.say()

    def _go_on(self) -> None:
        self.tabs.setCurrentIndex(self.tabs.currentIndex() + 1)
