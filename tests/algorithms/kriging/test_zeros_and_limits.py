"""Zeros, non-detects and caps, as users write them."""

from pathlib import Path

import numpy as np
import pytest

from support.fields import exponential_field
from support.kriging import FIXED, krige_at
from support.layers import column, line_layer, point_layer
from support.running import TEMPORARY, refusal

RNG = np.random.default_rng(0)
XY = RNG.uniform(0, 10_000, (60, 2))
VALUES = np.round(np.exp(exponential_field(RNG, XY)), 3)
IS_LOW = VALUES < 0.5
IS_HIGH = VALUES > 2.5
HELD = {**FIXED, "TRANSFORM": 1}


def written(low, high=">2.5"):
    return np.where(IS_LOW, low, np.where(IS_HIGH, high, VALUES.astype(str))).tolist()


def predicted(columns, **parameters):
    return krige_at(point_layer(XY, **columns), point_layer(XY[:9] + 90), **HELD, **parameters).pred


@pytest.mark.parametrize(
    ("low", "high"),
    [
        ("< 0.5", "> 2.5"),
        ("＜０．５", "＞２．５"),
        ("0.5未満", "2.5以上"),
        ("≤0.5", "2.5超"),
        ("ND (<0.5)", ">=2.5"),
        ("不検出（0.5未満）", "2.5+"),
        ("0.5 U", ">2.5"),
    ],
)
def test_every_spelling_of_a_limit_gives_the_same(run, low, high):
    assert predicted({"value": written(low, high)}) == pytest.approx(
        predicted({"value": written("<0.5")})
    )


def test_a_limit_may_come_from_a_setting_a_field_or_a_flag(run):
    expected = pytest.approx(predicted({"value": written("<0.5")}))
    flags = np.where(IS_LOW, "<", np.where(IS_HIGH, ">", "")).tolist()
    for word in ("ND", "n.d.", "不検出", "<LOD", "0"):
        assert predicted({"value": written(word)}, DETECTION_LIMIT=0.5) == expected
    assert predicted({"value": written("BDL"), "mdl": [0.5] * 60}, LIMIT_FIELD="mdl") == expected
    assert predicted({"value": VALUES.clip(0.5, 2.5), "f": flags}, CENSORED_FIELD="f") == expected
    halved = {"value": written("0.25"), "f": IS_LOW * 1, "mdl": [0.5] * 60}
    assert predicted(halved, CENSORED_FIELD="f", LIMIT_FIELD="mdl") == expected
    assert predicted({"value": VALUES.clip(0.5, 2.5)}) != expected


def test_a_non_detect_without_a_limit_takes_the_only_one_or_asks_for_one(run):
    values = written("ND")
    message = refusal("krige", INPUT=point_layer(XY, value=values), FIELD="value")
    assert "Give the detection limit" in message
    assert "mpty" not in message
    values[np.flatnonzero(IS_LOW)[0]] = "<0.5"
    found = krige_at(point_layer(XY, value=values), point_layer(XY[:9] + 90), **HELD)
    assert "They got that of the others, 0.5" in found.log.text
    assert found.pred == pytest.approx(predicted({"value": written("<0.5")}))


def test_a_flag_that_means_detected_and_a_limit_in_a_covariate_are_refused(run):
    layer = point_layer(XY, value=VALUES, found=~IS_LOW * 1, size=["<1", *map(str, range(59))])
    assert "reverse it" in refusal("krige", INPUT=layer, FIELD="value", CENSORED_FIELD="found")
    message = refusal("krige", INPUT=layer, FIELD="value", COVARIATES=["size"])
    assert '"<1" is a limit' in message
    assert "mpty" not in message


def test_an_indicator_takes_the_limits_that_settle_it(run):
    job = {**FIXED, "TRANSFORM": 4, "TRANSFORM_VALUE": 2.5}
    layers = [point_layer(XY, value=each) for each in (written("<0.5"), VALUES)]
    found = [krige_at(layer, point_layer(XY[:9] + 90), **job).pred for layer in layers]
    assert found[0] == pytest.approx(found[1])
    job["TRANSFORM_VALUE"] = 0.45
    assert "leave open" in refusal("krige", INPUT=layers[0], FIELD="value", **job)


@pytest.mark.parametrize(("is_log", "neighbours"), [(True, None), (False, 30)])
def test_with_two_fifths_censored_the_map_is_unbiased_and_its_intervals_hold(
    run, is_log, neighbours
):
    errors, inside = [], []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        xy = rng.uniform(0, 10_000, (700, 2))
        scores = exponential_field(rng, xy, range_=1500)
        values = np.exp(scores) if is_log else 10 + 2 * scores
        limit = np.quantile(values[:200], 0.4)
        texts = [f"<{limit}" if each < limit else str(each) for each in values[:200]]
        job = {"TRANSFORM": 5, "NEIGHBOURS": neighbours, "FAMILY": 1 if seed else 0}
        found = krige_at(point_layer(xy[:200], value=texts), point_layer(xy[200:]), **job)
        back = np.log(found.pred) if is_log else (found.pred - 10) / 2
        errors.append((back - scores[200:]) / scores.std())
        lower, upper = (column(found["OUTPUT_TARGETS"], name) for name in ("lower", "upper"))
        inside.append((lower <= values[200:]) & (values[200:] <= upper))
    assert abs(np.mean(errors)) < 0.1
    assert np.mean(inside) >= 0.92


@pytest.mark.parametrize(
    "tool",
    ["networkkrige", "varyingkrige", "spacetimekrige", "forecast", "gwr", "gwrk", "comparemodels"],
)
def test_every_tool_puts_non_detects_below_their_limit(run, tool):
    is_timed = tool in ("spacetimekrige", "forecast")
    x = np.tile(np.linspace(0, 9000, 15), 4) if is_timed else np.linspace(0, 9000, 60)
    values = np.exp(x / 3000 + RNG.normal(0, 0.15, 60))
    texts = ["<3" if each < 3 else str(each) for each in values]
    layer = point_layer(
        np.column_stack([x, x % 7]), value=texts, east=x, year=np.repeat(range(2020, 2024), 15)
    )
    job = {
        "INPUT": layer,
        "FIELD": "value",
        "TRANSFORM": 1,
        "COVARIATES": ["east"],
        "REPORT": TEMPORARY,
    }
    job |= {"TIME_FIELD": "year"} if is_timed else {}
    job |= {"NETWORK": line_layer([[(0, 0), (9100, 0)]])} if tool == "networkkrige" else {}
    job |= {"OUTPUT": TEMPORARY} if tool == "comparemodels" else {}
    job |= {} if tool == "gwr" else {"FAMILY": 1}
    model = run(tool, **job, OUTPUT_MODEL=TEMPORARY)["OUTPUT_MODEL"]
    found = run(
        "predict",
        MODEL=model,
        TARGETS=point_layer([(600, 5)], east=[600.0]),
        OUTPUT_TARGETS=TEMPORARY,
    )
    assert column(found["OUTPUT_TARGETS"], "pred")[0] == pytest.approx(np.exp(0.2), rel=0.3)


def test_chances_quantiles_means_and_simulations_of_rain_agree(run):
    rng = np.random.default_rng(2)
    xy = rng.uniform(0, 10_000, (120, 2))
    rain = 8 * np.maximum(exponential_field(rng, xy), 0) ** 2
    targets = point_layer(rng.uniform(0, 10_000, (12, 2)))
    job = {"TRANSFORM": 5, "THRESHOLDS": "0; 3", "QUANTILES": "80", "ESTIMATE": 1}
    found = krige_at(
        point_layer(xy, value=rain), targets, **job, OUTPUT_MODEL=TEMPORARY, REPORT=TEMPORARY
    )
    assert "of the values are zero" in found.log.text
    page = Path(found["REPORT"]).read_text(encoding="utf-8")
    assert "Chance given (%)" in page
    drawn = run(
        "simulate",
        MODEL=found["OUTPUT_MODEL"],
        TARGETS=targets,
        REALISATIONS=1000,
        WITH_NUGGET=True,
        OUTPUT_TARGETS=TEMPORARY,
    )
    draws = np.column_stack([column(drawn["OUTPUT_TARGETS"], f"sim_{n + 1}") for n in range(1000)])
    for level in (0, 3):
        chances = column(found["OUTPUT_TARGETS"], f"p_gt_{level}")
        np.testing.assert_allclose((draws > level).mean(axis=1), chances, atol=0.05)
    q_80 = column(found["OUTPUT_TARGETS"], "q_80")
    np.testing.assert_allclose((draws > q_80[:, None]).mean(axis=1)[q_80 > 0], 0.2, atol=0.04)
    assert (np.abs(draws.mean(axis=1) - found.pred) < 4 * np.sqrt(found.variance / 1000)).all()


def test_a_category_of_zeros_alone_has_a_small_mean(run):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 10_000, (150, 2))
    gear = np.array(["net", "net", "net", "net", "pump"] * 30)
    catch = np.maximum(exponential_field(rng, xy) + 0.6, 0) ** 6 * (gear == "net")
    job = {"FIELD": "z", "COVARIATES": ["gear"], "TRANSFORM": 6, "ESTIMATE": 1, "HOLD_OUT": False}
    targets = {
        "TARGETS": point_layer(xy[:20] + 40, gear=["pump"] * 20),
        "OUTPUT_TARGETS": TEMPORARY,
    }
    found = run("krige", INPUT=point_layer(xy, z=catch, gear=gear.tolist()), **job, **targets)
    assert column(found["OUTPUT_TARGETS"], "pred").mean() < 0.02 * catch.mean()


def test_mostly_non_detects_are_small_amounts_and_not_zeros(run):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 10_000, (150, 2))
    amounts = np.exp(exponential_field(rng, xy) / 3)
    limit = np.quantile(amounts, 0.9)
    spread = limit + 30 * (amounts - limit)
    written = [f"<{limit:.3f}" if each < limit else f"{each:.0f}" for each in spread]
    job = {"FIELD": "z", "TRANSFORM": 5, "HOLD_OUT": False, "OUTPUT_TARGETS": TEMPORARY}
    found = run("krige", INPUT=point_layer(xy, z=written), TARGETS=point_layer(xy + 40), **job)
    assert column(found["OUTPUT_TARGETS"], "pred").min() > 0
    assert found["RMSE"] == found["RMSE_EUCLIDEAN"]
