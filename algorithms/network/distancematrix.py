"""Distances between all origins and destinations."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.covariance.links import SHORTEST_PATH, Links
from ...core.covariance.network import check_node_ranges, hybrid_distances
from ...core.network.circuit import Circuit
from ...core.network.paths import path_costs
from ...core.network.problems import Problems
from ...reports.network import distribution_section, network_section
from ...reports.page import Report
from ..shared.base import Algorithm
from ..shared.covariance_input import read_given
from ..shared.form import GEOMETRIES, TABLES, Form
from ..shared.job import Job
from ..shared.network_input import (
    NetworkInput,
    attach_points,
    declare_lines,
    declare_stations,
    read_lines,
)
from ..shared.network_output import declare_problems, write_problems
from ..shared.travel_input import declare_travel, has_travel_fields, read_travel

PATH, RESISTANCE, HYBRID = range(3)
MAX_PAIRS = 5_000_000
RANGES = ("r_link", "r_node1", "r_node2")


class _Measured(NamedTuple):
    costs: Array
    gaps: Array
    """Of the origins, then of the destinations."""
    unit: str
    problems: list[Problems]


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Measures from every origin to every destination along the lines. cost is NULL "
                "where there is no path. Points start on their nearest line, and the way there is "
                "given apart, in metres, as origin_gap and dest_gap."
            ),
            tr(
                "Resistance distance is shorter where there are several routes, and equals the "
                "shortest path where there is one. The hybrid distance is the d* of network "
                "kriging: it needs stations and three ranges, and its gaps are to the stations."
            ),
        ]

    def declare(self, form: Form) -> None:
        declare_lines(form, required=True)
        form.layer("ORIGINS", tr("Origins"), tr("Where paths start."), [GEOMETRIES], required=True)
        help_ = tr("Empty: the row number, from 1.")
        form.field("ORIGIN_ID", tr("Origin id field"), help_, "ORIGINS")
        form.layer("DESTINATIONS", tr("Destinations"), tr("Empty: the origins."), [GEOMETRIES])
        form.field("DESTINATION_ID", tr("Destination id field"), help_, "DESTINATIONS")
        options = [tr("Shortest path"), tr("Resistance"), tr("Hybrid")]
        help_ = tr("Only the shortest path takes directions, speeds and costs.")
        form.choice("METRIC", tr("Distance"), help_, options)
        declare_travel(form)
        declare_stations(form, required=False)
        for name in RANGES:
            help_ = tr("For the hybrid distance, as the report of Krige gives it.")
            form.number(name.upper(), f"{name} (m)", help_, minimum=0, advanced=True)
        help_ = tr("A row for each pair: origin, destination, cost, origin_gap and dest_gap.")
        form.vector_output("OUTPUT", tr("Distance matrix"), help_, TABLES, required=True)
        declare_problems(form)
        form.report()

    def execute(self, job: Job) -> dict[str, Any]:
        origins = job.source("ORIGINS")
        destinations = job.optional_source("DESTINATIONS") or origins
        _check_size(len(origins), len(destinations))
        given = read_lines(job)
        metric = job.choice("METRIC")
        if metric != PATH and has_travel_fields(job):
            job.warn(tr("Only the shortest path takes directions, speeds and costs."))
        xy = np.vstack([origins.points(), destinations.points()])
        if metric == HYBRID:
            found = _hybrid(job, given, xy, len(origins))
        else:
            found = _along_lines(job, given, xy, len(origins), metric)
        origin_ids = origins.ids(job.text("ORIGIN_ID"))
        ids = (
            destinations.ids(job.text("DESTINATION_ID"))
            if job.given("DESTINATIONS")
            else origin_ids
        )
        columns = {
            "origin": np.repeat(origin_ids, len(ids)),
            "destination": np.tile(ids, len(origins)),
            "cost": found.costs.ravel(),
            "origin_gap": np.repeat(found.gaps[: len(origins)], len(ids)),
            "dest_gap": np.tile(found.gaps[len(origins) :], len(origins)),
        }
        title = tr("Cost ({unit})", unit=found.unit)
        job.outputs.table("OUTPUT", columns, title=tr("Distance matrix ({unit})", unit=found.unit))
        write_problems(job, [*given.prepared.problems, *found.problems])
        if missing := int((~np.isfinite(found.costs)).sum()):
            job.warn(tr("{count:,} pairs have no path, so their cost is NULL.", count=missing))
        if job.wants("REPORT"):
            report = Report(tr("Distance matrix"))
            size = found.costs.size
            headline = tr(
                "{joined:,} of {count:,} pairs have a path.", joined=size - missing, count=size
            )
            report.verdict(headline, good=not missing)
            distribution_section(report, title, found.costs.ravel())
            network_section(report, given.prepared, found.problems)
            job.write_report(report)
        return {}


def _check_size(origins: int, destinations: int) -> None:
    if origins * destinations > MAX_PAIRS:
        raise NetKrigError(
            tr(
                "{origins:,} origins and {destinations:,} destinations make more than the limit of "
                "{limit:,} pairs. Run the origins in several selections.",
                origins=origins,
                destinations=destinations,
                limit=MAX_PAIRS,
            )
        )


def _along_lines(job: Job, given: NetworkInput, xy: Array, count: int, metric: int) -> _Measured:
    places, which = np.unique(np.nan_to_num(xy, nan=np.inf), axis=0, return_inverse=True)
    name = job.source("ORIGINS").name
    progress = job.progress.part(0.1, 0.8)
    network, nodes, gaps, far = attach_points(job, given.prepared.network, places, name)
    nodes = nodes[which.ravel()]
    gaps = gaps[which.ravel()]
    if metric == RESISTANCE:
        simple = network.without_duplicates()
        circuit = Circuit(len(simple.xy), simple.tails, simple.heads, simple.lengths)
        costs = circuit.resistances(nodes[:count], nodes[count:], progress)
        return _Measured(costs, gaps, "m", [far])
    travel = read_travel(job, given)
    costs = path_costs(travel.rates.matrix(network), nodes[:count], nodes[count:], progress)
    return _Measured(costs, gaps, travel.unit, [far, travel.problems])


def _hybrid(job: Job, given: NetworkInput, xy: Array, count: int) -> _Measured:
    values = read_given(job)
    if given.prepared.stations is None or not values.keys() >= set(RANGES):
        raise NetKrigError(tr("The hybrid distance needs stations, r_link, r_node1 and r_node2."))
    check_node_ranges(values["r_node1"], values["r_node2"])
    links = Links(given.graph, SHORTEST_PATH)
    gaps = np.full(len(xy), np.nan)
    placed = np.isfinite(xy).all(axis=1)
    gaps[placed] = given.graph.nearest(xy[placed])[1]
    return _Measured(hybrid_distances(links, xy[:count], xy[count:], values), gaps, "d*", [])
