"""The shared layer's guarantees, on a small algorithm that uses all of it."""

from dataclasses import dataclass

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from netkrig.algorithms.forms.listing import Entry
from netkrig.algorithms.forms.tool import Algorithm
from netkrig.core.base.errors import NetKrigError
from netkrig.core.base.grid import Bounds, Grid
from netkrig.core.base.options import Choice
from netkrig.core.methods.method import Method, Reporting, Result
from netkrig.core.tables.options import Layer, LayerOutput, MapOutput
from netkrig.core.tables.outputs import Annotated, Features, Map, Piece
from netkrig.core.tables.table import POINTS
from netkrig.layers.loading import Look
from netkrig.layers.styles import rasters, vectors
from netkrig.reports import catalogue
from netkrig.reports.page import Report
from netkrig.reports.plots import literal, new_figure
from netkrig.reports.verdict import Verdict
from support.layers import column, open_layer, point_layer, read_raster, reprojected
from support.running import TEMPORARY, Log, project_layers

FAULTS = {"input": NetKrigError("Too few points."), "disk": OSError("No space left")}


class Settings(Reporting):
    input = Layer("Input", "Any layer.", "geometries", required=True)
    fault = Choice("Fault", "What goes wrong.", {name: name for name in ["none", *FAULTS, "style"]})
    copy = LayerOutput("Copy", "The input.", "geometries")
    new = LayerOutput("New", "Its places.", "points")
    raster = MapOutput("Raster", "Coordinates.")


@dataclass(frozen=True)
class Doubled(Result):
    settings: Settings


def run_doubler(settings, workspace, progress):
    table = settings.input
    xy = table.points()
    grid = Grid.covering(Bounds.of(xy), 10)

    def pieces():
        """A fault comes when the other outputs have been written."""
        yield from (Piece(tile, grid.centres(tile).T) for tile in grid.tiles(7))
        progress.update(1)
        if settings.fault in FAULTS:
            raise FAULTS[settings.fault]

    outputs = {
        "copy": Annotated(table, {"pred": 2 * table.numbers("value")}),
        "new": Features({"day": np.arange(len(xy)).astype("datetime64[D]")}, POINTS, xy),
        "raster": Map(grid, ["x", "y"], pieces()),
    }
    return Doubled({}, outputs, settings)


def report_of_names(result, progress):
    name = result.settings.input.name
    report = Report(name)
    figure, (axes,) = new_figure()
    axes.set_xlabel(literal(name))
    report.figure(figure, name)
    report.table([name], [[name]])
    return report


def broken_style(layer, names):
    raise RuntimeError("no such ramp")


class Doubler(Algorithm):
    method = Method(Settings, run_doubler)

    def describe(self):
        return ["Doubles a field."]

    def looks(self, result):
        style = broken_style if result.settings.fault == "style" else vectors.graduated("pred")
        bands = [Look("x", rasters.surface(1)), Look("y", rasters.surface(2), visible=False)]
        return {"copy": [Look("Doubled", style)], "raster": bands}


@pytest.fixture
def double(run, monkeypatch):
    import processing

    monkeypatch.setitem(
        catalogue.REPORTS, Doubled, catalogue.Reporter(lambda _: [], report_of_names)
    )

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


def failing(*_):
    raise np.linalg.LinAlgError("not positive definite")


@pytest.mark.parametrize("part", ["write", "verdicts", "_say_where", "settings_section", "looks"])
def test_results_survive_a_failure_in_their_report(
    double, points, tmp_path, monkeypatch, strict_reports, part
):
    strict_reports.undo()
    reporter = catalogue.Reporter(lambda _: [Verdict("All is well.")], report_of_names)
    asked = {} if part == "verdicts" else {"REPORT": tmp_path / "report.html"}
    if part in reporter._fields:
        monkeypatch.setitem(catalogue.REPORTS, Doubled, reporter._replace(**{part: failing}))
    else:
        monkeypatch.setattr(Doubler if part == "looks" else catalogue, part, failing)
    log = Log()
    results = double(points, log, COPY=tmp_path / "a.gpkg", **asked)
    np.testing.assert_array_equal(column(results["COPY"], "pred_2"), [2, np.nan, 6])
    assert "The cause: not positive definite" in log.warnings[-1] + log.warnings[0]
    if asked:
        page = asked["REPORT"].read_text(encoding="utf-8")
        assert "The cause: not positive definite" in page
        assert ("All is well." in page) == (part == "write")


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp"])
def test_a_loaded_layer_follows_its_replaced_file(double, points, tmp_path, name):
    double(point_layer([(0, 0), (900, 900)], value=[5.0, 6.0]), load=True, COPY=tmp_path / name)
    double(points, COPY=tmp_path / name)
    (layer,) = project_layers().values()
    assert layer.featureCount() == 3
    np.testing.assert_array_equal(column(layer, "pred_2"), [2, np.nan, 6])
