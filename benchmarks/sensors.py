"""Filling a long record of simulated sensors."""

import numpy as np

from support.layers import open_layer
from support.running import TEMPORARY
from support.sensors import NOISE, counts

from .harness import ours
from .limits.layers import geopackage, new_path

SITES = 100
OUTAGE_DAYS = 5


def _hourly(days):
    """Each site lacks one hour in twenty, and has an outage."""
    rows = counts(SITES, days, hours=1)
    rng = np.random.default_rng(0)
    starts = np.repeat(rng.integers(1, days - OUTAGE_DAYS, SITES), len(rows) // SITES)
    is_down = (rows["day"] >= starts) & (rows["day"] < starts + OUTAGE_DAYS)
    is_missing = is_down.to_numpy() | (rng.random(len(rows)) < 0.05)
    known = rows[~is_missing]
    layer = geopackage(
        known[["x", "y"]].to_numpy(),
        sensor=known["sensor"].to_numpy(dtype=str),
        time=known["time"].to_numpy(dtype=str),
        value=known["value"].to_numpy(),
    )
    truth = rows["value"].to_numpy()[is_missing]
    sites = rows["sensor"].to_numpy(dtype=str)[is_missing]

    def answer(results):
        filled = open_layer(results["OUTPUT_FILLED"], where="filled = 1")
        found = {site: [] for site in sites}
        for each in filled.getFeatures():
            found[each["site"]].append(each["value"])
        errors = np.concatenate(list(found.values())) - truth
        return f"{len(truth):,} gaps, RMSE {np.sqrt(np.mean(errors**2)):.2f} (noise {NOISE})"

    job = {"INPUT": layer, "FIELD": "value", "TIME_FIELD": "time", "REPORT": TEMPORARY}
    return "spacetimekrige", {**job, "OUTPUT_FILLED": new_path("gpkg")}, answer


def year_of_hours():
    """A year of hourly values at 100 sites, and a tenth of the days: fit, test, fill and report."""
    runs = [ours(_hourly, days) for days in (37, 366)]
    for run in runs:
        print(f"  {run}, {run.peak:,.0f} MB with QGIS; {run.answer}", flush=True)
    print(f"  {runs[1].seconds / runs[0].seconds:.1f} times as long")


BENCHMARKS = [year_of_hours]
