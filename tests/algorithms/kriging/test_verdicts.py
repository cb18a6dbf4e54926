"""Each verdict, on data where it must fail."""

from dataclasses import replace

import numpy as np
import pytest

from netkrig.core.methods import pipeline
from netkrig.core.models.common.calibration import Calibration
from support.fields import exponential_field
from support.kriging import FIXED, krige_at, rail_layers
from support.layers import column, line_layer, point_layer
from support.running import TEMPORARY

RNG = np.random.default_rng(0)
XY = RNG.uniform(0, 10_000, (240, 2))
FIELD = exponential_field(RNG, XY)
NOISE = RNG.normal(size=240)


def log_of(run, values=FIELD, tool="krige", xy=XY, columns=None, **parameters):
    layer = point_layer(xy, value=values, **(columns or {}))
    return run(tool, INPUT=layer, FIELD="value", **{"HOLD_OUT": True, **parameters}).log.text


def test_a_sound_model_passes(run):
    log = log_of(run, FAMILY=1)
    assert "the model beats the simple methods" in log_of(
        run, FIELD + 3 * NOISE, columns={"x": NOISE}, COVARIATES=["x"], FAMILY=1
    )
    assert "The 95% intervals can be trusted." in log


@pytest.mark.parametrize(("factor", "verdict"), [(1.6**-2, "too narrow"), (1.6**2, "too wide")])
def test_a_wrong_calibration_shows(run, monkeypatch, factor, verdict):
    learn = Calibration.of

    def wrongly(*arguments):
        calibration, factors = learn(*arguments)
        return replace(calibration, scale=calibration.scale * factor, floor=0.0), factors

    monkeypatch.setattr(Calibration, "of", wrongly)
    found = run("krige", INPUT=point_layer(XY, value=FIELD), FIELD="value", HOLD_OUT=True)
    assert f"The 95% intervals are {verdict}." in found.log.text
    assert found["COVERAGE"] == pytest.approx(0.78 if factor < 1 else 0.998, abs=0.05)


def test_no_fit_has_seen_a_row_that_it_is_tested_on(run, monkeypatch):
    seen = []
    fit = pipeline.fit_any
    monkeypatch.setattr(pipeline, "fit_any", lambda *a: seen.append(set(a[0].observed)) or fit(*a))
    assert "On 80 observations hidden" in log_of(run, FIELD[:80], xy=XY[:80])
    hidden = [seen[0] - known for known in seen[1:]]
    assert [len(each) for each in hidden] == [20] * 4
    assert set.union(*hidden) == seen[0]


def test_a_few_observations_cannot_vouch_for_the_intervals(run):
    log = log_of(run, FIELD[:16], xy=XY[:16], **FIXED)
    assert "cannot tell whether the 95% intervals hold" in log
    assert "cannot tell whether the model beats" in log
    assert "was not tested" in log_of(run, FIELD[:6], xy=XY[:6], FAMILY=1)


def test_a_model_that_loses_says_to_what(run):
    assert "the model loses to the mean." in log_of(run, NOISE, NUGGET=0.001, SILL=1, RANGE=3000)


def test_a_network_that_harms_is_said_to(run):
    held = {**FIXED, "NETWORK_SHARE": 1, "R_LINK": 100, "R_NODE1": 60, "R_NODE2": 60}
    log = log_of(run, **rail_layers()[0], **held, STATION_TREND=False)
    assert "The network made the predictions worse." in log


def test_a_second_variable_and_local_coefficients_that_harm_are_said_to(run):
    second = point_layer(XY + 30, value=NOISE)
    wrong = {"CO_CORRELATION": 0.95, "CO_SILL_RATIO": 1, "CO_NUGGET_RATIO": 0.1}
    log = log_of(run, **FIXED, **wrong, CO_INPUT=second, CO_FIELD="value")
    assert "The second variable made the predictions worse." in log
    log = log_of(run, NOISE + FIELD, "gwr", columns={"x": FIELD}, COVARIATES=["x"], BANDWIDTH=900)
    assert "Local coefficients predict worse." in log


def test_a_panel_is_tested_in_gaps_in_outages_and_at_new_sites(run):
    rng = np.random.default_rng(1)
    site, step = (each.ravel() for each in np.mgrid[:24, :36])
    values = rng.normal(size=(24, 12))[site, step % 12] + rng.normal(0, 0.1, len(site))
    job = {"TIME_FIELD": "step", "STRUCTURE": 2, "FAMILY": 1, "OUTPUT_TARGETS": TEMPORARY}
    log = log_of(
        run, values, "spacetimekrige", XY[site], {"step": step}, TARGETS=point_layer(XY[:30]), **job
    )
    table = "the model loses to a table of each site's means over a cycle of 12 periods."
    assert f"At places that have other observations, {table}" in log
    assert f"In a long outage at a site, {table}" in log
    assert "At new places, the model beats" not in log


def test_trips_between_new_places_get_their_own_error(run):
    rng = np.random.default_rng(1)
    delays = rng.normal(0, 5, 24)
    ends = np.array([(a, b) for a in range(24) for b in range(24) if a != b])
    minutes = (
        30
        + np.linalg.norm(np.diff(XY[ends], axis=1)[:, 0], axis=1) / 200
        + delays[ends].sum(axis=1)
    )
    trips = line_layer(XY[ends], value=minutes + rng.normal(0, 0.3, len(ends)))
    found = run("traveltime", INPUT=trips, FIELD="value", CLEAN=False, HOLD_OUT=True)
    assert found["RMSE"] < 1
    assert found["RMSE_NEW_PLACES"] == pytest.approx(delays.std() * 2**0.5, rel=0.35)
    assert "At places that have other observations, the model beats" in found.log.text
    assert "At new places, the model beats" not in found.log.text


@pytest.mark.parametrize("seed", range(3))
def test_the_headline_error_is_true_with_a_few_outliers(run, seed):
    rng = np.random.default_rng(seed)
    values = np.append(np.zeros(3), rng.normal(13.5, 0.2, 197))
    layer = point_layer(rng.uniform(0, 5000, (200, 2)), value=values)
    found = run("krige", INPUT=layer, FIELD="value", TRANSFORM=5, HOLD_OUT=True)
    assert found["RMSE_NEW_PLACES"] == pytest.approx(values.std(), rel=0.2)


def test_targets_unlike_the_sample_are_named_and_flagged(run):
    kinds = ["main"] * 236 + ["side"] * 4
    observations = point_layer(XY, value=FIELD, kind=kinds, size=NOISE)
    targets = point_layer(
        XY[:40] + 50, kind=["main", "side", "side", "lane"] * 10, size=[*NOISE[:38], None, 90.0]
    )
    found = krige_at(observations, targets, COVARIATES=["kind", "size"], FAMILY=1, HOLD_OUT=True)
    assert "75% of the map is in classes of kind with few or no observations." in found.log.text
    assert "side (4 observed, 50% of the map); lane (0 observed, 25% of the map)" in found.log.text
    assert "The 95% intervals can be trusted." not in found.log.text
    assert np.isfinite(found.pred).all()
    assert column(found["OUTPUT_TARGETS"], "unusual")[-4:].tolist() == [
        None,
        None,
        "size",
        "kind; size",
    ]


def test_means_that_miss_the_total_are_said_to(run):
    job = {"TRANSFORM": 1, "ESTIMATE": 1, "FAMILY": 1}
    assert "no clear bias in the sum" in log_of(run, np.exp(FIELD / 2), **job)
    # The logarithm of these has a long lower tail, which the model mirrors above.
    assert "The means do not add up to the right total." in log_of(run, NOISE**2, **job)


def test_a_map_without_its_covariates_is_said_to_be_of_a_standard_place(run):
    job = {"columns": {"x": NOISE}, "COVARIATES": ["x"], "OUTPUT": TEMPORARY, "PIXEL_SIZE": 2000}
    assert "The map is that of a standard place." in log_of(run, **job, **FIXED)
    assert "standard place" not in log_of(run, **job, **FIXED, COVARIATE_VALUES="x = 1")
