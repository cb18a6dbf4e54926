"""Kriging beside PyKrige, gstat and GPBoost, with all cores available to each."""

from functools import partial

import numpy as np

from support import cases
from support.layers import column, point_layer, read_raster
from support.running import TEMPORARY

from . import points
from .harness import compare, data, has_release, medians, ours, peer, released

AGREEMENT = 1e-3
NAMES = ("NUGGET", "SILL", "RANGE")
TOKYO_MODEL, LUCAS_MODEL = (0.1, 1.0, 8000.0), (0.08, 0.35, 1500.0)


def _observations(known, crs, model=()):
    """No peer tests on hidden observations."""
    layer = point_layer(known[:, :2], crs, z=known[:, 2])
    return {"INPUT": layer, "FIELD": "z", "FAMILY": 1, "HOLD_OUT": False, **dict(zip(NAMES, model))}


def _map_job(known, crs, model, more):
    def answer(results):
        bands = read_raster(results["OUTPUT"])[0]
        return np.column_stack([bands["pred"].ravel(), bands["std_err"].ravel() ** 2])

    return "krige", {**_observations(known, crs, model), **more, "OUTPUT": TEMPORARY}, answer


def _gaps(mine, theirs, percentile=100):
    gaps = np.percentile(np.abs(mine.answer - theirs.answer), percentile, axis=0)
    if not gaps.max() < AGREEMENT:
        raise SystemExit(f"The answers differ by {gaps} in value and variance.")
    return f"The answers agree to {gaps.max():.0e}."


def _main_job(grid, case=cases.tokyo):
    outputs = dict.fromkeys(["OUTPUT", "OUTPUT_VALIDATION", "OUTPUT_CELLS", "REPORT"], TEMPORARY)
    return "krige", {**case(data), **grid, **outputs}, lambda results: results["RMSE"]


def tokyo_map():
    """All 2,542 Tokyo sites to 200 × 200 cells with variance; and the whole network job."""
    known, crs = points.tokyo(None), points.CRS["tokyo"]
    grid, centres = points.square(known, 200, crs)
    tables = {"known": known, "targets": centres, "model": TOKYO_MODEL}
    pykrige, mine, whole = medians(
        lambda: peer("python_peers.py", "pykrige_given", **tables),
        lambda: ours(_map_job, known, crs, TOKYO_MODEL, grid),
        lambda: ours(_main_job, grid),
    )
    compare("PyKrige", pykrige, mine, _gaps(mine, pykrige))
    print(
        f"  Network, fit, validation, map and report: {whole}, "
        f"{whole.seconds / pykrige.seconds:.2f} times PyKrige's time."
    )


def tokyo_release():
    """The whole network job, without and with covariates, beside an earlier release."""
    grid = points.square(points.tokyo(None), 200, points.CRS["tokyo"])[0]
    for case in (cases.tokyo, cases.tokyo_plus) if has_release() else ():
        runs = medians(
            partial(released, _main_job, grid, case), partial(ours, _main_job, grid, case)
        )
        compare(f"{case.__name__}, released", *runs)


def tokyo_gstat():
    """The same map beside gstat."""
    known, crs = points.tokyo(None), points.CRS["tokyo"]
    grid, centres = points.square(known, 200, crs)
    gstat = peer("gstat.R", "global", known=known, targets=centres, model=TOKYO_MODEL)
    mine = ours(_map_job, known, crs, TOKYO_MODEL, grid)
    compare("gstat", gstat, mine, _gaps(mine, gstat))


def _validation_job(known):
    def answer(results):
        layer = results["OUTPUT_VALIDATION"]
        return np.column_stack([column(layer, "pred"), column(layer, "std_err") ** 2])

    job = _observations(known, points.CRS["tokyo"], TOKYO_MODEL)
    return "krige", {**job, "OUTPUT_VALIDATION": TEMPORARY}, answer


def leave_one_out():
    """Leave-one-out on the 1,613 residential sites of Tokyo."""
    known = points.tokyo()
    gstat, mine = (
        peer("gstat.R", "leave_one_out", known=known, model=TOKYO_MODEL),
        ours(_validation_job, known),
    )
    compare("gstat", gstat, mine, _gaps(mine, gstat))


def lucas_map():
    """25,357 house sales to 500 × 500 cells from 32 neighbours."""
    known, crs = points.lucas(), points.CRS["lucas"]
    grid, centres = points.square(known, 500, crs)
    tables, grid = (
        {"known": known, "targets": centres, "model": LUCAS_MODEL},
        {**grid, "NEIGHBOURS": 32},
    )
    gstat, mine = medians(
        lambda: peer("gstat.R", "local", **tables),
        lambda: ours(_map_job, known, crs, LUCAS_MODEL, grid),
    )
    compare("gstat", gstat, mine, "It estimates the mean in each neighbourhood; we do it once.")
    gstat = peer("gstat.R", "local_simple", **tables)
    alike = {**grid, "KNOWN_MEAN": known[:, 2].mean(), "EXACT_MAP": True}
    mine = ours(_map_job, known, crs, LUCAS_MODEL, alike)
    # Where two sales tie for the last place in a neighbourhood, either may be taken.
    compare("gstat with a known mean, and our EXACT_MAP", gstat, mine, _gaps(mine, gstat, 99))


def _fit_job(known):
    job = {**_observations(known, points.CRS["lucas"]), "NEIGHBOURS": 30}
    return "krige", job, lambda results: np.array([results[f"FITTED_{name}"] for name in NAMES])


def lucas_fit():
    """An exponential covariance for those sales, by Vecchia's likelihood with 30 neighbours."""
    known = points.lucas()
    gpboost, mine = medians(
        lambda: peer("python_peers.py", "gpboost_fit", known=known), lambda: ours(_fit_job, known)
    )
    compare("GPBoost", gpboost, mine, f"Nugget, sill, range: {gpboost.answer} and {mine.answer}.")


BENCHMARKS = [tokyo_map, tokyo_release, tokyo_gstat, leave_one_out, lucas_map, lucas_fit]
