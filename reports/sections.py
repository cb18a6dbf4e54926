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
from ..core.engine.validation import Z_95, Difference, Validation
from ..core.engine.variogram import sample_rows
from ..core.models.common.observation_model import ObservationModel
from ..core.models.common.transforms import Indicator, Logarithm
from ..core.models.common.trend import Coefficient
from .colours import BLUE, GREY, ORANGE
from .page import Report
from .plots import literal, new_figure
from .verdict import Verdict

NOMINAL = 0.95
# Coverage this close to 95% serves its purpose, even where the gap is more than chance.
COVERAGE_SLACK = 0.02
MAX_DOTS = 4000


def typical_error(validation: Validation, transform: ObservationModel) -> str:
    """A sentence on the median error, in the user's terms."""
    if isinstance(transform, Logarithm):
        typical = float(np.nanmedian(np.abs(np.expm1(-validation.errors))))
        return tr("Half of the predictions are within {share:.1%} of the truth.", share=typical)
    if isinstance(transform, Indicator):
        known = np.isfinite(validation.errors)
        right = float(np.mean(((validation.predicted > 0.5) == (validation.observed > 0.5))[known]))
        return tr("{share:.0%} of places are put on the right side of the threshold.", share=right)
    gaps = transform.inverse(validation.observed) - transform.inverse(validation.predicted)
    gap = show_number(float(np.nanmedian(np.abs(gaps))))
    return tr("Half of the predictions are within {gap} of the truth.", gap=gap)


def accuracy_verdict(validation: Validation, transform: ObservationModel, field: str) -> Verdict:
    rmse = show_number(validation.rmse)
    scale = transform.scale_name(field)
    detail = tr(
        "Each of {count:,} observations was predicted from the others, with an RMSE of {rmse} in "
        "{scale}. Far from any observation errors are larger: see the standard error.",
        count=validation.count,
        rmse=rmse,
        scale=scale,
    )
    return Verdict(typical_error(validation, transform), detail)


def coverage_verdict(validation: Validation, remedy: str = "") -> Verdict:
    coverage = validation.coverage
    chance = Z_95 * math.sqrt(NOMINAL * (1 - NOMINAL) / max(validation.count, 1))
    detail = tr("They held {coverage:.1%} of the left-out observations.", coverage=coverage)
    if abs(coverage - NOMINAL) <= max(chance, COVERAGE_SLACK):
        return Verdict(tr("The 95% intervals can be trusted."), detail, good=True)
    advice = f"{detail} {remedy or tr('Try a transform, and look at the suspicious observations.')}"
    narrow = tr("The 95% intervals are too narrow.")
    wide = tr("The 95% intervals are too wide.")
    return Verdict(narrow if coverage < NOMINAL else wide, advice, good=False)


def network_verdict(hybrid: Validation, euclidean: Validation) -> Verdict:
    difference = hybrid.rmse_above(euclidean)
    detail = tr(
        "With the network in the covariance the RMSE is {hybrid}, and with straight lines alone "
        "{euclidean}: a change of {change:+.1%}, give or take {margin:.1%}.",
        hybrid=show_number(hybrid.rmse, 4),
        euclidean=show_number(euclidean.rmse, 4),
        **change_and_margin(difference, euclidean.rmse),
    )
    return network_headline(difference, euclidean.rmse, detail)


def change_and_margin(difference: Difference, rmse: float) -> dict[str, float]:
    """As shares of this RMSE, by the names that the sentences give them."""
    return {"change": difference.value / rmse, "margin": Z_95 * difference.standard_error / rmse}


def has_helped(difference: Difference, rmse: float) -> bool | None:
    """Whether a change to this RMSE lowered it. ``None`` if it is tiny or may be chance."""
    if not difference.is_clear or abs(difference.value) < 1e-3 * rmse:
        return None
    return bool(difference.value < 0)


def network_headline(difference: Difference, rmse: float, detail: str) -> Verdict:
    """Whether the network helped, from the change that it made to this RMSE."""
    good = has_helped(difference, rmse)
    headlines = {
        True: tr("The network helped."),
        None: tr("The network did not clearly help."),
        False: tr("The network made the predictions worse."),
    }
    return Verdict(headlines[good], detail, good)


def gain_verdict(
    ours: Validation, theirs: Validation, rival: str, better: str, unclear: str
) -> Verdict:
    """One of two headlines, by whether the gain over a simpler model is more than chance."""
    difference = ours.rmse_above(theirs)
    detail = tr(
        "The leave-one-out RMSE is {ours}, against {theirs} for {rival}.",
        rival=rival,
        ours=show_number(ours.rmse),
        theirs=show_number(theirs.rmse),
    )
    is_better = difference.is_clear and difference.value < 0
    return Verdict(better if is_better else unclear, detail, good=True if is_better else None)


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
    x = validation.predicted[rows]
    y = validation.observed[rows]
    axes.scatter(x, y, size, BLUE, alpha=alpha, linewidths=0, rasterized=len(rows) > 300)
    doubtful = np.flatnonzero(validation.suspicious)[:MAX_DOTS]
    axes.scatter(
        validation.predicted[doubtful], validation.observed[doubtful], 20, ORANGE, linewidths=0
    )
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
