"""Whether parameters make a valid covariance on a network."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..base.language import Phrase, tr
from ..base.progress import Progress
from ..base.settings import Several
from ..covariance.kernel import Finding
from ..covariance.links import RESISTANCE, SHORTEST_PATH, Links, uncertified
from ..covariance.network import cells_holding, node_finding
from ..covariance.terms.along_network import AlongNetwork
from ..network.prepared import PreparedNetwork
from ..tables.options import Layer
from ..tables.table import Table
from ..tables.workspace import Workspace
from .inputs.covariances import FixableSettings, link_metric_choice
from .inputs.networks import HubSettings, network_lines, read_network, station_layer, usable_points
from .method import Figure, Method, Reporting, Result

# A range beyond the length of the equator stands for any range.
ANY_RANGE = 4e7


class Settings(HubSettings, FixableSettings, Reporting):
    """Of ``checkcovariance``."""

    network: Table = network_lines(required=True)
    stations: Table = station_layer(required=True)
    input: Table | None = Layer(
        Phrase("Only the cells that hold these features"),
        Phrase("Observations and targets. Fewer stations allow a longer range. Empty: all."),
        "geometries",
    )
    link_metric: str = link_metric_choice(advanced=False)
    _network = Several(lambda: [fixable.in_front() for fixable in AlongNetwork.fixable])


@dataclass(frozen=True)
class Checked(Result):
    """How the parameters fare under each rule."""

    findings: list[Finding]
    network: PreparedNetwork


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Checked:
    """Check the π/2 rule and the certificate."""
    stages = progress.stages(read=3, certify=7)
    network = read_network(settings.network, settings, stages["read"])
    stations = np.arange(len(network.graph.xy))
    if settings.input is not None:
        stations = cells_holding(network.graph, [usable_points(settings.input)[1]])
    links = Links(network.graph, SHORTEST_PATH)
    longest = links.longest_range(stations, ANY_RANGE, stages["certify"])
    r_link = settings.fixed.get("r_link")
    is_too_long = r_link is not None and not links.certifies(stations, r_link)
    findings = [
        _nodes(settings.fixed),
        _links(settings.link_metric, r_link if is_too_long else None, longest, len(stations)),
    ]
    for holds, text in findings:
        if not holds:
            progress.warn(text)
    figures = {
        "valid": all(finding.holds for finding in findings),
        "max_r_link": math.inf if longest == ANY_RANGE else longest,
    }
    return Checked(figures, {}, findings, network.prepared)


def _nodes(fixed: dict[str, float]) -> Finding:
    if "r_node1" in fixed and "r_node2" in fixed:
        return node_finding(fixed)
    text = tr("r_node1 and r_node2 are not both given; a fit keeps them within the rule.")
    return Finding(True, text)


def _links(metric: str, too_long: float | None, longest: float, count: int) -> Finding:
    """``too_long`` is the given r_link if the shortest path is not certified at it."""
    if metric == RESISTANCE:
        return Finding(True, tr("Resistance distance is valid at any r_link."))
    if longest == ANY_RANGE:
        return Finding(
            True, tr("On these {count:,} stations any r_link is certified.", count=count)
        )
    if too_long is not None and metric == SHORTEST_PATH:
        return Finding(False, uncertified(too_long, longest, count))
    limit = tr(
        "On these {count:,} stations the shortest path is certified up to "
        "r_link = {longest:,.0f} m.",
        count=count,
        longest=math.floor(longest),
    )
    if too_long is not None:
        limit = tr("{limit} The automatic choice is therefore resistance distance.", limit=limit)
    return Finding(True, limit)


METHOD = Method(
    Settings,
    run,
    {
        "valid": Figure(Phrase("The covariance is valid"), bool),
        "max_r_link": Figure(Phrase("Longest r_link certified for the shortest path (m)")),
    },
)
