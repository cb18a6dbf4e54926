"""Runs in desktop QGIS: install the ZIP, walk through all of it, and install it again.

It leaves screenshots. With NETKRIG_TOUR set, it also runs the sample's slower examples,
and shows each tool's whole form and its batch dialog.
"""

import faulthandler
import json
import os
import sys
import traceback

import qgis.utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QTimer, QUrl
from qgis.PyQt.QtWidgets import QGroupBox, QScrollArea

sys.path.insert(0, os.environ["NETKRIG_TESTS"])

from desktop_hands import (
    FOLDER,
    LOGS,
    fill_a_batch,
    install_the_zip,
    is_loaded,
    keep_the_logs,
    log_of,
    our_menu,
    photograph,
    photograph_the_window,
    run_from_the_menu,
    sample_layer,
)
from desktop_studio import use_the_studio
from desktop_working_day import (
    chain_the_quick_start,
    reinstall_in_mid_work,
    save_and_reopen,
    unload_in_mid_batch,
)

from support.studio import pause, wait_until

IS_TOUR = bool(os.environ.get("NETKRIG_TOUR"))
IS_WHOLE = bool(os.environ["NETKRIG_WHOLE_WALK"])


def photograph_the_whole_form(dialog, name):
    """With its Advanced section open, and beyond what the dialog has room for."""
    for box in dialog.findChildren(QGroupBox):
        box.setProperty("collapsed", False)
    pause(60)
    photograph(dialog.mainWidget().findChild(QScrollArea).widget(), name)


def try_the_sample(seen):
    """Three clicks: the menu, its first entry, and Run."""
    bar = qgis.utils.iface.mainWindow().menuBar()
    menu = our_menu()
    menu.popup(bar.mapToGlobal(bar.rect().center()))
    pause(50)
    photograph(menu, "menu")
    menu.close()
    run = run_from_the_menu(menu.actions()[0], "surface")
    seen.update(in_background=run["in_background"], log=run["log"])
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
    """Return the files that were written."""
    dialog = fill_a_batch("batch", pixel_size=500)
    dialog.resize(1300, 500)
    dialog.show()
    photograph(dialog, "batch")
    dialog.runButton().click()
    # Newer versions of QGIS run the rows in the background.
    wait_until(lambda: not dialog.cancelButton().isEnabled())
    log_of(dialog)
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


def walk(seen):
    qgis.utils.iface.mainWindow().resize(1500, 980)
    install_the_zip()
    seen["installed"] = is_loaded()
    seen["path"] = qgis.utils.plugins["netkrig"].__class__.__init__.__code__.co_filename
    if not IS_WHOLE and not IS_TOUR:
        try_the_sample(seen)
        return
    # First of all, while QGIS has made none of its CRSs yet.
    seen["chain"] = chain_the_quick_start(pauses=IS_WHOLE)
    seen["reopened"] = [save_and_reopen("quick-start")]
    QgsProject.instance().clear()
    roads, outbreak, forecast = try_the_sample(seen)
    if IS_TOUR:
        take_the_tour(roads, outbreak)
    seen["hides_clusters"] = [scan_hides_clusters(outbreak, "scan-before-forecast")]
    seen["frames"] = play_a_forecast(forecast)
    seen["hides_clusters"].append(scan_hides_clusters(outbreak, "scan-after-forecast"))
    seen["batch"] = run_a_batch()
    seen["reopened"].append(save_and_reopen("sample"))
    seen["examples"], seen["steps"] = open_the_examples()
    open_every_dialog(seen)
    seen["studio"] = {name: bool(value) for name, value in use_the_studio().items()}
    write_down(seen)
    seen["reinstalled"] = reinstall_in_mid_work()
    seen["unloaded"] = unload_in_mid_batch() and not is_loaded() and our_menu() is None
    qgis.utils.loadPlugin("netkrig")
    qgis.utils.startPlugin("netkrig")
    seen["loaded_again"] = is_loaded()


def write_down(seen):
    (FOLDER / "seen.json").write_text(json.dumps(seen))


def main():
    faulthandler.dump_traceback_later(540 if IS_TOUR else 420, exit=True, file=sys.__stderr__)
    keep_the_logs()
    seen = {"logs": LOGS}
    try:
        walk(seen)
    except Exception:
        seen["error"] = traceback.format_exc()
    write_down(seen)
    os._exit(0)


QTimer.singleShot(500, main)
