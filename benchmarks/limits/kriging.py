"""The largest jobs of kriging, simulation and local models."""

import numpy as np

from support.running import TEMPORARY

from ..harness import qgis, scratch
from .layers import GIVEN, SIDE, field, observed, raster, targets


def _in_years(count):
    years = ";".join(str(2000 + year) for year in range(count))
    return {**observed(100, years=5), "TIME_FIELD": "year", "TARGET_TIMES": years}


def _saved_model():
    path = scratch() / "model.nkm"
    return qgis()("krige", **observed(200), **GIVEN, OUTPUT_MODEL=path)["OUTPUT_MODEL"]


def observations(count):
    """observations, with their validation as a layer"""
    return "krige", {**observed(count), **GIVEN, "OUTPUT_VALIDATION": TEMPORARY}


def bare_observations(count):
    """observations, without any output"""
    return "krige", {**observed(count), **GIVEN, "NEIGHBOURS": 8}


def features(count):
    """features to predict at"""
    return "krige", {**observed(50), **GIVEN, **targets(count)}


def wide_layer(count):
    """features of 100 fields to predict at"""
    return "krige", {**observed(50), **GIVEN, **targets(count, numbers=98)}


def csv_cells(count):
    """cells in a CSV file of 10 columns, to predict at"""
    xy, columns = field(count // 10, numbers=7)
    path = scratch() / "targets.csv"
    header = ",".join(["x", "y", *columns])
    table = np.column_stack([xy, *columns.values()])
    np.savetxt(path, table, "%.4f", ",", header=header, comments="")
    return "krige", {**observed(50), **GIVEN, "TARGETS": str(path), "OUTPUT_TARGETS": TEMPORARY}


def neighbours(count):
    """observations, each validated from 256 neighbours"""
    return "krige", {**observed(count), **GIVEN, "NEIGHBOURS": 256}


def categories(count):
    """observations with a covariate of 200 categories"""
    return "krige", {**observed(count, categories=200), **GIVEN}


def covariates(count):
    """observations with 30 covariates"""
    return "krige", {**observed(count, numbers=30), **GIVEN, "NEIGHBOURS": 8}


def pixels(count):
    """pixels"""
    return "krige", {**observed(50), **GIVEN, **raster(count)}


def pixel_times(count):
    """pixels at each of 100 times"""
    return "spacetimekrige", {**_in_years(100), **raster(count)}


def target_times(count):
    """features at each of 100 times"""
    return "spacetimekrige", {**_in_years(100), **targets(count)}


def simulated_map(count):
    """pixels in 100 realisations"""
    return "simulate", {"MODEL": _saved_model(), "REALISATIONS": 100, **raster(count)}


def simulated_features(count):
    """features in 1,000 realisations"""
    return "simulate", {"MODEL": _saved_model(), "REALISATIONS": 1000, **targets(count)}


def gwr(count):
    """observations in GWR with 30 coefficients"""
    job = {**observed(count, numbers=29), "KERNEL": 1, "BANDWIDTH": 16 * SIDE / count**0.5}
    return "gwr", {**job, "OUTPUT_COEFFICIENTS": TEMPORARY}


def gwrk(count):
    """observations in GWR-kriging"""
    job = {**observed(count, numbers=2), **GIVEN, "KERNEL": 1, "BANDWIDTH": 20_000.0}
    return "gwrk", {**job, "OUTPUT_COEFFICIENTS": TEMPORARY}


def varying(count):
    """observations with 12 varying coefficients, kriged exactly"""
    return "varyingkrige", {**observed(count, numbers=12), "OUTPUT_COEFFICIENTS": TEMPORARY}


# The 100,000,000 pixels and the 3,900,000 observations that are admitted would take hours or days
# in pixel_times and neighbours. Those two show what is added to pixels and bare_observations.
JOBS = {
    observations: 3_150_000,
    bare_observations: 3_900_000,
    features: 3_650_000,
    wide_layer: 830_000,
    csv_cells: 11_000_000,
    neighbours: 60_000,
    categories: 260_000,
    covariates: 1_070_000,
    pixels: 100_000_000,
    pixel_times: 1_000_000,
    target_times: 62_000,
    simulated_map: 1_000_000,
    simulated_features: 89_000,
    gwr: 270_000,
    gwrk: 5000,
    varying: 3000,
}
