"""Forecasts over many origins, the cost of an update, and the largest panel."""

import time

import numpy as np

from netkrig.core.base.storage import load_model
from netkrig.core.engine.exact import ExactSolver
from netkrig.core.models.common.places import Places
from support import cases
from support.layers import column, open_layer
from support.panels import panel_layer
from support.running import TEMPORARY

from .harness import data, ours, qgis, scratch

WINDOW = 10


def forecast_origins():
    """Adachi and Katsushika, from each origin of 2000 to 2024 with the ten years before it."""
    run, rows = qgis(), []
    for origin in range(2000, 2025):
        case, later = (
            cases.adachi(data, origin - WINDOW, origin),
            [h for h in (1, 3, 5) if origin + h <= 2025],
        )
        targets = {
            "TARGETS": case["INPUT"],
            "TARGET_TIMES": ";".join(str(origin + h) for h in later),
        }
        found = run("forecast", **case, **targets, ORIGINS=0, OUTPUT_TARGETS=TEMPORARY)[
            "OUTPUT_TARGETS"
        ]
        last = np.log(column(case["INPUT"], f"p{origin}"))
        centres, errors = (
            column(found, name).reshape(len(later), -1) for name in ("pred", "std_err")
        )
        for horizon, centre, error in zip(later, np.log(centres), errors):
            truth = np.log(column(case["INPUT"], f"p{origin + horizon}"))
            columns = np.broadcast_arrays(origin, horizon, centre - truth, last - truth, error)
            rows.append(np.column_stack(columns)[np.isfinite(last)])
    origin, horizon, ours_, naive, error = np.vstack(rows).T

    def line(title, chosen):
        rmse = [np.sqrt(np.mean(each[chosen] ** 2)) for each in (ours_, naive)]
        inside = np.mean(np.abs(ours_[chosen]) <= 1.959964 * error[chosen])
        print(
            f"  {title}: RMSE {rmse[0]:.3f}, last value {rmse[1]:.3f}, "
            f"coverage {inside:.0%}, standard error {error[chosen].mean():.3f}"
        )

    for each in (1, 3, 5):
        line(f"{each} years ahead", horizon == each)
    for each in range(2000, 2025):
        line(f"1 year from {each}", (horizon == 1) & (origin == each))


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


BENCHMARKS = [forecast_origins, update, large_panel]
