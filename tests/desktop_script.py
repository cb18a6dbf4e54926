"""Runs in desktop QGIS: install the ZIP, walk through all of it, unload and load again.

It leaves screenshots. With NETKRIG_TOUR set, it also runs the sample's slower examples,
and shows each tool's whole form and its batch dialog.
"""

import faulthandler
import json
import os
import sys
import traceback
from pathlib import Path

import pyplugin_installer
import qgis.utils
from qgis.core import QgsApplication, QgsProcessingContext, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QEventLoop, QTimer, QUrl
from qgis.PyQt.QtWidgets import QGroupBox, QScrollArea, QTextEdit

FOLDER = Path(os.environ["NETKRIG_TEST_FOLDER"])
IS_TOUR = bool(os.environ.get("NETKRIG_TOUR"))


def is_loaded():
    return QgsApplication.processingRegistry().algorithmById("netkrig:krige") is not None


def pause(milliseconds):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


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


def photograph_the_whole_form(dialog, name):
    """With its Advanced section open, and beyond what the dialog has room for."""
    for box in dialog.findChildren(QGroupBox):
        box.setProperty("collapsed", False)
    pause(60)
    photograph(dialog.mainWidget().findChild(QScrollArea).widget(), name)


def run_from_the_menu(action, name, **changes):
    """Press Run in the dialog that the action opens. Return whether it ran in the background."""
    action.trigger()
    dialog = qgis.utils.plugins["netkrig"].menu.dialog
    if changes:
        dialog.setParameters(changes)
    dialog.resize(1000, 900)
    pause(100)
    photograph(dialog, f"filled-{name}")
    dialog.runButton().click()
    in_background = QgsApplication.taskManager().count() > 0
    for _ in range(1200):
        if dialog.wasExecuted():
            break
        pause(100)
    photograph(dialog, f"log-{name}")
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    dialog.close()
    photograph_the_window(name)
    return in_background, log


def try_the_sample(seen):
    """Three clicks: the menu, its first entry, and Run."""
    bar = qgis.utils.iface.mainWindow().menuBar()
    menu = next(action.menu() for action in bar.actions() if action.text() == "NetKrig")
    menu.popup(bar.mapToGlobal(bar.rect().center()))
    pause(50)
    photograph(menu, "menu")
    menu.close()
    seen["in_background"], seen["log"] = run_from_the_menu(menu.actions()[0], "surface")
    group = QgsProject.instance().layerTreeRoot().children()[0]
    seen["group"] = group.name()
    seen["layers"] = [(node.name(), node.isVisible()) for node in group.findLayers()]
    return menu.actions()[1].menu().actions()


def play_a_forecast(action):
    """The layers that each frame of the temporal controller shows."""
    sample_layer("price_panel").setSubsetString("site_id <= 20 AND year > 2018")
    run_from_the_menu(action, "forecast", PIXEL_SIZE=400, ORIGINS=1)
    controller = qgis.utils.iface.mapCanvas().temporalController()
    maps = QgsProject.instance().layerTreeRoot().children()[0].checkedLayers()
    frames = map(
        controller.dateTimeRangeForFrameNumber, range(min(controller.totalFrameCount(), 9))
    )
    if controller.navigationMode() != controller.NavigationMode.Animated:
        return []
    shown = [
        [each.name() for each in maps if each.temporalProperties().isVisibleInTemporalRange(frame)]
        for frame in frames
    ]
    controller.setCurrentFrameNumber(1)
    return shown


def scan_hides_clusters(action, name):
    """Whether a scan leaves the canvas limited to some time."""
    run_from_the_menu(action, name, REPLICATES=19)
    return qgis.utils.iface.mapCanvas().mapSettings().isTemporal()


def run_a_batch():
    """Two rows, each with only its main output. Return the files that were written."""
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    algorithm = QgsApplication.processingRegistry().createAlgorithmById("netkrig:krige")
    dialog = BatchAlgorithmDialog(algorithm, qgis.utils.iface.mainWindow())
    panel = dialog.mainWidget()
    panel.addRow()
    panel.checkLoadLayersOnCompletion.setChecked(True)
    prices = sample_layer("prices")
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    for row, field in enumerate(["price", "road_width"]):
        given = {"INPUT": prices.id(), "FIELD": field, "FAMILY": 1, "PIXEL_SIZE": 500}
        for name, value in given.items():
            panel.wrappers[row][panel.parameter_to_column[name]].setParameterValue(value, context)
        output = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"])
        output.setValue(str(FOLDER / f"batch-{field}.tif"))
    dialog.resize(1300, 500)
    dialog.show()
    photograph(dialog, "batch")
    dialog.runButton().click()
    # Newer versions of QGIS run the rows in the background.
    for _ in range(1200):
        if not dialog.cancelButton().isEnabled():
            break
        pause(100)
    photograph(dialog, "log-batch")
    dialog.close()
    photograph_the_window("after-batch")
    return sorted(path.name for path in FOLDER.glob("batch-*.tif"))


def open_the_examples():
    """What the designer finds wrong with each, and the labels of all steps."""
    from processing.modeler.ModelerDialog import ModelerDialog

    issues, labels = {}, []
    examples = sys.modules["netkrig.algorithms.examples"]
    for name in examples.example_titles():
        path = examples.Example(name).file_to_adapt()
        designer = ModelerDialog.create()
        designer.loadModel(str(path))
        designer.resize(1400, 800)
        designer.show()
        pause(50)
        photograph(designer, f"designer-{path.stem}")
        issues[path.stem] = designer.model().validate()[1]
        labels += [step.description() for step in designer.model().childAlgorithms().values()]
        designer.hide()
    return issues, labels


def take_the_tour(roads, outbreak):
    """The pictures of the README."""
    for action, name in [(roads, "roads"), (outbreak, "cluster")]:
        QgsProject.instance().layerTreeRoot().children()[0].setItemVisibilityChecked(False)
        run_from_the_menu(action, name)


def use_the_studio():
    sys.path.insert(0, os.environ["NETKRIG_TESTS"])
    import desktop_studio

    return desktop_studio.use_the_studio(FOLDER)


def open_every_dialog(seen):
    """Each in single and in batch mode, while a layer with an id as its first field is active."""
    import processing
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    algorithms = QgsApplication.processingRegistry().providerById("netkrig").algorithms()
    prices = sample_layer("prices")
    qgis.utils.iface.setActiveLayer(prices)
    seen["chosen_fields"] = []
    for algorithm in algorithms:
        dialog = processing.createAlgorithmDialog(algorithm.id())
        dialog.show()
        dialog.resize(900, 800)
        pause(30)
        photograph(dialog, f"dialog-{algorithm.name()}")
        seen["chosen_fields"] += [
            f"{algorithm.name()} {name}"
            for name, wrapper in dialog.mainWidget().wrappers.items()
            if wrapper.parameterDefinition().type() == "field" and wrapper.parameterValue()
        ]
        batch = BatchAlgorithmDialog(algorithm.create(), qgis.utils.iface.mainWindow())
        if IS_TOUR:
            photograph_the_whole_form(dialog, f"form-{algorithm.name()}")
            batch.show()
            batch.resize(3600, 300)
            pause(30)
            photograph(batch, f"batch-{algorithm.name()}")
        dialog.close()
        batch.close()
    seen["tools"] = {algorithm.name(): algorithm.displayName() for algorithm in algorithms}
    seen["help"] = {each.name(): QUrl(each.helpUrl()).toLocalFile() for each in algorithms}


def main():
    faulthandler.dump_traceback_later(450 if IS_TOUR else 240, exit=True, file=sys.__stderr__)
    seen = {}
    try:
        qgis.utils.iface.mainWindow().resize(1500, 980)
        pyplugin_installer.instance().installFromZipFile(str(next(FOLDER.glob("*.zip"))))
        seen["installed"] = is_loaded()
        seen["path"] = qgis.utils.plugins["netkrig"].__class__.__init__.__code__.co_filename
        roads, outbreak, forecast = try_the_sample(seen)
        if IS_TOUR:
            take_the_tour(roads, outbreak)
        seen["hides_clusters"] = [scan_hides_clusters(outbreak, "scan-before-forecast")]
        seen["frames"] = play_a_forecast(forecast)
        seen["hides_clusters"].append(scan_hides_clusters(outbreak, "scan-after-forecast"))
        seen["batch"] = run_a_batch()
        seen["examples"], seen["steps"] = open_the_examples()
        open_every_dialog(seen)
        seen["studio"] = {name: bool(value) for name, value in use_the_studio().items()}
        bar = qgis.utils.iface.mainWindow().menuBar()
        qgis.utils.unloadPlugin("netkrig")
        QCoreApplication.processEvents()
        seen["unloaded"] = not is_loaded() and "NetKrig" not in [
            each.text() for each in bar.actions()
        ]
        qgis.utils.loadPlugin("netkrig")
        qgis.utils.startPlugin("netkrig")
        seen["loaded_again"] = is_loaded()
    except Exception:
        seen["error"] = traceback.format_exc()
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    os._exit(0)


QTimer.singleShot(500, main)
