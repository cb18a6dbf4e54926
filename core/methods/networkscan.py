"""Scans along streets and railways."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from shapely.geometry import MultiLineString, MultiPoint

from ..base.arrays import Array
from ..base.grid import Bounds
from ..base.language import Phrase, tr
from ..base.options import Number
from ..base.progress import Progress
from ..network.cells import voronoi_cells
from ..network.graph import Network
from ..network.index import LinkIndex
from ..network.paths import length_matrix, path_costs
from ..network.problems import Problems
from ..scan.locations import CELL_MARGIN, Locations
from ..scan.network_windows import Stretches, run_windows, street_windows
from ..scan.search import Cluster, Search
from ..scan.study import Study
from ..tables.checks import ROWS_NAMED
from ..tables.table import Table
from ..tables.workspace import Workspace
from .inputs.networks import (
    NetworkInput,
    RailSettings,
    attach_points,
    automatic_snap_distance,
    network_lines,
    reach_by_gaps,
    read_network,
    report_problems,
)
from .inputs.scans import ScanInput
from .method import Method
from .outputs.clusters import FIGURES, Scanned, ScanSettings, window_search

USUAL_STREET_RADIUS = 1000.0
STREET_HALF_WIDTH = 15.0


class Settings(ScanSettings, RailSettings):
    """Of ``networkscan``."""

    network: Table = network_lines(required=True)
    snap_distance: float = automatic_snap_distance()
    max_stations: int = Number(
        Phrase("Most stations in a run"),
        Phrase("With stations. A run is also no longer than twice the largest radius."),
        15,
        minimum=1,
        maximum=200,
        whole=True,
        advanced=True,
        needs=["stations"],
    )


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Scanned:
    """Scan balls along the lines or, with stations, runs of their cells."""
    stages = progress.stages(read=1, scan=19)
    inputs = ScanInput.read(settings, workspace, stages["read"])
    network = read_network(settings.network, settings, stages["read"])
    scan = _along_streets if network.prepared.stations is None else _along_stations
    return scan(settings, inputs, network, workspace, stages["scan"])


def _along_streets(
    settings: Settings,
    inputs: ScanInput,
    lines: NetworkInput,
    workspace: Workspace,
    progress: Progress,
) -> Scanned:
    network = lines.prepared.network.without_duplicates()
    reach = _reach(settings, inputs, network, progress.still())
    if inputs.lacks_population and inputs.locations.shapes is None:
        inputs = _on_stretches(inputs, network, reach, progress.still())
    network, nodes, _, _ = attach_points(
        network, inputs.locations.xy, inputs.cases.title, reach, progress.still()
    )
    is_near = nodes >= 0
    renumbered = np.where(is_near, np.cumsum(is_near) - 1, -1)
    inputs = inputs.moved(renumbered, inputs.locations.take(np.flatnonzero(is_near)))
    nodes = nodes[is_near]
    study = inputs.study(progress)
    limits = inputs.limits
    matrix = length_matrix(network)
    radius = limits.radius if math.isfinite(limits.radius) else USUAL_STREET_RADIUS

    def searching(study: Study, part: Progress) -> Search:
        sizes = study.expected.sum(axis=1)
        groups = street_windows(matrix, nodes, sizes, limits.largest(study), radius, part)
        return window_search(study, groups, limits)

    found = settings.find(study, searching, inputs.locations.xy, workspace.executor, progress)
    shapes = None
    if inputs.locations.shapes is None:
        shapes = [_streets(network, matrix, nodes[each.locations]) for each in found.clusters]
    title = tr("shortest paths up to {radius:,.0f} m", radius=radius)
    return Scanned.of(inputs, found, title, progress, shapes)


def _reach(settings: Settings, inputs: ScanInput, network: Network, progress: Progress) -> float:
    """Bare events happen on the lines. Areas and the homes of people lie anywhere beside them."""
    evidence = inputs.cases.evidence
    locations = inputs.locations
    of_people = (evidence.population, evidence.controls, locations.shapes)
    if settings.snap_distance is not None or any(each is not None for each in of_people):
        return settings.reach
    gaps = LinkIndex(network).nearest(locations.xy, progress).distances

    def name(far: Array) -> str:
        return ", ".join(locations.names[number] for number in far[:ROWS_NAMED])

    return reach_by_gaps(gaps, settings.reach, inputs.cases.title, name, progress)


def _on_stretches(
    inputs: ScanInput, network: Network, reach: float, progress: Progress
) -> ScanInput:
    """Count the cases on short stretches of the lines, whose lengths stand in for a population."""
    progress.warn(tr("There is no population, so cases are expected to follow street length."))
    stretches = Stretches.of(network)
    xy = inputs.locations.xy
    where = stretches.holding(network, xy, reach, progress)
    report_problems([Problems("far_point", xy[where < 0])], progress)
    names = [str(number + 1) for number in range(len(stretches.lengths))]
    middles = Locations(names, stretches.ends.mean(axis=1))
    return inputs.moved(where, middles).following(stretches.lengths)


def _streets(network: Network, matrix: sparse.csr_matrix, members: Array) -> Any:
    """A polygon around the lines that are as near to the first member as the last one is."""
    costs = path_costs(matrix, members[:1], np.arange(len(network.xy)))[0]
    inside = costs <= costs[members].max()
    links = network.take(inside[network.tails] & inside[network.heads])
    lines = MultiLineString(network.xy[np.column_stack([links.tails, links.heads])].tolist())
    return lines.union(MultiPoint(network.xy[members].tolist())).buffer(STREET_HALF_WIDTH)


def _along_stations(
    settings: Settings,
    inputs: ScanInput,
    railway: NetworkInput,
    workspace: Workspace,
    progress: Progress,
) -> Scanned:
    stages = progress.stages(cells=1, scan=26)
    graph = railway.graph
    are_points = inputs.locations.shapes is None
    cell = graph.nearest(inputs.locations.xy)[0]
    bounds = Bounds.of(inputs.locations.xy).padded(CELL_MARGIN)
    cells = Locations(railway.names, graph.xy, voronoi_cells(graph.xy, bounds, stages["cells"]))
    if inputs.lacks_population and are_points:
        inputs = inputs.moved(cell, cells)
        cell = np.arange(len(graph.xy))
    study = inputs.study(progress)
    limits = inputs.limits

    def searching(study: Study, part: Progress) -> Search:
        groups = run_windows(
            graph,
            sizes=study.expected.sum(axis=1),
            largest=limits.largest(study),
            stations=settings.max_stations,
            length=2 * limits.radius,
            progress=part,
        )
        return window_search(study, groups, limits)

    by_cell = study.merged(cell, len(graph.xy))
    runs = settings.find(by_cell, searching, graph.xy, workspace.executor, stages["scan"])
    found = replace(runs, study=study, clusters=[_locations_in(run, cell) for run in runs.clusters])
    shapes = [cells.drawn(run) for run in runs.clusters] if are_points else None
    return Scanned.of(inputs, found, tr("runs of station cells"), progress, shapes)


def _locations_in(run: Cluster, cell: Array) -> Cluster:
    members = np.flatnonzero(np.isin(cell, run.locations))
    return Cluster.prism(members, run.starts[0], run.stops[0], run.statistic)


METHOD = Method(Settings, run, FIGURES)
