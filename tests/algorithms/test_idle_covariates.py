"""A covariate that says nothing is left out by name, and costs no rows."""

from types import SimpleNamespace

import numpy as np
import pytest
from qgis.core import QgsProject
from qgis.gui import QgsMapCanvas

from netkrig.ui.studio.dock import Studio
from support.kriging import FIXED, krige_at, scattered
from support.layers import column, line_layer, point_layer, raster_layer
from support.running import TEMPORARY, refusal
from support.studio import choose, go_to

XY, VALUES, AREA = scattered(40)
NEW_XY, _, NEW_AREA = scattered(6, seed=1)
IDLE = {
    "none": ["none"] * 40,
    "null": [None] * 40,
    "words": ["None", "NA", "", None, "-"] * 8,
    "flag": [1.0, None] * 20,
    "japanese": ["なし", None] * 20,
    "where there is no value": ["a", "b", *[None] * 38],
}


def left_out(results):
    return [text for text in results.log.warnings if '"pool"' in text and "left out" in text]


@pytest.mark.parametrize("kind", IDLE)
def test_the_map_is_the_one_without_it(run, kind):
    values, area = [None, None, *VALUES[2:]], [*AREA[:2], None, *AREA[3:]]
    layer = point_layer(XY, value=values, area=area, pool=IDLE[kind])
    targets = point_layer(NEW_XY, area=NEW_AREA)
    found = krige_at(layer, targets, COVARIATES=["pool", "area"], **FIXED)
    without = krige_at(layer, targets, COVARIATES=["area"], **FIXED)
    np.testing.assert_allclose([found.pred, found.variance], [without.pred, without.variance])
    assert len(left_out(found)) == 1


ROAD = [[(0, 5000), (10_000, 5000)]]


@pytest.mark.parametrize(
    ("tool", "more"),
    [
        ("gwr", {}),
        ("gwrk", {"BANDWIDTH": 8000, **FIXED}),
        ("varyingkrige", FIXED),
        ("spacetimekrige", {"TIME_FIELD": "year", "FAMILY": 1}),
        ("gwr", {"FIELD": None, "WIDE_FIELDS": ["p2020", "p2021"], "BANDWIDTH": 8000}),
        ("networkkrige", {"SNAP_DISTANCE": 6000, "TERMS": [0]}),
    ],
)
def test_every_tool_leaves_it_out(run, tool, more):
    years = {"year": [2020, 2021] * 20, "p2020": VALUES, "p2021": VALUES[::-1]}
    layer = point_layer(XY, value=VALUES, area=AREA, pool=IDLE["none"], **years)
    job = {"INPUT": layer, "FIELD": "value", **more}
    if tool == "networkkrige":
        job["NETWORK"] = line_layer(ROAD)
    found = run(tool, **job, COVARIATES=["area", "pool"])
    assert found["RMSE"] == pytest.approx(run(tool, **job, COVARIATES=["area"])["RMSE"])
    assert left_out(found)


def test_the_studio_leaves_it_out(run):
    layer = QgsProject.instance().addMapLayer(point_layer(XY, value=VALUES, pool=IDLE["none"]))
    canvas = QgsMapCanvas()
    studio = Studio(SimpleNamespace(mapCanvas=lambda: canvas))
    try:
        choose(studio, "plane", "value", input=layer)
        studio.panel.model.covariates.setCheckedItems(["pool"])
        studio.panel.model.family.choose("exponential")
        go_to(studio, 2)
        job = studio.recipe().inputs()
        assert job.pop("COVARIATES") == ["pool"]
        rmse = studio.score.outcome.assessment.validation.rmse
        assert rmse == pytest.approx(run("krige", **job)["RMSE"])
    finally:
        studio.shut()


def test_a_saved_model_does_not_need_it(run, tmp_path):
    layer, targets = point_layer(XY, value=VALUES, pool=IDLE["none"]), point_layer(NEW_XY)
    fit = krige_at(layer, targets, COVARIATES=["pool"], OUTPUT_MODEL=tmp_path / "m.nkm", **FIXED)
    later = run("predict", MODEL=fit["OUTPUT_MODEL"], TARGETS=targets, OUTPUT_TARGETS=TEMPORARY)
    np.testing.assert_allclose(column(later["OUTPUT_TARGETS"], "pred"), fit.pred)


def test_a_raster_without_data_is_left_out(run, tmp_path):
    empty = raster_layer(tmp_path / "pool.tif", np.full((2, 2), np.nan), 5000)
    layer, targets = point_layer(XY, value=VALUES), point_layer(NEW_XY)
    found = krige_at(layer, targets, COVARIATE_RASTERS=[empty], **FIXED)
    np.testing.assert_allclose(found.pred, krige_at(layer, targets, **FIXED).pred)
    assert left_out(found)


@pytest.mark.parametrize("word", ["none", "None", "NA"])
def test_beside_other_categories_a_missing_word_is_one_of_them(run, word):
    def predicted(name):
        layer = point_layer(XY, value=VALUES + [0, 0, 0, 3] * 10, pool=[*[name] * 3, "good"] * 10)
        return krige_at(layer, point_layer(NEW_XY, pool=[name] * 6), COVARIATES=["pool"], **FIXED)

    found = predicted(word)
    np.testing.assert_allclose(found.pred, predicted("absent").pred, equal_nan=False)
    assert "pool" not in " ".join(found.log.warnings)


@pytest.mark.parametrize("tool", ["krige", "gwr", "gwrk", "varyingkrige"])
def test_no_row_is_lost_to_an_empty_covariate(run, tool):
    early, kind = [*AREA[:25], *[None] * 15], [*[None] * 28, *"ab" * 6]
    layer = point_layer(XY, value=VALUES, early=early, kind=kind)
    targets = point_layer(NEW_XY[[0, 0]], early=[5.0, None], kind=["a", "a"])
    job = {"COVARIATES": ["kind", "early"], "OUTPUT_VALIDATION": TEMPORARY}
    found = krige_at(layer, targets, tool, **job, **({} if tool == "gwr" else {"FAMILY": 1}))
    assert np.isfinite(column(found["OUTPUT_VALIDATION"], "pred")).sum() == 40
    assert '"early" is empty at 15 observations. They were kept' in found.log.text
    assert found.variance[1] > found.variance[0]
    assert column(found["OUTPUT_TARGETS"], "unusual").tolist() == [None, "early"]


@pytest.mark.parametrize("filled", [list(AREA), list("ab" * 20)])
def test_a_district_without_a_covariate_leaves_a_local_fit_possible(run, filled):
    is_west = XY[:, 0] <= np.sort(XY[:, 0])[5]
    kind = [None if west else each for west, each in zip(is_west, filled)]
    layer = point_layer(XY, value=VALUES, kind=kind)
    targets = point_layer(NEW_XY, kind=filled[:6])
    found = krige_at(layer, targets, "gwr", COVARIATES=["kind"], BANDWIDTH=15, ADAPTIVE=True)
    assert np.isfinite(found.pred).all()


@pytest.mark.parametrize("tool", ["krige", "gwr", "gwrk", "varyingkrige", "comparemodels"])
def test_too_few_rows_are_blamed_on_the_field_that_cost_them(run, tool):
    layer = point_layer(XY, value=[*VALUES[:3], *[None] * 37], area=AREA)
    job = {"INPUT": layer, "FIELD": "value", "COVARIATES": ["area"], "REPORT": TEMPORARY}
    message = refusal(tool, **job, **({"OUTPUT": TEMPORARY} if tool == "comparemodels" else {}))
    assert "too few usable observations: 3" in message
    assert 'a value of "value" in 37' in message


def test_one_of_the_lines_is_left_out_too(run):
    job = {"INPUT": point_layer(XY, value=VALUES), "FIELD": "value", "SNAP_DISTANCE": 6000}
    job |= {"NETWORK": line_layer(ROAD, pool=["none"]), "TERMS": [0]}
    found = run("networkkrige", **job, LINE_COVARIATES=["pool"])
    assert found["RMSE"] == pytest.approx(run("networkkrige", **job)["RMSE"])
    assert left_out(found)


def test_a_value_may_be_stated_for_it(run):
    layer, targets = point_layer(XY, value=VALUES, pool=IDLE["none"]), point_layer(NEW_XY)
    found = krige_at(layer, targets, COVARIATES=["pool"], COVARIATE_VALUES="pool = good", **FIXED)
    np.testing.assert_allclose(found.pred, krige_at(layer, targets, **FIXED).pred)


def test_too_few_trips_are_blamed_on_the_departures_that_they_lack(run):
    left = ["2024-05-01 08:30", "2024-05-01 09:30", *[None] * 18]
    trips = line_layer(XY.reshape(20, 2, 2), minutes=VALUES[:20], left=left)
    message = refusal("traveltime", INPUT=trips, FIELD="minutes", TIME_FIELD="left")
    assert 'a value of "left" in 18' in message
