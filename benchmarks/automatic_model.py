"""The default model on points that it did not see: its errors, and whether its intervals hold."""

import subprocess
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from support import cases, trip_cases
from support.layers import column, open_layer, point_layer
from support.running import TEMPORARY

from . import points
from .harness import data, qgis, scratch

TRANSFORMS = {"none": 0, "automatic": 5}


def _predict(table, known, covariates=None, **more):
    """From the known rows of (x, y, value) to the others: the results, pred, lower and upper."""
    layers = [
        point_layer(
            table[rows, :2] + 1000,
            value=table[rows, 2],
            **{name: each[rows] for name, each in (covariates or {}).items()},
        )
        for rows in (known, ~known)
    ]
    job = {"INPUT": layers[0], "FIELD": "value", "COVARIATES": list(covariates or ()), **more}
    found = qgis()("krige", **job, TARGETS=layers[1], OUTPUT_TARGETS=TEMPORARY)
    return found, *(column(found["OUTPUT_TARGETS"], name) for name in ("pred", "lower", "upper"))


def against_gstat():
    """RMSE as a share of gstat's automatic fit, on the data that come with it; and Swiss rain."""
    qgis()
    folder = scratch() / "splits"
    folder.mkdir()
    script = Path(__file__).parent / "peers" / "gstat_splits.R"
    subprocess.run(["Rscript", script], cwd=folder, check=True, capture_output=True)
    swiss = np.loadtxt(data("swiss_rainfall") / "gauges.csv", delimiter=",", skiprows=1)
    for title, transform in TRANSFORMS.items():
        squares = defaultdict(list)
        for path in sorted(folder.glob("*.csv")):
            table = np.genfromtxt(path, delimiter=",", skip_header=1)
            known = table[:, 3] == 1
            pred = _predict(table, known, TRANSFORM=transform)[1]
            errors = np.array([pred, table[~known, 4]]) - table[~known, 2]
            squares[path.stem.partition("-")[0]].append((errors**2).mean(axis=1))
        shares = {name: np.divide(*np.mean(each, axis=0)) ** 0.5 for name, each in squares.items()}
        every = np.array(list(shares.values()))
        print(f"  Transform {title}:", "; ".join(f"{k} {v:.3f}" for k, v in shares.items()))
        print(
            f"    geometric mean {np.exp(np.log(every).mean()):.3f}, median {np.median(every):.3f}"
        )
        truth = swiss[swiss[:, 3] == 0, 2]
        _, pred, lower, upper = _predict(swiss, swiss[:, 3] == 1, TRANSFORM=transform)
        print(f"    Swiss rainfall: {_scores(truth, pred, lower, upper)}", flush=True)


def _scores(truth, pred, lower, upper):
    missed = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
    return (
        f"RMSE {np.mean((pred - truth) ** 2) ** 0.5:.4g}, coverage {np.mean(missed == 0):.1%}, "
        f"interval score {np.mean(upper - lower + 40 * missed):.4g}"
    )


def _fifths(truth, lower, upper, **orders):
    held = (lower <= truth) & (truth <= upper)
    ranges = []
    for name, order in orders.items():
        shares = [each.mean() for each in np.array_split(held[np.argsort(order, kind="stable")], 5)]
        ranges.append(f"by {name} {min(shares):.1%} to {max(shares):.1%}")
    return ", ".join(ranges)


def honest_intervals():
    """Coverage in each fifth of the unseen points, beside the one exponential model."""
    for name in points.CRS:
        table = getattr(points, name)()
        table = table[np.random.default_rng(0).permutation(len(table))[:6000]]
        known = np.arange(len(table)) < min(2000, len(table) // 2)
        truth = table[~known, 2]
        gaps = cKDTree(table[known, :2]).query(table[~known, :2])[0]
        for title, more in {"automatic": {}, "exponential": {"FAMILY": 1}}.items():
            found, pred, lower, upper = _predict(table, known, **more)
            print(
                f"  {name}, {title}: {_scores(truth, pred, lower, upper)}; "
                f"{_fifths(truth, lower, upper, level=pred, distance=gaps)}; "
                f"RMSE_NEW_PLACES {found['RMSE_NEW_PLACES']:.4g}",
                flush=True,
            )
    rows = trip_cases.read_csv(data("nyc_taxi_2016") / "yellow_clean.csv")
    ends = np.column_stack([rows[name].astype(float) for name in trip_cases.ENDS.values()])
    truth = np.log(rows["duration_s"][2::5].astype(float) / 60)
    gaps = cKDTree(ends[::5]).query(ends[2::5])[0]
    for title, more in {"automatic": {}, "exponential": {"FAMILY": 1}}.items():
        layer = trip_cases.taxi(data, TRANSFORM=1, TIME_FIELD="at", **more)[2]["OUTPUT_TARGETS"]
        pred, lower, upper = (np.log(column(layer, name)) for name in ("pred", "lower", "upper"))
        print(
            f"  taxi, {title}: {_scores(truth, pred, lower, upper)}; "
            f"{_fifths(truth, lower, upper, level=pred, distance=gaps)}",
            flush=True,
        )


def _with_covariates():
    file = data("singapore_hdb_mrt") / "singapore_hdb_mrt.gpkg"
    sales = open_layer(file, "sales_2023")
    names = "storey_mid", "floor_area_m2", "lease_start"
    yield "Singapore", points.singapore(), {name: column(sales, name) * 1.0 for name in names}
    rows = np.genfromtxt(data("lucas_house_sales") / "sales.csv", delimiter=",", names=True)
    logs = {name: np.log(rows[name]) for name in ("living_sqft", "lot_sqft")}
    yield "Lucas", points.lucas(), {**logs, "year_built": rows["year_built"], "day": rows["day"]}


def curved_effects():
    """Default settings with covariates, and the same with straight effects."""
    run = qgis()
    for name, table, covariates in _with_covariates():
        table = table[::10]
        covariates = {key: each[::10] for key, each in covariates.items()}
        known = np.arange(len(table)) % 2 == 0
        for title, curved in {"curved": 0, "straight": 2}.items():
            bounds = _predict(table, known, covariates, CURVED=curved)[1:]
            print(f"  {name}, {title}: {_scores(table[~known, 2], *bounds)}", flush=True)
    zoned = cases.tokyo_plus(data, "zoning")
    print(f"  Tokyo with zoning too: leave-one-out {run('krige', **zoned)['RMSE']:.4f}")


BENCHMARKS = [against_gstat, honest_intervals, curved_effects]
