"""Geographically weighted regression, with GWR4's conventions for its statistics."""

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
from ...base.progress import SILENT, Progress
from ...base.storage import saved
from ...covariance.sites import Sites
from ...engine.validation import Validation
from ..kriging.places import Places, SiteMaker
from ..kriging.prediction import Prediction
from ..kriging.training import Training
from ..kriging.transforms import Transform
from .coefficients import Inverses, LocalCoefficients, infeasible, too_narrow
from .weights import Bandwidth, Weighting, Weights

NEGLIGIBLE_WEIGHT = 1e-13
MAX_LEVERAGE = 1 - 1e-8


class LocalFits(NamedTuple):
    """At each target: β, and its covariance for a unit of noise."""

    estimates: Array
    covariances: Array
    inverses: Array
    weakest: Array


@saved("gwr_model")
@dataclass(frozen=True)
class GwrModel:
    sites: Sites
    observed: Array
    maker: SiteMaker
    transform: Transform
    weighting: Weighting
    bandwidth: Bandwidth
    variance: float = math.nan

    @classmethod
    def of(cls, training: Training, weighting: Weighting) -> GwrModel:
        sites = weighting.placed(training.sites)
        return cls(
            sites,
            training.observed,
            training.maker,
            training.transform,
            weighting,
            Bandwidth(math.inf),
        )

    @property
    def xy(self) -> Array:
        return self.sites["xy"]

    @property
    def times(self) -> Array:
        return self.sites["time"]

    def predict(self, places: Places) -> Prediction:
        design, fits = self._at(places)
        spread = np.einsum("ni,nij,nj->n", design, fits.covariances, design)
        centre = np.einsum("ni,ni->n", design, fits.estimates)
        return Prediction(centre, self.variance * (1 + spread), self.transform)

    def coefficients(self, places: Places) -> LocalCoefficients:
        fits = self._at(places)[1]
        return LocalCoefficients.of(
            self.maker.trend, fits.estimates, self.variance * fits.covariances
        )

    def validate(
        self, groups: Array | None = None, progress: Progress = SILENT, executor: Executor = SERIAL
    ) -> Validation:
        """Each observation from a fit without it, or without its group, at the same bandwidth."""
        groups = np.arange(len(self.observed)) if groups is None else groups
        design = self.sites["design"]
        fits = self.at_observations(groups, progress, executor)
        spread = np.einsum("ni,nij,nj->n", design, fits.covariances, design)
        errors = self.observed - np.einsum("ni,ni->n", design, fits.estimates)
        return Validation(self.observed, errors, self.variance * (1 + spread))

    def at_observations(
        self, groups: Array | None, progress: Progress, executor: Executor
    ) -> LocalFits:
        chunks = self.weighting.chunks(self.sites, len(self.observed))
        parts = list(executor.map(_fit_observations, (self, groups), chunks, progress))
        order = np.argsort(np.concatenate(chunks))
        return LocalFits(*(np.concatenate(column)[order] for column in zip(*parts)))

    def weights(self, targets: Sites, bandwidths: Sequence[Bandwidth]) -> Iterator[Weights]:
        return self.weighting.each(targets, self.sites, bandwidths, NEGLIGIBLE_WEIGHT)

    def normal_equations(self, weights: Weights) -> tuple[Inverses, Array]:
        """(XᵀWX)⁻¹ and β at each target."""
        size = self.sites["design"].shape[1]
        sums = weights.matrix @ self._products.take(weights.columns, axis=0)
        inverses = Inverses.of(sums[:, size:].reshape(-1, size, size))
        return inverses, np.einsum("nij,nj->ni", inverses.matrices, sums[:, :size])

    def fit(self, weights: Weights) -> LocalFits:
        (inverses, weakest), estimates = self.normal_equations(weights)
        squared = weights.matrix**2 @ self._products[weights.columns, estimates.shape[1] :]
        return LocalFits(
            estimates, inverses @ squared.reshape(inverses.shape) @ inverses, inverses, weakest
        )

    def _at(self, places: Places) -> tuple[Array, LocalFits]:
        size = self.sites["design"].shape[1]
        rows, sites = self.maker.complete_sites(places)
        design, estimates = np.full((2, len(places), size), np.nan)
        covariances = np.full((len(places), size, size), np.nan)
        sites = self.weighting.placed(sites)
        design[rows] = sites["design"]
        for chunk in self.weighting.chunks(sites, len(self.observed)) if len(rows) else []:
            fits = self.fit(next(self.weights(sites.take(chunk), [self.bandwidth])))
            estimates[rows[chunk]] = fits.estimates
            covariances[rows[chunk]] = fits.covariances
        return design, LocalFits(estimates, covariances, covariances[:0], rows[:0])

    @cached_property
    def _products(self) -> Array:
        """For each observation x·y, then x·xᵀ, so that one product gives all normal equations."""
        design = self.sites["design"]
        outer = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
        return np.column_stack([design * self.observed[:, None], outer])


def _fit_observations(shared: tuple[GwrModel, Array | None], rows: Array) -> LocalFits:
    model, groups = shared
    weights = next(model.weights(model.sites.take(rows), [model.bandwidth]))
    if groups is not None:
        weights.matrix[groups[rows, None] == groups[weights.columns]] = 0
    return model.fit(weights)


def aicc(count: int, mean_square: Array | float, trace: Array | float) -> Array:
    """Hurvich's corrected AIC; infinite where the model uses up the observations."""
    room = count - 2 - np.asarray(trace)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(
            room > 0, count * (np.log(2 * np.pi * mean_square) + (count + trace) / room), np.inf
        )


@dataclass(frozen=True)
class GwrFit:
    model: GwrModel
    coefficients: LocalCoefficients
    trace: float
    aicc: float
    r_squared: float

    @classmethod
    def of(
        cls, model: GwrModel, progress: Progress = SILENT, executor: Executor = SERIAL
    ) -> GwrFit:
        fits = model.at_observations(None, progress.part(0, 0.6), executor)
        design = model.sites["design"]
        trend = model.maker.trend
        leverage, spread = (
            np.einsum("ni,nij,nj->n", design, m, design) for m in (fits.inverses, fits.covariances)
        )
        if not (leverage < MAX_LEVERAGE).all():
            raise infeasible(too_narrow(trend, fits.weakest))
        residuals = model.observed - np.einsum("ni,ni->n", design, fits.estimates)
        count = len(design)
        trace = float(leverage.sum())
        squares = float(residuals @ residuals)
        model = replace(model, variance=squares / (count - 2 * trace + float(spread.sum())))
        # da Silva and Fotheringham: the local tests are as many as the effective parameters.
        level = 0.05 * design.shape[1] / trace
        more = {
            "residual": residuals,
            "local_r2": _local_r_squared(model, residuals, progress.part(0.6, 1), executor),
            "cond_num": _condition_numbers(fits.inverses, trend.to_own_units()),
        }
        local = LocalCoefficients.of(trend, fits.estimates, model.variance * fits.covariances)
        local = replace(
            local, critical_t=float(special.stdtrit(count - 1, 1 - level / 2)), more=more
        )
        return cls(
            model,
            local,
            trace,
            float(aicc(count, squares / count, trace)),
            1 - squares / count / model.observed.var(),
        )


def _local_r_squared(
    model: GwrModel, residuals: Array, progress: Progress, executor: Executor
) -> Array:
    centred = model.observed - model.observed.mean()
    chunks = model.weighting.chunks(model.sites, len(residuals))
    moments = np.column_stack([np.ones(len(centred)), centred, centred**2, residuals**2])
    sums = np.vstack(list(executor.map(_weighted_sums, (model, moments), chunks, progress)))
    total, first, second, unexplained = sums[np.argsort(np.concatenate(chunks))].T
    with np.errstate(divide="ignore", invalid="ignore"):
        return 1 - unexplained / (second - first**2 / total)


def _weighted_sums(shared: tuple[GwrModel, Array], rows: Array) -> Array:
    model, table = shared
    weights = next(model.weights(model.sites.take(rows), [model.bandwidth]))
    return weights.matrix @ table[weights.columns]


def _condition_numbers(inverses: Array, change: Array) -> Array:
    """Belsley's, of the weighted design in its own units with columns of unit length."""
    normal = np.linalg.inv(change @ inverses @ change.T)
    scale = np.sqrt(normal.diagonal(0, 1, 2))
    sizes = np.abs(np.linalg.eigvalsh(normal / scale[:, :, None] / scale[:, None, :]))
    return np.sqrt(sizes.max(axis=1) / sizes.min(axis=1))
