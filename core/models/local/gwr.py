"""Geographically weighted regression (Inoue 2013), with GWR4's conventions for its statistics."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ...base.arrays import Array
from ...base.executor import SERIAL, Executor
from ...base.linear_algebra import product
from ...base.progress import SILENT, Progress
from ...base.storage import saved
from ...covariance.sites import Sites
from ...engine.validation import Validation
from ..common.coefficients import Inverses, LocalCoefficients, infeasible, too_narrow
from ..common.model import Model
from ..common.places import Places, SiteMaker
from ..common.prediction import Prediction
from ..common.training import Training
from ..common.transforms import Transform
from .weights import Bandwidth, Weighting, Weights

NEGLIGIBLE_WEIGHT = 1e-13
# An observation with more leverage is fitted by itself alone, and cannot be left out.
MAX_LEVERAGE = 1 - 1e-8
# Beyond this, a product with two inverses loses its digits, so squares are summed instead.
SHAKY_INFLATION = 1e5
_SIGNIFICANCE = 0.05


class LocalFits(NamedTuple):
    """At each target: β, and its covariance for a unit of noise."""

    estimates: Array
    """(m, p)"""
    covariances: Array
    """(m, p, p)"""
    inverses: Array
    """(m, p, p): (XᵀWX)⁻¹."""
    weakest: Array
    """(m,), as in ``Inverses``."""


@saved("gwr_model")
@dataclass(frozen=True)
class GwrModel(Model):
    """A weighted regression at each target anew, on the scale of the transform."""

    sites: Sites
    observed: Array
    maker: SiteMaker
    transform: Transform
    weighting: Weighting
    bandwidth: Bandwidth
    variance: float = math.nan
    """Of the noise. ``GwrFit.of`` estimates it."""

    @classmethod
    def of(cls, training: Training, weighting: Weighting) -> GwrModel:
        """The model before any search: its bandwidth is infinite."""
        sites = weighting.placed(training.sites)
        return cls(
            sites,
            training.observed,
            training.maker,
            training.transform,
            weighting,
            bandwidth=Bandwidth(math.inf),
        )

    @property
    def xy(self) -> Array:
        """The observations' places (n, 2), metres."""
        return self.sites["xy"]

    @property
    def times(self) -> Array:
        """The observations' times (n,), as the clock measures them."""
        return self.sites["time"]

    def predict(self, places: Places) -> Prediction:
        """At each place, with the variance of a new observation."""
        design, fits = self._at(places)
        centre, variance = self._predicted(design, fits)
        return Prediction(centre, variance, self.transform)

    def coefficients(self, places: Places) -> LocalCoefficients:
        """At each place, with their standard errors."""
        _, fits = self._at(places)
        covariances = self.variance * fits.covariances
        return LocalCoefficients.of(self.maker.trend, fits.estimates, covariances)

    def is_non_negative(self) -> bool:
        return bool(self.transform.inverse(self.observed).min() >= 0)

    def validate(
        self, groups: Array | None = None, progress: Progress = SILENT, executor: Executor = SERIAL
    ) -> Validation:
        """Each observation from a fit without it, or without its group, at the same bandwidth."""
        groups = np.arange(len(self.observed)) if groups is None else groups
        fits = self.at_observations(groups, progress, executor)
        centre, variance = self._predicted(self.sites["design"], fits)
        return Validation(self.observed, self.observed - centre, variance)

    def at_observations(
        self, groups: Array | None, progress: Progress, executor: Executor
    ) -> LocalFits:
        """The fit at each observation, without its whole group if there are ``groups`` (n,)."""
        chunks = self.weighting.chunks(self.sites, len(self.observed))
        parts = list(executor.map(_fit_observations, (self, groups), chunks, progress))
        order = np.argsort(np.concatenate(chunks))
        return LocalFits._make(np.concatenate(column)[order] for column in zip(*parts))

    def weights(self, targets: Sites, bandwidths: Sequence[Bandwidth]) -> Iterator[Weights]:
        """The observations' weights at these targets, for each bandwidth in turn."""
        return self.weighting.each(targets, self.sites, bandwidths, NEGLIGIBLE_WEIGHT)

    def normal_equations(self, weights: Weights) -> tuple[Inverses, Array]:
        """(XᵀWX)⁻¹ (m, p, p) and β (m, p) at each target."""
        size = self.sites["design"].shape[1]
        sums = product(weights.matrix, self._products.take(weights.columns, axis=0))
        inverses = Inverses.of(sums[:, size:].reshape(-1, size, size))
        return inverses, np.einsum("nij,nj->ni", inverses.matrices, sums[:, :size])

    def fit(self, weights: Weights) -> LocalFits:
        """The regression at each target of these weights."""
        (inverses, weakest, inflation), estimates = self.normal_equations(weights)
        size = estimates.shape[1]
        # The covariance is (XᵀWX)⁻¹·XᵀW²X·(XᵀWX)⁻¹.
        squared = product(weights.matrix**2, self._products[weights.columns, size:])
        covariances = inverses @ squared.reshape(inverses.shape) @ inverses
        for row in np.flatnonzero((inflation > SHAKY_INFLATION) & (weakest < 0)):
            shares = inverses[row] @ self.sites["design"][weights.columns].T * weights.matrix[row]
            covariances[row] = shares @ shares.T
        return LocalFits(estimates, covariances, inverses, weakest)

    def _weights_at(self, targets: Sites) -> Weights:
        return next(self.weights(targets, [self.bandwidth]))

    def _predicted(self, design: Array, fits: LocalFits) -> tuple[Array, Array]:
        """The mean and the variance (m,) of a new observation at each target."""
        spread = _quadratic_forms(design, fits.covariances)
        return np.einsum("ni,ni->n", design, fits.estimates), self.variance * (1 + spread)

    def _at(self, places: Places) -> tuple[Array, LocalFits]:
        """The design and the fits, NaN where a place is incomplete; no inverses or faults."""
        size = self.sites["design"].shape[1]
        rows, sites = self.maker.complete_sites(places)
        design = np.full((len(places), size), np.nan)
        estimates = np.full((len(places), size), np.nan)
        covariances = np.full((len(places), size, size), np.nan)
        sites = self.weighting.placed(sites)
        design[rows] = sites["design"]
        chunks = self.weighting.chunks(sites, len(self.observed)) if len(rows) else []
        for chunk in chunks:
            fits = self.fit(self._weights_at(sites.take(chunk)))
            estimates[rows[chunk]] = fits.estimates
            covariances[rows[chunk]] = fits.covariances
        return design, LocalFits(estimates, covariances, inverses=covariances[:0], weakest=rows[:0])

    @cached_property
    def _products(self) -> Array:
        """For each observation x·y, then x·xᵀ, so that one product gives all normal equations."""
        design = self.sites["design"]
        outer = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
        return np.column_stack([design * self.observed[:, None], outer])


def _quadratic_forms(design: Array, matrices: Array) -> Array:
    """xᵀMx (m,) for each row x of ``design`` (m, p) and its matrix in ``matrices`` (m, p, p)."""
    return np.einsum("ni,nij,nj->n", design, matrices, design)


def _fit_observations(shared: tuple[GwrModel, Array | None], rows: Array) -> LocalFits:
    model, groups = shared
    weights = model._weights_at(model.sites.take(rows))
    if groups is not None:
        weights.matrix[groups[rows, None] == groups[weights.columns]] = 0
    return model.fit(weights)


def aicc(count: int, mean_square: Array | float, trace: Array | float) -> Array:
    """Hurvich's corrected AIC; infinite where the model uses up the observations."""
    room = count - 2 - np.asarray(trace)
    with np.errstate(divide="ignore", invalid="ignore"):
        criterion = count * (np.log(2 * np.pi * mean_square) + (count + trace) / room)
    return np.where(room > 0, criterion, np.inf)


@dataclass(frozen=True)
class GwrFit:
    """A model with its noise estimated, and its statistics at the observations."""

    model: GwrModel
    coefficients: LocalCoefficients
    trace: float
    """Of the hat matrix: the effective number of parameters."""
    aicc: float
    r_squared: float

    @classmethod
    def of(
        cls, model: GwrModel, progress: Progress = SILENT, executor: Executor = SERIAL
    ) -> GwrFit:
        """Fit at every observation, with the model's bandwidth. An infeasible one is refused."""
        stages = progress.stages(fits=3, r_squared=2)
        fits = model.at_observations(groups=None, progress=stages["fits"], executor=executor)
        design = model.sites["design"]
        trend = model.maker.trend
        leverage = _quadratic_forms(design, fits.inverses)
        spread = _quadratic_forms(design, fits.covariances)
        if not (leverage < MAX_LEVERAGE).all():
            raise infeasible(too_narrow(trend, fits.weakest))
        residuals = model.observed - np.einsum("ni,ni->n", design, fits.estimates)
        count = len(design)
        trace = float(leverage.sum())
        squares = float(residuals @ residuals)
        freedom = count - 2 * trace + float(spread.sum())
        model = replace(model, variance=squares / freedom)
        # da Silva and Fotheringham: the local tests are as many as the effective parameters.
        level = _SIGNIFICANCE * design.shape[1] / trace
        critical_t = float(special.stdtrit(count - 1, 1 - level / 2))
        more = {
            "residual": residuals,
            "local_r2": _local_r_squared(model, residuals, stages["r_squared"], executor),
            "cond_num": _condition_numbers(fits.inverses, trend.to_own_units()),
        }
        local = LocalCoefficients.of(trend, fits.estimates, model.variance * fits.covariances)
        return cls(
            model,
            coefficients=replace(local, critical_t=critical_t, more=more),
            trace=trace,
            aicc=float(aicc(count, squares / count, trace)),
            r_squared=1 - squares / count / model.observed.var(),
        )


def _local_r_squared(
    model: GwrModel, residuals: Array, progress: Progress, executor: Executor
) -> Array:
    """The share (n,) of the weighted variance about each observation that the fits explain."""
    centred = model.observed - model.observed.mean()
    chunks = model.weighting.chunks(model.sites, len(residuals))
    moments = np.column_stack([np.ones(len(centred)), centred, centred**2, residuals**2])
    sums = np.vstack(list(executor.map(_weighted_sums, (model, moments), chunks, progress)))
    order = np.argsort(np.concatenate(chunks))
    total, first, second, unexplained = sums[order].T
    with np.errstate(divide="ignore", invalid="ignore"):
        return 1 - unexplained / (second - first**2 / total)


def _weighted_sums(shared: tuple[GwrModel, Array], rows: Array) -> Array:
    model, table = shared
    weights = model._weights_at(model.sites.take(rows))
    return product(weights.matrix, table[weights.columns])


def _condition_numbers(inverses: Array, change: Array) -> Array:
    """Belsley's, of the weighted design in its own units with columns of unit length."""
    normal = np.linalg.inv(change @ inverses @ change.T)
    scale = np.sqrt(normal.diagonal(axis1=1, axis2=2))
    sizes = np.abs(np.linalg.eigvalsh(normal / scale[:, :, None] / scale[:, None, :]))
    return np.sqrt(sizes.max(axis=1) / sizes.min(axis=1))
