"""The reports of travel times and of flows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..core.base.grid import Tile
from ..core.base.language import tr
from ..core.base.progress import Progress
from ..core.base.shapes import contains
from ..core.base.wording import show_number
from ..core.methods.inputs.targets import read_mask
from ..core.methods.odflows import Distributed
from ..core.methods.traveltime import Timed
from ..core.models.kriging.fitting import path_title
from ..core.models.trips.cokriged_flows import CokrigedFlows
from ..core.models.trips.flows import FlowScore
from ..core.models.trips.travel_times import TripModel
from ..core.tables.outputs import Features
from . import hidden, maps, sections
from .classes import flow_breaks
from .colours import BLUE, FLOWS
from .page import Report
from .plots import literal, new_figure
from .variogram_plots import draw_variogram
from .verdict import Verdict

FLOWS_DRAWN = 1000


def travel_time_verdicts(result: Timed) -> Iterator[Verdict]:
    yield from hidden.error_verdicts(result.hold_out, result.predicting)
    yield from hidden.verdicts(result.hold_out)


def travel_time_report(result: Timed, progress: Progress) -> Report:
    model = result.model
    field = result.predicting.field
    scale = result.predicting.scale
    ours = result.validation
    alone = result.distance_alone
    path = path_title(len(model.xy), model.kriging.neighbours)
    report = Report(tr("Travel times: {field}", field=field), travel_time_verdicts(result), path)
    _time_map(report, result, progress.still())
    hidden.section(report, result.hold_out, result.predicting)
    report.heading(tr("Validation"))
    report.paragraph(
        tr(
            "Each trip is left out in turn. If the same places recur in many trips, trips between "
            "new places are harder than these scores say."
        )
    )
    sections.score_table(report, {tr("4-D kriging"): ours, tr("Distance alone"): alone})
    sections.validation_figure(report, ours, scale)
    widths = model.interval_widths(progress)
    if len(widths) > 1:
        report.heading(tr("Would more trips help?"))
        figure, (axes,) = new_figure(height=2.8)
        axes.plot(list(widths), list(widths.values()), "o-", color=BLUE)
        axes.set(xlabel=tr("Trips observed"), ylabel=literal(f"± {field}"))
        axes.set_ylim(0, 1.15 * max(widths.values()))
        report.figure(
            figure, tr("Half the mean width of the 95% interval, from random subsets of the trips.")
        )
    report.heading(tr("Covariance"))
    sections.parameter_table(report, result.fitted.estimate, scale)
    trip_trend_section(report, model, scale)
    return report


def trip_trend_section(report: Report, model: TripModel, scale: str) -> None:
    """Without the waves of the day and the week, whose coefficients mean little one by one."""
    # The distance comes first, after an intercept on the log scale.
    sections.trend_section(report, model.trend_coefficients()[: 1 + model.terms.is_log], scale)
    if model.terms.is_timed:
        report.paragraph(tr("The trend also follows the time of departure."))


def _time_map(report: Report, result: Timed, progress: Progress) -> None:
    """A coarse view of the times from the origin; without one, the observed trips."""
    model = result.model
    predicting = result.predicting
    raster = result.trips.raster
    if raster is None:
        problem = model.kriging.problem
        trips = problem.sites["trip"].reshape(-1, 2, 2)
        legend = maps.Legend(tr("Observed {field}", field=predicting.field), widths=(0.6,))
        maps.line_map(report, trips, model.transform.inverse(problem.observed), legend)
        return
    grid = maps.coarse_grid(raster.grid.bounds)
    xy = grid.centres(Tile(0, 0, grid.rows, grid.columns))
    if (mask := read_mask(result.trips.settings.mask)) is not None:
        xy[~contains(mask, xy)] = np.nan
    predicted = model.predict_in_chunks(result.trips.from_origin(xy), progress)
    legend = maps.Legend(tr("Predicted {field} from the origin", field=predicting.field))
    maps.pixel_map(report, grid, predicting.summary.columns(predicted)["pred"], legend)


def flow_verdicts(result: Distributed) -> Iterator[Verdict]:
    zones = result.inputs.zones
    misses = [
        np.abs(result.flows.sum(axis=axis) - totals).sum() / (2 * totals.sum())
        for axis, totals in ((1, zones.productions), (0, zones.attractions))
    ]
    detail = tr(
        "{first:.1%} of the productions and {second:.1%} of the attractions are misplaced.",
        first=misses[0],
        second=misses[1],
    )
    yield Verdict(tr("Both totals are met.") if max(misses) < 1e-6 else detail, result.account)
    if result.compared is None:
        needed = tr("That needs some sixty observed flows or more.")
        yield Verdict(tr("The flows have not been tested."), needed)


def flow_report(result: Distributed, progress: Progress) -> Report:
    zones = result.inputs.zones
    flows = result.flows
    scores = result.ranking(progress)
    verdicts = list(flow_verdicts(result))
    own = next((score for score in scores if score.title == result.title), None)
    if own is not None:
        verdicts.insert(0, _ranking_verdict(result, own, scores[0]))
    report = Report(tr("OD flows"), verdicts, result.title)
    if "output" in result.outputs:
        _flow_map(report, result.outputs["output"])
    if result.compared is not None:
        report.heading(tr("The methods, on a quarter of the observed flows that none of them saw"))
        count = len(result.compared.flows)
        report.paragraph(tr("The comparison used the flows of {count:,} pairs.", count=count))
        report.table([tr("Method"), tr("Common part of trips"), "RMSE"], scores)
    report.heading(tr("Cost of trips"))
    figure, (axes,) = new_figure(height=2.8)
    span = zones.costs.min(), zones.costs.max(where=zones.is_open, initial=0)
    trips, edges = np.histogram(zones.costs, 30, span, weights=flows)
    axes.hist(edges[:-1], edges, weights=trips, color=BLUE)
    axes.set(xlabel=literal(tr("Cost ({unit})", unit=result.inputs.unit)), ylabel=tr("Trips"))
    report.figure(figure, tr("The mean is {mean}.", mean=show_number(zones.mean_cost(flows))))
    if result.cokriged is not None:
        _cokriging_section(report, result.cokriged, progress.still())
    return report


def _ranking_verdict(result: Distributed, own: FlowScore, best: FlowScore) -> Verdict:
    """Of the method that made the flows, whichever wins."""
    detail = tr(
        "It placed {share:.1%} of the trips of the unseen pairs rightly.", share=own.common_part
    )
    if own is best:
        return Verdict(tr("{model} predicts best.", model=own.title), detail, good=True)
    headline = tr("These flows are from {model}, which does not predict best.", model=own.title)
    rival = tr("{model} placed {share:.1%}.", model=best.title, share=best.common_part)
    if result.is_all_known:
        advice = tr("Every pair was observed, so use those counts where you need today's flows.")
    else:
        advice = tr("To use that, change the method, or whether the residuals are kriged.")
    return Verdict(headline, f"{detail} {rival} {advice}", good=False)


def _flow_map(report: Report, lines: Features) -> None:
    """Only the largest flows, which the others would bury."""
    flows = lines.columns["flow"]
    largest = np.argsort(flows)[-FLOWS_DRAWN:]
    title = tr("Trips on the {count:,} busiest pairs", count=len(largest))
    legend = maps.Legend(title, FLOWS, flow_breaks(flows), widths=(0.2, 0.5, 1, 1.8, 3))
    maps.line_map(report, lines.shapes[largest], flows[largest], legend)


def _cokriging_section(report: Report, cokriged: CokrigedFlows, progress: Progress) -> None:
    report.heading(tr("Model of coregionalisation"))
    sections.parameter_table(report, cokriged.estimate, tr("Trips"))
    figure, panels = new_figure(3, height=2.9)
    titles = [tr("Trips produced"), tr("Trips attracted"), tr("Cross variogram")]
    for axes, variogram, title in zip(panels, cokriged.variograms(progress), titles):
        draw_variogram(axes, variogram, models=[tr("Model")])
        axes.set_title(title, fontsize=10)
    panels[2].autoscale(axis="y")
    report.figure(
        figure, tr("The weights on attractions come from how the three curves differ in shape.")
    )
