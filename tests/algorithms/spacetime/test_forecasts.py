"""The default forecast: damped growth, its weights, its intervals and scenarios."""

import re

import numpy as np
import pytest
from scipy import stats

from netkrig.core.base.progress import SILENT
from netkrig.core.base.storage import load_model
from netkrig.core.covariance.sites import Pairs, Sites
from netkrig.core.covariance.terms.damped_growth import Damped, DampedChange
from netkrig.core.models.common.clock import Clock
from netkrig.core.models.common.places import Places
from netkrig.core.models.spacetime.index import Index, market_index
from netkrig.core.models.spacetime.market import Market
from support.layers import column, point_layer, read_raster, table_layer
from support.panels import market_panel, monthly_layer
from support.running import TEMPORARY, refusal

XY, LOGS = market_panel(0, sites=15, periods=12, noise=0.002)
JOB = {"FIELD": "value", "TIME_FIELD": "year", "TRANSFORM": 1}
# Held, these spare most of the fitting.
PLACES = {"SILL": 0.05, "RANGE": 5000, "SITE_SILL": 0.01, "JOINT_RANGE": 2000, "NUGGET": 4e-6}
AHEAD = {"TARGET_TIMES": "2013; 2014; 2015; 2016; 2017", "OUTPUT_TARGETS": TEMPORARY}


def yearly(logs=LOGS, xy=XY, first=2001, **more):
    years = np.tile(first + np.arange(logs.shape[1]), len(xy))
    places = np.repeat(xy, logs.shape[1], axis=0)
    return point_layer(places, year=years, value=np.exp(logs).ravel(), **more)


def forecast(run, logs=LOGS, **parameters):
    job = {"ORIGINS": 0, **JOB, **PLACES, **AHEAD, "TARGETS": point_layer(XY), **parameters}
    return run("forecast", INPUT=yearly(logs), **job)


def logs_and_errors(found):
    """Each (horizons, sites)."""
    layer = found["OUTPUT_TARGETS"]
    return [
        each.reshape(-1, len(XY))
        for each in (np.log(column(layer, "pred")), column(layer, "std_err"))
    ]


def damped(times, damping, reach, wanted=()):
    sites = Sites({"time": np.array(times, dtype=float)})
    values = {"damping": damping, "reach": reach}
    return Damped(1.0, "reach").evaluate(Pairs.grid(sites, sites), values, wanted)


@pytest.mark.parametrize("damping", [0.0, 0.1, 0.5, np.exp(-1 / 3), 0.99])
@pytest.mark.parametrize("reach", [0.05, 3.0, 1000.0])
def test_the_kernel_is_valid_at_any_times_and_an_autoregression_at_whole_ones(damping, reach):
    times = np.random.default_rng(0).uniform(0, 8, 150)
    assert np.linalg.eigvalsh(damped(times, damping, reach)[0]).min() > -1e-9
    rho = damped(range(8), damping, reach)[0][0]
    root = np.exp(-1 / reach)
    before = np.append(rho[1], rho[:-2])
    assert rho[1:] == pytest.approx((root + damping) * rho[:-1] - root * damping * before, abs=1e-4)


def test_the_kernel_of_changes_is_that_of_the_course_less_its_value_at_the_origin():
    times = np.array([0, 0.4, 1, 5, 3])
    sites = Sites({"time": times})
    kernel = DampedChange(1.0, "reach", origin=3.0)
    found = kernel.evaluate(Pairs.grid(sites, sites), {"damping": 0.6, "reach": 7.0}, ["reach"])
    whole = damped(times, 0.6, 7.0, ["reach"])
    less = np.eye(5) - np.eye(5)[-1]
    assert found[0] == pytest.approx(less @ whole[0] @ less.T)
    assert found[1]["reach"] == pytest.approx(less @ whole[1]["reach"] @ less.T)


def test_the_kernels_slopes_equal_differences():
    times = [0, 0.4, 1, 5]
    slopes = damped(times, 0.6, 7.0, ["damping", "reach"])[1]
    for name, step in {"damping": (1e-6, 0), "reach": (0, 1e-6)}.items():
        up, down = (damped(times, *(np.array([0.6, 7.0]) + s * np.array(step)))[0] for s in (1, -1))
        assert slopes[name] == pytest.approx((up - down) / 2e-6, abs=1e-7)


def test_the_index_ignores_that_dear_sites_join_late():
    rng = np.random.default_rng(0)
    site, year = np.divmod(np.arange(400), 10)
    kept = year >= site // 5
    truth = rng.normal(0, 0.05, 10).cumsum()
    scores = site / 10 + truth[year] + rng.normal(0, 0.001, 400)
    xy = rng.uniform(0, 1e4, (40, 2))[site]
    sites = Sites({"xy": xy, "time": year * 1.0, "design": np.ones((400, 1))})
    index = market_index(sites.take(kept), scores[kept])
    assert np.diff(index.levels) == pytest.approx(np.diff(truth), abs=0.002)


def test_the_index_follows_the_sites_changes_when_they_drift_apart():
    rng = np.random.default_rng(0)
    scores = rng.normal(0, 0.05, (40, 10)).cumsum(axis=1)
    scores[np.arange(10) < np.arange(40)[:, None] // 5] = np.nan
    site, year = np.nonzero(np.isfinite(scores))
    xy = rng.uniform(0, 1e4, (40, 2))[site]
    sites = Sites({"xy": xy, "time": year * 1.0, "design": np.ones((len(site), 1))})
    steps = np.diff(market_index(sites, scores[site, year]).levels)
    assert steps == pytest.approx(np.nanmean(np.diff(scores), axis=0), abs=3e-4)


def fitted_market(levels, **given):
    index = Index(np.arange(len(levels)) + 2000.0, levels, np.full(len(levels), 50))
    return Market.fitted(index, Clock("year"), 1.0, given)[0]


def test_the_damping_leaves_its_prior_only_as_far_as_the_periods_allow():
    assert 0.55 < fitted_market(0.05 * np.arange(11) ** 1.1).values["damping"] < 0.62
    rng = np.random.default_rng(0)
    assert fitted_market(rng.normal(0, 0.02, 200).cumsum()).values["damping"] < 0.4


def test_the_market_is_an_autoregression_in_growth_with_students_interval():
    levels = np.sin(np.arange(11) / 2) / 10
    market = fitted_market(levels, damping=0.5)
    times = np.array([2011.0, 2012.0])
    growth = np.diff(levels)
    assert market.level(times) - levels[-1] == pytest.approx(
        growth[-1] * np.array([0.5, 0.75]), rel=0.03
    )
    shocks = np.append(growth[0] * 0.75**0.5, growth[1:] - growth[:-1] / 2)
    margins = stats.t.ppf(0.975, 10 * 0.6) * np.sqrt(np.mean(shocks**2) * np.array([1, 1 + 1.5**2]))
    assert 1.96 * np.sqrt(market.variance(times)) == pytest.approx(margins, rel=0.03)


def test_growth_fades_and_intervals_widen(run):
    found = forecast(run, LOGS + 0.05 * np.arange(12))
    logs, errors = logs_and_errors(found)
    growth = np.diff(logs.mean(axis=1))
    assert growth[1:] / growth[:-1] == pytest.approx(found["FITTED_DAMPING"], abs=0.06)
    assert (np.diff(errors, axis=0) > 0).all()


def test_a_dear_place_is_not_expected_to_fall(run):
    dearness = XY[:, :1] / 10_000 - 0.5
    bubble = np.array([0, 0.5, 1, 0.5, 0, 0, 0, 0, 0, 0, 0, 0])
    logs = LOGS + dearness * (2 + bubble)
    changes = logs_and_errors(forecast(run, logs, MARKET_RATE=0))[0][-1] - logs[:, -1]
    assert abs(np.polyfit(dearness[:, 0], changes, 1)[0]) < 0.02


def test_growth_that_always_turned_is_given_less_weight(run, tmp_path):
    zigzag = LOGS + 0.1 * np.array([0, 1, 2, 1] * 3)
    path = tmp_path / "m.nkm"
    forecast(run, zigzag, ORIGINS=5, DAMPING=0.8, OUTPUT_MODEL=path)
    assert load_model(path).model.weights.market[0] == pytest.approx(2 / 7)
    forecast(run, LOGS + 0.1 * np.arange(12), ORIGINS=5, OUTPUT_MODEL=path)
    assert min(load_model(path).model.weights.market) > 0.99


def test_each_past_forecast_is_the_one_that_a_user_would_have_got_then(run):
    table = forecast(run, ORIGINS=4, OUTPUT_BACKTEST=TEMPORARY)["OUTPUT_BACKTEST"]
    is_last = np.array([day.year == 2011 for day in column(table, "origin")])
    then = forecast(run, LOGS[:, :-1], ORIGINS=3, TARGET_TIMES="2012")["OUTPUT_TARGETS"]
    for name in ("pred", "std_err"):
        assert column(table, name)[is_last] == pytest.approx(column(then, name))


@pytest.mark.parametrize(("season", "persistence"), [(0.05, 0.0), (0.0, 0.0), (0.0, 0.8)])
def test_a_monthly_market_is_never_much_worse_than_its_last_value(season, persistence):
    errors = []
    seasons = []
    for seed in range(12):
        levels = market_panel(seed, 20, 72, season, persistence)[1].mean(axis=0)
        times = 2015 + np.arange(72) / 12
        index = Index(times[:60], levels[:60], np.full(60, 20))
        market = Market.fitted(index, Clock("month"), 1.0, {})[0]
        errors.append([market.level(times[60:]) - levels[60:], levels[59] - levels[60:]])
        seasons.append(market.cycle)
    ours, last = np.linalg.norm(errors, axis=(0, 2))
    assert ours < (0.7 if season else 1.05) * last
    assert seasons.count(1.0 if season else None) >= 11


def test_a_scenario_moves_the_market_and_narrows_the_intervals(run):
    free, wide = logs_and_errors(forecast(run))
    logs, narrow = logs_and_errors(forecast(run, MARKET_RATE=-3))
    path = np.log(0.97) * np.arange(1, 6)
    assert (logs - LOGS[:, -1]).mean(axis=1) == pytest.approx(path, abs=2e-4)
    assert np.ptp(logs - free, axis=1) == pytest.approx(0, abs=1e-9)
    assert (narrow < 0.7 * wide).all()
    assert (np.diff(narrow, axis=0) > 0).all()
    index = table_layer(when=["2017年", "2010年"], level=[200 * 0.97**7, 200.0])
    assert logs_and_errors(forecast(run, MARKET_INDEX=index))[0] == pytest.approx(logs)


def test_a_yearly_rate_holds_for_months_and_keeps_their_season(run, tmp_path):
    layer = monthly_layer(1, sites=4, months=48, season=0.05)
    times = {"TARGETS": point_layer(XY[:1]), "TARGET_TIMES": "2019-04; 2019-10; 2020-04"}
    job = {**JOB, "TIME_FIELD": "month", "ORIGINS": 0, "OUTPUT_TARGETS": TEMPORARY}
    found = run("forecast", INPUT=layer, **job, **times, MARKET_RATE=10, REPORT=tmp_path / "r.html")
    assert "season of 12 periods" in (tmp_path / "r.html").read_text(encoding="utf-8")
    spring, autumn, next_spring = np.log(column(found["OUTPUT_TARGETS"], "pred"))
    assert next_spring - spring == pytest.approx(np.log(1.1), abs=0.003)
    assert autumn - spring == pytest.approx(np.log(1.1) / 2 - 0.1, abs=0.03)


def test_scenarios_that_cannot_work_are_refused():
    def refused(**parameters):
        job = {**JOB, **AHEAD, "TARGETS": point_layer(XY), **parameters}
        return refusal("forecast", INPUT=yearly(), **job)

    def index(years, levels):
        return table_layer(year=years, level=levels)

    assert "to 2017. Add rows" in refused(MARKET_INDEX=index([2012, 2015], [100, 105]))
    assert "observed time, 2012" in refused(MARKET_INDEX=index([2013, 2017], [100, 105]))
    assert "not changes" in refused(MARKET_INDEX=index([2012, 2017], [0.0, -1.5]))
    assert "each in one row" in refused(MARKET_INDEX=index([2012, 2012, 2017], [1, 2, 3]))
    assert "not both" in refused(MARKET_RATE=1, MARKET_INDEX=index([2012, 2017], [1, 2]))
    assert "Only damped growth" in refused(MARKET_RATE=0, METHOD=1)
    assert "indicator" in refused(MARKET_RATE=1, TRANSFORM=4)


def test_the_sites_that_outgrew_the_market_gain_on_it(run, tmp_path):
    east = (XY[:, 0] - XY[:, 0].mean()) / 10_000
    layer = yearly(
        LOGS + 0.05 * np.outer(east, np.arange(12)), code=np.repeat(list("ABCDEFGHIJKLMNO"), 12)
    )
    outputs = {"OUTPUT_GAINS": TEMPORARY, "REPORT": tmp_path / "r.html"}
    found = run("forecast", INPUT=layer, **JOB, ORIGINS=2, MARKET_RATE=2, **outputs)
    gains = column(found["OUTPUT_GAINS"], "gain")
    assert np.corrcoef(gains, east)[0, 1] > 0.9
    assert gains.mean() == pytest.approx(0)
    assert column(found["OUTPUT_GAINS"], "gain_pct") == pytest.approx(100 * np.expm1(gains))
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for text in ("+2% a year", "guessed about the market", "known about places", "fall behind"):
        assert text in page
    assert len(re.findall(">code [A-O]</text>", page)) == 4
    for table in page.split("<table>")[1:]:
        header = re.findall(r"<th\b[^>]*>(.*?)</th>", table)
        assert len(set(header)) == len(header)


@pytest.mark.parametrize("more", [{}, {"MARKET_RATE": 4}, {"NEIGHBOURS": 30}])
def test_a_saved_model_gives_the_same_combined_forecast(run, tmp_path, more):
    path = tmp_path / "m.nkm"
    grid = {"OUTPUT": TEMPORARY, "PIXEL_SIZE": 2500}
    found = forecast(run, ORIGINS=3, TARGET_TIMES=None, OUTPUT_MODEL=path, **grid, **more)
    weights = load_model(path).model.weights
    assert min(weights.market + weights.places) < 0.95
    again = run("predict", MODEL=path, TARGETS=point_layer(XY), OUTPUT_TARGETS=TEMPORARY, **grid)
    np.testing.assert_allclose(logs_and_errors(again), logs_and_errors(found))
    np.testing.assert_allclose(*(read_raster(each["OUTPUT"])[0]["pred"] for each in (again, found)))
    assert ("Scenario" in again.log.text) == ("MARKET_RATE" in more)


@pytest.mark.parametrize("report", [None, TEMPORARY])
def test_an_updated_model_forecasts_as_a_new_one_with_its_parameters(run, tmp_path, report):
    path = tmp_path / "m.nkm"
    first = forecast(run, LOGS[:, :-1], OUTPUT_MODEL=path)
    new = {"INPUT": yearly(LOGS[:, -1:], first=2012), "TIME_FIELD": "year"}
    run("updatemodel", MODEL=path, **new, OUTPUT_MODEL=path, REPORT=report)
    after = run("predict", MODEL=path, TARGETS=point_layer(XY), **AHEAD)
    held = {name[7:]: value for name, value in first.items() if name.startswith("FITTED_")}
    whole = forecast(run, **held)
    # The noise of the index is the one parameter that cannot be held.
    np.testing.assert_allclose(logs_and_errors(after), logs_and_errors(whole), atol=5e-4)


def test_an_update_keeps_the_weights_and_ends_a_scenario_that_has_run_out(run, tmp_path):
    path = tmp_path / "m.nkm"
    index = table_layer(year=[2011, 2012], level=[1.0, 1.1])
    job = {"TARGET_TIMES": "2012", "ORIGINS": 3, "MARKET_INDEX": index}
    forecast(run, LOGS[:, :-1], **job, OUTPUT_MODEL=path)
    model = load_model(path).model
    new = Places(XY, extra={"time": np.full(len(XY), 2012.0)})
    later = model.extended(new, np.exp(LOGS[:, -1]), SILENT)
    assert later.weights == model.weights
    assert later.scenario is None
    assert later.now == 2012


def test_gaps_are_filled_as_well_as_by_space_time_kriging(run):
    xy, logs = market_panel(3, sites=30, periods=10)
    site, when = np.divmod(np.arange(300), 10)
    is_gap = np.random.default_rng(0).random(300) < 0.2
    known, gaps = (
        point_layer(xy[site[rows]], year=2001 + when[rows], value=np.exp(logs.ravel()[rows]))
        for rows in (~is_gap, is_gap)
    )
    job = {**JOB, "TARGETS": gaps, "TARGET_TIME_FIELD": "year", "OUTPUT_TARGETS": TEMPORARY}

    def error(tool, **more):
        found = run(tool, INPUT=known, **job, **more)["OUTPUT_TARGETS"]
        return np.linalg.norm(np.log(column(found, "pred")) - logs.ravel()[is_gap])

    assert error("forecast", ORIGINS=0) < 1.05 * error("spacetimekrige")


def test_values_that_never_moved_stay(run):
    logs, errors = logs_and_errors(forecast(run, np.repeat(LOGS[:, :1], 12, axis=1), ORIGINS=2))
    assert logs == pytest.approx(np.tile(LOGS[:, 0], (5, 1)), abs=1e-4)
    assert errors.max() < 0.01
