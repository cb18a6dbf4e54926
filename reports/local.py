"""Sections of the reports of local models."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..core.base.arrays import Array
from ..core.base.language import tr
from ..core.engine.validation import Validation
from ..core.models.local.coefficients import LocalCoefficients
from ..core.models.local.weights import Bandwidth, Weighting
from ..core.models.spacetime.clock import Clock
from . import sections
from .page import Report
from .plots import BLUE, ORANGE, new_figure

UNSTABLE_CONDITION = 30


def new_report(method: str, scale: str, ours: Validation, rival: str, theirs: Validation) -> Report:
    """The verdict and the scores, against the same model with coefficients that do not vary."""
    report = Report(tr("{method} of {scale}", method=method, scale=scale))
    headlines = (
        tr("Local coefficients predict better."),
        tr("Local coefficients do not clearly predict better."),
    )
    sections.gain_verdict(report, ours, theirs, *headlines)
    sections.coverage_verdict(report, ours)
    report.heading(tr("Validation"))
    sections.score_table(report, {method: ours, rival: theirs})
    sections.validation_figure(report, ours, scale)
    return report


def coefficient_section(report: Report, local: LocalCoefficients) -> None:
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
            tr("The condition number is above 30 at {share:.0%} of the observations.", share=share)
        )


def search_section(
    report: Report,
    scores: Mapping[Bandwidth, float],
    criterion: str,
    chosen: Sequence[Bandwidth],
    weighting: Weighting,
    clock: Clock | None,
    period_times: Array | None = None,
) -> None:
    def in_time(bandwidth: Bandwidth) -> float:
        return bandwidth.pace if weighting.is_adaptive else bandwidth.in_time

    report.heading(tr("Bandwidth"))
    labels = [tr("Neighbours") if weighting.is_adaptive else tr("Bandwidth (m)")]
    rows: list[list[object]] = [[each.size] for each in chosen]
    if clock is not None:
        labels.append(
            "φ (m)" if weighting.is_adaptive else tr("Bandwidth in time ({unit})", unit=clock.unit)
        )
        rows = [[each.size, in_time(each)] for each in chosen]
    if clock is not None and period_times is not None:
        report.table(
            [tr("Period"), *labels], [[clock.label(t), *row] for t, row in zip(period_times, rows)]
        )
    else:
        report.table(labels, rows)
    tried = sorted(
        (each for each, s in scores.items() if math.isfinite(s + each.size)),
        key=lambda each: each.size,
    )
    if len(tried) < 2:
        return
    figure, (axes,) = new_figure(height=3.2)
    sizes = [each.size for each in tried]
    values = [scores[each] for each in tried]
    best = [b for b in chosen if b in tried]
    if clock is None:
        axes.plot(sizes, values, ".-", color=BLUE)
        axes.plot([b.size for b in best], [scores[b] for b in best], "o", color=ORANGE)
        axes.set(
            ylabel=criterion,
            ylim=(None, min(max(values), 2 * np.quantile(values, 0.9) - min(values))),
        )
    else:
        top = np.quantile(values, 0.8)
        figure.colorbar(
            axes.scatter(sizes, list(map(in_time, tried)), 40, values, vmax=top), label=criterion
        )
        axes.scatter(
            [b.size for b in best], list(map(in_time, best)), 130, "none", edgecolors=ORANGE
        )
        axes.set(ylabel=labels[1], yscale="log")
    axes.set(xlabel=labels[0], xscale="log")
    report.figure(
        figure,
        tr("Every feasible bandwidth that was tried. Lower is better; orange marks the choice."),
    )
