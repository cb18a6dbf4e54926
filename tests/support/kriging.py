"""Small simulated kriging jobs."""

import numpy as np

from support import oracles
from support.fields import exponential_field
from support.layers import column, line_layer, point_layer, read_raster
from support.running import TEMPORARY, run_algorithm

FIXED = {"NUGGET": 0.1, "SILL": 1.0, "RANGE": 2000.0}


def scattered(count=80, seed=0):
    """Places, values with a trend in a covariate, and that covariate."""
    rng = np.random.default_rng(seed)
    xy, covariate = rng.uniform(0, 10_000, (count, 2)), rng.normal(5, 2, count)
    return xy, 10 + 0.5 * covariate + exponential_field(rng, xy), covariate


def rail_layers(seed=0, count=12, loops=4):
    """The parameters of a random network, its stations, and its networkx graph."""
    stations, network = oracles.random_network(np.random.default_rng(seed), count, loops)
    lines = line_layer([stations[list(edge)] for edge in network.edges])
    return (
        {"NETWORK": lines, "STATIONS": point_layer(stations), "TRANSFER_DISTANCE": 0},
        stations,
        network,
    )


def krige_at(observations, targets, algorithm="krige", **parameters):
    """The results, with the predictions and their variances as ``pred`` and ``variance``.

    The test on hidden observations changes no prediction, and is skipped unless it is asked for.
    """
    parameters = {"FIELD": "value", "TARGETS": targets, "OUTPUT_TARGETS": TEMPORARY, **parameters}
    if algorithm != "forecast":
        parameters.setdefault("HOLD_OUT", "REPORT" in parameters)
    results = run_algorithm(algorithm, INPUT=observations, **parameters)
    results.pred = column(results["OUTPUT_TARGETS"], "pred")
    results.variance = column(results["OUTPUT_TARGETS"], "std_err") ** 2
    return results


def fast_and_exact_maps(run, algorithm, **job):
    """Without and with EXACT_MAP, each (2, rows, columns) as pred and std_err."""
    runs = [run(algorithm, **job, EXACT_MAP=each, OUTPUT=TEMPORARY) for each in (False, True)]
    maps = [read_raster(each["OUTPUT"])[0] for each in runs]
    return [np.array([bands["pred"], bands["std_err"]], dtype=float) for bands in maps]
