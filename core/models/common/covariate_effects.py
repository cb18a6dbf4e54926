"""What the observations can tell of each covariate's effect, by least squares.

Its answers bound the covariates, pool their rare values, and size the error where one is unknown.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...base.arrays import Array
from ...base.linear_algebra import product
from . import tuning
from .trend import Domain, Trend, common_count

# The middle of a covariate lies between these quantiles, and its limits half as far again outside.
MIDDLE = (0.05, 0.95)
MARGIN = 0.5
# In standard errors: the gain that shows the values beyond those limits to act in a straight line.
CLEAR_GAIN = 1.5
# The least eigenvalue of a standardised design's correlations that still counts as full rank.
FULL_RANK = 1e-9
ROUNDS = 10
# In standard deviations of the scores: the effect of a category, or of two of a number's own.
LARGE_EFFECT = 2.0


def with_domains(
    trend: Trend, covariates: Mapping[str, Array], scores: Array, *, is_robust: bool
) -> Trend:
    """The trend, able to take any value of the user's covariates.

    A robust one also holds wild values among the observations to the limits.
    """
    names = [name for name in trend.covariates if not name.startswith("@")]
    if not names:
        return trend
    domains = {name: _domain(covariates[name]) for name in names}
    trend = replace(trend, domains=domains)
    if is_robust:
        trend = _without_wild_values(trend, covariates, scores)
    design = trend.design(covariates, len(scores))
    slopes = _Normal.of(design, scores).slopes()
    for name, domain in trend.domains.items():
        own = trend.columns_of(name)
        domains[name] = replace(domain, doubt=float(np.var(design[:, own] @ slopes[own])))
    return replace(trend, domains=domains)


def pooling_prior(trend: Trend, design: Array, scores: Array) -> Array | None:
    """Rows R (r, p) of the prior R·β ~ N(0, I), which pools rare values; ``None`` without any.

    The effects of one covariate's categories are N(μ, t). Each t is estimated from the common
    categories alone, by MacKay's (1992) update: their spread over their degrees of freedom.
    """
    groups = [group for name in trend.domains if (group := _Levels.of(trend, name, design))]
    if not groups:
        return None
    normal = _Normal.of(design, scores)
    noise = normal.residual_variance()
    least = tuning.LEAST_SPREAD_OF_EFFECTS * noise
    spreads = np.full(len(groups), scores.var())
    for _ in range(ROUNDS):
        rows = np.vstack([each.root / spread**0.5 for each, spread in zip(groups, spreads)])
        covariance = linalg.inv(normal.gram / noise + product(rows.T, rows))
        slopes = covariance @ normal.moments / noise
        for number, group in enumerate(groups):
            among = group.among_common
            unknown = np.sum(among @ covariance * among) / spreads[number]
            freedom = max(len(among) - 1 - unknown, 0.0)
            spreads[number] = (np.sum((among @ slopes) ** 2) + least) / (freedom + 1)
    return rows


def bounding_prior(trend: Trend, design: Array, scores: Array) -> Array:
    """Rows of a weak prior on each slope, for censored values.

    A category in which all are zeros or non-detects has no lowest effect. Without a prior its
    variance would grow without end, and with it the mean in the user's units.
    """
    steps = np.minimum(np.ptp(design, axis=0), 2.0)
    for number, term in enumerate(trend.terms, start=int(trend.intercept)):
        if term.category is not None:
            steps[number] = 1 / term.scale
    return np.diag(steps / (LARGE_EFFECT * scores.std()))[int(trend.intercept) :]


class _Normal(NamedTuple):
    """The normal equations, which take no copy of the design."""

    gram: Array
    moments: Array
    squares: float
    rows: int

    @classmethod
    def of(cls, design: Array, scores: Array) -> _Normal:
        centred = scores - scores.mean()
        gram = product(design.T, design)
        return cls(gram, centred @ design, float(centred @ centred), len(scores))

    def slopes(self) -> Array:
        return linalg.lstsq(self.gram, self.moments)[0]

    def residual_variance(self) -> float:
        left = max(self.squares - self.slopes() @ self.moments, 1e-12 * self.squares)
        return float(left) / max(self.rows - len(self.gram), 1)


class _Levels(NamedTuple):
    """The categories of a covariate. A number that is nearly always the same has two."""

    effects: Array
    """(k, p): gives each one's effect from β. The first is the reference, with none."""
    is_common: Array

    @classmethod
    def of(cls, trend: Trend, name: str, design: Array) -> _Levels | None:
        own = trend.columns_of(name)
        if name not in trend.categories and trend.domains[name].width:
            return None
        columns = design[:, own]
        effects = np.zeros((1 + len(own), design.shape[1]))
        effects[1 + np.arange(len(own)), own] = np.ptp(columns, axis=0)
        counts = (columns != np.median(columns, axis=0)).sum(axis=0)
        return cls(effects, np.append(True, counts >= common_count(len(design))))

    @property
    def root(self) -> Array:
        return self.effects - self.effects.mean(axis=0)

    @property
    def among_common(self) -> Array:
        return self.effects[self.is_common] - self.effects[self.is_common].mean(axis=0)


def _domain(column: Array) -> Domain:
    if column.dtype == object:
        return Domain()
    known = column[np.isfinite(column)]
    width = float(np.ptp(np.quantile(known, MIDDLE)))
    least = float(known.min())
    greatest = float(known.max())
    limits = least - MARGIN * width, greatest + MARGIN * width
    return Domain(observed=(least, greatest), limits=limits, width=width)


def _near_limits(column: Array, domain: Domain) -> Domain:
    """Those of the middle. If that is one value, the others count as their median does."""
    known = column[np.isfinite(column)]
    low, high = np.quantile(known, MIDDLE).tolist()
    if domain.width:
        return replace(domain, limits=(low - MARGIN * domain.width, high + MARGIN * domain.width))
    below, above = (
        side if len(side) else [low] for side in (known[known < low], known[known > low])
    )
    return replace(domain, limits=(float(np.median(below)), float(np.median(above))))


def _without_wild_values(trend: Trend, covariates: Mapping[str, Array], scores: Array) -> Trend:
    """Each number gets its near limits, unless the observations beyond them follow the line."""
    numbers = [name for name in trend.domains if name not in trend.categories]
    near = {name: _near_limits(covariates[name], trend.domains[name]) for name in numbers}
    held = trend.within(near, covariates)
    design = held.design(covariates, len(scores))
    normal = _Normal.of(design, scores)
    if linalg.eigvalsh(normal.gram)[0] < FULL_RANK * len(scores):
        return trend
    slopes = normal.slopes()
    residuals = scores - scores.mean() - design @ slopes
    for name in list(near):
        column = held.columns_of(name)[0]
        term = held.terms[column - held.intercept]
        excess = np.nan_to_num(covariates[name] - np.clip(covariates[name], *near[name].limits))
        on_the_line = residuals - excess * slopes[column] / term.scale
        gains = residuals**2 - on_the_line**2
        # Each row has a vote between −1 and 1, so that the farthest does not decide alone.
        votes = gains / (residuals**2 + on_the_line**2 + np.median(residuals**2) + 1e-300)
        is_voted = gains.sum() > 0 and votes.sum() > CLEAR_GAIN * np.linalg.norm(votes)
        if is_voted or gains.sum() > residuals @ residuals / 2:
            del near[name]
    return trend.within(near, covariates)
