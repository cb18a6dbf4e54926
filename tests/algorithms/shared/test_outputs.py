"""The shared layer's guarantees, on a small algorithm that uses all of it."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from netkrig.algorithms.shared.base import Algorithm
from netkrig.algorithms.shared.form import GEOMETRIES, POINTS
from netkrig.algorithms.shared.listing import Entry
from netkrig.core.base.errors import NetKrigError
from netkrig.core.base.grid import Bounds, Grid
from netkrig.layers import styles
from netkrig.layers.loading import Look
from netkrig.layers.writing import Geometries
from netkrig.reports.page import Report
from netkrig.reports.plots import literal, new_figure
from support.layers import column, open_layer, point_layer, read_raster, reprojected
from support.running import TEMPORARY, Log, project_layers


def broken_style(layer, names):
    raise RuntimeError("no such ramp")


class Doubler(Algorithm):
    def describe(self):
        return ["Doubles a field."]

    def declare(self, form):
        form.layer("INPUT", "Input", "Any layer.", [GEOMETRIES], required=True)
        form.choice("FAULT", "Fault", "What goes wrong.", ["none", "input", "disk", "style"])
        form.vector_output("COPY", "Copy", "The input.", GEOMETRIES)
        form.vector_output("NEW", "New", "Its places.", POINTS)
        form.raster_output("RASTER", "Raster", "Coordinates.")
        form.report()

    def execute(self, job):
        source, fault = job.source("INPUT"), job.choice("FAULT")
        xy, doubled = source.points(), 2 * source.numbers("value")
        style = broken_style if fault == 3 else styles.graduated("pred")
        job.outputs.copy("COPY", source, {"pred": doubled}, title="Doubled", style=style)
        days = np.arange(len(xy)).astype("datetime64[D]")
        job.outputs.table("NEW", {"day": days}, Geometries.points(xy))
        if job.wants("RASTER"):
            grid = Grid.covering(Bounds.of(xy), 10)
            looks = [Look("x", styles.surface(1)), Look("y", styles.surface(2), visible=False)]
            with job.outputs.raster("RASTER", grid, ["x", "y"], looks) as raster:
                for tile in grid.tiles(7):
                    raster.write(tile, grid.centres(tile).T)
        report = Report(source.name)
        figure, (axes,) = new_figure()
        axes.set_xlabel(literal(source.name))
        report.figure(figure, source.name)
        report.table([source.name], [[source.name]])
        job.write_report(report)
        job.progress.update(0.9)
        if fault in (1, 2):
            raise NetKrigError("Too few points.") if fault == 1 else OSError("No space left")
        return {}


@pytest.fixture
def double(run):
    import processing

    def double(layer, log=None, load=False, **parameters):
        algorithm = Doubler(Entry("double", "Double", "test", "Test"))
        algorithm.initAlgorithm()
        parameters = {k: v if isinstance(v, int) else str(v) for k, v in parameters.items()}
        runner = processing.runAndLoadResults if load else processing.run
        return runner(algorithm, {"INPUT": layer, **parameters}, feedback=log or Log())

    return double


@pytest.fixture
def points(qgis_app):
    return point_layer([(0, 0), (100, 50), (200, 100)], value=[1.0, None, 3.0], pred=[7, 8, 9])


@pytest.mark.parametrize("name", ["a.gpkg", "地価 図.shp", "a.geojson", TEMPORARY])
def test_an_input_field_is_never_overwritten(double, points, tmp_path, name):
    log = Log()
    output = double(points, log, COPY=name if name == TEMPORARY else tmp_path / name)["COPY"]
    assert column(output, "pred").tolist() == [7, 8, 9]
    np.testing.assert_array_equal(column(output, "pred_2"), [2, np.nan, 6])
    assert '"pred_2"' in log.text


def test_layers_arrive_named_styled_and_stacked(double, points, tmp_path):
    double(points, load=True, COPY=tmp_path / "copy.shp", RASTER=TEMPORARY)
    layers = project_layers()
    assert list(layers) == ["Doubled", "x", "y"]
    assert layers["Doubled"].renderer().classAttribute() == "pred_2"
    assert [layers[name].renderer().band() for name in "xy"] == [1, 2]


def test_results_survive_a_failure_in_styling(double, points):
    log = Log()
    double(points, log, load=True, COPY=TEMPORARY, FAULT=3)
    assert project_layers()["Doubled"].featureCount() == 3
    assert "could not be styled" in log.text


@pytest.mark.parametrize(
    ("fault", "cancel_at", "message"),
    [(1, None, "Too few points."), (2, None, "No space left"), (0, 50, "Cancelled")],
)
def test_a_failed_run_leaves_existing_files_whole(
    double, points, tmp_path, fault, cancel_at, message
):
    outputs = {"COPY": "a.gpkg", "NEW": "b.shp", "RASTER": "c.tif", "REPORT": "d.html"}
    outputs = {name: tmp_path / file for name, file in outputs.items()}
    for path in outputs.values():
        path.write_text("earlier work")
    with pytest.raises(QgsProcessingException, match=message) as refusal:
        double(points, Log(cancel_at), FAULT=fault, **outputs)
    assert "Traceback" not in str(refusal.value)
    assert sorted(tmp_path.iterdir()) == sorted(outputs.values())
    assert {path.read_text() for path in outputs.values()} == {"earlier work"}


def test_an_output_may_replace_neither_an_input_nor_another_output(double, points, tmp_path):
    path = double(points, COPY=tmp_path / "a.gpkg")["COPY"]
    with pytest.raises(QgsProcessingException, match='also "Input"'):
        double(path, NEW=path)
    with pytest.raises(QgsProcessingException, match='also "Copy"'):
        double(points, COPY=path, NEW=path)
    assert open_layer(path).featureCount() == 3


def test_a_field_named_fid_need_not_be_unique(double, qgis_app, tmp_path):
    layer = point_layer([(0, 0), (500, 500)], value=[1.0, 2.0], fid=[5, 5])
    assert column(double(layer, COPY=tmp_path / "a.gpkg")["COPY"], "fid").tolist() == [5, 5]


def test_a_raster_holds_each_tile_in_its_place(double, points):
    bands, transform = read_raster(double(points, RASTER=TEMPORARY)["RASTER"])
    assert transform == (0, 10, 0, 100, 0, -10)
    np.testing.assert_array_equal(bands["x"][3], np.arange(5, 200, 10))
    np.testing.assert_array_equal(bands["y"][:, 9], np.arange(95, 0, -10))


def test_vector_outputs_keep_the_crs_of_the_input(double, points):
    degrees = reprojected(points, "EPSG:4326")
    output = double(degrees, NEW=TEMPORARY)["NEW"]
    assert output.crs().authid() == "EPSG:4326"
    for ours, theirs in zip(output.getFeatures(), degrees.getFeatures()):
        assert ours.geometry().distance(theirs.geometry()) < 1e-7
    assert str(column(output, "day")[1]) == "1970-01-02"


def test_names_stay_text_in_a_report(double, points, tmp_path):
    points.setName("<script>alert(1)</script> $\\frac$ 地価")
    double(points, REPORT=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert page.count("&lt;script&gt;") >= 5
