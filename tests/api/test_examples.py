"""The API's examples and its own behaviour. Nothing here needs QGIS."""

import doctest
import pkgutil

import numpy
import pytest

from netkrig import api

pytestmark = pytest.mark.usefixtures("one_fold")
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
