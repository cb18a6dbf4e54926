"""Runs inside desktop QGIS: install the ZIP, krige from the dialog, unload and load again."""

import json
import os
import traceback
from pathlib import Path

import pyplugin_installer
import qgis.utils
from qgis.core import QgsApplication, QgsProject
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


def main():
    seen = {}
    try:
        qgis.utils.iface.mainWindow().resize(1400, 900)
        pyplugin_installer.instance().installFromZipFile(str(next(FOLDER.glob("*.zip"))))
        seen["installed"] = is_loaded()
        seen["path"] = qgis.utils.plugins["netkrig"].__class__.__init__.__code__.co_filename
        seen["in_background"], seen["layers"] = krige_from_the_dialog()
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
