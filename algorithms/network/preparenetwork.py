"""The network as the other tools see it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.base.language import tr
from ...core.network.graph import TRANSFER, line_length
from ...core.network.prepared import PreparedNetwork
from ...core.network.problems import piece_ranks
from ...layers import styles
from ...layers.writing import Geometries
from ...reports.network import network_section
from ...reports.page import Report
from ...reports.plots import BLUE, ORANGE
from ..shared.base import Algorithm
from ..shared.form import LINES, POINTS, Form
from ..shared.job import Job
from ..shared.network_input import declare_hubs, declare_lines, declare_stations, read_lines
from ..shared.network_output import declare_problems, write_problems


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Shows the network as every other tool sees it: lines joined, duplicates counted "
                "once, stations merged and snapped, transfers added. The other tools do all this "
                "themselves, so run it only to check a network or to find what needs mending."
            ),
            tr(
                "Piece 1 is the longest connected part. No path leads from one piece to another, "
                "so look at the problems layer wherever you expected one."
            ),
        ]

    def declare(self, form: Form) -> None:
        declare_lines(form, required=True)
        declare_stations(form, required=False)
        declare_hubs(form)
        help_ = tr("A line between each two junctions or stations, with its length and piece.")
        form.vector_output("OUTPUT", tr("Links"), help_, LINES)
        help_ = tr("The merged stations, with their piece and the distance to the nearest hub.")
        form.vector_output("OUTPUT_STATIONS", tr("Merged stations"), help_, POINTS)
        declare_problems(form, create=True)
        form.report()
        form.result("PIECES", tr("Connected pieces"))

    def execute(self, job: Job) -> dict[str, Any]:
        given = read_lines(job)
        prepared = given.prepared
        ranks = piece_ranks(given.prepared.network)
        pieces = len(np.unique(ranks[prepared.network.tails]))
        job.progress.update(0.5)
        _write_links(job, prepared, ranks)
        if prepared.stations is not None:
            count = len(given.names)
            hub = prepared.hub_distance
            columns = {
                "station_id": np.arange(count) + 1,
                "station": given.names,
                "rows": prepared.stations.sizes,
                "piece": ranks[prepared.station_nodes] + 1,
                "hub_m": np.full(count, np.nan) if hub is None else hub,
            }
            places = Geometries.points(prepared.station_xy)
            style = styles.plain("#ffffff", 1.8)
            job.outputs.table("OUTPUT_STATIONS", columns, places, tr("Merged stations"), style)
        write_problems(job, prepared.problems)
        report = Report(tr("The network of {layer}", layer=given.source.name))
        if pieces == 1:
            report.verdict(tr("The lines form one connected network."), good=True)
        else:
            advice = tr(
                "If they should meet, raise the join or transfer distance, or join crossings."
            )
            report.verdict(tr("The lines form {count:,} pieces.", count=pieces), advice, good=False)
        network_section(report, prepared)
        job.write_report(report)
        return {"PIECES": pieces}


def _write_links(job: Job, prepared: PreparedNetwork, ranks: Any) -> None:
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
    classes = [(1, tr("Largest piece"), BLUE), ("", tr("Other pieces"), ORANGE)]
    style = styles.categorized("piece", classes)
    job.outputs.table("OUTPUT", columns, Geometries.lines(lines), tr("Links"), style)
