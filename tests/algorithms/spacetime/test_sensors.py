"""Cycles, holidays, filled gaps and returning forecasts, on counters whose truth is known."""

from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support.layers import column, line_layer, point_layer, table_layer
from support.panels import market_panel
from support.running import TEMPORARY
from support.sensors import NOISE, counts, layer_of

ROWS = counts()
IS_OUT = (ROWS["sensor"] == "S2") & ROWS["day"].between(9, 12)
JOB = {"FIELD": "value", "TIME_FIELD": "time"}


def predicted(run, tool, known, unseen, *fields, **more):
    targets = {"TARGETS": layer_of(unseen, *fields), "TARGET_TIME_FIELD": "time"}
    job = {"INPUT": layer_of(known, *fields), **JOB, **targets, "OUTPUT_TARGETS": TEMPORARY}
    found = run(tool, **job, **more)
    return found, off_by(found["OUTPUT_TARGETS"], unseen)


def off_by(layer, rows):
    return np.sqrt(np.mean((column(layer, "pred") - rows["truth"].to_numpy()) ** 2))


@pytest.mark.parametrize("path", [{}, {"NEIGHBOURS": 40}])
def test_an_outage_gets_the_site_s_own_profile(run, path):
    found, error = predicted(run, "spacetimekrige", ROWS[~IS_OUT], ROWS[IS_OUT], **path)
    assert error < 0.7 * NOISE
    assert "The model has: Daily cycle." in found.log.text


def test_cycles_can_be_forbidden_and_asked_for(run):
    few = ROWS[ROWS["day"].between(6, 13)]
    known, unseen = few[~IS_OUT[few.index]], few[IS_OUT[few.index]]
    assert predicted(run, "spacetimekrige", known, unseen, CYCLES=2)[1] > 5 * NOISE
    assert predicted(run, "spacetimekrige", known, unseen, FAMILY=1)[1] > 5 * NOISE
    assert predicted(run, "spacetimekrige", known, unseen, FAMILY=1, CYCLES=1)[1] < 1.3 * NOISE


@pytest.mark.parametrize("given", ["field", "table"])
def test_a_holiday_is_forecast_as_a_sunday(run, given):
    rows = counts(sites=4, days=11, holidays=(2, 10))
    # As in some published tables, only a holiday's first row names it.
    is_named = rows["day"].isin([2, 10]) & rows["time"].str.endswith("00:00")
    rows["holiday"] = np.where(is_named, "元日", "None")
    listed = table_layer(title=["a", "b"], date=["2024/1/3", "2024/1/11"])
    more = {"HOLIDAY_FIELD": "holiday"} if given == "field" else {"HOLIDAYS": listed}
    known, unseen = rows[rows["day"] < 10], rows[rows["day"] == 10]
    found, error = predicted(run, "forecast", known, unseen, "holiday", ORIGINS=0, **more)
    assert error < NOISE
    assert "1 of the observed days are holidays" in found.log.text


def test_holidays_that_cannot_be_meant_are_refused(run):
    job = {"INPUT": layer_of(ROWS.assign(working=(ROWS["day"] % 7 < 5) * 1), "working"), **JOB}
    with pytest.raises(QgsProcessingException, match="marks most days"):
        run("spacetimekrige", **job, HOLIDAY_FIELD="working")
    with pytest.raises(QgsProcessingException, match="no field of dates"):
        run("spacetimekrige", **job, HOLIDAYS=table_layer(title=["New Year"]))


@pytest.mark.parametrize("tool", ["spacetimekrige", "networkkrige"])
def test_the_filled_panel_has_every_site_at_every_time(run, tool):
    xy = np.column_stack([np.arange(1000.0, 5000, 1000), np.full(4, 1000.0)])
    rows = counts(sites=4, days=11, xy=xy)
    is_absent = ((rows["sensor"] == "S1") & (rows["day"] == 8)) | (rows["time"] == rows["time"][9])
    is_empty = rows.index % 37 == 5
    dead = rows[:3].assign(x=4500.0, sensor="dead", value=np.nan)
    given = rows.assign(value=rows["value"].mask(is_empty))[~is_absent]
    road = {"NETWORK": line_layer([[(0, 1000), (6000, 1000)]])} if tool == "networkkrige" else {}
    job = {"INPUT": layer_of(given.merge(dead, how="outer")[::-1]), **JOB, **road}
    found = run(tool, **job, HOLD_OUT=False, OUTPUT_FILLED=TEMPORARY, REPORT=TEMPORARY)
    panel = found["OUTPUT_FILLED"]
    assert column(panel, "site").tolist() == rows["sensor"].tolist()
    is_filled = column(panel, "filled") == 1
    assert is_filled.tolist() == (is_absent | is_empty).tolist()
    values = column(panel, "value")
    assert values[~is_filled].tolist() == rows["value"][~is_filled].tolist()
    assert np.abs(values - rows["truth"])[is_filled].mean() < NOISE
    assert np.isfinite(column(panel, "upper")).tolist() == is_filled.tolist()
    assert "That holds at the observed sites" in found.log.text
    assert "1 places have no usable value" in found.log.text
    assert "<h2>Cycles</h2>" in Path(found["REPORT"]).read_text("utf-8")


def test_beside_a_map_the_gaps_get_their_verdicts_and_no_negative_count(run):
    rows = counts(sites=8, days=8)
    is_quiet = rows["sensor"] == "S0"
    is_storm = rows["day"] == 5
    rows["value"] = np.where(is_quiet, 2.0, rows["value"].abs() / 9 + 100 * ~is_storm)
    job = {"INPUT": layer_of(rows[~(is_quiet & is_storm)]), **JOB, "CYCLES": 2, "PIXEL_SIZE": 900}
    found = run("spacetimekrige", **job, HOLD_OUT=True, OUTPUT=TEMPORARY, OUTPUT_FILLED=TEMPORARY)
    assert np.nanmin(column(found["OUTPUT_FILLED"], "lower")) == 0
    assert column(found["OUTPUT_FILLED"], "value").min() >= 0
    for where in ("At places that have other observations, ", "At new places, "):
        assert where in found.log.text


def test_a_sample_of_a_large_panel_tells_the_same_and_costs_no_residual(run, monkeypatch):
    job = {"INPUT": layer_of(counts(sites=6, days=18)), **JOB, "NEIGHBOURS": 12, "VALIDATION": 1}
    whole = run("spacetimekrige", **job, OUTPUT_VALIDATION=TEMPORARY)
    monkeypatch.setattr("netkrig.core.models.kriging.assessment.MOST_OF_A_PANEL", 320)
    sampled = run(
        "spacetimekrige", **job, OUTPUT_VALIDATION=TEMPORARY, REPORT=TEMPORARY, HOLD_OUT=False
    )
    for name, tolerance in (("pred", 1e-9), ("std_err", 0.25)):
        ours, theirs = (column(each["OUTPUT_VALIDATION"], name) for each in (sampled, whole))
        np.testing.assert_allclose(ours, theirs, rtol=tolerance)
    assert sampled["RMSE_NEW_PLACES"] == pytest.approx(whole["RMSE_NEW_PLACES"], rel=0.1)


def test_the_backtest_chooses_the_profile_and_the_model_can_be_carried_on(run):
    rows = counts(sites=4, days=13)
    known, later, last = (rows[rows["day"].between(*days)] for days in ((0, 9), (10, 10), (11, 11)))
    outputs = {"OUTPUT_MODEL": TEMPORARY, "REPORT": TEMPORARY}
    found, error = predicted(run, "forecast", known, later, ORIGINS=2, **outputs)
    assert error < 0.7 * NOISE
    assert "chose this kind of forecast: Return to levels and cycles." in found.log.text
    assert "was tested up to" not in found.log.text
    assert "For 2024-01-11T20:00, value at a typical site is forecast as" in found.log.text
    assert "<h2>Cycles</h2>" in Path(found["REPORT"]).read_text("utf-8")
    job = {"INPUT": layer_of(later), **JOB, "OUTPUT_MODEL": TEMPORARY}
    model = run("updatemodel", MODEL=found["OUTPUT_MODEL"], **job)["OUTPUT_MODEL"]
    job = {"MODEL": model, "TARGETS": layer_of(last), "OUTPUT_TARGETS": TEMPORARY}
    assert off_by(run("predict", **job, TARGET_TIME_FIELD="time")["OUTPUT_TARGETS"], last) < NOISE
    assert "2024-01-12" in str(column(run("predict", **job)["OUTPUT_TARGETS"], "pred_time")[0])


def test_targets_beyond_the_tested_horizon_draw_a_caution(run):
    few = counts(sites=3, days=4)
    known, unseen = few[few["day"] < 3], few[few["day"] == 3]
    found = predicted(run, "forecast", known, unseen, ORIGINS=2, HORIZON=2, METHOD=2)[0]
    assert "looks 6 periods ahead, and was tested up to 2 only" in found.log.text


def yearly(run, values, xy, **more):
    years = list(range(2010, 2010 + values.shape[1])) * len(xy)
    layer = point_layer(np.repeat(xy, values.shape[1], axis=0), z=values.ravel(), year=years)
    job = {"TARGETS": point_layer(xy), "OUTPUT_TARGETS": TEMPORARY, "ORIGINS": 2, **more}
    return run("forecast", INPUT=layer, FIELD="z", TIME_FIELD="year", **job)


def test_yearly_weather_returns_to_each_site_s_mean_and_is_never_negative(run):
    rng = np.random.default_rng(3)
    means = rng.uniform(1, 9, (10, 1))
    values = np.abs(means + rng.normal(size=(1, 12)) + rng.normal(size=(10, 12)))
    found = yearly(run, values, rng.uniform(0, 9000, (10, 2)))
    layer = found["OUTPUT_TARGETS"]
    assert abs(column(layer, "pred").mean() - values.mean()) < 0.5
    assert values[:, -1].mean() - values.mean() > 1.5
    assert column(layer, "lower").min() == 0


def test_a_boom_and_bust_is_no_return(run):
    xy, logs = market_panel(0, 10, 11, noise=0.001)
    prices = np.exp(logs + 0.2 * np.sin(np.arange(11) * 0.75))
    found = yearly(run, prices, xy, TRANSFORM=1, TARGET_TIMES="2025")
    layer = found["OUTPUT_TARGETS"]
    change = [np.median(column(layer, name) / prices[:, -1]) - 1 for name in ("pred", "upper")]
    assert f"By 2025, z at a typical site changes by {change[0]:+.1%}, from" in found.log.text
    assert f" to {change[1]:+.1%}." in found.log.text
    assert "From 4 periods ahead, the 95% intervals cannot be known." in found.log.text
    assert "The backtest chose" not in found.log.text


@pytest.mark.parametrize("levels", [[100, 102, 105], [1990.5, 2400, 2500]])
def test_swapped_fields_of_an_index_are_named(run, levels):
    xy, logs = market_panel(0, 6, 6)
    index = table_layer(level=levels, year=[2015, 2016, 2017])
    with pytest.raises(
        QgsProcessingException, match='times seem to be in "year", and the levels in "level"'
    ):
        yearly(run, np.exp(logs), xy, TRANSFORM=1, MARKET_INDEX=index)


def test_an_update_with_negative_values_frees_the_forecast(run):
    xy, logs = market_panel(0, 6, 6)
    model = yearly(run, logs - logs.min(), xy, ORIGINS=0, OUTPUT_MODEL=TEMPORARY)["OUTPUT_MODEL"]
    frost = point_layer(xy, z=logs[:, -1] - 15, year=[2016] * 6)
    model = run("updatemodel", MODEL=model, INPUT=frost, TIME_FIELD="year", OUTPUT_MODEL=TEMPORARY)
    job = {"TARGETS": point_layer(xy), "OUTPUT_TARGETS": TEMPORARY}
    found = run("predict", MODEL=model["OUTPUT_MODEL"], **job)
    assert column(found["OUTPUT_TARGETS"], "pred").max() < -1
