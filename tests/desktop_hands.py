"""What a person does in desktop QGIS, and every log that they could read."""

import os
import sys
import traceback
from pathlib import Path

import pyplugin_installer
import qgis.utils
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import QgsApplication, QgsProcessingContext, QgsProject
from qgis.PyQt.QtWidgets import QTextEdit

from support.studio import pause, wait_until

FOLDER = Path(os.environ["NETKRIG_TEST_FOLDER"])
LOGS = []


def keep_the_logs():
    """Those of dialogs are kept as each run ends."""

    def keep(text, tag, _level):
        LOGS.append(f"{tag}: {text}")

    QgsApplication.messageLog().messageReceived.connect(keep)
    sys.excepthook = lambda *error: LOGS.append("".join(traceback.format_exception(*error)))
    sys.unraisablehook = lambda it: sys.excepthook(it.exc_type, it.exc_value, it.exc_traceback)


def log_of(dialog):
    LOGS.append(dialog.findChild(QTextEdit, "txtLog").toPlainText())
    return LOGS[-1]


def install_the_zip():
    pyplugin_installer.instance().installFromZipFile(str(next(FOLDER.glob("*.zip"))))


def is_loaded():
    return QgsApplication.processingRegistry().algorithmById("netkrig:krige") is not None


def our_menu():
    bar = qgis.utils.iface.mainWindow().menuBar()
    return next((action.menu() for action in bar.actions() if action.text() == "NetKrig"), None)


def menu_entry(tool):
    title = QgsApplication.processingRegistry().algorithmById(f"netkrig:{tool}").displayName()
    return next(action for action in our_menu().actions() if action.text() == f"{title}…")


def sample_layer(name):
    layers = QgsProject.instance().mapLayers().values()
    return next(layer for layer in layers if layer.source().endswith(f"layername={name}"))


def photograph(widget, name):
    widget.grab().save(str(FOLDER / f"{name}.png"))


def photograph_the_window(name):
    canvas = qgis.utils.iface.mapCanvas()
    pause(400)
    canvas.waitWhileRendering()
    qgis.utils.iface.messageBar().clearWidgets()
    photograph(qgis.utils.iface.mainWindow(), name)
    canvas.saveAsImage(str(FOLDER / f"map-{name}.png"))


def open_from_the_menu(action, **changes):
    action.trigger()
    dialog = qgis.utils.plugins["netkrig"].menu.dialog
    if changes:
        dialog.setParameters(changes)
    return dialog


def press_run(dialog, name):
    """Wait for the end and close the dialog. Return the results, and what else was seen."""
    dialog.show()
    dialog.resize(1000, 900)
    pause(100)
    photograph(dialog, f"filled-{name}")
    dialog.runButton().click()
    in_background = QgsApplication.taskManager().count() > 0
    wait_until(lambda: not dialog.cancelButton().isEnabled())
    photograph(dialog, f"log-{name}")
    seen = {**dialog.results(), "in_background": in_background, "log": log_of(dialog)}
    assert dialog.results(), seen["log"]
    dialog.close()
    photograph_the_window(name)
    return seen


def run_from_the_menu(action, name, **changes):
    return press_run(open_from_the_menu(action, **changes), name)


def fill_a_batch(prefix, pixel_size):
    """The batch dialog of Krige, with two rows that each have only their main output."""
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("netkrig:krige")
    dialog = BatchAlgorithmDialog(algorithm, qgis.utils.iface.mainWindow())
    panel = dialog.mainWidget()
    panel.addRow()
    panel.checkLoadLayersOnCompletion.setChecked(True)
    prices = sample_layer("prices")
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    for row, field in enumerate(["price", "road_width"]):
        given = {"INPUT": prices.id(), "FIELD": field, "FAMILY": 1, "PIXEL_SIZE": pixel_size}
        for name, value in given.items():
            panel.wrappers[row][panel.parameter_to_column[name]].setParameterValue(value, context)
        output = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"])
        output.setValue(str(FOLDER / f"{prefix}-{field}.tif"))
    return dialog
