"""The reports of local models."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..core.base.arrays import Array
from ..core.base.language import tr
from ..core.base.progress import Progress
from ..core.base.wording import show_number
from ..core.methods.gwr import Regressed
from ..core.methods.gwrk import WeightedKriged
from ..core.methods.krige import Kriged
from ..core.methods.outputs.weighted import UNWEIGHTED, Weighted
from ..core.methods.varyingkrige import Varying
from ..core.models.common.coefficients import LocalCoefficients
from ..core.models.local.weights import Bandwidth
from . import hidden, sections
from .colours import BLUE, ORANGE
from .page import Report
from .plots import label_logarithms, new_figure
from .spacetime import interpolation_report, interpolation_verdicts
from .spatial import spatial_report, spatial_verdicts
from .verdict import Verdict

UNSTABLE_CONDITION = 30


def gwr_report(result: Regressed, progress: Progress) -> Report:
    fit = result.fit
    report = _new_report(result, "GWR", tr("One regression for all"))
    report.paragraph(
        tr(
            "AICc is {aicc:,.1f} and R² {r_squared:.3f}, with {trace:,.1f} effective parameters.",
            aicc=fit.aicc,
            r_squared=fit.r_squared,
            trace=fit.trace,
        )
    )
    _coefficient_section(report, result.coefficients)
    _bandwidth_table(report, result, [fit.model.bandwidth], None)
    criterion = "AICc" if result.by_aicc else tr("Leave-one-out RMSE")
    _search_figure(report, result, [fit.model.bandwidth], criterion)
    return report


def gwrk_report(result: WeightedKriged, progress: Progress) -> Report:
    model = result.search.model
    report = _new_report(result, tr("GWR-kriging"), tr("Universal kriging"))
    if (rmse := result.figures["rmse_unseen"]) is not None:
        report.paragraph(tr("At new sites, expect an RMSE of {rmse}.", rmse=show_number(rmse)))
    _coefficient_section(report, result.coefficients)
    _bandwidth_table(report, result, model.bandwidths, model.period_times)
    _search_figure(report, result, model.bandwidths, tr("Leave-one-out RMSE"))
    report.heading(tr("Covariance"))
    sections.parameter_table(report, result.estimate, result.predicting.scale)
    return report


def varying_report(result: Varying, progress: Progress) -> Report:
    if isinstance(result.kriged, Kriged):
        report = spatial_report(result.kriged, progress)
    else:
        report = interpolation_report(result.kriged, progress)
    field = result.kriged.predicting.field
    report.title = tr("Varying-coefficient kriging of {field}", field=field)
    if result.coefficients is not None:
        _coefficient_section(report, result.coefficients)
    return report


def varying_verdicts(result: Varying) -> Iterator[Verdict]:
    if isinstance(result.kriged, Kriged):
        return spatial_verdicts(result.kriged)
    return interpolation_verdicts(result.kriged)


def weighted_verdicts(result: Weighted) -> Iterator[Verdict]:
    hold_out = result.hold_out
    yield from hidden.error_verdicts(hold_out, result.predicting)
    if hold_out is not None:
        headlines = (
            tr("Local coefficients predict better."),
            tr("Local coefficients do not clearly predict better."),
            tr("Local coefficients predict worse."),
        )
        rival = tr("for the same coefficients everywhere")
        unweighted = hold_out.models[UNWEIGHTED]
        yield hidden.gain_verdict(hold_out, hold_out.validation, unweighted, rival, headlines)
    yield from hidden.verdicts(hold_out)


def _new_report(result: Weighted, method: str, rival: str) -> Report:
    """The verdict and the scores, against the same model with coefficients that do not vary."""
    scale = result.predicting.scale
    report = Report(
        tr("{method} of {scale}", method=method, scale=scale), weighted_verdicts(result)
    )
    hidden.section(report, result.hold_out, result.predicting)
    report.heading(tr("Validation"))
    sections.score_table(report, {method: result.validation, rival: result.unweighted})
    sections.validation_figure(report, result.validation, scale)
    return report


def _coefficient_section(report: Report, local: LocalCoefficients) -> None:
    report.heading(tr("Local coefficients"))
    report.paragraph(
        tr("A coefficient is significant where its t value is beyond ±{t:.2f}.", t=local.critical_t)
    )
    shares = 100 * (np.abs(local.t_values) > local.critical_t).mean(axis=0)
    quantiles = np.nanpercentile(local.estimates, [0, 25, 50, 75, 100], axis=0).T
    report.table(
        [
            tr("Term"),
            tr("Lowest"),
            "25%",
            tr("Median"),
            "75%",
            tr("Highest"),
            tr("Significant (%)"),
        ],
        [(title, *row, share) for title, row, share in zip(local.titles, quantiles, shares)],
    )
    if "cond_num" in local.more:
        share = float(np.mean(local.more["cond_num"] > UNSTABLE_CONDITION))
        report.paragraph(
            tr(
                "The condition number is above 30 at {share:.0%} of the observations. Where it is, "
                "the covariates overlap and their coefficients are unstable.",
                share=share,
            )
        )


def _labels(result: Weighted) -> list[str]:
    """Of the bandwidth in space and, if there are times, of that in time."""
    clock = result.inputs.observations.clock
    is_adaptive = result.inputs.weighting.is_adaptive
    in_space = tr("Neighbours") if is_adaptive else tr("Bandwidth (m)")
    if clock is None:
        return [in_space]
    return [in_space, "φ (m)" if is_adaptive else tr("Bandwidth in time ({unit})", unit=clock.unit)]


def _bandwidth_table(
    report: Report, result: Weighted, chosen: Sequence[Bandwidth], period_times: Array | None
) -> None:
    report.heading(tr("Bandwidth"))
    clock = result.inputs.observations.clock
    labels = _labels(result)
    rows = [[each.size, result.inputs.in_time(each)][: len(labels)] for each in chosen]
    if clock is None or period_times is None:
        report.table(labels, rows)
    else:
        by_period = [[clock.label(time), *row] for time, row in zip(period_times, rows)]
        report.table([tr("Period"), *labels], by_period)
    if any(math.isinf(each.size) for each in chosen):
        report.paragraph(tr("∞ means that the same coefficients everywhere predict best."))


def _search_figure(
    report: Report, result: Weighted, chosen: Sequence[Bandwidth], criterion: str
) -> None:
    scores = result.scores
    tried = [each for each, score in scores.items() if math.isfinite(score + each.size)]
    tried.sort(key=lambda each: each.size)
    if len(tried) < 2:
        return
    best = [each for each in chosen if each in tried]
    sizes = [each.size for each in tried]
    values = [scores[each] for each in tried]
    best_sizes = [each.size for each in best]
    labels = _labels(result)
    figure, (axes,) = new_figure(height=3.2)
    if len(labels) == 1:
        axes.plot(sizes, values, ".-", color=BLUE)
        axes.plot(best_sizes, [scores[each] for each in best], "o", color=ORANGE)
        for score in {scores[each] for each in chosen if math.isinf(each.size)}:
            axes.axhline(score, color=ORANGE)
            values.append(score)
        # The narrowest bandwidths score so badly that they would flatten the rest.
        top = min(max(values), 3 * np.quantile(values, 0.75) - 2 * min(values))
        margin = 0.05 * (top - min(values)) or 0.05
        axes.set(ylabel=criterion, ylim=(min(values) - margin, top + margin))
    else:
        in_time = result.inputs.in_time
        top = np.quantile(values, 0.8)
        dots = axes.scatter(sizes, list(map(in_time, tried)), s=40, c=values, vmax=top)
        figure.colorbar(dots, label=criterion)
        axes.scatter(best_sizes, list(map(in_time, best)), s=130, c="none", edgecolors=ORANGE)
        axes.set(ylabel=labels[1], yscale="log")
    axes.set(xlabel=labels[0], xscale="log")
    label_logarithms(axes)
    report.figure(
        figure,
        tr("Every feasible bandwidth that was tried. Lower is better; orange marks the choice."),
    )
