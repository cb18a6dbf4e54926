"""Sections that the report of any kriging tool may hold."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core.base.language import tr
from ..core.base.wording import show_number
from ..core.covariance.parameters import Parameter
from ..core.engine.estimation import Estimate
from ..core.engine.validation import Validation
from ..core.engine.variogram import sample_rows
from ..core.models.common.observation_model import ObservationModel
from ..core.models.common.transforms import Indicator, Logarithm
from ..core.models.common.trend import Coefficient
from .colours import BLUE, GREY, ORANGE
from .page import Report
from .plots import literal, new_figure

MAX_DOTS = 4000

# Beyond this, a percentage would hide how far off the low predictions are.
LARGE_FACTOR = 1.5


def typical_error(validation: Validation, transform: ObservationModel) -> str:
    """A sentence on the median error, in the user's terms."""
    misses = validation.misses
    if validation.in_units is not None:
        # Most zeros are predicted exactly, so the median would say nothing.
        gap = show_number(validation.mae)
        return tr("The predictions are off by {gap} on average.", gap=gap)
    if isinstance(transform, Logarithm):
        factor = float(np.exp(np.nanmedian(np.abs(misses))))
        if factor > LARGE_FACTOR:
            return tr(
                "Half of the predictions are within a factor of {factor:.1f} of the truth.",
                factor=factor,
            )
        typical = float(np.nanmedian(np.abs(np.expm1(-misses))))
        return tr("Half of the predictions are within {share:.1%} of the truth.", share=typical)
    truths = validation.truths
    if isinstance(transform, Indicator):
        right = float(np.mean(((truths - misses > 0.5) == (truths > 0.5))[np.isfinite(misses)]))
        return tr("{share:.0%} of places are put on the right side of the threshold.", share=right)
    gaps = transform.inverse(truths) - transform.inverse(truths - misses)
    gap = show_number(float(np.nanmedian(np.abs(gaps))))
    return tr("Half of the predictions are within {gap} of the truth.", gap=gap)


def score_table(report: Report, validations: Mapping[str, Validation], label: str = "") -> None:
    report.table(
        [
            label or tr("Model"),
            "RMSE",
            "MAE",
            tr("Bias"),
            "CRPS",
            tr("Inside the 95% interval (%)"),
        ],
        [
            (name, v.rmse, v.mae, _bias(v), v.crps, 100 * v.coverage)
            for name, v in validations.items()
        ],
    )


def _bias(validation: Validation) -> float:
    """Without the dust of rounding."""
    return 0.0 if abs(validation.bias) < 1e-9 * validation.rmse else validation.bias


def parameter_table(report: Report, estimate: Estimate, scale: str) -> None:
    def unit(parameter: Parameter) -> str:
        return parameter.unit if parameter.reference is None else f"({scale})²"

    report.table(
        [tr("Parameter"), tr("Value"), tr("Unit"), tr("Source")],
        [
            (p.label, estimate.values[p.name], unit(p), _origin(p, estimate))
            for p in estimate.parameters
        ],
    )


def _origin(parameter: Parameter, estimate: Estimate) -> str:
    if parameter.fixed is not None or parameter.lower == parameter.upper:
        return tr("given")
    return {
        "lower": tr("estimated, at its lower bound"),
        "upper": tr("estimated, at its upper bound"),
    }.get(estimate.at_bounds.get(parameter.name, ""), tr("estimated"))


def trend_section(report: Report, coefficients: Sequence[Coefficient], scale: str) -> None:
    if not coefficients:
        return
    report.heading(tr("Trend"))
    report.paragraph(
        tr(
            "The change in {scale} for one unit of each covariate. A t value beyond ±2 is unlikely "
            "to be chance.",
            scale=scale,
        )
    )
    report.table(
        [tr("Term"), tr("Coefficient"), tr("Standard error"), tr("t value")],
        [(c.title, c.estimate, c.standard_error, c.t_value) for c in coefficients],
    )


def draw_observed_against_predicted(axes: Any, validation: Validation, scale: str) -> None:
    """A sample of a large set, and over it the suspicious ones."""
    rows = sample_rows(len(validation.observed), MAX_DOTS)
    size, alpha = (7, 0.45) if len(rows) > 300 else (16, 0.8)
    shown = validation.in_units or np.asarray
    predicted = shown(validation.predicted)
    observed = shown(validation.observed)
    x = predicted[rows]
    y = observed[rows]
    axes.scatter(x, y, size, BLUE, alpha=alpha, linewidths=0, rasterized=len(rows) > 300)
    doubtful = np.flatnonzero(validation.suspicious)[:MAX_DOTS]
    axes.scatter(predicted[doubtful], observed[doubtful], 20, ORANGE, linewidths=0)
    axes.locator_params(nbins=5)
    # Not axline, which in matplotlib 3.3 fails for values above 100,000.
    diagonal = np.sort(x[np.isfinite(x)])
    axes.plot(diagonal, diagonal, color=GREY, linewidth=1)
    axes.set_xlabel(literal(tr("Predicted {field}", field=scale)))
    axes.set_ylabel(literal(tr("Observed {field}", field=scale)))


def validation_figure(report: Report, validation: Validation, scale: str) -> None:
    figure, (scatter, histogram) = new_figure(2)
    draw_observed_against_predicted(scatter, validation, scale)
    scores = validation.z_scores
    z = np.linspace(-5, 5, 101)
    scores = np.clip(scores[np.isfinite(scores)], -5, 5)
    histogram.hist(
        scores, z[:: 4 if len(scores) > 150 else 10], density=True, color=BLUE, alpha=0.6
    )
    histogram.plot(z, np.exp(-z * z / 2) / math.sqrt(2 * math.pi), color=GREY)
    histogram.set_xlabel(tr("Error over its standard error"))
    histogram.set_ylabel(tr("Density"))
    report.figure(
        figure,
        tr(
            "Left: observed against predicted from the others; good predictions lie on the line. "
            "Orange marks suspicious observations ({count:,} in all), which are worth checking. "
            "Right: when standard errors are right, the bars follow the curve.",
            count=int(validation.suspicious.sum()),
        ),
    )
