"""A fitted space-time model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.caching import cached, preset
from ...base.progress import SILENT, Progress
from ...base.storage import saved
from ...covariance.sites import sites_of
from ...covariance.terms.space_time import Timing
from ..common.clock import Clock, usual_step
from ..common.coefficients import LocalCoefficients
from ..common.model import Model, Wrapper
from ..common.places import Places
from ..common.prediction import Prediction
from ..common.training import Training
from .asymmetric import AsymmetricSolver


@saved("space_time_model")
@dataclass(frozen=True)
class SpaceTimeModel(Wrapper):
    """A model whose sites have times, with the clock that measures them."""

    inner: Any
    """Any model; a kriging model if this one is asymmetric."""
    clock: Clock
    changing: tuple[str, ...] = ()
    is_asymmetric: bool = False
    looks_ahead: bool = False

    @property
    def wrapped(self) -> Model:
        return self.inner

    def predict(self, places: Places) -> Prediction:
        if not self.is_asymmetric:
            return self.inner.predict(places)
        centre, variance = np.full((2, len(places)), np.nan)
        rows, sites = self.inner.sites(places)
        if len(rows):
            centre[rows], signal = self._asymmetric.predict(sites)
            variance[rows] = signal + self.inner.noise(sites)
        return Prediction(centre + self.inner.known_mean, variance, self.transform)

    def coefficients(self, places: Places) -> LocalCoefficients:
        return self.inner.coefficients(places)

    def admissible(self, places: Places, progress: Progress) -> Array:
        return self.inner.admissible(places, progress)

    def extended(
        self, places: Places, values: Array, progress: Progress = SILENT
    ) -> SpaceTimeModel:
        """What is factorised already is kept."""
        model = replace(self, inner=self.inner.extended(places, values, progress))
        if earlier := cached(self, "_asymmetric"):
            preset(model, _asymmetric=AsymmetricSolver(model.inner, earlier))
        return model

    @cached_property
    def _asymmetric(self) -> AsymmetricSolver:
        return AsymmetricSolver(self.inner)


def changing_covariates(training: Training) -> tuple[str, ...]:
    """The names of those that differ between the observations of any one site."""
    site = sites_of(training.sites["xy"])
    trend = training.maker.trend
    order = np.argsort(site, kind="stable")
    # An empty cell is no change.
    order = order[training.sites.columns.get("doubt", np.zeros(len(site)))[order] == 0]
    steps = np.diff(training.sites["design"][order], axis=0)[np.diff(site[order]) == 0]
    moves = steps.any(axis=0)[int(trend.intercept) :]
    names = dict.fromkeys(term.covariate for term, moved in zip(trend.terms, moves) if moved)
    register = training.maker.register
    return tuple(name for name in names if register is None or name not in register.steady)


def timing_of(training: Training, clock: Clock) -> Timing:
    return Timing.of(training.sites, usual_step(training.sites["time"]), clock.unit)
