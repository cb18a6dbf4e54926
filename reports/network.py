"""The reports of the network methods, and the section on a network that others share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..core.base.arrays import Array
from ..core.base.language import tr
from ..core.base.progress import Progress
from ..core.methods.checkcovariance import Checked
from ..core.methods.distancematrix import Distances
from ..core.methods.preparenetwork import Prepared
from ..core.methods.shortestpathtree import Grown
from ..core.methods.stationaccess import Accessed
from ..core.methods.stationcells import Divided
from ..core.network.graph import TRANSFER
from ..core.network.prepared import PreparedNetwork
from ..core.network.problems import Problems, piece_ranks, problem_titles
from . import maps
from .colours import BLUE
from .page import Report
from .plots import literal, new_figure
from .verdict import Verdict


def network_verdicts(result: Prepared) -> Iterator[Verdict]:
    pieces = result.figures["pieces"]
    if pieces == 1:
        yield Verdict(tr("The lines form one connected network."), good=True)
    else:
        advice = tr("If they should meet, raise the join or transfer distance, or join crossings.")
        yield Verdict(tr("The lines form {count:,} pieces.", count=pieces), advice, good=False)


def network_report(result: Prepared, progress: Progress) -> Report:
    title = tr("The network of {layer}", layer=result.network.table.name)
    report = Report(title, network_verdicts(result))
    maps.outline_map(report, result.outputs.get("output"))
    network_section(report, result.network.prepared)
    return report


def cell_verdicts(result: Divided) -> Iterator[Verdict]:
    count = len(result.outputs["output"].shapes)
    detail = tr(
        "{rows:,} rows were merged into {stations:,} stations.",
        rows=len(result.stations.of_row),
        stations=len(result.stations.sizes),
    )
    yield Verdict(tr("{count:,} cells cover the area.", count=count), detail)


def cell_report(result: Divided, progress: Progress) -> Report:
    report = Report(tr("Station cells"), cell_verdicts(result))
    areas = np.array(result.outputs["output"].columns["area_m2"])
    maps.outline_map(report, result.outputs["output"])
    _distribution_section(report, tr("Area (km²)"), areas / 1e6)
    return report


def tree_verdicts(result: Grown) -> Iterator[Verdict]:
    yield Verdict(tr("The roots reach {share:.1%} of the lines.", share=result.reached))


def tree_report(result: Grown, progress: Progress) -> Report:
    report = Report(tr("Shortest-path tree"), tree_verdicts(result))
    branches = result.outputs["output"]
    costs = branches.columns["cost_to"]
    maps.line_map(report, branches.shapes, costs, maps.Legend(result.title))
    _distribution_section(report, result.title, costs)
    network_section(report, result.network, result.problems)
    return report


def matrix_verdicts(result: Distances) -> Iterator[Verdict]:
    costs = result.costs.matrix
    joined = int(np.isfinite(costs).sum())
    headline = tr("{joined:,} of {count:,} pairs have a path.", joined=joined, count=costs.size)
    yield Verdict(headline, good=joined == costs.size)


def matrix_report(result: Distances, progress: Progress) -> Report:
    report = Report(tr("Distance matrix"), matrix_verdicts(result))
    costs = result.costs.matrix.ravel()
    _distribution_section(report, tr("Cost ({unit})", unit=result.costs.unit), costs)
    network_section(report, result.network, result.costs.problems)
    return report


def access_verdicts(result: Accessed) -> Iterator[Verdict]:
    median = np.median(result.to_station)
    yield Verdict(
        tr("Half of the features are within {metres:,.0f} m of a station.", metres=median)
    )


def access_report(result: Accessed, progress: Progress) -> Report:
    report = Report(tr("Station access"), access_verdicts(result))
    title = tr("Distance to the station (m)")
    maps.dot_map(report, result.xy, result.to_station, maps.Legend(title))
    _distribution_section(report, title, result.to_station)
    _distribution_section(report, tr("Network distance to the hub (km)"), result.to_hub / 1000)
    if result.network is not None:
        network_section(report, result.network)
    return report


def covariance_verdicts(result: Checked) -> Iterator[Verdict]:
    is_valid = result.figures["valid"]
    headline = tr("The covariance is valid.") if is_valid else tr("The covariance is not valid.")
    yield Verdict(headline, " ".join(finding.text for finding in result.findings), good=is_valid)


def covariance_report(result: Checked, progress: Progress) -> Report:
    report = Report(tr("Check of the network covariance"), covariance_verdicts(result))
    network_section(report, result.network)
    return report


def network_section(
    report: Report, prepared: PreparedNetwork, more: Sequence[Problems] = ()
) -> None:
    """Its size, its pieces, and a count of each kind of problem."""
    report.heading(tr("Network"))
    network = prepared.network.without_duplicates()
    ranks = piece_ranks(network)[network.tails]
    is_line = network.owners != TRANSFER
    rows: list[tuple[str, float]] = [
        (tr("Length of the lines (km)"), float(network.lengths[is_line].sum() / 1000)),
        (tr("Connected pieces"), len(np.unique(ranks))),
        (
            tr("Length in the largest piece (%)"),
            100 * np.average(ranks == 0, weights=network.lengths),
        ),
    ]
    if prepared.stations is not None:
        rows.append((tr("Station rows"), len(prepared.stations.of_row)))
        rows.append((tr("Stations after merging"), len(prepared.station_nodes)))
    found = [each for each in (*prepared.problems, *more) if len(each.xy)]
    report.table([], rows + [(problem_titles()[each.kind], len(each.xy)) for each in found])


def _distribution_section(report: Report, title: str, values: Array) -> None:
    """Quartiles and a histogram of the finite values. The title names them and their unit."""
    values = values[np.isfinite(values)]
    if not len(values):
        return
    report.heading(title)
    report.table(
        [tr("Lowest"), "25%", tr("Median"), "75%", tr("Highest")],
        [np.percentile(values, [0, 25, 50, 75, 100])],
    )
    if np.ptp(values) > 1e-9 * np.abs(values).max():
        figure, (axes,) = new_figure(height=2.6)
        axes.hist(values, min(40, 1 + int(len(values) ** 0.5)), color=BLUE)
        axes.set(xlabel=literal(title), ylabel=tr("Count"))
        report.figure(figure, "")
