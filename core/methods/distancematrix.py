"""Distances between all origins and destinations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import Phrase, tr
from ..base.memory import WRITING
from ..base.options import Choice, Number
from ..base.progress import Progress
from ..covariance.links import RESISTANCE, SHORTEST_PATH, Links
from ..covariance.network import check_node_ranges, hybrid_distances
from ..covariance.terms.along_network import R_LINK, R_NODE1, R_NODE2
from ..network.circuit import Circuit
from ..network.paths import path_costs
from ..network.prepared import PreparedNetwork
from ..network.problems import Problems
from ..tables.options import Column, Layer, LayerOutput
from ..tables.outputs import Features
from ..tables.table import Table
from ..tables.workspace import Workspace
from .inputs.networks import NetworkInput, RailSettings, attach_points, network_lines, read_network
from .inputs.travel import TravelSettings, read_travel
from .method import Method, Reporting, Result
from .outputs.networks import problem_points, problems_output

MAX_PAIRS = 5_000_000
# For each row of the output, and more in a temporary layer.
PAIR_BYTES = 250
HELD_PAIR_BYTES = 270
RANGES = ("r_link", "r_node1", "r_node2")
_ID_HELP = Phrase("Empty: the row number, from 1.")
_ONLY_PATHS = Phrase("Only the shortest path takes directions, speeds and costs.")


def _range(fixable: Number) -> Number:
    help_ = Phrase("For the hybrid distance, as the report of Krige gives it.")
    return Number(fixable.label, help_, positive=True, advanced=True, needs=["metric=hybrid"])


class _PairSettings(Reporting):
    origins: Table = Layer(
        Phrase("Origins"), Phrase("Where paths start."), "geometries", required=True
    )
    origin_id: str = Column(Phrase("Origin id field"), _ID_HELP, "origins")
    destinations: Table | None = Layer(
        Phrase("Destinations"), Phrase("Empty: the origins."), "geometries"
    )
    destination_id: str = Column(Phrase("Destination id field"), _ID_HELP, "destinations")
    metric: str = Choice(
        Phrase("Distance"),
        _ONLY_PATHS,
        {
            SHORTEST_PATH: Phrase("Shortest path"),
            RESISTANCE: Phrase("Resistance"),
            "hybrid": Phrase("Hybrid"),
        },
    )


class Settings(_PairSettings, TravelSettings, RailSettings):
    """Of ``distancematrix``."""

    network: Table = network_lines(required=True)
    r_link: float | None = _range(R_LINK)
    r_node1: float | None = _range(R_NODE1)
    r_node2: float | None = _range(R_NODE2)
    output: bool = LayerOutput(
        Phrase("Distance matrix"),
        Phrase("A row for each pair: origin, destination, cost, origin_gap and dest_gap."),
        "tables",
        required=True,
    )
    output_problems: bool = problems_output()


class Costs(NamedTuple):
    """From each origin, in rows, to each destination."""

    matrix: Array
    gaps: Array
    """Metres to the network: of the origins, then of the destinations."""
    unit: str
    problems: list[Problems]


@dataclass(frozen=True)
class Distances(Result):
    """The costs, and the network that they were measured on."""

    costs: Costs
    network: PreparedNetwork


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Distances:
    """Measure by shortest path, by resistance, or by the d* of the hybrid covariance."""
    stages = progress.stages(read=1, measure=7, table=2)
    origins = settings.origins
    destinations = origins if settings.destinations is None else settings.destinations
    _check_size(origins.expected_count, destinations.expected_count)
    _check_size(len(origins), len(destinations))
    origin_ids = origins.ids(settings.origin_id)
    ids = origin_ids if settings.destinations is None else destinations.ids(settings.destination_id)
    _claim_memory(origin_ids, ids, workspace)
    lines = read_network(settings.network, settings, stages["read"])
    has_travel = settings.direction_field or settings.speed_field or settings.cost_field
    if settings.metric != SHORTEST_PATH and has_travel:
        progress.warn(str(_ONLY_PATHS))
    xy = np.vstack([origins.points(), destinations.points()])
    measure = _hybrid if settings.metric == "hybrid" else _along_lines
    costs = measure(settings, lines, xy, stages["measure"])
    if missing := int((~np.isfinite(costs.matrix)).sum()):
        progress.warn(tr("{count:,} pairs have no path, so their cost is NULL.", count=missing))
    columns = {
        "origin": np.repeat(origin_ids, len(ids)),
        "destination": np.tile(ids, len(origins)),
        "cost": costs.matrix.ravel(),
        "origin_gap": np.repeat(costs.gaps[: len(origins)], len(ids)),
        "dest_gap": np.tile(costs.gaps[len(origins) :], len(origins)),
    }
    problems = problem_points([*lines.prepared.problems, *costs.problems])
    outputs = {"output": Features(columns), "output_problems": problems}
    return Distances({}, outputs, costs, lines.prepared)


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


def _claim_memory(origins: Array, destinations: Array, workspace: Workspace) -> None:
    """For the table of these ids. A temporary layer holds each text anew in every row."""
    size = PAIR_BYTES
    if "output" not in workspace.memory.on_disk:
        texts = [ids for ids in (origins, destinations) if ids.dtype == object]
        size += HELD_PAIR_BYTES + sum(2 * np.mean([len(str(one)) for one in ids]) for ids in texts)
    pairs = len(origins) * len(destinations)
    advice = tr(
        "Most is for {pairs:,} pairs. Run the origins in several selections, or use shorter ids.",
        pairs=pairs,
    )
    workspace.memory.claim(WRITING, "output", pairs * size, advice)


def _along_lines(settings: Settings, lines: NetworkInput, xy: Array, progress: Progress) -> Costs:
    places, which = np.unique(np.nan_to_num(xy, nan=np.inf), axis=0, return_inverse=True)
    network, nodes, gaps, far = attach_points(
        lines.prepared.network,
        places,
        settings.origins.name,
        settings.snap_distance,
        progress.still(),
    )
    starts, ends = np.split(nodes[which.ravel()], [len(settings.origins)])
    gaps = gaps[which.ravel()]
    if settings.metric == RESISTANCE:
        simple = network.without_duplicates()
        circuit = Circuit(len(simple.xy), simple.tails, simple.heads, simple.lengths)
        return Costs(circuit.resistances(starts, ends, progress), gaps, "m", [far])
    travel = read_travel(settings, lines, progress)
    matrix = path_costs(travel.rates.matrix(network), starts, ends, progress)
    return Costs(matrix, gaps, travel.unit, [far, travel.problems])


def _hybrid(settings: Settings, lines: NetworkInput, xy: Array, progress: Progress) -> Costs:
    values = {name: getattr(settings, name) for name in RANGES}
    if lines.prepared.stations is None or None in values.values():
        raise NetKrigError(tr("The hybrid distance needs stations, r_link, r_node1 and r_node2."))
    check_node_ranges(values)
    gaps = np.full(len(xy), np.nan)
    is_placed = np.isfinite(xy).all(axis=1)
    gaps[is_placed] = lines.graph.nearest(xy[is_placed])[1]
    starts, ends = np.split(xy, [len(settings.origins)])
    matrix = hybrid_distances(Links(lines.graph, SHORTEST_PATH), starts, ends, values)
    progress.update(1)
    return Costs(matrix, gaps, "d*", [])


METHOD = Method(Settings, run)
