"""What the desktop's walk cannot reach: QGIS 4.2's forms, and a run without a dialog."""

import gc

import pytest
import qgis.gui
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
)
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QApplication, QDialog, QPushButton, QVBoxLayout, QWidget

from netkrig.ui.dialogs import close_dialogs, open_dialog
from support.studio import wait_until


class FormInAWindow(QWidget):
    """Imitates QGIS 4.2, whose form makes and shows a window for itself, and takes it along."""

    def __init__(self, algorithm_id, _parameters):
        super().__init__()
        self._algorithm = QgsApplication.processingRegistry().createAlgorithmById(algorithm_id)
        self._cancel = QPushButton(self, enabled=False)
        self.container = QDialog()
        QVBoxLayout(self.container).addWidget(self)
        self.destroyed.connect(self.container.deleteLater)
        self.showWidget()

    def algorithm(self):
        return self._algorithm

    def cancelButton(self):
        return self._cancel

    def showWidget(self):
        self.container.show()


def windows():
    return {each for each in QApplication.topLevelWidgets() if each.isVisible()}


@pytest.fixture
def as_in_qgis_4_2(run, monkeypatch):
    import processing

    monkeypatch.setattr(processing, "createAlgorithmDialog", FormInAWindow)
    monkeypatch.setattr(qgis.gui, "QgsProcessingAlgorithmWidgetBase", FormInAWindow, raising=False)


def test_a_form_of_qgis_4_2_stays_in_its_one_window_until_unloading(as_in_qgis_4_2):
    before = windows()
    open_dialog("netkrig:krige", {})
    gc.collect()
    (window,) = windows() - before
    form = window.findChild(FormInAWindow)
    assert form.isVisible()
    assert not close_dialogs()
    assert not form.isVisible()
    wait_until(lambda: sip.isdeleted(form) and windows() == before)


def test_a_script_s_task_is_cancelled_and_awaited(run, town, tmp_path):
    tool = QgsApplication.processingRegistry().createAlgorithmById("netkrig:krige")
    job = {"INPUT": town("prices"), "FIELD": "price", "OUTPUT": str(tmp_path / "map.tif")}
    context = QgsProcessingContext()
    feedback = QgsProcessingFeedback()
    QgsApplication.taskManager().addTask(QgsProcessingAlgRunnerTask(tool, job, context, feedback))
    assert close_dialogs()
    assert QgsApplication.taskManager().count() == 0
    assert not list(tmp_path.iterdir())
