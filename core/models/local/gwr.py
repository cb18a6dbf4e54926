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
from ...base.memory import rows_at_once
from ...base.progress import SILENT, Progress
from ...base.storage import saved
from ...covariance.sites import Sites
from ...engine.validation import Validation
from ..common.coefficients import Inverses, LocalCoefficients, infeasible, own_variances, too_narrow
from ..common.model import Model
from ..common.observation_model import ObservationModel
from ..common.places import Places, SiteMaker
from ..common.prediction import Prediction
from ..common.training import Training
from .weights import Bandwidth, Weighting, Weights

NEGLIGIBLE_WEIGHT = 1e-13
# An observation with more leverage is fitted by itself alone, and cannot be left out.
MAX_LEVERAGE = 1 - 1e-8
# Beyond this, a product with two inverses loses its digits, so squares are summed instead.
SHAKY_INFLATION = 1e5
_SIGNIFICANCE = 0.05


class LocalFits(NamedTuple):
    """At each of m targets, for a unit of noise. No matrix is kept, as they would be m·p²."""

    estimates: Array
    """(m, p): β."""
    variances: Array
    """(m, p), in the covariates' own units."""
    centres: Array
    """(m,): xᵀβ."""
    spreads: Array
    """(m,): its variance."""
    leverages: Array
    """(m,): xᵀ(XᵀWX)⁻¹x."""
    weakest: Array
    """(m,), as in ``Inverses``."""
    conditions: Array
    """(m,): the condition numbers, if they were asked for."""


@saved("gwr_model")
@dataclass(frozen=True)
class GwrModel(Model):
    """A weighted regression at each target anew, on the scale of the transform."""

    sites: Sites
    observed: Array
    maker: SiteMaker
    transform: ObservationModel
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
        centre, spread = np.full((2, len(places)), np.nan)
        for rows, fits in self._at(places):
            centre[rows] = fits.centres
            spread[rows] = fits.spreads
        doubts = self.maker.trend.doubts(places.covariates, len(places))
        return Prediction(centre, self.variance * (1 + spread) + doubts, self.transform)

    def coefficients(self, places: Places) -> LocalCoefficients:
        """At each place, with their standard errors."""
        estimates, variances = np.full((2, len(places), self._size), np.nan)
        for rows, fits in self._at(places):
            estimates[rows] = fits.estimates
            variances[rows] = self.variance * fits.variances
        return LocalCoefficients.of(self.maker.trend, estimates, variances)

    def is_non_negative(self) -> bool:
        return bool(self.transform.inverse(self.observed).min() >= 0)

    def validate(
        self, groups: Array | None = None, progress: Progress = SILENT, executor: Executor = SERIAL
    ) -> Validation:
        """Each observation from a fit without it, or without its group, at the same bandwidth."""
        groups = np.arange(len(self.observed)) if groups is None else groups
        fits = self.at_observations(groups, progress, executor)
        variances = self.variance * (1 + fits.spreads)
        return Validation(self.observed, self.observed - fits.centres, variances)

    def at_observations(
        self, groups: Array | None, progress: Progress, executor: Executor
    ) -> LocalFits:
        """The fit at each observation, without its whole group if there are ``groups`` (n,)."""
        chunks = self.chunks(self.sites)
        parts = list(executor.map(_fit_observations, (self, groups), chunks, progress))
        order = np.argsort(np.concatenate(chunks))
        return LocalFits._make(np.concatenate(column)[order] for column in zip(*parts))

    def chunks(self, targets: Sites) -> list[Array]:
        """Rows of the targets in compact groups, whose weights and matrices are both small."""
        return self.weighting.chunks(targets, max(len(self.observed), self._size**2))

    def weights(self, targets: Sites, bandwidths: Sequence[Bandwidth]) -> Iterator[Weights]:
        """The observations' weights at these targets, for each bandwidth in turn."""
        return self.weighting.each(targets, self.sites, bandwidths, NEGLIGIBLE_WEIGHT)

    def normal_equations(self, weights: Weights) -> tuple[Inverses, Array]:
        """(XᵀWX)⁻¹ (m, p, p) and β (m, p) at each target."""
        size = self._size
        sums = self._sums(weights)
        inverses = Inverses.of(sums[:, size:].reshape(-1, size, size))
        return inverses, np.einsum("nij,nj->ni", inverses.matrices, sums[:, :size])

    def fit(self, design: Array, weights: Weights, *, conditions: bool = False) -> LocalFits:
        """The regression at each target, which has a row (m, p) of the design and of weights."""
        (inverses, weakest, inflation), estimates = self.normal_equations(weights)
        # The covariance is (XᵀWX)⁻¹·XᵀW²X·(XᵀWX)⁻¹.
        squared = self._sums(weights._replace(matrix=weights.matrix**2))[:, self._size :]
        covariances = inverses @ squared.reshape(inverses.shape) @ inverses
        for row in np.flatnonzero((inflation > SHAKY_INFLATION) & (weakest < 0)):
            shares = inverses[row] @ self.sites["design"][weights.columns].T * weights.matrix[row]
            covariances[row] = shares @ shares.T
        trend = self.maker.trend
        numbers = np.full(len(design), np.nan)
        if conditions:
            numbers[weakest < 0] = _condition_numbers(inverses[weakest < 0], trend.to_own_units())
        return LocalFits(
            estimates,
            variances=own_variances(trend, covariances),
            centres=np.einsum("ni,ni->n", design, estimates),
            spreads=_quadratic_forms(design, covariances),
            leverages=_quadratic_forms(design, inverses),
            weakest=weakest,
            conditions=numbers,
        )

    @property
    def _size(self) -> int:
        return self.sites["design"].shape[1]

    def _weights_at(self, targets: Sites) -> Weights:
        return next(self.weights(targets, [self.bandwidth]))

    def _at(self, places: Places) -> Iterator[tuple[Array, LocalFits]]:
        """Some of the rows that are complete at a time, with their fits."""
        rows, sites = self.maker.complete_sites(places)
        sites = self.weighting.placed(sites)
        for chunk in self.chunks(sites) if len(rows) else []:
            targets = sites.take(chunk)
            yield rows[chunk], self.fit(targets["design"], self._weights_at(targets))

    def _sums(self, weights: Weights) -> Array:
        """The weighted sums (m, p + p²) of ``_products``, of which few rows are copied at once."""
        sums = np.zeros((len(weights.matrix), self._products.shape[1]))
        size = rows_at_once(sums.shape[1])
        for start in range(0, len(weights.columns), size):
            part = slice(start, start + size)
            sums += product(weights.matrix[:, part], self._products.take(weights.columns[part], 0))
        return sums

    @cached_property
    def _products(self) -> Array:
        """For each observation y·x, then x·xᵀ, so that one product gives all normal equations."""
        design = self.sites["design"]
        factors = np.column_stack([self.observed, design])
        outer = np.multiply(factors[:, :, None], design[:, None, :], order="C")
        return outer.reshape(len(design), -1)


def _quadratic_forms(design: Array, matrices: Array) -> Array:
    """xᵀMx (m,) for each row x of ``design`` (m, p) and its matrix in ``matrices`` (m, p, p)."""
    return np.einsum("ni,nij,nj->n", design, matrices, design)


def _fit_observations(shared: tuple[GwrModel, Array | None], rows: Array) -> LocalFits:
    model, groups = shared
    targets = model.sites.take(rows)
    weights = model._weights_at(targets)
    if groups is not None:
        weights.matrix[groups[rows, None] == groups[weights.columns]] = 0
    return model.fit(targets["design"], weights, conditions=groups is None)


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
        if not (fits.leverages < MAX_LEVERAGE).all():
            raise infeasible(too_narrow(trend, fits.weakest))
        residuals = model.observed - fits.centres
        count = len(design)
        trace = float(fits.leverages.sum())
        squares = float(residuals @ residuals)
        freedom = count - 2 * trace + float(fits.spreads.sum())
        model = replace(model, variance=squares / freedom)
        # da Silva and Fotheringham: the local tests are as many as the effective parameters.
        level = _SIGNIFICANCE * design.shape[1] / trace
        critical_t = float(special.stdtrit(count - 1, 1 - level / 2))
        more = {
            "residual": residuals,
            "local_r2": _local_r_squared(model, residuals, stages["r_squared"], executor),
            "cond_num": fits.conditions,
        }
        local = LocalCoefficients.of(trend, fits.estimates, model.variance * fits.variances)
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
    chunks = model.chunks(model.sites)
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
    # Inverted in their own units, the matrices of a covariate far from zero would be singular.
    back = np.linalg.inv(change)
    normal = back.T @ np.linalg.inv(inverses) @ back
    scale = np.sqrt(normal.diagonal(axis1=1, axis2=2))
    sizes = np.abs(np.linalg.eigvalsh(normal / scale[:, :, None] / scale[:, None, :]))
    largest = sizes.max(axis=1)
    return np.sqrt(largest / np.maximum(sizes.min(axis=1), np.finfo(float).eps * largest))
