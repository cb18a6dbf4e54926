"""GWR beside mgwr, and the table of Inoue's paper."""

import numpy as np

from support import cases
from support.kriging import krige_at
from support.layers import column, coordinates, point_layer
from support.running import TEMPORARY

from . import points
from .harness import compare, data, medians, ours, peer, qgis

PAPERS_GRID = {
    "BANDWIDTHS": ";".join(map(str, range(500, 1701, 100))),
    "TIME_BANDWIDTHS": ";".join(map(str, range(1, 11))),
}


def _sales(count=None):
    rows = np.genfromtxt(data("lucas_house_sales") / "sales.csv", delimiter=",", names=True)
    table = np.column_stack(
        [points.lucas(), np.log(rows["living_sqft"]), rows["year_built"] - 1950]
    )
    return table[np.random.default_rng(0).permutation(len(table))[:count]]


def _gwr_job(table):
    layer = point_layer(table[:, :2], points.CRS["lucas"], **dict(zip("zab", table[:, 2:].T)))
    job = {"INPUT": layer, "FIELD": "z", "COVARIATES": ["a", "b"], "OUTPUT_COEFFICIENTS": TEMPORARY}
    return (
        "gwr",
        {**job, "KERNEL": 1, "ADAPTIVE": True, "CRITERION": 1, "HOLD_OUT": False},
        lambda found: np.array([found["FITTED_BANDWIDTH"], found["AICC"]]),
    )


def _grid_job():
    job = {**cases.wards_panel(data), **PAPERS_GRID, "HOLD_OUT": False}
    return "gwrk", job, lambda found: found["RMSE"]


def gwr_speed():
    """Adaptive bisquare GWR with its search by AICc on Lucas sales; GWRK on the paper's grid."""
    table = _sales(5000)
    mgwr, mine = medians(
        lambda: peer("python_peers.py", "mgwr_search", known=table), lambda: ours(_gwr_job, table)
    )
    compare(
        "mgwr, 5,000 sales", mgwr, mine, f"Neighbours and AICc: {mgwr.answer} and {mine.answer}."
    )
    print(f"  All 25,357 sales: {ours(_gwr_job, _sales())}", flush=True)
    grid = ours(_grid_job)
    print(
        f"  GWRK, 13 × 10 bandwidths: {grid}, {grid.seconds / mgwr.seconds:.2f} times mgwr's time"
    )


def _long_wards():
    case = cases.wards_panel(data)
    sites = case["INPUT"]
    prices = np.column_stack([column(sites, field) for field in case["WIDE_FIELDS"]])
    site, year = np.nonzero(np.isfinite(prices))
    columns = {name: column(sites, name)[site] for name in case["COVARIATES"]}
    return (
        coordinates(sites)[site],
        {**columns, "year": year + 2000, "value": np.log(prices[site, year])},
        case["COVARIATES"],
    )


def papers_table():
    """The wards panel: leave-one-out by year, and the error on a tenth that no step saw."""
    run, (xy, columns, covariates) = qgis(), _long_wards()
    is_unseen = np.random.default_rng(0).permutation(len(xy)) < len(xy) // 10

    def layer(rows):
        return point_layer(
            xy[rows], "EPSG:6668", **{name: each[rows] for name, each in columns.items()}
        )

    job = {"FIELD": "value", "TIME_FIELD": "year", "COVARIATES": covariates}
    print("  model: all years; unseen; each year from 2000")
    for name, algorithm, more in [
        ("GWR", "gwr", {}),
        ("universal kriging", "spacetimekrige", {"STRUCTURE": 1, "CURVED": 2}),
        ("GWRK", "gwrk", PAPERS_GRID),
        ("GWRK per year", "gwrk", {**PAPERS_GRID, "PER_PERIOD": True}),
        ("sum model", "spacetimekrige", {}),
    ]:
        whole = run(algorithm, INPUT=layer(slice(None)), **job, **more, OUTPUT_VALIDATION=TEMPORARY)
        squares = column(whole["OUTPUT_VALIDATION"], "residual") ** 2
        by_year = " ".join(
            f"{squares[columns['year'] == year].mean() ** 0.5:.3f}" for year in range(2000, 2013)
        )
        found = krige_at(
            layer(~is_unseen), layer(is_unseen), algorithm, **job, **more, TARGET_TIME_FIELD="year"
        )
        unseen = np.mean((found.pred - columns["value"][is_unseen]) ** 2) ** 0.5
        chosen = whole.get("FITTED_BANDWIDTH"), whole.get("FITTED_TIME_BANDWIDTH")
        print(
            f"  {name}: {whole['RMSE']:.4f}; {unseen:.4f}; {by_year}; bandwidths {chosen}",
            flush=True,
        )


def varying_tokyo():
    """Tokyo with covariates: varying-coefficient kriging and GWR."""
    run, case = qgis(), cases.tokyo_plus(data)
    found = run("varyingkrige", **case)
    print(
        f"  hybrid {found['RMSE']:.4f}, Euclidean {found['RMSE_EUCLIDEAN']:.4f}, coverage "
        f"{found['COVERAGE']:.1%}"
    )
    plain = {name: case[name] for name in ("INPUT", "FIELD", "TRANSFORM", "COVARIATES")}
    print(f"  GWR {run('gwr', **plain, ADAPTIVE=True)['RMSE']:.4f}")


BENCHMARKS = [gwr_speed, papers_table, varying_tokyo]
