"""What happens between runs in desktop QGIS: a pause, a saved project, a new installation."""

import processing
import qgis.utils
from desktop_hands import (
    FOLDER,
    fill_a_batch,
    install_the_zip,
    log_of,
    menu_entry,
    open_from_the_menu,
    photograph,
    photograph_the_window,
    press_run,
    run_from_the_menu,
    sample_layer,
)
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.modeler.ModelerDialog import ModelerDialog
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer

from support.studio import pause, wait_until

# Qt ends a thread that has been idle for 30 s.
PAUSE_MILLISECONDS = 36_000


def temporary():
    return QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", QgsProject.instance())


def chain_the_quick_start(pauses):
    """Official prices, through a tool of QGIS, to a map and a forecast, all in temporary layers."""
    project = QgsProject.instance()
    outputs = {"OUTPUT": temporary(), "OUTPUT_PANEL": temporary()}
    read = run_from_the_menu(
        menu_entry("landprices"), "landprices", INPUT=str(FOLDER / "L01.shp"), **outputs
    )
    chosen = {"INPUT": read["OUTPUT"], "TARGET_CRS": "EPSG:6677", "OUTPUT": temporary()}
    dialog = processing.createAlgorithmDialog("native:reprojectlayer", chosen)
    lots = press_run(dialog, "lots")["OUTPUT"]
    if pauses:
        pause(PAUSE_MILLISECONDS)
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    canvas = qgis.utils.iface.mapCanvas()
    canvas.zoomToFullExtent()
    sites = project.mapLayer(read["OUTPUT"])
    seen = {
        "west": canvas.mapSettings().layerExtentToOutputExtent(sites, sites.extent()).xMinimum()
    }
    job = {"FIELD": "price", "TRANSFORM": 1, "FAMILY": 1, "TARGETS": lots, "PIXEL_SIZE": 200}
    for tool, more in [
        ("krige", {"INPUT": read["OUTPUT"]}),
        ("forecast", {"INPUT": read["OUTPUT_PANEL"], "TIME_FIELD": "year", "ORIGINS": 1}),
    ]:
        found = run_from_the_menu(
            menu_entry(tool), f"chained-{tool}", **job, **more, OUTPUT_TARGETS=temporary()
        )
        predicted = project.mapLayer(found["OUTPUT_TARGETS"]).getFeatures()
        seen[tool] = [lot["pred"] for lot in predicted][:3]
    return seen


def _layers_as_shown():
    """For each: whether it opens, its CRS, its kind of style, and whether it is timed or ticked."""
    return [
        [
            node.name(),
            node.layer().isValid(),
            node.layer().crs().toProj(),
            node.layer().crs().toWkt().partition("[")[0],
            node.layer().renderer() and node.layer().renderer().type(),
            node.layer().temporalProperties().isActive(),
            node.isVisible(),
        ]
        for node in QgsProject.instance().layerTreeRoot().findLayers()
    ]


def save_and_reopen(name):
    """The layers before and after."""
    project = QgsProject.instance()
    path = str(FOLDER / f"{name}.qgz")
    before = _layers_as_shown()
    assert project.write(path)
    project.clear()
    assert project.read(path)
    photograph_the_window(f"reopened-{name}")
    return before, _layers_as_shown()


def _is_open(dialog):
    return not sip.isdeleted(dialog) and dialog.isVisible()


def reinstall_in_mid_work():
    """With a dialog from the menu, one in a run, a batch, a model's, and the designer open."""
    window = qgis.utils.iface.mainWindow()
    registry = QgsApplication.processingRegistry()
    job = {"INPUT": sample_layer("prices"), "FIELD": "price", "FAMILY": 1, "PIXEL_SIZE": 500}
    designer = ModelerDialog.create()
    designer.loadModel(str(registry.algorithmById("netkrig:example_cells").file_to_adapt()))
    designer.model().setName("Unsaved")
    designer.show()
    long_job = {**job, "PIXEL_SIZE": 5, "OUTPUT": str(FOLDER / "cancelled.tif")}
    ours = {
        "menu": open_from_the_menu(menu_entry("krige"), **job),
        "running": processing.createAlgorithmDialog("netkrig:krige", long_job),
        "batch": BatchAlgorithmDialog(registry.createAlgorithmById("netkrig:scan"), window),
        "model": processing.createAlgorithmDialog(designer.model()),
    }
    other = processing.createAlgorithmDialog("native:buffer")
    for dialog in [*ours.values(), other]:
        dialog.show()
    ours["running"].runButton().click()
    install_the_zip()
    log_of(ours["running"])
    pause(300)
    left = [name for name, dialog in ours.items() if _is_open(dialog)]
    if "menu" in left:
        press_run(ours["menu"], "left-open")
    wait_until(lambda: not QgsApplication.taskManager().count())
    photograph(designer, "designer-after-reinstalling")
    steps = designer.model().childAlgorithms()
    tools = [designer.model().childAlgorithm(step).algorithm() for step in steps]
    seen = {
        "left_open": left,
        "cancelled": not (FOLDER / "cancelled.tif").exists(),
        "keeps_others": other.isVisible() and designer.isVisible(),
        "keeps_the_model": designer.model().name() == "Unsaved"
        and all(registry.algorithmById(tool.id()) for tool in tools),
    }
    other.close()
    designer.hide()
    seen["runs_again"] = run_from_the_menu(menu_entry("krige"), "reinstalled", **job)["RMSE"] > 0
    return seen


def unload_in_mid_batch():
    """Also with a dialog for which the toolbox waits. Return whether both end, with no file."""
    batch = fill_a_batch("unfinished", pixel_size=5)
    batch.show()

    def run_and_unload():
        QTimer.singleShot(300, lambda: qgis.utils.unloadPlugin("netkrig"))
        batch.runButton().click()

    from_toolbox = processing.createAlgorithmDialog("netkrig:scan")
    from_toolbox.show()
    QTimer.singleShot(0, run_and_unload)
    from_toolbox.exec()
    wait_until(lambda: not _is_open(batch))
    return not list(FOLDER.glob("unfinished-*"))
