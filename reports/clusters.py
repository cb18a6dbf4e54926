"""The report of a scan."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..core.base.arrays import Array
from ..core.base.language import tr
from ..core.base.parsing.times import Times
from ..core.base.progress import Progress
from ..core.base.wording import show_number
from ..core.methods.outputs.clusters import Scanned
from ..core.scan.periods import Periods
from ..core.scan.search import SIGNIFICANCE, ScanResult
from .colours import BLUE, GREY, ORANGE
from .page import Report
from .plots import label_dates, new_figure, new_gallery

COURSES_SHOWN = 10


def cluster_report(scanned: Scanned, progress: Progress) -> Report:
    result = scanned.found
    table = scanned.outputs["output"].columns
    periods = scanned.inputs.periods
    report = Report(tr("Clusters in {layer}", layer=scanned.inputs.cases.title), scanned.method)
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
    figure, panels = new_gallery(len(clusters), height=2.1)
    starts = periods.starts
    stops = periods.stops
    if periods.is_calendar:
        starts = Times(starts, "second").moments()
        stops = Times(stops, "second").moments()
    for rank, (axes, cluster) in enumerate(zip(panels, clusters), start=1):
        places = np.unique(cluster.locations)
        observed = result.study.cases[places].sum(axis=0)
        expected = result.study.expected[places].sum(axis=0)
        axes.axvspan(
            starts[cluster.starts.min()],
            stops[cluster.stops.max() - 1],
            color=ORANGE,
            alpha=0.15,
            linewidth=0,
        )
        axes.bar(starts, observed, stops - starts, align="edge", color=BLUE, label=tr("Observed"))
        axes.hlines(expected, starts, stops, color="#222222", linewidth=1.2, label=tr("Expected"))
        axes.set_title(tr("Cluster {rank}", rank=rank), fontsize=10, loc="left")
        axes.yaxis.get_major_locator().set_params(integer=True)
        if periods.is_calendar:
            label_dates(axes)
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
