"""The report of a scan."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..core.base.arrays import Array
from ..core.base.language import tr
from ..core.base.parsing.times import Times
from ..core.base.progress import Progress
from ..core.base.wording import show_number
from ..core.methods.outputs.clusters import Scanned
from ..core.scan.findings import Findings
from ..core.scan.gini import GiniChoice
from ..core.scan.kinds import EXPONENTIAL, NORMAL, OF_CATEGORIES, OF_MARKS
from ..core.scan.marks.multinomial import MultinomialStudy
from ..core.scan.periods import Periods
from ..core.scan.search import SIGNIFICANCE
from . import maps
from .cluster_places import places_section
from .colours import BLUE, GREY, ORANGE
from .page import Report
from .plots import label_dates, new_figure, new_gallery
from .verdict import Verdict

COURSES_SHOWN = 10
# A cluster beyond so many times the best replicate would squeeze their histogram to a line.
FARTHEST_DRAWN = 10
# Below this a float has run out of digits, and would read as zero.
LEAST_P_SHOWN = 1e-300


def cluster_report(scanned: Scanned, progress: Progress) -> Report:
    result = scanned.found
    table = scanned.outputs["output"].columns
    periods = scanned.inputs.periods
    title = tr("Clusters in {layer}", layer=scanned.inputs.cases.title)
    report = Report(title, cluster_verdicts(scanned), scanned.method)
    study = result.study
    model = scanned.inputs.model
    maps.cluster_map(report, scanned)
    is_timed = periods is not None and len(periods) > 1
    _cluster_table(report, scanned, is_timed=is_timed)
    rows = _described(result, table[scanned.judged_by])
    places_section(report, scanned, rows)
    if isinstance(study, MultinomialStudy) and rows:
        _categories(report, study, table, rows)
    if periods is not None and is_timed and rows:
        _courses(report, result, rows[:COURSES_SHOWN], periods, model)
    if result.gini is not None:
        _gini(report, result.gini)
    _test_section(report, scanned, rows)
    return report


def cluster_verdicts(scanned: Scanned) -> Iterator[Verdict]:
    yield from _findings(scanned, scanned.outputs["output"].columns)
    if scanned.inputs.model in OF_MARKS:
        yield Verdict(tr("What is tested."), _null_hypothesis(scanned.inputs.model))


def _described(result: Findings, p_values: Array) -> list[int]:
    """The rows of the most likely cluster, and of the others unless they may be chance."""
    may_be_chance = (p_values > SIGNIFICANCE) & (len(result.null) > 0)
    return [row for row in range(len(result.clusters)) if row == 0 or not may_be_chance[row]]


def _cluster_table(report: Report, scanned: Scanned, *, is_timed: bool) -> None:
    result = scanned.found
    study = result.study
    table = scanned.outputs["output"].columns
    model = scanned.inputs.model
    report.heading(tr("Clusters"))
    sizes = {
        tr("Individuals") if model in OF_MARKS else tr("Cases"): study.total,
        tr("Locations"): len(study.cases),
        **({tr("Time steps"): study.cases.shape[1]} if is_timed else {}),
        tr("Replicates"): len(result.null),
    }
    report.paragraph(" · ".join(f"{name}: {size:,.0f}" for name, size in sizes.items()))
    columns = {
        tr("Rank"): table["rank"],
        **({tr("From"): table["start"], tr("To"): table["end"]} if is_timed else {}),
        tr("Locations"): table["locations"],
        **_measures(model, table),
        "p": table["p_value"],
    }
    if result.dispersion is not None:
        columns[tr("p (adjusted)")] = table["p_adjusted"]
    report.table(list(columns), zip(*columns.values()))
    report.paragraph(
        tr("p allows for the whole search. A cluster with a p above 0.05 may be chance.")
    )
    if result.dispersion is not None and not result.is_overdispersed:
        report.paragraph(
            tr(
                "The test for overdispersion is not significant (p = {p:.2g}). The adjusted "
                "p-values allow for as much as the data suggest.",
                p=result.dispersion.p_value,
            )
        )


def _test_section(report: Report, scanned: Scanned, rows: Sequence[int]) -> None:
    result = scanned.found
    table = scanned.outputs["output"].columns
    periods = scanned.inputs.periods
    report.heading(tr("What chance gives"))
    report.paragraph(
        tr(
            "The log likelihood ratio (LLR) says how strong a cluster is. Gumbel's p extends the "
            "p-values below what the replicates can show."
        )
    )
    gumbel = [f"< {LEAST_P_SHOWN:g}" if p < LEAST_P_SHOWN else p for p in table["p_gumbel"]]
    columns = {tr("Rank"): table["rank"], "LLR": table["llr"], "p (Gumbel)": gumbel}
    if periods is not None and "recurrence" in table:
        title = tr("Recurrence (days)") if periods.is_calendar else tr("Recurrence")
        columns[title] = table["recurrence"]
        report.paragraph(
            tr(
                "With a scan at every time step, chance gives a cluster as strong about once in "
                "its recurrence interval."
            )
        )
    if result.gini is not None:
        columns[tr("Gini's choice")] = ["✓" if is_chosen else "" for is_chosen in table["gini"]]
    report.table(list(columns), zip(*columns.values()))
    if len(result.null):
        _null_distribution(report, result, rows)


def _measures(model: str, table: Mapping[str, Array]) -> dict[str, Any]:
    individuals = {tr("Individuals"): table["count"]} if model in OF_MARKS else {}
    if model == NORMAL:
        means = {tr("Mean inside"): table["mean_in"], tr("Mean outside"): table["mean_out"]}
        return {**individuals, **means}
    return {
        **individuals,
        **({tr("Category"): table["category"]} if model in OF_CATEGORIES else {}),
        tr("Observed"): [int(count) if count % 1 == 0 else count for count in table["observed"]],
        tr("Expected"): table["expected"],
        tr("Relative risk"): table["rel_risk"],
    }


def _null_hypothesis(model: str) -> str:
    if model != NORMAL:
        return tr(
            "The null hypothesis is that individuals are independent, and that where and when "
            "they are has no bearing on their category or survival."
        )
    return tr(
        "The null hypothesis is that the values are independent, and that any could as well lie "
        "at any other place and time. Spatially correlated values, such as land prices, break it "
        "without any special place, as do trends and repeated values of one site. A cluster then "
        "shows only where values are highest or lowest. To ask what is unusual given the "
        "surroundings, krige the values and scan the z_score of the validation residuals."
    )


def _categories(
    report: Report, study: MultinomialStudy, table: Mapping[str, Array], rows: Sequence[int]
) -> None:
    report.heading(tr("Categories"))
    header = [tr("Rank"), tr("Category"), tr("Observed"), tr("Expected"), tr("Relative risk")]
    lines = [
        [
            table["rank"][row],
            name,
            table[f"obs_{number}"][row],
            table["count"][row] * size / study.total,
            table[f"risk_{number}"][row],
        ]
        for row in rows
        for number, (name, size) in enumerate(zip(study.rows.categories, study.sizes), start=1)
    ]
    report.table(header, lines)


def _gini(report: Report, choice: GiniChoice) -> None:
    report.heading(tr("Gini's choice"))
    if not choice.clusters:
        report.paragraph(tr("No cluster is below the cutoff, so the usual ones are shown."))
        return
    report.paragraph(
        tr(
            "Clusters of up to {percent:g}% divide the rates most unequally.",
            percent=choice.percent,
        )
    )
    rows = [(f"{percent:g}", value) for percent, value in choice.coefficients.items()]
    report.table([tr("Largest cluster (%)"), tr("Gini coefficient")], rows)


def _strongest(model: str, table: Mapping[str, Array]) -> str:
    if model == NORMAL:
        return tr(
            "The most likely cluster has a mean of {inside}, against {outside} outside.",
            inside=show_number(table["mean_in"][0]),
            outside=show_number(table["mean_out"][0]),
        )
    counts = {"observed": table["observed"][0], "expected": show_number(table["expected"][0])}
    if model in OF_CATEGORIES:
        return tr(
            'The most likely cluster has {observed:,.0f} of category "{category}" where '
            "{expected} were expected.",
            category=table["category"][0],
            **counts,
        )
    if model == EXPONENTIAL:
        return tr(
            "The most likely cluster has {observed:,.0f} events where {expected} were expected "
            "from the time at risk.",
            **counts,
        )
    return tr(
        "The most likely cluster has {observed:,.6g} cases where {expected} were expected.",
        **counts,
    )


def _findings(scanned: Scanned, table: Mapping[str, Array]) -> Iterator[Verdict]:
    result = scanned.found
    if not result.clusters:
        yield Verdict(tr("No significant cluster."), tr("No window has an unusual rate at all."))
        return
    count = int((table["p_value"] <= SIGNIFICANCE).sum())
    detail = _strongest(scanned.inputs.model, table)
    if not len(result.null):
        yield Verdict(tr("The clusters were not tested, since there were no replicates."), detail)
        return
    detail = tr(
        "{detail} Chance alone gives one as strong with a probability of {p:.3g}.",
        detail=detail,
        p=table["p_value"][0],
    )
    if result.is_overdispersed:
        headline = tr(
            "The rates are overdispersed. Significant clusters that allow for it: {count}.",
            count=scanned.figures["significant_adjusted"],
        )
        caution = tr(
            "Rates vary by about {variation:.0%} from one area to the next, beyond chance. The "
            "plain p-values below take that for clusters. Allowing for it, the most likely "
            "cluster has p = {p:.3g}.",
            variation=scanned.figures["overdispersion"],
            p=table["p_adjusted"][0],
        )
        yield Verdict(headline, caution, good=False)
    if count:
        yield Verdict(tr("Significant clusters: {count}.", count=count), detail, good=False)
    else:
        yield Verdict(tr("No significant cluster."), detail, good=True)


def _courses(
    report: Report, result: Findings, rows: Sequence[int], periods: Periods, model: str
) -> None:
    report.heading(tr("Over time"))
    study = result.study
    tables = study.tallies(study.observed)
    figure, panels = new_gallery(len(rows), height=2.1)
    starts = periods.starts
    stops = periods.stops
    if periods.is_calendar:
        starts = Times(starts, "second").moments()
        stops = Times(stops, "second").moments()
    for axes, row in zip(panels, rows):
        cluster = result.clusters[row]
        places = np.unique(cluster.locations)
        by_period = [table[places].sum(axis=0) for table in tables]
        observed, expected = study.compare(by_period, cluster.tallies(study))
        axes.axvspan(
            starts[cluster.starts.min()],
            stops[cluster.stops.max() - 1],
            color=ORANGE,
            alpha=0.15,
            linewidth=0,
        )
        label = tr("Observed")
        if model == NORMAL:
            axes.plot(starts + (stops - starts) / 2, observed, "o", ms=3, color=BLUE, label=label)
        else:
            # A bar for each of thousands of days would take seconds to draw.
            edges = np.column_stack([starts, starts, stops, stops]).ravel()
            heights = np.outer(observed, [0, 1, 1, 0]).ravel()
            axes.fill_between(edges, heights, color=BLUE, linewidth=0.5, label=label)
            axes.yaxis.get_major_locator().set_params(integer=True)
        ends = np.column_stack([starts, stops, stops]).ravel()
        levels = np.outer(expected, [1, 1, np.nan]).ravel()
        axes.plot(ends, levels, color="#222222", linewidth=1.2, label=tr("Expected"))
        axes.set_title(tr("Cluster {rank}", rank=row + 1), fontsize=10, loc="left")
        if periods.is_calendar:
            label_dates(axes)
    panels[0].legend(frameon=False, fontsize=8)
    caption = tr("Cases in each cluster's locations. The shading is its period.")
    if model == NORMAL:
        caption = tr("The mean in each cluster's locations. The shading is its period.")
    report.figure(figure, caption)


def _null_distribution(report: Report, result: Findings, rows: Sequence[int]) -> None:
    figure, (axes,) = new_figure(height=2.8)
    axes.hist(result.null, 30, color=GREY)
    statistics = {row + 1: result.clusters[row].statistic for row in rows}
    edge = FARTHEST_DRAWN * result.null.max()
    beyond = [str(rank) for rank, statistic in statistics.items() if statistic > edge]
    for statistic in statistics.values():
        if statistic <= edge:
            axes.axvline(statistic, color=ORANGE, linewidth=1.2)
    axes.set(xlabel=tr("Log likelihood ratio of the best window"), ylabel=tr("Replicates"))
    caption = [
        tr(
            "Grey: the best window of each replicate; 5% of them exceed {critical}.",
            critical=show_number(float(np.quantile(result.null, 1 - SIGNIFICANCE))),
        )
    ]
    if len(beyond) < len(rows):
        caption.append(tr("Orange: the clusters described above."))
    if beyond:
        caption.append(tr("Clusters far beyond the right edge: {ranks}.", ranks=", ".join(beyond)))
    report.figure(figure, " ".join(caption))
