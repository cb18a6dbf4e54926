"""Times as users bring them, honest backtests, and outputs that play."""

import datetime as dt
import itertools

import numpy as np
import pytest

from support.fields import draw
from support.kriging import krige_at
from support.layers import column, open_layer, point_layer, read_raster
from support.panels import SEPARABLE, market_panel, panel_layer, separable, simulated_panel
from support.running import TEMPORARY, project_layers, refusal

ROWS, VALUES = simulated_panel()
JOB = {"FIELD": "value", "TIME_FIELD": "year"}
PLACES = [(1000, 2000), (6000, 7000)]


def long_result(**parameters):
    layer = panel_layer(ROWS, value=VALUES)
    return krige_at(layer, point_layer(PLACES), "spacetimekrige", **JOB, **SEPARABLE, **parameters)


@pytest.mark.parametrize(("names", "first_year"), [("p{}", None), ("L01_{}", 2001)])
def test_a_wide_table_with_zeros_equals_the_long_one(run, names, first_year):
    xy, site = np.unique(ROWS[:, :2], axis=0, return_inverse=True)
    table = np.zeros((len(xy), 8))
    table[site.ravel(), ROWS[:, 2].astype(int) - 2001] = VALUES
    fields = {
        names.format(year if first_year is None else year - 1939): table[:, year - 2001]
        for year in range(2001, 2009)
    }
    wide = {
        "WIDE_FIELDS": list(fields)[::-1],
        "FIRST_YEAR": first_year,
        "TARGET_TIMES": "2004; 2010",
    }
    found = krige_at(
        point_layer(xy, **fields), point_layer(PLACES), "spacetimekrige", **SEPARABLE, **wide
    )
    np.testing.assert_allclose(found.pred, long_result(TARGET_TIMES="2004; 2010").pred)
    assert [day.year for day in column(found["OUTPUT_TARGETS"], "pred_time")] == [
        2004,
        2004,
        2010,
        2010,
    ]


@pytest.mark.parametrize(
    ("spell", "step", "target"),
    [
        (lambda n: f"平成{13 + n}年", 1, "2004"),
        (lambda n: f"2020-{n + 1:02}", 1 / 12, "2020年4月"),
        (lambda n: dt.date(2020, 1, 1) + dt.timedelta(10 * n), 10, "2020/1/31"),
        (lambda n: n * 0.5, 0.5, "1.5"),
    ],
)
def test_the_unit_of_time_follows_the_times(run, spell, step, target):
    layer = point_layer(
        ROWS[:, :2], value=VALUES, year=[spell(int(year) - 2001) for year in ROWS[:, 2]]
    )
    given = {**SEPARABLE, "TIME_RANGE": 4 * step, "TARGET_TIMES": target}
    found = krige_at(layer, point_layer(PLACES), "spacetimekrige", **JOB, **given)
    np.testing.assert_allclose(found.pred, long_result(TARGET_TIMES="2004").pred)


def test_irregular_dates_are_fitted_in_days_and_backtested(run, tmp_path):
    rng = np.random.default_rng(0)
    rows = np.column_stack([rng.uniform(0, 10_000, (390, 2)), rng.integers(0, 3000, 390)])
    values = draw(rng, separable(rows / (1, 1, 250), rows / (1, 1, 250)) + 0.05 * np.eye(390))
    layer = point_layer(
        rows[:, :2],
        value=values,
        year=[dt.date(2010, 1, 1) + dt.timedelta(day) for day in rows[:, 2]],
    )
    found = run("forecast", INPUT=layer, **JOB, STRUCTURE=2, ORIGINS=4, REPORT=tmp_path / "r.html")
    assert found["FITTED_TIME_RANGE"] == pytest.approx(1000, rel=0.5)
    assert found["RMSE"] < found["RMSE_LAST_VALUE"]
    assert "<td>days</td>" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_phi_is_the_ratio_of_the_two_slopes(run):
    rows, values = simulated_panel(1, 40)
    first, second = np.triu_indices(len(rows), 1)
    apart, lag = (
        np.hypot(*(rows[first, :2] - rows[second, :2]).T),
        np.abs(rows[first, 2] - rows[second, 2]),
    )
    halves, width = (
        (values[first] - values[second]) ** 2 / 2,
        np.hypot(*np.ptp(rows[:, :2], axis=0)) / 45,
    )

    def slope(lags, chosen, classes):
        groups = [chosen & (classes == each) for each in np.unique(classes[chosen])]
        return np.polyfit([lags[g].mean() for g in groups], [halves[g].mean() for g in groups], 1)[
            0
        ]

    phi = slope(lag, (apart == 0) & (lag <= 3), lag) / slope(
        apart, (lag == 0) & (apart <= 15 * width), apart // width
    )
    found = run(
        "spacetimekrige",
        INPUT=panel_layer(rows, value=values),
        **JOB,
        STRUCTURE=1,
        SLOPE_RATIO=True,
    )
    assert found["FITTED_PHI"] == pytest.approx(phi)
    assert found["FITTED_RANGE"] / found["FITTED_TIME_RANGE"] == pytest.approx(found["FITTED_PHI"])


@pytest.mark.parametrize("method", [0, 1])
def test_data_after_an_origin_change_none_of_its_forecasts(run, method):
    def backtest(values):
        layer = panel_layer(ROWS, value=values)
        table = run(
            "forecast",
            INPUT=layer,
            **JOB,
            METHOD=method,
            TRANSFORM=3,
            ORIGINS=3,
            OUTPUT_BACKTEST=TEMPORARY,
        )["OUTPUT_BACKTEST"]
        origins = np.array([day.year for day in column(table, "origin")])
        return origins, np.column_stack(
            [column(table, name) for name in ("pred", "std_err", "last_value")]
        )

    (origins, before), (_, after) = (
        backtest(VALUES),
        backtest(np.where(ROWS[:, 2] > 2006, 3 * VALUES, VALUES)),
    )
    assert set(origins) == {2005, 2006, 2007}
    np.testing.assert_array_equal(before[origins <= 2006], after[origins <= 2006])
    assert (before[origins == 2007, 0] != after[origins == 2007, 0]).all()


def test_the_towns_forecast_beats_the_last_value_and_widens(run, town, tmp_path):
    job = {
        "FIELD": "price",
        "TIME_FIELD": "year",
        "TRANSFORM": 1,
        "ORIGINS": 2,
        "SITE_FIELD": "site_id",
        "REPORT_SITES": "7; 9",
    }
    found = krige_at(
        town("price_panel", "site_id < 40"),
        town("hubs"),
        "forecast",
        **job,
        TARGET_TIMES="2026;2028;2030",
        REPORT=tmp_path / "r.html",
    )
    assert found["RMSE"] < 0.8 * found["RMSE_LAST_VALUE"]
    assert (np.diff(found.variance) > 0).all()
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "the simple methods" in page
    assert "did not beat" not in page
    assert ">9</text>" in page


def test_a_backtest_at_sites_leaves_the_error_of_kriging_a_new_place_alone(run, town):
    panel = town("price_panel", "site_id < 20")
    job = {"FIELD": "price", "TIME_FIELD": "year", "TRANSFORM": 1}
    untested, tested = (
        krige_at(panel, town("hubs"), "forecast", **job, ORIGINS=count) for count in (0, 3)
    )
    assert tested.variance == pytest.approx(untested.variance, rel=0.02)


def test_the_verdict_judges_every_horizon(run):
    """The simulated market crashes in the last period: one origin in ten, or eight, misses it."""
    xy, logs = market_panel(3, 4, 20)
    logs[:, -1] -= 0.5
    rows = np.column_stack([np.repeat(xy, 20, axis=0), np.tile(1997 + np.arange(20), 4)])
    job = {"INPUT": panel_layer(rows, value=logs.ravel()), **JOB, "ORIGINS": 10}
    ahead = {"TARGETS": point_layer(PLACES), "TARGET_TIMES": "2020", "OUTPUT_TARGETS": TEMPORARY}
    found = run("forecast", **job, **ahead, OUTPUT_BACKTEST=TEMPORARY)
    error, spread, horizon = (
        column(found["OUTPUT_BACKTEST"], name) for name in ("residual", "std_err", "horizon")
    )
    is_held = np.abs(error) <= 1.96 * spread
    narrow = [str(n) for n in (1, 2, 3) if is_held[horizon == n].mean() < 0.88]
    assert 0 < len(narrow) < 3
    assert f"intervals were too narrow at horizon {', '.join(narrow)}." in found.log.text
    assert "looks 4 periods ahead, and was tested up to 3 only" in found.log.text


def test_a_changing_covariate_must_be_given_for_the_future(run):
    rate = np.sin(ROWS[:, 2])
    job = {
        "INPUT": panel_layer(ROWS, value=VALUES + 2 * rate, rate=rate, x=ROWS[:, 0]),
        **JOB,
        **SEPARABLE,
    }
    job.update(COVARIATES=["rate", "x"], ORIGINS=0, PIXEL_SIZE=5000)
    at = {
        "OUTPUT_TARGETS": TEMPORARY,
        "TARGETS": point_layer([PLACES[0]] * 2, rate=[0.0, 1.0], x=[1, 1]),
    }
    assert np.diff(column(run("forecast", **job, **at)["OUTPUT_TARGETS"], "pred")) == pytest.approx(
        2, abs=0.5
    )
    at["TARGETS"] = point_layer(PLACES, rate=[None, None], x=[1, 1])
    assert '"rate" changes over time' in refusal("forecast", **job, **at)
    assert '"rate" changes over time' in refusal("forecast", **job, OUTPUT=TEMPORARY)
    assert (
        "rate = 0.5"
        in run("forecast", **job, OUTPUT=TEMPORARY, COVARIATE_VALUES="rate = 0.5").log.text
    )


def test_several_times_play_on_one_colour_scale(run):
    grid = {"EXTENT": "0,2000,1000,3000", "PIXEL_SIZE": 400, "OUTPUT": TEMPORARY}
    found = long_result(TARGET_TIMES="2002; 2003", **grid, load=False)
    bands = read_raster(found["OUTPUT"])[0]
    assert [bands[f"pred_{year}"][2, 2] for year in (2002, 2003)] == pytest.approx(
        found.pred[[0, 2]]
    )
    layer = panel_layer(ROWS, value=VALUES)
    run(
        "spacetimekrige",
        load=True,
        INPUT=layer,
        **JOB,
        TARGET_TIMES="2002; 2003",
        **grid,
        TARGETS=point_layer(PLACES),
        OUTPUT_TARGETS=TEMPORARY,
    )
    layers = project_layers()
    maps = [layers[f"Predicted value, {year}"] for year in (2002, 2003)]
    spans = [each.temporalProperties().fixedTemporalRange() for each in maps]
    assert [(s.begin().date().year(), s.end().date().toString("yyyy-MM-dd")) for s in spans] == [
        (2002, "2002-12-31"),
        (2003, "2003-12-31"),
    ]
    legends = [[label for label, _ in each.renderer().legendSymbologyItems()] for each in maps]
    assert legends[0] == legends[1] != []
    assert [each.renderer().band() for each in maps] == [1, 5]
    assert layers["Predicted value at points"].temporalProperties().isActive()


def test_space_time_variograms_equal_a_loop_over_pairs(run):
    table = run(
        "variogram",
        INPUT=panel_layer(ROWS, value=VALUES),
        **JOB,
        CUTOFF=6000,
        LAGS=2,
        OUTPUT=TEMPORARY,
    )["OUTPUT"]
    classes = {}
    for i, j in itertools.combinations(range(len(ROWS)), 2):
        apart, lag = np.hypot(*(ROWS[i, :2] - ROWS[j, :2])), abs(ROWS[i, 2] - ROWS[j, 2])
        for kind, holds in [
            ("same_time", lag == 0),
            ("same_place", apart == 0),
            ("space_time", True),
        ]:
            if holds and lag <= 3 and apart <= 6000:
                classes.setdefault((kind, lag, apart > 3000), []).append(
                    (VALUES[i] - VALUES[j]) ** 2 / 2
                )
    for kind in ("same_time", "same_place", "space_time"):
        ours = column(table, "gamma")[column(table, "kind") == kind]
        assert ours == pytest.approx(
            [np.mean(classes[key]) for key in sorted(classes) if key[0] == kind]
        )


def test_japans_official_file_works_as_a_wide_table(run, shared_data):
    sites = open_layer(shared_data("tokyo_landprice") / "raw" / "L01-25_13.shp")
    years = {"WIDE_FIELDS": [f"L01_{number}" for number in range(101, 105)], "FIRST_YEAR": 2022}
    found = run("spacetimekrige", INPUT=sites, **years, TRANSFORM=1, OUTPUT_VALIDATION=TEMPORARY)
    assert found["RMSE"] < 0.02
    assert "zeros were taken as missing" in found.log.text


def test_times_that_cannot_work_are_refused(run, tmp_path):
    same = point_layer(ROWS[:, :2], value=VALUES, year=[2001] * len(ROWS))
    assert "the same time" in refusal("spacetimekrige", INPUT=same, **JOB)
    assert "a time field" in refusal("spacetimekrige", INPUT=same, FIELD="value")
    assert "no year in its name" in refusal("forecast", INPUT=same, WIDE_FIELDS=["value"])
    assert "plain numbers" in refusal(
        "forecast", INPUT=panel_layer(ROWS, value=VALUES), **JOB, TARGET_TIMES="3"
    )
    run("krige", INPUT=same, FIELD="value", OUTPUT_MODEL=tmp_path / "m.nkm")
    update = {"MODEL": tmp_path / "m.nkm", "OUTPUT_MODEL": TEMPORARY, "INPUT": same, **JOB}
    assert "saved by a space-time tool" in refusal("updatemodel", **update)
