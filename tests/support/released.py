"""Jobs on the simulated town whose results are kept as a release gave them."""

import hashlib
from functools import partial

import numpy as np
from qgis.core import QgsApplication

from support.jobs import job
from support.layers import column, open_layer, read_raster
from support.running import TEMPORARY, run_algorithm

HELD = {"NUGGET": 0.01, "SILL": 0.1, "RANGE": 2500}


def _saved(name, town, folder, **changes):
    parameters = {**job(name, town, folder, as_recorded=True)[0], **changes}
    model = run_algorithm(name, **parameters, OUTPUT_MODEL=folder / "saved.nkm")["OUTPUT_MODEL"]
    return {"MODEL": model}


def _variants(town, folder):
    """For each case, what it changes in the usual job of its tool. ``None`` leaves out."""

    def unopened(*layer):
        return partial(town, *layer)

    no_rail = dict.fromkeys(["NETWORK", "STATIONS", "HUBS"])
    rail = {"NETWORK": unopened("railways"), "STATIONS": unopened("stations")}
    panel = {"INPUT": unopened("price_panel", "site_id <= 20"), "TIME_FIELD": "year"}
    timed = {**panel, "COVARIATES": None, "COVARIATE_VALUES": None}
    no_streets = dict.fromkeys(["NETWORK", "SPEED_FIELD", "DIRECTION_FIELD"])
    counts = {
        "INPUT": unopened("areas"),
        "CASES_FIELD": "cases",
        "POPULATION_FIELD": "population",
        **dict.fromkeys(["TIME_FIELD", "AREAS", "AREA_POPULATION"]),
        "MAX_CLUSTERS": 3,
    }
    bare = {**dict.fromkeys(["AREAS", "AREA_POPULATION"]), "INPUT": unopened("events", "fid < 300")}
    ranges = {"R_LINK": 3000, "R_NODE1": 900, "R_NODE2": 800}
    return {
        "krige automatic": {"FAMILY": 0, "FOLDS": 3, "QUANTILES": "10; 90", "THRESHOLDS": "3e5"},
        "krige anisotropic": {**no_rail, "ANISOTROPY": True, "TRANSFORM": 2},
        "krige nested": {**no_rail, "FAMILY_2": 3, "TRANSFORM": 3},
        "krige neighbours": {
            "NEIGHBOURS": 20,
            "LINK_METRIC": 2,
            "MASK": unopened("areas", "fid < 30"),
        },
        "krige areas": {**HELD, "TARGETS": unopened("areas", "fid < 9"), "ESTIMATE": 1},
        "krige second variable": {**no_rail, "CO_FIELD": "road_width", "EXACT": True},
        "krige covariates": {
            "COVARIATES": ["road_width", "zoning"],
            "COVARIATE_VALUES": "zoning = commercial",
            "TARGETS": unopened("prices", "site_id > 490"),
            "STATION_TREND": False,
        },
        "krige known mean": {**no_rail, "KNOWN_MEAN": 12.5, "TRANSFORM": 1},
        "krige indicator": {**no_rail, "TRANSFORM": 4, "TRANSFORM_VALUE": 3e5},
        "checkcovariance given": {
            **ranges,
            "LINK_METRIC": 1,
            "INPUT": unopened("prices", "fid < 60"),
        },
        "variogram network": {**rail, "DIRECTIONS": 2, "CUTOFF": None, "MAX_POINTS": 100},
        "variogram time": {**panel, "CUTOFF": None},
        "comparemodels local": {"LOCAL_MODELS": True, "COVARIATES": ["road_width"], **no_rail},
        "comparemodels blocks": {"VALIDATION": 2},
        "predict forecast": lambda: {**_saved("forecast", town, folder), "TARGET_TIMES": "2026"},
        "predict gwr": lambda: {**_saved("gwr", town, folder), "COVARIATE_VALUES": "road_width=5"},
        "predict trips": lambda: {
            **_saved("traveltime", town, folder),
            "TARGETS": unopened("trips", "fid > 790"),
            "ORIGIN": "0,0 [EPSG:6677]",
        },
        "simulate surface": {"WITH_NUGGET": False, "REALISATIONS": 2, "SEED": 5},
        "scan ellipses": {**counts, "SHAPE": 1, "RATES": 2},
        "scan permutation": {**bare, "TIME_UNIT": 3, "PROSPECTIVE": True},
        "scan time": {"ANALYSIS": 3, "TIME_TREND": 1, "START": "2024-03-01"},
        "flexiblescan tango": {**counts, "SEARCH": 1, "MAX_AREAS": 6},
        "flexiblescan restricted": {**counts, "SEARCH": 2},
        "networkscan streets": {
            **bare,
            **no_rail,
            "NETWORK": unopened("streets"),
            "TIME_FIELD": None,
        },
        "networkscan cells": {**bare, "TIME_FIELD": None},
        "spacetimekrige metric": {"STRUCTURE": 1, "PHI": 400, "TARGET_TIMES": "2020; 2021"},
        "spacetimekrige separable": {**rail, "STRUCTURE": 2, "VALIDATION": 1},
        "forecast asymmetric": {"METHOD": 1, "HORIZON": 2},
        "gwr adaptive": {"ADAPTIVE": True, "KERNEL": 1, "CRITERION": 1},
        "gwr network": rail,
        "gwr time": timed,
        "gwrk time": {**timed, "PER_PERIOD": True, "BANDWIDTHS": "3000; 9000"},
        "varyingkrige time": {
            **no_rail,
            **panel,
            "COVARIATES": ["site_id"],
            "COVARIATE_VALUES": "site_id = 5",
        },
        "traveltime log": {**no_streets, "TRANSFORM": 1, "TIME_FIELD": "departure"},
        "odflows mean cost": {"OBSERVED": None, "MEAN_COST": 4000, "INTRAZONAL": True},
        "odflows cokriged": {"OBSERVED": None, "METHOD": 3},
        "stationcells walking": {"STREETS": unopened("streets"), "MASK": None},
        "distancematrix resistance": {"METRIC": 1, "SPEED_FIELD": None, "DIRECTION_FIELD": None},
        "distancematrix hybrid": {**no_streets, **rail, **ranges, "METRIC": 2},
    }


def variant_names():
    return list(_variants(lambda *_: None, None))


def parameters_of(case, town, folder, as_recorded=True):
    """The tool of a case, and its parameters without any output."""
    name = case.split()[0]
    changes = _variants(town, folder).get(case, {})
    changes = changes() if callable(changes) else changes
    merged = {
        **job(name, town, folder, as_recorded)[0],
        **{key: value() if callable(value) else value for key, value in changes.items()},
    }
    return name, {key: value for key, value in merged.items() if value is not None}


def destinations(name, parameters):
    """Each output that these parameters can give, by its kind."""
    algorithm = QgsApplication.processingRegistry().algorithmById(f"netkrig:{name}")
    kinds = {each.name(): each.type() for each in algorithm.destinationParameterDefinitions()}
    if "PLACES" not in parameters and name != "odflows":
        kinds.pop("OUTPUT_MATRIX", None)
    if "NETWORK" not in parameters:
        kinds.pop("OUTPUT_ROUTES", None)
    if "ORIGIN" not in parameters:
        kinds.pop("OUTPUT_ISOCHRONES", None)
    return kinds


def run_case(case, town, folder):
    """The results with every output, and the kind of each output."""
    name, parameters = parameters_of(case, town, folder)
    kinds = destinations(name, parameters)
    return run_algorithm(name, **parameters, **dict.fromkeys(kinds, TEMPORARY)), kinds


def arrays_of(results, kinds):
    """Every number, numeric field and band of the results, by a name such as ``OUTPUT pred``."""
    arrays = {}
    for name, value in results.items():
        if kinds.get(name) == "rasterDestination":
            arrays.update(
                {f"{name} {band}": v.ravel() for band, v in read_raster(value)[0].items()}
            )
        elif kinds.get(name) == "sink":
            layer = open_layer(value)
            fields = [field.name() for field in layer.fields() if field.isNumeric()]
            arrays.update({f"{name} {field}": column(layer, field) for field in fields})
        elif isinstance(value, (int, float)):
            arrays[name] = np.array([value], dtype=float)
    return arrays


def digest(values):
    """The count, the mean size, and a mean that depends on the order of the finite values."""
    values = values[np.isfinite(values)]
    if not len(values):
        return [0, 0.0, 0.0]
    weights = 1 + np.arange(len(values)) % 7
    return [len(values), float(np.abs(values).mean()), float(np.average(values, weights=weights))]


def rounding_mark():
    """A text that is the same where the numerical libraries round alike."""
    matrix = np.random.default_rng(0).random((60, 60))
    factor = np.linalg.cholesky(matrix @ matrix.T + np.eye(60))
    return f"{np.__version__} {hashlib.sha256(np.exp(factor).tobytes()).hexdigest()[:12]}"
