"""Runs in desktop QGIS: install the ZIP, use the dialog and the studio, unload and load again."""

import faulthandler
import json
import os
import sys
import traceback
from pathlib import Path

import pyplugin_installer
import qgis.utils
from qgis.core import QgsApplication, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QEventLoop, QTimer

FOLDER = Path(os.environ["NETKRIG_TEST_FOLDER"])


def is_loaded():
    return QgsApplication.processingRegistry().algorithmById("netkrig:krige") is not None


def pause(milliseconds):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def krige_from_the_dialog():
    import processing

    processing.runAndLoadResults("netkrig:sampledata", {"OUTPUT": str(FOLDER / "town.gpkg")})
    layers = {
        layer.name().split()[0]: layer for layer in QgsProject.instance().mapLayers().values()
    }
    network = {
        "NETWORK": layers["railways"],
        "STATIONS": layers["stations"],
        "HUBS": layers["hubs"],
    }
    given = {"INPUT": layers["prices"], "FIELD": "price", "TRANSFORM": 1, **network}
    dialog = processing.createAlgorithmDialog("netkrig:krige", given)
    dialog.resize(1000, 900)
    dialog.show()
    pause(300)
    dialog.grab().save(str(FOLDER / "dialog.png"))
    dialog.runButton().click()
    in_background = QgsApplication.taskManager().count() > 0
    for _ in range(1200):
        if dialog.wasExecuted():
            break
        pause(100)
    dialog.close()
    pause(1500)
    qgis.utils.iface.mainWindow().grab().save(str(FOLDER / "window.png"))
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    return in_background, [(node.name(), node.layer().renderer().type()) for node in nodes]


def wait_for(studio):
    for _ in range(1200):
        if studio.running is None:
            return
        pause(100)


def use_the_studio():
    plugin, project = qgis.utils.plugins["netkrig"], QgsProject.instance()
    plugin.action.trigger()
    studio, seen = plugin.studio, {}
    layers = {layer.name().split()[0]: layer for layer in project.mapLayers().values()}
    chosen = {"input": "prices", "network": "railways", "stations": "stations", "hubs": "hubs"}
    for name, layer in chosen.items():
        studio.layers[name].setLayer(layers[layer])
    studio.field.setField("price")
    studio.log.setChecked(True)
    studio.buttons["fit"].click()
    studio.buttons["cancel"].click()
    wait_for(studio)
    seen["cancels"] = studio.state is None and studio.buttons["fit"].isEnabled()
    studio.buttons["fit"].click()
    project.removeMapLayer(layers["hubs"])
    wait_for(studio)
    seen["fits"] = studio.state is not None and "✗" not in studio.checks.text()
    seen["forgets"] = studio.layers["hubs"].currentLayer() is None
    curves = studio.variogram.pixmap().toImage()
    studio.boxes["r_link"].setValue(1e6)
    studio.boxes["r_node2"].setValue(10)
    seen["responds"] = (
        studio.checks.text().count("✗") == 2 and studio.variogram.pixmap().toImage() != curves
    )
    studio.boxes["r_link"].setValue(3000)
    studio.boxes["r_node2"].setValue(9000)
    scores = studio.state.validation
    worst = int(abs(scores.errors).argmax())
    studio.validation.clicked.emit(
        *studio.validation.figure.axes[0].transData.transform(
            (scores.predicted[worst], scores.observed[worst])
        )
    )
    seen["selects"] = [each["site_id"] for each in layers["prices"].selectedFeatures()] == [
        worst + 1
    ]
    for node in project.layerTreeRoot().findLayers():
        node.setItemVisibilityChecked(node.name().split()[0] in ("railways", "stations"))
    studio.spread_from(QgsPointXY(-3100, 100))
    spread = project.layerTreeRoot().findLayers()[0].layer().dataProvider()
    along, across = (
        spread.sample(QgsPointXY(*place), 1)[0] for place in [(-5640, 490), (-5000, 1900)]
    )
    seen["spreads"] = along > across > 0
    pause(1200)
    qgis.utils.iface.mainWindow().grab().save(str(FOLDER / "studio.png"))
    studio.save(str(FOLDER / "studio.nkm"))
    wait_for(studio)
    seen["saves"] = (FOLDER / "studio.nkm").exists() and studio.state.fitted.values[
        "r_node2"
    ] == 9000
    studio.buttons["run"].click()
    studio.dialog.close()
    studio.buttons["fit"].click()
    return seen


def open_every_dialog():
    """Each in single and in batch mode."""
    import processing
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    algorithms = QgsApplication.processingRegistry().providerById("netkrig").algorithms()
    for algorithm in algorithms:
        dialog = processing.createAlgorithmDialog(algorithm.id())
        dialog.resize(900, 800)
        dialog.show()
        pause(30)
        dialog.grab().save(str(FOLDER / f"dialog-{algorithm.name()}.png"))
        dialog.close()
        BatchAlgorithmDialog(algorithm.create(), qgis.utils.iface.mainWindow()).close()
    return {algorithm.name(): algorithm.displayName() for algorithm in algorithms}


def main():
    faulthandler.dump_traceback_later(150, exit=True, file=sys.__stderr__)
    seen = {}
    try:
        qgis.utils.iface.mainWindow().resize(1500, 980)
        pyplugin_installer.instance().installFromZipFile(str(next(FOLDER.glob("*.zip"))))
        seen["installed"] = is_loaded()
        seen["path"] = qgis.utils.plugins["netkrig"].__class__.__init__.__code__.co_filename
        seen["in_background"], seen["layers"] = krige_from_the_dialog()
        seen["tools"] = open_every_dialog()
        seen["studio"] = {name: bool(value) for name, value in use_the_studio().items()}
        qgis.utils.unloadPlugin("netkrig")
        QCoreApplication.processEvents()
        seen["unloaded"] = not is_loaded()
        qgis.utils.loadPlugin("netkrig")
        qgis.utils.startPlugin("netkrig")
        seen["loaded_again"] = is_loaded()
    except Exception:
        seen["error"] = traceback.format_exc()
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    os._exit(0)


QTimer.singleShot(500, main)
