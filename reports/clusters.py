"""How clusters are shown: their style and their report."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from qgis.core import QgsExpression, QgsRuleBasedRenderer

from ..core.base.arrays import Array
from ..core.base.language import tr
from ..core.base.wording import show_number
from ..core.scan.periods import Periods
from ..core.scan.search import SIGNIFICANCE, ScanResult
from ..layers import styles
from .page import Report
from .plots import BLUE, GREY, ORANGE, label_dates, new_figure

COURSES_SHOWN = 10


def significance_style(opacity: float) -> styles.Style:
    def apply(layer: Any, names: Mapping[str, str]) -> None:
        p, observed, expected = (
            QgsExpression.quotedColumnRef(names[name])
            for name in ("p_value", "observed", "expected")
        )
        root = QgsRuleBasedRenderer.Rule(None)
        for label, rule, colour, strength in [
            ("p ≤ 0.01", f"{p} <= 0.01 AND {observed} > {expected}", "#b2182b", 1),
            ("p ≤ 0.05", f"{p} > 0.01 AND {p} <= 0.05 AND {observed} > {expected}", "#ef8a62", 1),
            (tr("Low rate, p ≤ 0.05"), f"{p} <= 0.05 AND {observed} < {expected}", "#2166ac", 1),
            (tr("May be chance"), f"coalesce({p}, 1) > 0.05", "#bbbbbb", 0.6),
        ]:
            symbol = styles.symbol(layer, colour)
            symbol.setOpacity(opacity * strength)
            root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, rule, label))
        layer.setRenderer(QgsRuleBasedRenderer(root))

    return styles.in_time(apply)


def cluster_report(
    result: ScanResult, table: Mapping[str, Array], periods: Periods | None, layer: str, method: str
) -> Report:
    """``table`` holds the fields of the layer of clusters."""
    report = Report(tr("Clusters in {layer}", layer=layer), method)
    study = result.study
    _verdict(report, result, table)
    report.heading(tr("Clusters"))
    report.paragraph(
        tr(
            "Cases: {cases:,.0f}. Locations: {locations:,}. Time steps: {periods:,}. Replicates: "
            "{replicates:,}. The p-values allow for the whole search. Gumbel's extends them below "
            "what the replicates can show.",
            cases=study.total,
            locations=len(study.cases),
            periods=study.cases.shape[1],
            replicates=len(result.null),
        )
    )
    is_timed = periods is not None and len(periods) > 1
    observed = [int(count) if count % 1 == 0 else count for count in table["observed"]]
    columns = {
        tr("Rank"): table["rank"],
        **({tr("From"): table["start"], tr("To"): table["end"]} if is_timed else {}),
        tr("Locations"): table["locations"],
        tr("Observed"): observed,
        tr("Expected"): table["expected"],
        tr("Relative risk"): table["rel_risk"],
        "LLR": table["llr"],
        "p": table["p_value"],
        "p (Gumbel)": table["p_gumbel"],
    }
    report.table(list(columns), zip(*columns.values()))
    if periods is not None and is_timed and result.clusters:
        _courses(report, result, periods)
    if len(result.null):
        _null_distribution(report, result)
    return report


def _verdict(report: Report, result: ScanResult, table: Mapping[str, Array]) -> None:
    if not result.clusters:
        report.verdict(tr("No significant cluster."), tr("No window has an unusual rate at all."))
        return
    count = int((table["p_value"] <= SIGNIFICANCE).sum())
    detail = tr(
        "The most likely cluster has {observed:,.6g} cases where {expected} were expected.",
        observed=table["observed"][0],
        expected=show_number(table["expected"][0]),
    )
    if not len(result.null):
        report.verdict(tr("The clusters were not tested, since there were no replicates."), detail)
        return
    detail = tr(
        "{detail} Chance alone gives one as strong with a probability of {p:.3g}.",
        detail=detail,
        p=table["p_value"][0],
    )
    if count:
        report.verdict(tr("Significant clusters: {count}.", count=count), detail, good=False)
    else:
        report.verdict(tr("No significant cluster."), detail, good=True)


def _courses(report: Report, result: ScanResult, periods: Periods) -> None:
    report.heading(tr("Over time"))
    clusters = result.clusters[:COURSES_SHOWN]
    columns = min(2, len(clusters))
    figure, panels = new_figure(columns, -(-len(clusters) // columns), height=2.1)
    edges = np.append(
        periods.first_days(np.arange(len(periods))),
        periods.last_days(np.array([len(periods) - 1])) + 1,
    )
    for rank, (axes, cluster) in enumerate(zip(panels, clusters), start=1):
        places = np.unique(cluster.locations)
        observed, expected = (
            t[places].sum(axis=0) for t in (result.study.cases, result.study.expected)
        )
        axes.axvspan(
            edges[cluster.starts.min()],
            edges[cluster.stops.max()],
            color=ORANGE,
            alpha=0.15,
            linewidth=0,
        )
        axes.bar(
            edges[:-1], observed, np.diff(edges), align="edge", color=BLUE, label=tr("Observed")
        )
        axes.step(
            edges,
            np.append(expected, expected[-1]),
            where="post",
            color="#222222",
            linewidth=1.2,
            label=tr("Expected"),
        )
        axes.set_title(tr("Cluster {rank}", rank=rank), fontsize=10, loc="left")
        axes.yaxis.get_major_locator().set_params(integer=True)
        if periods.is_calendar:
            label_dates(axes)
    for axes in panels[len(clusters) :]:
        axes.set_visible(False)
    panels[0].legend(frameon=False, fontsize=8)
    report.figure(figure, tr("Cases in each cluster's locations. The shading is its period."))


def _null_distribution(report: Report, result: ScanResult) -> None:
    report.heading(tr("What chance gives"))
    figure, (axes,) = new_figure(height=2.8)
    axes.hist(result.null, 30, color=GREY)
    for cluster in result.clusters:
        axes.axvline(cluster.statistic, color=ORANGE, linewidth=1.2)
    axes.set(xlabel=tr("Log likelihood ratio of the best window"), ylabel=tr("Replicates"))
    report.figure(
        figure,
        tr(
            "Grey: the best window of each replicate; 5% of them exceed {critical}. Orange: the "
            "clusters found.",
            critical=show_number(float(np.quantile(result.null, 1 - SIGNIFICANCE))),
        ),
    )
