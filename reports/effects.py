"""What each covariate is worth, all else being equal."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..core.base.language import tr
from ..core.base.progress import Progress
from ..core.base.wording import show_number
from ..core.engine.validation import Z_95
from ..core.methods.inputs.observations import Observations
from ..core.models.common.transforms import Logarithm
from ..core.models.common.zeros import WithZeros
from ..core.models.kriging.effects import Change, Effect, effects_of
from ..core.models.kriging.ensemble import Ensemble
from .colours import BLUE, GREY
from .page import Report
from .plots import literal, new_gallery

# A band on the log scale is cut here, far beyond any meaning and short of an overflow.
LARGEST_SCORE = 100.0


def effects_section(
    report: Report, model: Ensemble, observations: Observations, progress: Progress
) -> None:
    """Nothing for a model without the user's covariates."""
    effects = effects_of(model, observations.places, progress)
    if not effects:
        return
    in_percent = isinstance(model.transform, Logarithm)
    subject = observations.field if in_percent else model.transform.score_name(observations.field)
    report.heading(tr("What each covariate is worth"))
    if isinstance(model.transform, WithZeros):
        report.paragraph(
            tr(
                "The score is the model's own scale, and is below 0 where there is no amount. Read "
                "the direction and the order of these changes. They are no amounts."
            )
        )
    for effect in effects:
        if effect.headline is not None:
            report.paragraph(_sentence(effect.name, effect.headline, subject, in_percent))
    figure, panels = new_gallery(len(effects), height=2.4)
    for axes, effect in zip(panels, effects):
        _draw(axes, effect, in_percent)
        axes.set_ylabel(literal(f"{subject} (%)" if in_percent else subject))
    report.figure(
        figure,
        tr(
            "The change from the median, or from the commonest category, with its 95% band. The "
            "place and the other covariates stay as they are, and the change is averaged over a "
            "sample of the observations. It is an association, and need not be a cause."
        ),
    )


def _band(change: Change, in_percent: bool) -> list[float]:
    """The change, and its lower and upper bounds."""
    scores = [change.size + z * change.standard_error for z in (0, -Z_95, Z_95)]
    if not in_percent:
        return scores
    return [100 * math.expm1(min(score, LARGEST_SCORE)) for score in scores]


def _sentence(name: str, change: Change, subject: str, in_percent: bool) -> str:
    size, low, high = (
        f"{each:+.1f}%" if in_percent else f"{each:+,.3g}" for each in _band(change, in_percent)
    )
    start = float(change.start)
    end = float(change.end)
    words = {"name": name, "start": _shown(start), "end": _shown(end)}
    if end == 2 * start:
        step = tr("With {name} twice as large ({end} instead of {start})", **words)
    else:
        step = tr("With {name} at {end} instead of {start}", **words)
    return tr(
        "{step}, {subject} changes by {size} (between {low} and {high}).",
        step=step,
        subject=subject,
        size=size,
        low=low,
        high=high,
    )


def _shown(value: float) -> str:
    """What may be a year has no comma."""
    return f"{value:.0f}" if 1500 < value < 2200 else show_number(value)


def _draw(axes: Any, effect: Effect, in_percent: bool) -> None:
    sizes, lows, highs = np.array([_band(change, in_percent) for change in effect.curve]).T
    ends = [change.end for change in effect.curve]
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set_title(literal(effect.name), fontsize=10, loc="left")
    if effect.headline is not None:
        axes.fill_between(ends, lows, highs, color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(ends, sizes, color=BLUE)
        return
    rows = np.arange(len(ends))
    axes.errorbar(rows, sizes, [sizes - lows, highs - sizes], fmt="o", color=BLUE)
    axes.set_xticks(rows)
    axes.set_xticklabels(
        [literal(str(end)[:14]) for end in ends], rotation=40, ha="right", fontsize=8
    )
