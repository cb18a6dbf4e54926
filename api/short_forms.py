"""Short forms that give a plain answer: the rows in clusters, and a matrix of flows."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..core.base.arrays import Array
from ..core.base.errors import NetKrigError
from ..core.base.language import tr
from ..core.base.memory import explaining_memory
from ..core.methods import odflows
from ..core.methods import scan as scan_method
from .running import call

ROW_NUMBER = "netkrig_row"


@explaining_memory()
def scan(
    frame: Any,
    cases: str | None = None,
    population: str | None = None,
    time: str | None = None,
    max_radius: float = math.inf,
    replicates: int = 999,
    seed: int = 1,
    **settings: Any,
) -> Any:
    """Kulldorff's circular scan: the rows at each cluster's locations with its scores, best first.

    For the clusters' shapes, their figures and a report, use ``tools.scan``.

    Args:
        frame: a GeoDataFrame of events, or of areas with counts.
        cases: the column of counts. Without it, each row is one event.
        population: the column that cases are expected to follow.
        time: the column of dates, years or numbers. Without it, the scan is in space only.
        max_radius: of a cluster, in metres.
        replicates: 999 gives p-values down to 0.001.
        seed: the same one gives the same result.
        settings: any further ones of ``tools.scan``, such as ``shape="ellipses"``.

    >>> members = api.scan(town["areas"], "cases", "population", replicates=99)
    >>> float(members["p_value"].iloc[0])
    0.01
    """
    if frame is None:
        raise NetKrigError(tr("Give a GeoDataFrame. For SaTScan's files, use api.tools.scan."))
    keywords = {
        "input": frame,
        "cases_field": cases,
        "population_field": population,
        "time_field": time,
        "max_radius": None if max_radius == math.inf else max_radius,
        "replicates": replicates,
        "seed": seed,
        "output_members": False,
    }
    outcome = call(scan_method.METHOD, {**keywords, **settings})
    members = outcome.details.rows_of_clusters()
    unwanted = ["geometry", "locations"] + ([] if time else ["start", "end"])
    scores = outcome.values["output"].drop(columns=unwanted)
    sizes = [len(rows) for rows in members]
    found = frame.iloc[np.concatenate([np.zeros(0, int), *members])]
    return found.assign(**{name: np.repeat(scores[name].to_numpy(), sizes) for name in scores})


@explaining_memory()
def gravity_flows(
    zones: Any, productions: str, attractions: str, mean_cost: float | None = None, **settings: Any
) -> Array:
    """Doubly constrained gravity between different zones: (zones, zones), with origins in rows.

    An empty total counts as zero, and a zone without a place gets no flows. For desire lines,
    observed flows and the other methods, use ``tools.odflows``.

    Args:
        zones: a GeoDataFrame of points or polygons.
        productions: the column of the trips that leave each zone.
        attractions: the column of the trips that arrive.
        mean_cost: of a trip, in metres. It sets how fast flows fall with distance.
        settings: any further ones of ``tools.odflows``, such as ``intrazonal=True``.

    >>> flows = api.gravity_flows(town["areas"], "trips_out", "trips_in", mean_cost=4000)
    >>> bool(numpy.allclose(flows.sum(axis=1), town["areas"]["trips_out"]))
    True
    """
    filled = zones.fillna({productions: 0, attractions: 0})
    keywords = {
        "input": filled.assign(**{ROW_NUMBER: np.arange(len(zones))}),
        "id_field": ROW_NUMBER,
        "production_field": productions,
        "attraction_field": attractions,
        "mean_cost": mean_cost or None,
        "output": False,
    }
    distributed = call(odflows.METHOD, {**keywords, **settings}).details
    flows = np.zeros((len(zones), len(zones)))
    rows = distributed.inputs.rows
    flows[np.ix_(rows, rows)] = distributed.flows
    return flows
