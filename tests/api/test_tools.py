"""``api.tools`` is the toolbox: every tool, every setting and every output."""

import inspect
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

pytestmark = pytest.mark.usefixtures("one_fold")
NAMES = [entry.name for entry in entries()]


@pytest.fixture(scope="module")
def sample():
    return api.tools.sampledata().output


@pytest.mark.parametrize("case", NAMES + released.variant_names())
def test_it_gives_what_the_toolbox_gives(run, town, tmp_path, case):
    name, parameters = released.parameters_of(case, town, tmp_path, as_recorded=False)
    if case != name and "hold_out:" in inspect.getdoc(getattr(api.tools, name)):
        parameters["HOLD_OUT"] = False
    outputs, _, refusal = through_both(name, parameters)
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
    job = {"INPUT": town("prices", "site_id <= 80"), "FIELD": "price", "TARGETS": town("stations")}
    theirs = run("krige", **job, COVARIATE_RASTERS=[layer], OUTPUT_TARGETS=TEMPORARY)
    rasters = {"height": api.Raster({"band": heights}, placing, 6677)}
    ours = api.tools.krige(
        sample["prices"].head(80), "price", targets=sample["stations"], covariate_rasters=rasters
    )
    assert "height" in ours.output_model.saved.model.maker.typical
    numpy.testing.assert_allclose(
        ours.output_targets["pred"], column(theirs["OUTPUT_TARGETS"], "pred")
    )


def test_a_repaired_polygon_keeps_its_neighbours(shared_data):
    tracts = open_layer(shared_data("ny_leukemia") / "ny_leukemia.gpkg")
    job = {"CASES_FIELD": "cases", "POPULATION_FIELD": "population", "MAX_AREAS": 5}
    _, warnings, refusal = through_both("flexiblescan", {"INPUT": tracts, "REPLICATES": 0, **job})
    assert not refusal
    assert not any("no neighbour" in warning for warning in warnings)
