"""The chances of exceeding that a model gave, beside what happened."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.base.arrays import Array
from ..core.base.language import tr
from ..core.engine.validation import Z_95, Validation
from ..core.methods.outputs.predictions import Predicting
from ..core.models.common.observation_model import ObservationModel
from ..core.models.common.zeros import WithZeros
from .colours import BLUE, GREY
from .page import Report
from .plots import literal, new_gallery

MOST_THRESHOLDS = 4
MOST_GROUPS = 8
LEAST_IN_A_GROUP = 15


def chance_figure(report: Report, hidden: Validation, predicting: Predicting) -> None:
    """For the thresholds that were asked for, and for zero if the model has zeros."""
    transform = predicting.model.transform
    at_zero = [0.0] if isinstance(transform, WithZeros) else []
    outcomes = {
        threshold: _outcomes(hidden, transform, threshold)
        for threshold in dict.fromkeys([*at_zero, *predicting.summary.thresholds])
    }
    shown = [threshold for threshold, each in outcomes.items() if len(each[0])][:MOST_THRESHOLDS]
    if not shown:
        return
    figure, panels = new_gallery(len(shown), height=3.2)
    scores = []
    for axes, threshold in zip(panels, shown):
        chances, happened = outcomes[threshold]
        title = f"{predicting.field} > {threshold:,.10g}"
        _draw(axes, chances, happened, title)
        brier = np.mean((chances - happened) ** 2)
        scores.append((title, 100 * chances.mean(), 100 * happened.mean(), brier, happened.var()))
    report.figure(
        figure,
        tr(
            "Hidden observations, grouped by the chance that the model gave them. If the chances "
            "are right, the dots lie on the line, within their bars."
        ),
    )
    report.table(
        [
            tr("Event"),
            tr("Mean chance given (%)"),
            tr("Happened (%)"),
            tr("Brier score (lower is better)"),
            tr("The same for one chance everywhere"),
        ],
        scores,
    )


def _outcomes(
    hidden: Validation, transform: ObservationModel, threshold: float
) -> tuple[Array, Array]:
    """The chances and the events, where the limits of any censored values leave no doubt."""
    chances = transform.exceedance(hidden.predicted, hidden.variances, threshold)
    # What is known exactly exceeds the threshold with a chance of 0 or 1.
    happened = transform.exceedance(hidden.observed, np.zeros(len(chances)), threshold) > 0.5
    is_known = np.isfinite(chances)
    if hidden.sides is not None:
        # Scoring only the rows that a limit settles would favour the high values.
        limits = transform.inverse(hidden.observed)
        # A limit of zero comes back from its score with a rounding error too.
        rounding = 1e-9 * max(abs(threshold), float(np.abs(limits).mean()))
        is_open = hidden.sides * (limits - threshold) < -rounding
        is_known &= not is_open.any()
        happened = np.where(hidden.sides == 0, happened, hidden.sides > 0)
    return chances[is_known], happened[is_known]


def _draw(axes: Any, chances: Array, happened: Array, title: str) -> None:
    count = int(np.clip(len(chances) // LEAST_IN_A_GROUP, 1, MOST_GROUPS))
    groups = np.array_split(np.argsort(chances), count)
    given = np.array([chances[rows].mean() for rows in groups])
    shares = np.array([happened[rows].mean() for rows in groups])
    margins = Z_95 * np.sqrt(given * (1 - given) / [len(rows) for rows in groups])
    axes.plot([0, 100], [0, 100], color=GREY, linewidth=1)
    axes.errorbar(100 * given, 100 * shares, 100 * margins, fmt="o", color=BLUE)
    axes.set(
        xlabel=tr("Chance given (%)"), ylabel=tr("Happened (%)"), xlim=(-3, 103), ylim=(-3, 103)
    )
    axes.set_title(literal(title), fontsize=10, loc="left")
