"""Scans along streets and railways."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from shapely.geometry import MultiLineString, MultiPoint

from ...core.base.grid import Bounds
from ...core.base.language import tr
from ...core.network.cells import voronoi_cells
from ...core.network.paths import length_matrix, path_costs
from ...core.network.problems import Problems
from ...core.scan.cylinders import CylinderSearch
from ...core.scan.locations import CELL_MARGIN, Locations
from ...core.scan.network_windows import Stretches, run_windows, street_windows
from ...core.scan.search import Cluster
from ..shared.base import Algorithm
from ..shared.form import Form
from ..shared.job import Job
from ..shared.network_input import (
    NetworkInput,
    attach_points,
    declare_lines,
    declare_stations,
    read_lines,
    report_problems,
)
from .case_input import declare_cases
from .scanning import Scanning, declare_settings

USUAL_STREET_RADIUS = 1000.0
STREET_HALF_WIDTH = 15.0


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Finds clusters that follow a network. With lines alone, a window is everything "
                "within some distance along them, 1,000 m at most unless you give a radius: the "
                "right scan for crashes and street crime."
            ),
            tr(
                "With stations too, a window is a run of station cells along the shortest way "
                "between two stations: the right scan for something that spreads along a railway."
            ),
            tr(
                "Without a population, controls or times, events are expected to follow street "
                "length or cell area, so busy places show as clusters. Read p_value first."
            ),
        ]

    def declare(self, form: Form) -> None:
        declare_cases(form)
        declare_lines(form, required=True)
        declare_stations(form, required=False)
        help_ = tr("With stations. A run is also no longer than twice the largest radius.")
        form.number(
            "MAX_STATIONS",
            tr("Most stations in a run"),
            help_,
            15,
            minimum=1,
            maximum=200,
            whole=True,
            advanced=True,
        )
        declare_settings(form)

    def execute(self, job: Job) -> dict[str, Any]:
        scanning = Scanning.read(job)
        network = read_lines(job)
        if network.prepared.stations is None:
            return _along_streets(scanning, network)
        return _along_stations(scanning, network)


def _along_streets(scanning: Scanning, given: NetworkInput) -> dict[str, Any]:
    job = scanning.job
    network = given.prepared.network.without_duplicates()
    locations = scanning.cases.locations
    limits = scanning.limits
    if scanning.lacks_population and locations.shapes is None:
        job.warn(tr("There is no population, so cases are expected to follow street length."))
        stretches = Stretches.of(network)
        where = stretches.holding(network, locations.xy, job.number("SNAP_DISTANCE"), job.progress)
        report_problems(job, [Problems("far_point", locations.xy[where < 0])])
        names = [str(number + 1) for number in range(len(stretches.lengths))]
        locations = Locations(names, stretches.ends.mean(axis=1))
        scanning = scanning.moved(where, locations, stretches.lengths)
    network, nodes, _, _ = attach_points(job, network, locations.xy, scanning.cases.title)
    near = np.flatnonzero(nodes >= 0)
    scanning = scanning.moved(
        np.where(nodes >= 0, np.cumsum(nodes >= 0) - 1, -1), locations.take(near)
    )
    study = scanning.study()
    matrix = length_matrix(network)
    nodes = nodes[near]
    radius = limits.radius if math.isfinite(limits.radius) else USUAL_STREET_RADIUS
    sizes = study.expected.sum(axis=1)
    progress = job.progress.part(0.05, 0.15)
    groups = street_windows(matrix, nodes, sizes, limits.largest(study), radius, progress)

    def streets(cluster: Cluster) -> Any:
        members = nodes[cluster.locations]
        costs = path_costs(matrix, members[:1], np.arange(len(network.xy)))[0]
        inside = costs <= costs[members].max()
        links = network.take(inside[network.tails] & inside[network.heads])
        lines = MultiLineString(network.xy[np.column_stack([links.tails, links.heads])].tolist())
        return lines.union(MultiPoint(network.xy[members].tolist())).buffer(STREET_HALF_WIDTH)

    result = scanning.test(CylinderSearch(study, groups, limits))
    title = tr("shortest paths up to {radius:,.0f} m", radius=radius)
    return scanning.write(result, title, streets if locations.shapes is None else None)


def _along_stations(scanning: Scanning, given: NetworkInput) -> dict[str, Any]:
    job = scanning.job
    graph = given.graph
    locations = scanning.cases.locations
    limits = scanning.limits
    cell = graph.nearest(locations.xy)[0]
    bounds = Bounds.of(locations.xy).padded(CELL_MARGIN)
    cells = Locations(
        given.names, graph.xy, voronoi_cells(graph.xy, bounds, job.progress.part(0.05, 0.08))
    )
    if scanning.lacks_population and locations.shapes is None:
        scanning = scanning.moved(cell, cells)
        cell = np.arange(len(graph.xy))
    study = scanning.study()
    by_cell = study.merged(cell, len(graph.xy))
    progress = job.progress.part(0.08, 0.15)
    caps = limits.largest(study), job.integer("MAX_STATIONS"), 2 * limits.radius
    groups = run_windows(graph, by_cell.expected.sum(axis=1), *caps, progress)
    result = scanning.test(CylinderSearch(by_cell, groups, limits))
    clusters = [
        Cluster.prism(
            np.flatnonzero(np.isin(cell, run.locations)), run.starts[0], run.stops[0], run.statistic
        )
        for run in result.clusters
    ]

    def run_of_cells(cluster: Cluster) -> Any:
        return cells.drawn(
            next(run for run, each in zip(result.clusters, clusters) if each is cluster)
        )

    draw = run_of_cells if locations.shapes is None else None
    return scanning.write(
        replace(result, study=study, clusters=clusters), tr("runs of station cells"), draw
    )
