"""``api.tools`` is the toolbox: every tool, every setting and every output."""

import doctest
import inspect
import pkgutil
import re

import numpy
import pytest
from osgeo import gdal
from qgis.core import QgsApplication, QgsRasterLayer

from netkrig import api
from netkrig.algorithms.provider import entries
from support import released
from support.frames import frame, through_both
from support.layers import column, open_layer
from support.running import TEMPORARY

NAMES = [entry.name for entry in entries()]
MODULES = pkgutil.walk_packages(api.__path__, "netkrig.api.")
EXAMPLES = {
    test.name: test
    for module in MODULES
    for test in doctest.DocTestFinder().find(pkgutil.resolve_name(module.name))
    if test.examples
}


@pytest.fixture(scope="module")
def sample():
    return api.tools.sampledata().output


@pytest.mark.parametrize("case", NAMES + released.variant_names())
def test_it_gives_what_the_toolbox_gives(run, town, tmp_path, case):
    outputs, _, refusal = through_both(*released.parameters_of(case, town, tmp_path))
    assert not refusal
    assert outputs or case == "sampledata"


def test_the_sample_is_the_same(sample, town):
    for name, ours in sample.items():
        assert ours.geom_equals(frame(town(name))).all(), name
    assert sample["prices"]["price"].tolist() == column(town("prices"), "price").tolist()


@pytest.mark.parametrize("name", NAMES)
def test_its_help_lists_every_parameter_and_output(run, name):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"netkrig:{name}")
    every = [*algorithm.parameterDefinitions(), *algorithm.outputDefinitions()]
    listed = re.findall(r"^    (\w+): ", inspect.getdoc(getattr(api.tools, name)), re.M)
    assert set(listed) == {each.name().lower() for each in every}


def test_every_public_name_has_an_example():
    shown = {name.rpartition(".")[2] for name in EXAMPLES}
    assert {*api.__all__, *api.tools.__all__} - shown == {"FittedModel", "NetKrigError", "tools"}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_runs(sample, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    EXAMPLES[name].globs = {"api": api, "numpy": numpy, "town": sample}
    assert doctest.DocTestRunner().run(EXAMPLES[name]).failed == 0


def test_a_report_and_a_model_go_to_their_paths(sample, tmp_path):
    sites = sample["prices"].head(100).copy()
    sites.loc[0, "price"] = None
    with pytest.warns(UserWarning, match="1 features with an empty") as caught:
        result = api.tools.krige(
            sites, "price", report=tmp_path / "r.html", output_model=tmp_path / "m.nkm"
        )
    assert caught[0].filename == __file__
    assert (tmp_path / "r.html").read_text(encoding="utf-8") == result.report
    assert "1 features with an empty" in result.report
    assert len(api.load(tmp_path / "m.nkm").saved.model.xy) == 99


def test_a_raster_is_a_covariate_as_in_the_toolbox(run, town, sample, tmp_path):
    heights = numpy.random.default_rng(0).random((16, 22)).astype("float32")
    placing = (-11_000, 1000, 0, 8000, 0, -1000)
    file = gdal.GetDriverByName("GTiff").Create(
        str(tmp_path / "h.tif"), 22, 16, 1, gdal.GDT_Float32
    )
    file.SetGeoTransform(placing)
    file.SetProjection(town("prices").crs().toWkt())
    file.GetRasterBand(1).WriteArray(heights)
    del file
    layer = QgsRasterLayer(str(tmp_path / "h.tif"), "height")
    job = {"INPUT": town("prices"), "FIELD": "price", "TARGETS": town("stations")}
    theirs = run("krige", **job, COVARIATE_RASTERS=[layer], OUTPUT_TARGETS=TEMPORARY)
    rasters = {"height": api.Raster({"band": heights}, placing, 6677)}
    ours = api.tools.krige(
        sample["prices"], "price", targets=sample["stations"], covariate_rasters=rasters
    )
    assert "height" in ours.output_model.saved.model.maker.typical
    numpy.testing.assert_allclose(
        ours.output_targets["pred"], column(theirs["OUTPUT_TARGETS"], "pred")
    )


def test_isochrones_lie_at_their_times(sample):
    trips = sample["trips"].head(200)
    result = api.tools.traveltime(trips, "minutes", origin=(0, 0), pixel_size=250, isochrones=[10])
    ring = result.output_isochrones.geometry[0]
    ends = [f"LINESTRING(0 0, {x} {y})" for x, y in ring.coords]
    lines = trips.head(len(ends)).set_geometry(trips.geometry.from_wkt(ends, crs=6677))
    numpy.testing.assert_allclose(result.output_model.predict(lines)["pred"], 10, rtol=0.03)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tranform": "log"}, 'no setting "tranform" here. Choose one of: transform'),
        ({"NUGGET": 0.1}, "Choose one of: nugget"),
        ({"nugget": "0.1"}, "finite number"),
        ({"nugget": float("nan")}, "finite number"),
        ({"neighbours": 2.5}, "whole number"),
        ({"exact": "no"}, "True, False"),
        ({"output_validation": "residuals.gpkg"}, "True, False"),
        ({"targets": "stations.gpkg"}, "Give a GeoDataFrame"),
        ({"extent": (0, 0, 1)}, "xmin, ymin, xmax, ymax"),
        ({"quantiles": [10, "many"]}, "plain numbers"),
        ({"covariate_rasters": [1]}, "dictionary"),
    ],
)
def test_a_bad_setting_is_refused_with_what_is_valid(sample, settings, message):
    with pytest.raises(api.NetKrigError, match=message):
        api.tools.krige(sample["prices"], "price", **settings)


def test_a_repaired_polygon_keeps_its_neighbours(shared_data):
    tracts = open_layer(shared_data("ny_leukemia") / "ny_leukemia.gpkg")
    job = {"CASES_FIELD": "cases", "POPULATION_FIELD": "population", "MAX_AREAS": 5}
    _, warnings, refusal = through_both("flexiblescan", {"INPUT": tracts, "REPLICATES": 0, **job})
    assert not refusal
    assert not any("no neighbour" in warning for warning in warnings)
