"""GWR-kriging and varying-coefficient kriging."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from netkrig.core.base.storage import load_model
from support import cases
from support.fields import exponential_field
from support.kriging import FIXED, krige_at, rail_layers, scattered
from support.layers import column, point_layer
from support.panels import panel_layer, simulated_panel
from support.running import TEMPORARY, refusal

XY, VALUES, COVARIATE = scattered()
ROWS, PANEL = simulated_panel()
AREAS = np.random.default_rng(5).normal(size=len(ROWS))
METRIC = {**FIXED, "PHI": 420, "COVARIATES": ["c"], "TIME_FIELD": "year"}


def equation_8(rest, target, x, in_space, in_time):
    """The prediction and the coefficients, from dense matrices."""
    rows, design, y = ROWS[rest], np.column_stack([np.ones(len(ROWS)), AREAS])[rest], PANEL[rest]
    scaled = rows * (1, 1, 420)
    inverse = np.linalg.inv(np.exp(-cdist(scaled, scaled) / 2000) + 0.1 * np.eye(len(rows)))
    cross = np.exp(-cdist([target * (1, 1, 420)], scaled)[0] / 2000)
    root = np.diag(
        np.exp(-(((rows - target) / (in_space, in_space, in_time)) ** 2).sum(axis=1) / 2)
    )
    middle = design.T @ root @ inverse @ root
    beta = np.linalg.solve(middle @ design, middle @ y)
    return beta @ (1, x) + cross @ inverse @ root @ (y - design @ beta), beta


def test_gwrk_equals_a_dense_evaluation_of_equation_8(run):
    targets, outputs = (
        np.add(ROWS[:12], (300, -200, 1)),
        dict.fromkeys(["OUTPUT_VALIDATION", "OUTPUT_COEFFICIENTS"], TEMPORARY),
    )
    layers = panel_layer(ROWS, value=PANEL, c=AREAS), panel_layer(targets, c=np.arange(12) / 4)
    found = krige_at(
        *layers,
        "gwrk",
        **METRIC,
        **outputs,
        TARGET_TIME_FIELD="year",
        BANDWIDTH=1800,
        TIME_BANDWIDTH=3,
    )
    every = np.arange(len(ROWS))
    np.testing.assert_allclose(
        found.pred,
        [equation_8(every, t, x / 4, 1800, 3)[0] for x, t in enumerate(targets)],
        atol=1e-6,
    )
    left_out = [equation_8(every != n, ROWS[n], AREAS[n], 1800, 3)[0] for n in every]
    np.testing.assert_allclose(column(found["OUTPUT_VALIDATION"], "pred"), left_out, atol=1e-6)
    ours = np.column_stack(
        [column(found["OUTPUT_COEFFICIENTS"], name) for name in ("b_Intercept", "b_c")]
    )
    np.testing.assert_allclose(
        ours, [equation_8(every, row, 0, 1800, 3)[1] for row in ROWS], atol=1e-6
    )


def test_with_infinite_bandwidths_gwrk_is_universal_kriging(run, tmp_path):
    layers, job = (
        (point_layer(XY, value=VALUES, c=COVARIATE), point_layer(XY + 99, c=10 - COVARIATE)),
        {**FIXED, "COVARIATES": ["c"]},
    )
    gwrk = krige_at(*layers, "gwrk", **job, BANDWIDTH=1e12, OUTPUT_MODEL=tmp_path / "m.nkm")
    universal = krige_at(*layers, **job)
    np.testing.assert_allclose(
        [gwrk.pred, gwrk.variance], [universal.pred, universal.variance], atol=1e-8
    )
    model = load_model(tmp_path / "m.nkm").model
    for groups in (None, np.arange(80) % 5):
        ours, theirs = model.validate(groups), model.kriging.validate(groups)
        np.testing.assert_allclose(
            [ours.errors, ours.variances], [theirs.errors, theirs.variances], atol=1e-8
        )


def test_bandwidths_are_the_best_of_the_grid_for_all_periods_or_for_each(run):
    job = {
        "INPUT": panel_layer(ROWS, value=PANEL, c=AREAS),
        "FIELD": "value",
        **METRIC,
        "OUTPUT_VALIDATION": TEMPORARY,
    }
    each = [
        run("gwrk", **job, BANDWIDTH=size, TIME_BANDWIDTH=span)
        for size in (2000, 5000)
        for span in (2, 9)
    ]
    squares = np.array([column(found["OUTPUT_VALIDATION"], "residual") ** 2 for found in each])
    common, by_period = (
        run(
            "gwrk", **job, BANDWIDTHS="2000; 5000", TIME_BANDWIDTHS="2; 9", PER_PERIOD=p, HOLD_OUT=p
        )
        for p in (False, True)
    )
    assert common["RMSE"] == pytest.approx(min(found["RMSE"] for found in each))
    least = sum(squares[:, ROWS[:, 2] == year].sum(axis=1).min() for year in np.unique(ROWS[:, 2]))
    assert by_period["RMSE"] == pytest.approx((least / len(ROWS)) ** 0.5)
    assert by_period["RMSE"] < min(common["RMSE"], by_period["RMSE_UNSEEN"])


def test_gwrk_refuses_too_many_observations(run):
    xy = np.random.default_rng(0).uniform(0, 1e4, (5001, 2))
    assert "at most 5,000" in refusal("gwrk", INPUT=point_layer(xy, z=xy[:, 0]), FIELD="z")


@pytest.mark.parametrize("neighbours", [None, 48])
def test_varying_kriging_recovers_coefficient_surfaces_better_than_gwr(run, neighbours):
    rng = np.random.default_rng(0)
    xy, (a, b, c) = rng.uniform(0, 10_000, (600, 2)), rng.normal(size=(3, 600))
    truth = {
        "a": 1 + np.sin(xy[:, 0] / 1500) * np.cos(xy[:, 1] / 1500),
        "b": xy[:, 0] / 5000 - 1,
        "c": np.full(600, 0.5),
    }
    values = (
        truth["a"] * a
        + truth["b"] * b
        + truth["c"] * c
        + exponential_field(rng, xy, 1.0, 1000, 0.1)
    )
    job = {
        "INPUT": point_layer(xy, z=values, a=a, b=b, c=c),
        "FIELD": "z",
        "COVARIATES": list(truth),
        "OUTPUT_COEFFICIENTS": TEMPORARY,
    }
    varying, gwr = run("varyingkrige", **job, FAMILY=1, NEIGHBOURS=neighbours), run("gwr", **job)
    assert varying["RMSE"] < gwr["RMSE"]
    inside = []
    for name, surface in truth.items():
        ours, theirs = (
            column(each["OUTPUT_COEFFICIENTS"], f"b_{name}") - surface for each in (varying, gwr)
        )
        assert np.mean(ours**2) < 0.8 * np.mean(theirs**2)
        inside.append(np.abs(ours) < 1.96 * column(varying["OUTPUT_COEFFICIENTS"], f"se_{name}"))
    assert np.mean(inside) > 0.9


def test_varying_kriging_on_tokyo_with_covariates(run, shared_data):
    assert (
        run("varyingkrige", **cases.tokyo_plus(shared_data), FAMILY=1, HOLD_OUT=False)["RMSE"]
        <= 0.123
    )


def test_varying_kriging_in_space_and_time_with_a_network(run):
    slope = np.where(ROWS[:, 0] > 5000, 2.0, -1.0)
    job = {
        "INPUT": panel_layer(ROWS, z=PANEL + slope * AREAS, c=AREAS),
        "FIELD": "z",
        "TIME_FIELD": "year",
        "COVARIATES": ["c"],
    }
    job.update(rail_layers()[0], STATION_TREND=False, STRUCTURE=2)
    found = run("varyingkrige", **job, OUTPUT_COEFFICIENTS=TEMPORARY)
    assert np.abs(column(found["OUTPUT_COEFFICIENTS"], "b_c") - slope).mean() < 0.3
    assert found["RMSE"] < 0.7 * run("spacetimekrige", **job, CURVED=2)["RMSE"]
    assert "there are 0" in refusal("varyingkrige", **job, CONSTANT=["c"])


@pytest.mark.parametrize("is_timed", [False, True])
@pytest.mark.parametrize("algorithm", ["gwr", "gwrk", "varyingkrige"])
def test_predict_repeats_each_local_model(run, tmp_path, algorithm, is_timed):
    timed = {"TIME_FIELD": "year", "TARGET_TIMES": "2004"} if is_timed else {}
    layers = panel_layer(ROWS, value=PANEL, c=AREAS), point_layer(XY[:9], c=COVARIATE[:9])
    more = {"PER_PERIOD": is_timed} if algorithm == "gwrk" else {}
    fitted = krige_at(
        *layers,
        algorithm,
        COVARIATES=["c"],
        **timed,
        **more,
        OUTPUT_MODEL=tmp_path / "m.nkm",
        REPORT=TEMPORARY,
    )
    again = run(
        "predict",
        MODEL=tmp_path / "m.nkm",
        TARGETS=layers[1],
        TARGET_TIMES="2004",
        OUTPUT_TARGETS=TEMPORARY,
        REPORT=TEMPORARY,
    )
    assert np.isfinite(fitted.pred).all()
    np.testing.assert_array_equal(column(again["OUTPUT_TARGETS"], "pred"), fitted.pred)


@pytest.mark.parametrize("scheme", [0, 1])
def test_all_three_join_the_comparison(run, scheme):
    values = VALUES + 2 * np.sin(XY[:, 0] / 2500) * COVARIATE
    job = {"INPUT": point_layer(XY, z=values, c=COVARIATE), "FIELD": "z", "COVARIATES": ["c"]}
    table = run(
        "comparemodels", **job, LOCAL_MODELS=True, CURVED=2, VALIDATION=scheme, OUTPUT=TEMPORARY
    )["OUTPUT"]
    scores = dict(zip(column(table, "model"), column(table, "rmse")))
    assert scores["varying"] < scores["euclidean"]
    for key, algorithm in [("gwr", "gwr"), ("gwrk", "gwrk"), ("varying", "varyingkrige")]:
        alone = run(algorithm, **job)["RMSE"]
        assert scores[key] == pytest.approx(alone) if scheme == 0 else scores[key] > alone
