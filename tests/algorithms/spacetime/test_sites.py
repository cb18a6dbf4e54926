"""A site keeps its history in every tool, whatever became of its coordinates."""

from pathlib import Path

import numpy as np
import pytest

from netkrig.core.base.storage import load_model
from support.kriging import krige_at
from support.layers import (
    column,
    coordinates,
    line_layer,
    open_layer,
    point_layer,
    read_raster,
    reprojected,
)
from support.panels import market_panel
from support.running import TEMPORARY, refusal

XY, LOGS = market_panel(0, 16, 6)
IDS = np.arange(16) + 1
YEARS = np.arange(2014, 2020)
EVERY_YEAR = slice(None)
WARDS = "city_code IN ('13112', '13115')"
JOB = {"FIELD": "value", "TIME_FIELD": "year"}
HELD = {
    "NUGGET": 1e-4,
    "SILL": 0.05,
    "RANGE": 3000.0,
    "SITE_SILL": 0.01,
    "TIME_SILL": 0.001,
    "TIME_RANGE": 5.0,
    "JOINT_SILL": 1e-4,
    "JOINT_RANGE": 3000.0,
    "JOINT_TIME_RANGE": 5.0,
}
TOOLS = {
    "forecast": {**HELD, "ORIGINS": 1, "OWN_SILL": 1e-4},
    "spacetimekrige": {**HELD, "VALIDATION": 1},
    "varyingkrige": {**HELD, "VALIDATION": 1, "COVARIATES": ["area"]},
    "gwr": {"BANDWIDTH": 3000, "TIME_BANDWIDTH": 2},
}


def panel(shake=0.0, years=EVERY_YEAR, xy=XY, logs=LOGS, **columns):
    """Simulated. Before the last year, the coordinates are off by up to ``shake`` metres."""
    shifts = np.random.default_rng(1).uniform(-shake, shake, (*logs.shape, 2))
    shifts[:, -1] = 0
    places = (xy[:, None] + shifts)[:, years]
    return point_layer(
        places.reshape(-1, 2),
        value=logs[:, years].ravel(),
        year=np.tile(YEARS[years], len(xy)),
        **{name: np.repeat(each, places.shape[1]) for name, each in columns.items()},
    )


def predicted(run, model, targets, tool="predict", field="pred", **job):
    found = run(tool, MODEL=model, TARGETS=targets, OUTPUT_TARGETS=TEMPORARY, **job)
    return column(found["OUTPUT_TARGETS"], field)


def in_degrees(xy, decimals):
    degrees = coordinates(reprojected(point_layer(xy), "EPSG:6668"))
    return point_layer(degrees.round(decimals), "EPSG:6668", area=IDS)


@pytest.mark.parametrize("tool", TOOLS)
def test_wandering_and_rounded_coordinates_change_nothing(run, tool):
    job = {**JOB, **TOOLS[tool], "OUTPUT_MODEL": TEMPORARY}
    exact = krige_at(panel(area=IDS), point_layer(XY, area=IDS), tool, **job)
    shaken = krige_at(panel(3, area=IDS), in_degrees(XY, 6), tool, **job)
    np.testing.assert_allclose(shaken.pred, exact.pred, rtol=1e-9)
    assert shaken["RMSE"] == pytest.approx(exact["RMSE"])
    assert "16 of 16 sites shift" in shaken.log.text
    assert "16 of 16 features were matched" in shaken.log.text
    again = predicted(run, shaken["OUTPUT_MODEL"], in_degrees(XY, 4))
    np.testing.assert_allclose(again, exact.pred, rtol=1e-9)


@pytest.mark.parametrize("as_lines", [False, True])
def test_on_a_network_they_change_nothing_either(run, as_lines):
    def features(xy, **columns):
        bends = xy[:, None] + [(-20, 0), (0, 4), (30, 0)]
        return line_layer(bends, **columns) if as_lines else point_layer(xy, **columns)

    xy = XY * (1, 0)
    job = {**JOB, **HELD, "NETWORK": line_layer([[(-99, 0), (10_099, 0)]]), "TERMS": [0]}
    found = []
    for shake in (0, 0.3):
        rows = panel(shake, xy=xy)
        observed = features(coordinates(rows), value=LOGS.ravel(), year=column(rows, "year"))
        targets = features(xy + shake)
        fit = krige_at(observed, targets, "networkkrige", **job, OUTPUT_MODEL=TEMPORARY)
        found += [fit.pred, predicted(run, fit["OUTPUT_MODEL"], targets)]
    np.testing.assert_allclose(found, [found[0]] * 4, rtol=1e-9)
    np.testing.assert_allclose(found[0], LOGS[:, -1], atol=0.03)


def test_ids_decide_as_text_or_numbers_in_fits_updates_and_saved_models(run):
    job = {**JOB, **HELD, "OUTPUT_MODEL": TEMPORARY}
    exact = krige_at(panel(), point_layer(XY), "spacetimekrige", **job).pred
    texts = [f"{number:03}" for number in IDS]
    past = panel(50, slice(5), site=texts)
    model = run("spacetimekrige", INPUT=past, SITE_FIELD="site", **job)["OUTPUT_MODEL"]
    new = panel(years=slice(5, 6), site=IDS)
    update = run("updatemodel", MODEL=model, INPUT=new, TIME_FIELD="year", OUTPUT_MODEL=TEMPORARY)
    assert "16 by id" in update.log.text
    assert any("keep that site's history" in warning for warning in update.log.warnings)
    targets = point_layer(XY + 60, code=IDS * 1.0)
    by_id = predicted(run, update["OUTPUT_MODEL"], targets, TARGET_SITE_FIELD="code")
    np.testing.assert_allclose(by_id, exact, atol=0.002)
    assert np.abs(predicted(run, update["OUTPUT_MODEL"], targets) - exact).max() > 0.05


def test_an_id_far_from_its_site_is_a_new_place_with_a_warning(run):
    job = {**JOB, **HELD, "SITE_FIELD": "site"}
    far = point_layer([XY[0] + 4000] * 2, site=[1, 99])
    found = krige_at(panel(site=IDS), far, "spacetimekrige", **job)
    assert found.pred[0] == pytest.approx(found.pred[1])
    assert any("id of a site elsewhere" in warning for warning in found.log.warnings)


def test_two_ids_at_one_point_keep_their_own_histories(run):
    xy, logs, ids = np.vstack([XY, XY[0]]), np.vstack([LOGS, LOGS[0] + 0.3]), np.arange(17)
    job = {**JOB, **TOOLS["forecast"], "SITE_FIELD": "site"}
    found = krige_at(
        panel(xy=xy, logs=logs, site=ids), point_layer(xy, site=ids), "forecast", **job
    )
    assert found.pred[-1] - found.pred[0] == pytest.approx(0.3, abs=0.02)


def test_an_update_with_shifted_coordinates_continues_the_sites(run):
    job = {**JOB, **TOOLS["forecast"], "OUTPUT_MODEL": TEMPORARY}
    model = run("forecast", INPUT=panel(years=slice(5)), **job)["OUTPUT_MODEL"]
    update = {"MODEL": model, "TIME_FIELD": "year", "OUTPUT_MODEL": TEMPORARY}
    found = []
    for xy in (XY, XY + 2):
        updated = run("updatemodel", INPUT=panel(years=slice(5, 6), xy=xy), **update)
        found.append(predicted(run, updated["OUTPUT_MODEL"], point_layer(xy)))
    np.testing.assert_allclose(*found, rtol=1e-9)
    again = panel(years=slice(4, 5), xy=XY + 0.05)
    assert "already has 16" in refusal("updatemodel", INPUT=again, **update)


def test_a_released_model_file_knows_its_sites(run):
    model = Path(__file__).parents[2] / "fixtures" / "format_1_forecast.nkm"
    xy = np.unique(load_model(model).model.xy, axis=0)
    at, off, beside = (predicted(run, model, point_layer(xy + shift)) for shift in (0, 0.05, 15))
    np.testing.assert_allclose(off, at, rtol=1e-9)
    assert np.abs(beside / at - 1).max() > 0.01


@pytest.mark.parametrize("is_exact", [False, True])
def test_a_spatial_model_that_knows_its_sites_finds_them_too(run, is_exact):
    observed = panel(years=slice(1 if is_exact else 3))
    fit = krige_at(observed, in_degrees(XY, 6), EXACT=is_exact, OUTPUT_MODEL=TEMPORARY)
    np.testing.assert_allclose(fit.pred, LOGS[:, 0], atol=1e-9 if is_exact else 0.04)
    draws = [
        predicted(run, fit["OUTPUT_MODEL"], targets, "simulate", "sim_1")
        for targets in (point_layer(XY), in_degrees(XY, 6))
    ]
    np.testing.assert_allclose(*draws, rtol=1e-9)


def test_a_pixel_near_a_site_is_not_that_site(run):
    x, y = XY[0] + 0.5
    extent = f"{x - 50},{x + 50},{y - 50},{y + 50} [EPSG:6677]"
    job = {**JOB, **HELD, "EXTENT": extent, "PIXEL_SIZE": 100, "OUTPUT": TEMPORARY}
    found = krige_at(panel(), point_layer([(x, y)]), "spacetimekrige", **job)
    assert found.variance[0] < 0.001
    assert read_raster(found["OUTPUT"])[0]["std_err"].min() ** 2 > HELD["SITE_SILL"]


def test_a_covariate_computed_from_shaky_coordinates_does_not_change_over_time(run):
    shaken = panel(3)
    xy = coordinates(shaken)
    columns = {name: column(shaken, name) for name in ("value", "year")}
    layer = point_layer(xy, **columns, to_centre=np.hypot(*xy.T))
    job = {**JOB, **HELD, "COVARIATES": ["to_centre"], "PIXEL_SIZE": 2000, "OUTPUT": TEMPORARY}
    assert "holds covariates at: to_centre" in run("spacetimekrige", INPUT=layer, **job).log.text


def test_years_of_two_digits_newest_first_forecast_the_next_year(run):
    prices = np.exp(LOGS[:, :1]) * 1.05 ** np.arange(6)
    prices *= np.random.default_rng(0).normal(1, 0.002, prices.shape)
    fields = {f"price{year - 2000}": prices[:, year - 2014] for year in YEARS[::-1]}
    layer = point_layer(XY, **fields)
    job = {"WIDE_FIELDS": list(fields), "FIRST_YEAR": 2019, "TRANSFORM": 1, "ORIGINS": 0}
    found = krige_at(layer, layer, "forecast", **job)
    assert {day.year for day in column(found["OUTPUT_TARGETS"], "pred_time")} == {2020}
    long = krige_at(panel(logs=prices), layer, "forecast", **JOB, TRANSFORM=1, ORIGINS=0)
    np.testing.assert_allclose(found.pred, long.pred, rtol=1e-3)
    # The growth of 5% is damped.
    assert 1.02 < np.median(found.pred / fields["price19"]) < 1.05
    assert "price19 = 2019, price18 = 2018" in found.log.text


def edition(run, shared_data, year):
    path = shared_data("tokyo_l02") / f"L02-{year}_13.geojson"
    sites = run("landprices", INPUT=open_layer(path), OUTPUT=TEMPORARY, OUTPUT_PANEL=TEMPORARY)
    return sites["OUTPUT"], sites["OUTPUT_PANEL"]


def test_the_next_edition_of_tokyos_survey_is_forecast_within_three_percent(run, shared_data):
    past, sites = edition(run, shared_data, 22)[1], edition(run, shared_data, 23)[0]
    assert past.setSubsetString(f"{WARDS} AND year >= 2011")
    assert sites.setSubsetString(WARDS)
    found = krige_at(
        past, sites, "forecast", FIELD="price", TIME_FIELD="year", TRANSFORM=1, ORIGINS=0
    )
    errors = np.log(found.pred / column(found["OUTPUT_TARGETS"], "price"))
    assert np.sqrt(np.mean(errors**2)) <= 0.03
    assert "100 of 100 features were matched" in found.log.text


def test_merged_editions_of_tokyos_survey_hold_each_price_once(run, shared_data):
    panels = [edition(run, shared_data, year)[1] for year in (22, 23)]
    for each in panels:
        assert each.setSubsetString(f"{WARDS} AND year >= 2020")
    xy = np.vstack([coordinates(reprojected(each, "EPSG:6677")) for each in panels])
    price, year = (np.concatenate([column(each, f) for each in panels]) for f in ("price", "year"))
    job = {**JOB, **HELD, "TRANSFORM": 1, "DROP_COPIES": True, "OUTPUT_VALIDATION": TEMPORARY}
    found = run("spacetimekrige", INPUT=point_layer(xy, value=price, year=year), **job)
    assert found["OUTPUT_VALIDATION"].featureCount() == panels[1].featureCount()
