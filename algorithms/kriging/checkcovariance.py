"""Whether parameters make a valid covariance on a network."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core.base.language import tr
from ...core.covariance.links import RESISTANCE, SHORTEST_PATH, Links
from ...core.covariance.network import node_ranges_are_valid, node_ranges_refusal
from ...core.models.kriging.hybrid import through_station_note, uncertified
from ...reports.network import network_section
from ...reports.page import Report
from ..shared.base import Algorithm
from ..shared.covariance_input import (
    declare_link_metric,
    declare_network_ranges,
    read_given,
    read_link_metric,
)
from ..shared.form import GEOMETRIES, Form
from ..shared.job import Job
from ..shared.network_input import declare_network, read_lines

# A range beyond the length of the equator stands for any range.
ANY_RANGE = 4e7


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Checks parameters of the hybrid covariance before you hold them fixed in Krige, "
                "which makes the same checks itself. An invalid covariance gives negative "
                "variances and meaningless maps."
            ),
            tr(
                "Two rules must hold: r_node1 ≤ (π/2)·r_node2, and exp(−d/r_link) must be positive "
                "definite among the stations. On a network with loops the shortest path meets the "
                "second only up to MAX_R_LINK. Resistance distance always meets it."
            ),
        ]

    def declare(self, form: Form) -> None:
        declare_network(form, required=True)
        form.layer(
            "INPUT",
            tr("Only the cells that hold these features"),
            tr("Observations and targets. Fewer stations allow a longer range. Empty: all."),
            [GEOMETRIES],
        )
        declare_link_metric(form, advanced=False)
        declare_network_ranges(form, advanced=False)
        form.report()
        form.result("VALID", tr("The covariance is valid"), bool)
        form.result("MAX_R_LINK", tr("Longest r_link certified for the shortest path (m)"))

    def execute(self, job: Job) -> dict[str, Any]:
        given = read_given(job)
        metric = read_link_metric(job)
        network = read_lines(job)
        stations = np.arange(len(network.graph.xy))
        if (source := job.optional_source("INPUT")) is not None:
            xy = source.points()
            stations = np.unique(network.graph.nearest(xy[source.usable(xy, {})])[0])
        links = Links(network.graph, SHORTEST_PATH)
        job.progress.update(0.3)
        longest = links.longest_range(stations, ANY_RANGE, job.progress)
        r_link = given.get("r_link")
        certified = r_link is None or links.certifies(stations, r_link)
        findings = [
            _node_finding(given),
            _link_finding(metric, r_link, certified, longest, len(stations)),
        ]
        valid = all(is_met for is_met, _ in findings)
        report = Report(tr("Check of the network covariance"))
        headline = tr("The covariance is valid.") if valid else tr("The covariance is not valid.")
        report.verdict(headline, " ".join(text for _, text in findings), valid)
        for is_met, text in findings:
            (job.progress.info if is_met else job.feedback.pushWarning)(text)
        network_section(report, network.prepared)
        job.write_report(report)
        return {"VALID": valid, "MAX_R_LINK": math.inf if longest == ANY_RANGE else longest}


def _node_finding(given: dict[str, float]) -> tuple[bool, str]:
    if "r_node1" not in given or "r_node2" not in given:
        return True, tr("r_node1 and r_node2 are not both given; a fit keeps them within the rule.")
    if not node_ranges_are_valid(given["r_node1"], given["r_node2"]):
        return False, node_ranges_refusal(given["r_node1"], given["r_node2"])
    return (
        True,
        f"{tr('The rule r_node1 ≤ (π/2)·r_node2 holds.')} {through_station_note(given) or ''}",
    )


def _link_finding(
    metric: str | None, r_link: float | None, certified: bool, longest: float, count: int
) -> tuple[bool, str]:
    if metric == RESISTANCE:
        return True, tr("Resistance distance is valid at any r_link.")
    if longest == ANY_RANGE:
        return True, tr("On these {count:,} stations any r_link is certified.", count=count)
    if r_link is not None and not certified and metric == SHORTEST_PATH:
        return False, uncertified(r_link, longest, count)
    limit = tr(
        "On these {count:,} stations the shortest path is certified up to "
        "r_link = {longest:,.0f} m.",
        count=count,
        longest=math.floor(longest),
    )
    if certified:
        return True, limit
    return True, tr("{limit} The automatic choice is therefore resistance distance.", limit=limit)
