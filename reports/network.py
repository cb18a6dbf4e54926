"""Sections of reports about networks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.base.arrays import Array
from ..core.base.language import tr
from ..core.network.graph import TRANSFER
from ..core.network.prepared import PreparedNetwork
from ..core.network.problems import Problems, piece_ranks, problem_titles
from .page import Report
from .plots import BLUE, literal, new_figure


def network_section(
    report: Report, prepared: PreparedNetwork, more: Sequence[Problems] = ()
) -> None:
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


def distribution_section(report: Report, title: str, values: Array) -> None:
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
