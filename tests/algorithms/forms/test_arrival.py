"""How the layers of a run arrive in a project, and what its log says."""

from datetime import date

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsProject, QgsUnitTypes
from qgis.PyQt.QtGui import QColor
from shapely import wkt
from shapely.ops import unary_union

from netkrig.core.base.language import set_language
from netkrig.core.methods.krige import Kriged
from netkrig.reports import plots
from support.jobs import official_file
from support.layers import column, line_layer, point_layer, polygon_layer, read_raster
from support.rendering import render_map
from support.running import TEMPORARY, project_layers

# The sites fill the western third of the map.
XY = np.random.default_rng(0).uniform(0, 1000, (60, 2))
VALUES = XY[:, 0] / 100 + np.sin(XY[:, 1] / 150)
MAP = {"EXTENT": "0,3000,0,1000", "PIXEL_SIZE": 20, "OUTPUT": TEMPORARY}


def krige(run, load=True, **more):
    sites = point_layer(XY, z=VALUES, x=XY[:, 0])
    return run("krige", load=load, INPUT=sites, FIELD="z", FAMILY=1, **more)


def tree():
    return [
        (node.name(), [(each.name(), each.isVisible()) for each in node.children()])
        for node in QgsProject.instance().layerTreeRoot().children()
    ]


def test_a_second_run_lands_on_top_under_names_of_its_own(run):
    QgsProject.instance().addMapLayer(line_layer([[(0, 0), (9, 9)]]))
    krige(run, **MAP)
    krige(run, **MAP, OUTPUT_VALIDATION=TEMPORARY)
    assert tree() == [
        (
            "z: Krige (map with uncertainty) (2)",
            [
                ("Validation residuals of z", False),
                ("Predicted z (2)", True),
                ("Standard error of z (2)", False),
            ],
        ),
        (
            "z: Krige (map with uncertainty)",
            [("Predicted z", False), ("Standard error of z", False)],
        ),
        ("lines", []),
    ]


def test_a_diagnostic_is_shown_if_nothing_else_was_asked_for(run):
    krige(run, OUTPUT_VALIDATION=TEMPORARY)
    assert tree()[0][1] == [("Validation residuals of z", True)]


def test_the_map_fades_away_from_the_sites_and_keeps_its_values(run):
    plain = read_raster(krige(run, load=False, **MAP)["OUTPUT"])[0]
    loaded = read_raster(krige(run, **MAP)["OUTPUT"])[0]
    assert list(loaded) == [*plain, "opacity"]
    for name, band in plain.items():
        np.testing.assert_array_equal(loaded[name], band)
    layers = project_layers()
    shown, error = (render_map([layers[name]], (300, 100)) for name in layers)
    white = QColor("white")
    assert shown.pixelColor(50, 50) != white
    assert shown.pixelColor(200, 50) == white
    assert error.pixelColor(200, 50) != white


def test_classes_come_from_the_supported_part(run):
    """Most pixels lie far out, all with nearly the mean. They would draw the limits together."""
    bands = read_raster(krige(run, **MAP)["OUTPUT"])[0]
    shader = project_layers()["Predicted z"].renderer().shader().rasterShaderFunction()
    limits = [item.value for item in shader.colorRampItemList()][:-1]
    supported = bands["pred"][bands["opacity"] == 255]
    shares = np.bincount(np.searchsorted(limits, supported)) / len(supported)
    assert shares.max() < 0.16


def test_lines_show_through_a_map_but_a_fill_does_not_darken_it(run):
    def drawn(beneath):
        QgsProject.instance().clear()
        QgsProject.instance().addMapLayer(beneath)
        beneath.renderer().symbol().setColor(QColor("black"))
        krige(run, **MAP)
        surface = project_layers()["Predicted z"]
        return render_map([surface, beneath], (300, 100)).pixelColor(90, 50).lightness()

    border = [(0, 0), (3000, 0), (3000, 1000), (0, 1000), (0, 0)]
    lines = line_layer([[(0, 500), (3000, 500)], border])
    lines.renderer().symbol().setWidth(2)
    assert drawn(lines) == 0
    assert drawn(polygon_layer([border])) > 50


@pytest.mark.parametrize(
    ("times", "ahead", "step"),
    [
        ([2020, 2021, 2022, 2023], "2024; 2025; 2026", (1, "years")),
        (
            [date(2023, month, 1) for month in (1, 4, 7, 10)],
            "2024-01-01; 2024-04-01",
            (3, "months"),
        ),
        ([date(2024, 1, day) for day in (1, 8, 15, 22)], "2024-01-29; 2024-02-05", (7, "days")),
    ],
)
def test_several_times_play_in_steps_of_their_own(run, times, ahead, step):
    noise = np.random.default_rng(1).normal(0, 0.1, 40)
    panel = point_layer(
        np.tile(XY[:10], (4, 1)),
        z=np.tile(VALUES[:10], 4) + noise,
        t=[str(time) for time in times for _ in range(10)],
    )
    job = {"INPUT": panel, "FIELD": "z", "TIME_FIELD": "t", "FAMILY": 1, "TARGET_TIMES": ahead}
    run("spacetimekrige", load=True, **job, PIXEL_SIZE=200, OUTPUT=TEMPORARY)
    settings = QgsProject.instance().timeSettings()
    assert (settings.timeStep(), QgsUnitTypes.toString(settings.timeStepUnit())) == step


def test_the_log_has_the_verdict_without_a_report_or_a_plot(run, monkeypatch):
    with_report = krige(run, load=False, REPORT=TEMPORARY).log.infos
    monkeypatch.setattr(plots, "Figure", None)
    without = krige(run, load=False, HOLD_OUT=True, OUTPUT_VALIDATION=TEMPORARY).log.infos
    assert without[:-1] == with_report[:-1]  # The last line lists the outputs.
    assert any("at new places" in line for line in without)


def test_the_log_judges_the_network_without_a_further_fit(run, town, monkeypatch):
    monkeypatch.delattr(Kriged, "without_stations")
    rail = {"NETWORK": town("railways"), "STATIONS": town("stations")}
    job = {"INPUT": town("prices", "fid <= 40"), "FIELD": "price", "FAMILY": 1, "HOLD_OUT": True}
    found = run("krige", **job, **rail)
    (verdict,) = [line for line in found.log.infos if line.startswith("The network's covariance")]
    assert "with the network's distances in the trend alone" in verdict


def test_a_scan_says_its_count_once_and_its_areas_merge_without_gaps(run, town):
    counts = {"CASES_FIELD": "cases", "POPULATION_FIELD": "population", "REPLICATES": 19}
    found = run("flexiblescan", INPUT=town("areas"), **counts, OUTPUT=TEMPORARY)
    assert found.log.text.count("Significant clusters: ") == 1
    whole = unary_union(
        [wkt.loads(each.geometry().asWkt()) for each in town("areas").getFeatures()]
    )
    assert whole.length == pytest.approx(whole.envelope.length)


def test_each_tool_s_report_has_a_name_of_its_own_in_the_results_viewer(run):
    tools = QgsApplication.processingRegistry().providerById("netkrig").algorithms()
    outputs = [tool.outputDefinition("REPORT") for tool in tools if "example" not in tool.name()]
    names = [output.description() for output in outputs if output]
    assert "Report: Forecast" in names
    assert len(set(names)) == len(names) > 20


def test_land_prices_are_shown_in_japanese_and_stored_as_ever(run, town):
    set_language("ja")
    try:
        run("landprices", load=True, INPUT=official_file(town), OUTPUT=TEMPORARY)
    finally:
        set_language("en")
    (layer,) = project_layers().values()
    index = layer.fields().lookupField("land_use")
    setup = layer.editorWidgetSetup(index)
    formatter = QgsApplication.fieldFormatterRegistry().fieldFormatter(setup.type())
    assert set(column(layer, "land_use")) == {"residential"}
    assert formatter.representValue(layer, index, setup.config(), None, "residential") == "住宅地"
    assert layer.attributeDisplayName(index) == "用途 (land_use)"


def test_advanced_parameters_are_listed_by_topic(run):
    krige = QgsApplication.processingRegistry().algorithmById("netkrig:krige")
    names = ["X_FIELD", "SNAP_DISTANCE", "FAMILY", "NUGGET", "QUANTILES", "THREADS"]
    labels = [each.description() for each in krige.parameterDefinitions() if each.name() in names]
    topics = [label.partition(":")[0] for label in labels]
    assert topics == ["Input", "Network", "Method", "Hold fixed", "Output", "Computing"]


def test_clusters_without_dates_are_left_out_of_the_temporal_controller(run, town):
    counts = {"CASES_FIELD": "cases", "POPULATION_FIELD": "population", "REPLICATES": 0}
    run("scan", load=True, INPUT=town("areas"), **counts, OUTPUT=TEMPORARY)
    assert not project_layers()["Clusters"].temporalProperties().isActive()


def test_predicted_polygons_take_the_raster_s_place_and_let_lines_show(run):
    line = QgsProject.instance().addMapLayer(line_layer([[(0, 0), (1000, 1000)]]))
    line.renderer().symbol().setColor(QColor("black"))
    line.renderer().symbol().setWidth(3)
    lots = polygon_layer([[(0, 0), (1000, 0), (1000, 1000), (0, 1000)]])
    krige(run, **MAP, TARGETS=lots, OUTPUT_TARGETS=TEMPORARY)
    polygons, *others = QgsProject.instance().layerTreeRoot().checkedLayers()
    assert others == [line]
    image = render_map([polygons, line], (100, 100))
    assert image.pixelColor(50, 50).name() == "#000000" != image.pixelColor(50, 20).name()
