"""What the engine works on, and what its likelihoods and solvers have in common."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import tr
from ..base.progress import Progress
from ..base.storage import saved
from ..covariance.kernel import Covariance, Values
from ..covariance.sites import Sites

# A variance below zero by less than this share of the size of its terms is rounding error.
ROUNDING = 1e-6


class NotPositiveDefinite(NetKrigError):
    """The covariance at these values is singular or invalid."""

    def __str__(self) -> str:
        return tr(
            "The covariance matrix cannot be factorised. This happens when the nugget is zero and "
            "locations repeat or nearly do, or when the model is too smooth for the data. Give a "
            "nugget above zero, or leave it empty."
        )


@saved("problem")
@dataclass(frozen=True)
class Problem:
    """observed = design·β + signal + noise, with ``design`` a column of the sites."""

    covariance: Covariance
    sites: Sites
    observed: Array
    prior: Array | None = None
    """Rows R (r, p) with R·β ~ N(0, I). Predictions use them; the likelihood is free of β."""

    def __len__(self) -> int:
        return len(self.observed)

    @property
    def design(self) -> Array:
        """The trend's matrix (n, p)."""
        return self.sites["design"]

    def take(self, rows: Array) -> Problem:
        """The same problem with these observations alone."""
        return replace(self, sites=self.sites.take(rows), observed=self.observed[rows])


@saved("trend_fit")
@dataclass(frozen=True)
class TrendFit:
    """β (p,) by generalised least squares, and its covariance (p, p)."""

    coefficients: Array
    covariance: Array

    def under(self, prior: Array | None) -> TrendFit:
        """With a problem's prior: the precisions add up, and weigh β against zero."""
        if prior is None:
            return self
        shrinking = np.linalg.inv(np.eye(prior.shape[1]) + self.covariance @ prior.T @ prior)
        return TrendFit(shrinking @ self.coefficients, shrinking @ self.covariance)

    def variance(self, gap: Array) -> Array:
        """What the error of β adds (m,) where kriging leaves ``gap`` (m, p) of the design over."""
        # Between nearly collinear columns, large terms cancel and may leave less than zero.
        return np.maximum(np.einsum("ij,ij->i", gap @ self.covariance, gap), 0.0)


class Score(NamedTuple):
    """The negative restricted log likelihood, with derivatives by the wanted parameters."""

    value: float
    gradient: Array
    information: Array
    scale: float
    """The factor on all variances at which the score holds; 1 unless it is profiled out."""
    scale_gradient: Array
    """Of the logarithm of the best such factor."""


class Likelihood(Protocol):
    """What the optimiser needs of the exact likelihood and of Vecchia's."""

    def score(
        self, values: Values, wanted: Sequence[str], profile: bool, progress: Progress
    ) -> Score:
        """The score at these values. ``profile`` takes the best common scale of the variances."""


def restricted_deviance(
    log_determinants: float, quadratic: float, freedom: int, profile: bool
) -> tuple[float, float]:
    """The score's value and scale, from log|K| + log|XᵀK⁻¹X| and yᵀPy."""
    if not quadratic > 0:
        raise NotPositiveDefinite
    scale = quadratic / freedom if profile else 1.0
    value = log_determinants + freedom * math.log(2 * math.pi * scale) + quadratic / scale
    return value / 2, scale


def variance_of_sum(covariance: Array, weights: Array) -> tuple[Array, Array]:
    """wᵀCw (1,), and the size (1,) of its terms, which in a contrast may cancel to nothing."""
    sizes = np.abs(weights)
    return weights[None] @ covariance @ weights, sizes[None] @ np.abs(covariance) @ sizes


def checked_variance(variance: Array, size: Array) -> Array:
    """Round-off below zero becomes zero. Anything more shows an invalid model and is refused.

    ``size`` is that of the terms that were added up: for one site, its prior variance.
    """
    if (variance < -ROUNDING * size).any():
        raise NotPositiveDefinite
    return np.maximum(variance, 0.0)
