"""The studio's steps in desktop QGIS, on the sample town, which must be in the project."""

import qgis.utils
from desktop_hands import FOLDER, LOGS, photograph_the_window
from qgis.core import QgsPointXY, QgsProject
from qgis.PyQt.QtWidgets import QDockWidget

from support.studio import choose, go_to, pause, settle


def use_the_studio():
    """Saves a screenshot of each step, and says what was seen. It removes the other layers."""
    plugin = qgis.utils.plugins["netkrig"]
    project = QgsProject.instance()
    layers = {
        layer.source().partition("|layername=")[2]: layer for layer in project.mapLayers().values()
    }
    shown = [layers[name] for name in ("railways", "stations", "prices")]
    project.removeMapLayers(
        [key for key, layer in project.mapLayers().items() if layer not in [*shown, layers["hubs"]]]
    )
    for node in project.layerTreeRoot().findLayers():
        node.setItemVisibilityCheckedParentRecursive(True)
    project.layerTreeRoot().removeChildrenGroupWithoutLayers()
    for dock in qgis.utils.iface.mainWindow().findChildren(QDockWidget):
        if dock.objectName() in ("Temporal Controller", "Browser"):
            dock.hide()
    plugin.open_studio()
    studio = plugin.studio
    panel = studio.panel
    seen = {}

    network = {"network": layers["railways"], "stations": layers["stations"]}
    choose(studio, "stations", "price", input=layers["prices"], hubs=layers["hubs"], **network)
    settle(studio)
    photograph_the_window("studio-data")
    panel.next.click()
    panel.cancel.click()
    settle(studio)
    seen["cancels"] = studio.score is None and panel.fit.isVisible()
    panel.fit.click()
    settle(studio)
    seen["fits"] = studio.preview.layer is not None and "✓" in panel.model.findings.text()
    photograph_the_window("studio")
    before = panel.score.text()
    panel.model.boxes["r_link"].setValue(3000)
    panel.model.boxes["network_share"].setValue(0.9)
    settle(studio)
    seen["responds"] = panel.score.text() not in ("", before)
    go_to(studio, 3)
    scores = studio.score.outcome.assessment.validation
    worst = int(abs(scores.errors).argmax())
    to_pixels = panel.check.plot.picture.figure.axes[0].transData.transform
    panel.check.plot.clicked.emit(*to_pixels((scores.predicted[worst], scores.observed[worst])))
    selected = [each["site_id"] for each in layers["prices"].selectedFeatures()]
    seen["selects"] = selected == [worst + 1]
    photograph_the_window("studio-check")
    studio.spread_from(QgsPointXY(-3100, 100))
    spread = studio.correlation.layer.dataProvider()
    along, across = (spread.sample(QgsPointXY(*xy), 1)[0] for xy in [(-5640, 490), (-5000, 1900)])
    seen["spreads"] = along > across > 0
    go_to(studio, 4)
    panel.result.model_file.setFilePath(str(FOLDER / "studio.nkm"))
    panel.result.make.click()
    settle(studio)
    is_same = abs(studio.delivered["RMSE"] - scores.rmse) < 1e-9
    seen["saves"] = is_same and (FOLDER / "studio.nkm").exists()
    photograph_the_window("studio-result")
    LOGS.append(panel.result.news.text())
    panel.result.toolbox.click()
    studio.dialog.close()
    project.removeMapLayer(layers["hubs"])
    seen["forgets"] = panel.data.layers["hubs"].currentLayer() is None
    # The plugin is installed again next, in the middle of a fit.
    pause(500)
    return seen
