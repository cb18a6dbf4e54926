"""The effect of each covariate: the term that lets it bend, and its curve with a band."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.progress import Progress
from ...covariance.terms.curved_effects import Axis, CurvedEffects
from ...engine.variogram import sample_rows
from ..common.places import Places
from ..common.training import Training
from .ensemble import Ensemble

# Each covariate is a further range to estimate, so the weakest beyond so many stay straight.
MOST_CURVED = 8
OBSERVATIONS_FOR_A_CURVE = 15
# An effect is averaged over so many observations, and drawn at these quantiles.
AVERAGED = 24
DRAWN = np.array([0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98])
MOST_CATEGORIES = 12
MOST_EFFECTS = 12


def curved_effects(training: Training) -> CurvedEffects | None:
    """Over the user's covariates; ``None`` without any, or with too few observations."""
    trend = training.maker.trend
    design = training.sites["design"]
    columns = {name: trend.columns_of(name) for name in trend.domains}
    most = min(MOST_CURVED, len(training) // OBSERVATIONS_FOR_A_CURVE - 1)
    if not columns or most < 1:
        return None
    strongest = sorted(columns, key=lambda name: -trend.domains[name].doubt)[:most]
    axes = [
        Axis(name, tuple(own)) if name in trend.categories else Axis.of_number(name, own[0], design)
        for name, own in columns.items()
        if name in strongest
    ]
    return CurvedEffects(tuple(axes))


@dataclass(frozen=True)
class Change:
    """From one value of a covariate to another, all else being equal, on the model's scale."""

    start: float | str
    end: float | str
    size: float
    standard_error: float


@dataclass(frozen=True)
class Effect:
    """Of one covariate, as the mean over a sample of the observations."""

    name: str
    curve: list[Change]
    """From its median or its commonest category."""
    headline: Change | None
    """For a number: a doubling where the data have one, or else from quartile to quartile."""


def effects_of(model: Ensemble, places: Places, progress: Progress) -> list[Effect]:
    """Of the first few of the user's covariates. ``places`` are those of the observations."""
    sample = places.take(sample_rows(len(places), AVERAGED))
    found = []
    for name, usual in progress.each(list(model.maker.typical.items())[:MOST_EFFECTS]):
        headline = None
        if isinstance(usual, str):
            # A category without a term was collinear: its effect is unknown, and not zero.
            known = [term.category for term in model.maker.trend.terms if term.covariate == name]
            ends = [usual, *filter(None, known)][:MOST_CATEGORIES]
        else:
            column = places.covariates[name][np.isfinite(places.covariates[name])]
            ends = np.unique([*np.quantile(column, DRAWN), usual]).tolist()
            headline = _change(model, sample, name, *_telling_step(column))
        curve = [_change(model, sample, name, usual, end) for end in ends]
        found.append(Effect(name, curve, headline))
    return found


def _telling_step(column: Array) -> tuple[float, float]:
    low, first, median, third, high = np.quantile(column, [0.02, 0.25, 0.5, 0.75, 0.98]).tolist()
    if low >= 0 and first > 0 and 2 * median <= high:
        return median, 2 * median
    if first < third:
        return first, third
    return float(column.min()), float(column.max())


def _change(
    model: Ensemble, sample: Places, name: str, start: float | str, end: float | str
) -> Change:
    if start == end:
        return Change(start, end, 0.0, 0.0)
    count = len(sample)
    both = sample.take(np.tile(np.arange(count), 2))
    values = np.array([start, end], dtype=object if isinstance(start, str) else float)
    both = replace(both, covariates={**both.covariates, name: np.repeat(values, count)})
    size, variance = model.contrast(both, np.repeat([-1, 1], count) / count)
    return Change(start, end, size, variance**0.5)
