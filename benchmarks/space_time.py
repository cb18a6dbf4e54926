"""Forecasts over many origins, the cost of an update, and the largest panel."""

import time

import numpy as np

from netkrig.core.base.storage import load_model
from netkrig.core.engine.exact import ExactSolver
from netkrig.core.models.common.places import Places
from support.layers import column, open_layer, table_layer
from support.panels import monthly_layer, panel_layer
from support.running import TEMPORARY

from .harness import data, ours, qgis, scratch

WINDOW = 10
HORIZONS = (1, 3, 5)
LAST_YEAR = 2025
# Three wards and three cities, from the centre outwards.
OTHER_DISTRICTS = {
    "Suginami": 13115,
    "Ota": 13111,
    "Itabashi": 13119,
    "Chofu": 13208,
    "Kodaira": 13211,
    "Machida": 13209,
}


def _from_every_origin(where, with_scenario=False):
    """Rows of origin, horizon, the last value's error, our error and our standard error.

    ``with_scenario`` adds the error and the standard error given the true market path: the mean
    change of the log prices of the sites that had one at the origin.
    """
    run = qgis()
    file = data("tokyo_landprice") / "tokyo_landprice.gpkg"
    rows = []
    for origin in range(2000, LAST_YEAR):
        sites = open_layer(file, "sites_2025", f"land_use = 'residential' AND {where}")
        years = np.arange(origin, min(origin + max(HORIZONS), LAST_YEAR) + 1)
        logs = np.log([column(sites, f"p{year}") for year in years])
        known = np.isfinite(logs[0])
        changes = (logs - logs[0])[:, known]
        job = {
            "INPUT": sites,
            "WIDE_FIELDS": [f"p{year}" for year in range(origin - WINDOW, origin + 1)],
            "TRANSFORM": 1,
            "TARGETS": sites,
            "TARGET_TIMES": ";".join(map(str, years[1:])),
            "OUTPUT_TARGETS": TEMPORARY,
        }
        path = table_layer(year=years, level=np.exp(changes.mean(axis=1)))
        answers = [run("forecast", **job)]
        if with_scenario:
            answers.append(run("forecast", **job, MARKET_INDEX=path))
        for horizon in [each for each in HORIZONS if each < len(years)]:
            columns = [origin, horizon, -changes[horizon]]
            for answer in answers:
                centre, error = (
                    column(answer["OUTPUT_TARGETS"], name).reshape(len(years) - 1, -1)[horizon - 1]
                    for name in ("pred", "std_err")
                )
                columns += [(np.log(centre) - logs[horizon])[known], error[known]]
            rows.append(np.column_stack(np.broadcast_arrays(*columns)))
    return np.vstack(rows)


def _print_scores(title, rows):
    last, *others = rows[:, 2:].T
    line = f"  {title}: last value {_rms(last):.3f}"
    for name, errors, claimed in zip(("ours", "given the market"), others[::2], others[1::2]):
        inside = np.mean(np.abs(errors) <= 1.959964 * claimed)
        line += f"; {name} {_rms(errors) / _rms(last):.3f} of it, coverage {inside:.1%}"
        line += f", standard error {claimed.mean():.3f}"
    print(line, flush=True)


def _print_horizons(title, rows):
    for horizon in HORIZONS:
        _print_scores(f"{title}, {horizon} ahead", rows[rows[:, 1] == horizon])


def _rms(errors):
    return np.sqrt(np.mean(errors**2))


def forecast_origins():
    """Adachi and Katsushika, from each origin of 2000 to 2024 with the ten years before it."""
    rows = _from_every_origin("city_code IN (13121, 13122)", with_scenario=True)
    _print_horizons("Adachi", rows)
    for origin in (2006, 2008, 2020):
        _print_scores(f"1 year from {origin}", rows[(rows[:, 0] == origin) & (rows[:, 1] == 1)])


def forecast_districts():
    """The same for six other districts, each fitted alone, and pooled."""
    every = []
    for name, code in OTHER_DISTRICTS.items():
        every.append(_from_every_origin(f"city_code = {code}"))
        _print_horizons(name, every[-1])
    _print_horizons("Pooled", np.vstack(every))


def _print_backtest(title, **job):
    table = qgis()("forecast", **job, TRANSFORM=1, OUTPUT_BACKTEST=TEMPORARY)["OUTPUT_BACKTEST"]
    horizons, errors, claimed = (column(table, n) for n in ("horizon", "residual", "std_err"))
    last = np.log(column(table, "observed") / column(table, "last_value"))
    for horizon in np.unique(horizons):
        rows = (horizons == horizon) & np.isfinite(last)
        inside = np.mean(np.abs(errors[rows]) <= 1.959964 * claimed[rows])
        share = _rms(errors[rows]) / _rms(last[rows])
        print(f"  {title}, {horizon:g} ahead: {share:.3f} of the last value, coverage {inside:.1%}")


def forecast_singapore():
    """The backtest of the yearly medians of four-room flats, in blocks that come and go."""
    file = data("singapore_hdb_mrt") / "singapore_hdb_mrt.gpkg"
    qgis()
    panel = open_layer(file, "panel_4room")
    _print_backtest("Singapore", INPUT=panel, FIELD="price_m2", TIME_FIELD="year")


def forecast_tokyo():
    """Every Tokyo site in 2014, when prices had just begun to rise, from 1983 to 2013."""
    file = data("tokyo_landprice_1983_2014") / "tokyo_landprice_1983_2014.gpkg"
    qgis()
    _print_backtest(
        "Tokyo", INPUT=open_layer(file, "panel"), FIELD="price", TIME_FIELD="year", ORIGINS=1
    )


def forecast_months():
    """The backtest of simulated monthly values at 8 sites, from the last 36 of 72 months."""
    job = {"FIELD": "value", "TIME_FIELD": "month", "ORIGINS": 36, "HORIZON": 12}
    qgis()
    for season in (0.0, 0.05):
        for persistence in (0.0, 0.8):
            layer = monthly_layer(0, sites=8, months=72, season=season, persistence=persistence)
            _print_backtest(f"Season {season}, persistence {persistence}", INPUT=layer, **job)


def _best_of(repeats, action):
    def once():
        start = time.perf_counter()
        action()
        return time.perf_counter() - start

    return min(once() for _ in range(repeats))


def update():
    """The 21st period of a simulated panel of 140 sites, against solving all again."""
    run, rng, path = qgis(), np.random.default_rng(0), scratch() / "panel.nkm"
    rows = np.array([(*xy, 2000 + n) for xy in rng.uniform(0, 1e4, (140, 2)) for n in range(21)])
    values, is_old = (
        np.sin(rows @ (1e-3, 0, 0.2)) + rng.normal(0, 0.1, len(rows)),
        rows[:, 2] < 2020,
    )
    job = {"FIELD": "value", "TIME_FIELD": "year"}
    first = run(
        "spacetimekrige",
        INPUT=panel_layer(rows[is_old], value=values[is_old]),
        **job,
        FAMILY=1,
        OUTPUT_MODEL=path,
    )
    held = {
        name.removeprefix("FITTED_"): v for name, v in first.items() if name.startswith("FITTED_")
    }
    model, new = load_model(path).model, Places(rows[~is_old, :2], extra={"time": rows[~is_old, 2]})
    model.predict(new)
    whole = model.extended(new, values[~is_old]).inner
    layers = panel_layer(rows[~is_old], value=values[~is_old]), panel_layer(rows, value=values)
    for title, actions in {
        "factor in memory": [
            lambda: model.extended(new, values[~is_old]),
            lambda: ExactSolver(whole.problem, whole.values),
        ],
        "through Processing": [
            lambda: run("updatemodel", MODEL=path, INPUT=layers[0], **job, OUTPUT_MODEL=TEMPORARY),
            lambda: run("spacetimekrige", INPUT=layers[1], **job, **held, OUTPUT_MODEL=TEMPORARY),
        ],
    }.items():
        quick, full = (_best_of(5, action) for action in actions)
        print(f"  {title}: {quick:.3f} s against {full:.3f} s, a share of {quick / full:.2f}")


def _panel_job(method, where):
    file = data("tokyo_landprice_1983_2014") / "tokyo_landprice_1983_2014.gpkg"
    panel, last = (
        open_layer(file, "panel", f"{where} AND {year}") for year in ("year < 2015", "year = 2014")
    )
    job = {
        "INPUT": panel,
        "FIELD": "price",
        "TIME_FIELD": "year",
        "TRANSFORM": 1,
        "METHOD": method,
        "ORIGINS": 1,
    }

    def answer(results):
        scores = f"{results['RMSE']:.4f}, last value {results['RMSE_LAST_VALUE']:.4f}"
        return f"{panel.featureCount():,} rows; RMSE in 2014 {scores}"

    return "forecast", {**job, "TARGETS": last, "OUTPUT_TARGETS": TEMPORARY}, answer


def large_panel():
    """Every Tokyo site of 1983 to 2014, and a tenth of the sites: fit, one backtest, forecast."""
    for method, name in enumerate(["default", "asymmetric"]):
        for where in ("site_id % 10 = 0", "1 = 1"):
            found = ours(_panel_job, method, where)
            print(f"  {name}: {found}; {found.answer}", flush=True)


BENCHMARKS = [
    forecast_origins,
    forecast_districts,
    forecast_singapore,
    forecast_tokyo,
    forecast_months,
    update,
    large_panel,
]
