"""The network as the other methods see it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.language import Phrase
from ..base.progress import Progress
from ..network.graph import TRANSFER, line_length
from ..network.prepared import PreparedNetwork
from ..network.problems import piece_ranks
from ..network.stations import Stations
from ..tables.options import LayerOutput
from ..tables.outputs import Features
from ..tables.table import LINES, POINTS, Table
from ..tables.workspace import Workspace
from .inputs.network_sizes import claim_line_output
from .inputs.networks import HubSettings, NetworkInput, network_lines, read_network
from .method import Figure, Method, Reporting, Result
from .outputs.networks import problem_points, problems_output


class Settings(HubSettings, Reporting):
    """Of ``preparenetwork``."""

    network: Table = network_lines(required=True)
    output: bool = LayerOutput(
        Phrase("Links"),
        Phrase("A line between each two junctions or stations, with its length and piece."),
        "lines",
    )
    output_stations: bool = LayerOutput(
        Phrase("Merged stations"),
        Phrase("The merged stations, with their piece and the distance to the nearest hub."),
        "points",
    )
    output_problems: bool = problems_output(usual=True)


@dataclass(frozen=True)
class Prepared(Result):
    """The joined network."""

    network: NetworkInput

    def station_distances(self) -> Array:
        """(rows, rows): metres along the shortest paths between the rows of the stations."""
        stations = self.network.prepared.stations
        rows = np.zeros(0, np.intp) if stations is None else stations.of_row
        return self.network.graph.shortest_paths(rows, rows)


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Prepared:
    """Join the lines, and merge and snap the stations."""
    stages = progress.stages(read=1, outputs=1)
    network = read_network(settings.network, settings, stages["read"])
    prepared = network.prepared
    ranks = piece_ranks(prepared.network)
    outputs = {"output_problems": problem_points(prepared.problems)}
    if settings.output:
        claim_line_output(workspace, "output", prepared.network.runs, len(ranks), fields=5)
        outputs["output"] = _links(prepared, ranks)
    if prepared.stations is not None:
        outputs["output_stations"] = _stations(network, prepared.stations, ranks)
    return Prepared({"pieces": len(np.unique(ranks[prepared.network.tails]))}, outputs, network)


def _stations(network: NetworkInput, stations: Stations, ranks: Array) -> Features:
    prepared = network.prepared
    count = len(network.names)
    columns = {
        "station_id": np.arange(count) + 1,
        "station": network.names,
        "rows": stations.sizes,
        "piece": ranks[prepared.station_nodes] + 1,
        "hub_m": np.full(count, np.nan) if prepared.hub_distance is None else prepared.hub_distance,
    }
    return Features(columns, POINTS, prepared.station_xy)


def _links(prepared: PreparedNetwork, ranks: Array) -> Features:
    network = prepared.network.without_duplicates()
    transfers = network.take(network.owners == TRANSFER)
    stops = np.concatenate([prepared.station_nodes, transfers.tails, transfers.heads])
    chains = network.take(network.owners != TRANSFER).chains(stops)
    kinds = ["line"] * len(chains) + ["transfer"] * len(transfers.tails)
    chains += np.column_stack([transfers.tails, transfers.heads]).tolist()
    ends = np.array([(chain[0], chain[-1]) for chain in chains])
    lines = [network.xy[chain] for chain in chains]
    columns = {
        "kind": kinds,
        "from_node": ends[:, 0],
        "to_node": ends[:, 1],
        "length_m": [line_length(line) for line in lines],
        "piece": ranks[ends[:, 0]] + 1,
    }
    return Features(columns, LINES, lines)


METHOD = Method(Settings, run, {"pieces": Figure(Phrase("Connected pieces"))})
