"""Outputs arrive without a fault in their style: in every format, and beside a canvas."""

from types import SimpleNamespace

import pytest
import qgis.utils
from qgis.core import QgsApplication, QgsRenderContext, QgsTemporalNavigationObject
from qgis.gui import QgsLayerTreeView, QgsMapCanvas
from qgis.PyQt.QtWidgets import QMainWindow

from support.jobs import job
from support.layers import open_layer
from support.running import TEMPORARY, project_layers

TABLES = ("csv", "xlsx")
MAPS = ("shp", "geojson", "kml", "table of a GeoPackage")
# Between them they have every kind of style, and an output without rows.
CASES = [
    *(("preparenetwork", kind) for kind in [*TABLES, *MAPS]),
    *((name, "csv") for name in ("scan", "gwr", "odflows")),
    *(("scan", kind) for kind in ("xlsx", "geojson", "table of a GeoPackage")),
]


def saved(run, name, parameters, folder, kind):
    tool = QgsApplication.processingRegistry().algorithmById(f"netkrig:{name}")
    sinks = [
        each.name() for each in tool.destinationParameterDefinitions() if each.type() == "sink"
    ]
    outputs = {
        sink: f"ogr:dbname='{folder / sink}.gpkg' table=\"out\" (geom)"
        if " " in kind
        else folder / f"{sink}.{kind}"
        for sink in sinks
    }
    return run(name, load=True, **parameters, **outputs)


def quick_job(name, town, folder):
    quicker = {
        "scan": {"INPUT": town("events", "fid % 5 = 0"), "REPLICATES": 0},
        "odflows": {"INPUT": town("areas", "fid < 12"), "OBSERVED": None},
    }
    return {**job(name, town, folder)[0], **quicker.get(name, {})}


@pytest.mark.parametrize(("name", "kind"), CASES)
def test_every_format_arrives_without_a_warning(run, town, tmp_path, name, kind):
    found = saved(run, name, quick_job(name, town, tmp_path), tmp_path, kind)
    assert "could not be styled" not in found.log.text
    layers = [layer for layer in project_layers().values() if layer.featureCount() > 0]
    if kind in TABLES:
        assert len({layer.source() for layer in layers}) == len(layers) > 0
    else:
        assert {layer.renderer().type() for layer in layers} - {"singleSymbol"}


@pytest.mark.parametrize("kind", ["shp", "kml"])
def test_a_style_finds_fields_that_were_shortened_or_moved(run, town, tmp_path, kind):
    found = saved(run, "scan", quick_job("scan", town, tmp_path), tmp_path, kind)
    assert "could not be styled" not in found.log.text
    for layer in project_layers().values():
        assert layer.renderer().usedAttributes(QgsRenderContext()) == {"direction", "p_value"}


def test_so_it_does_for_coefficients_in_a_shapefile(run, town, tmp_path):
    found = saved(run, "gwr", quick_job("gwr", town, tmp_path), tmp_path, "shp")
    assert "could not be styled" not in found.log.text
    style = project_layers()["Coefficient of road_width"].renderer()
    assert style.classAttribute().startswith("b_road_w")


@pytest.fixture
def canvas(run, monkeypatch):
    """The parts of QGIS's window that a run touches."""
    window = QMainWindow()
    made = QgsMapCanvas(window)
    tree = QgsLayerTreeView(window)
    made.setTemporalController(QgsTemporalNavigationObject(window))
    parts = SimpleNamespace(
        mapCanvas=lambda: made, mainWindow=lambda: window, layerTreeView=lambda: tree
    )
    monkeypatch.setattr(qgis.utils, "iface", parts)
    return made


def test_dated_clusters_set_the_controller_and_all_show(run, canvas, shared_data):
    path = shared_data("germany_imd") / "germany_imd.gpkg"
    found = run(
        "scan",
        load=True,
        INPUT=open_layer(path, "cases", "date < '2003-01-01'"),
        TIME_FIELD="date",
        AREAS=open_layer(path, "districts"),
        AREA_POPULATION="population",
        REPLICATES=0,
        OUTPUT=TEMPORARY,
        OUTPUT_MEMBERS=TEMPORARY,
    )
    assert "could not be styled" not in found.log.text
    assert canvas.temporalController().temporalExtents().begin().date().year() == 2002
    assert not canvas.mapSettings().isTemporal()


def test_so_do_predictions_of_several_times(run, canvas, town, tmp_path):
    parameters = {**job("spacetimekrige", town, tmp_path)[0], "FAMILY": 1}
    parameters["INPUT"] = town("price_panel", "site_id <= 10 AND year > 2021")
    found = run(
        "spacetimekrige",
        load=True,
        **parameters,
        TARGET_TIMES="2026;2027",
        OUTPUT_TARGETS=TEMPORARY,
    )
    assert "could not be styled" not in found.log.text
    assert not canvas.mapSettings().isTemporal()
    assert canvas.temporalController().totalFrameCount() == 2
