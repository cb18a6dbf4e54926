"""The simple methods that kriging must beat."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...base.arrays import Array
from ...base.progress import SILENT, Progress
from ...base.rows import rows_by_group
from ...base.storage import saved
from ...covariance.families import Exponential
from ...covariance.proposals import NONE
from ...covariance.sites import Sites
from ...covariance.stationary import Stationary
from ...engine.exact import UNDETERMINED
from ...engine.neighbours import NeighbourSearch
from ...engine.problem import TrendFit
from ...engine.validation import Validation
from ...network.graph import SAME_PLACE
from ..common.model import Model
from ..common.observation_model import ObservationModel
from ..common.places import Places, SiteMaker
from ..common.prediction import Prediction
from ..common.training import Training
from ..common.trend import Trend

INVERSE_DISTANCE_NEIGHBOURS = 12
BY_DISTANCE = Stationary(Exponential())
UNIT_RANGE = {"range": 1.0}


def validate_trend(
    design: Array, observed: Array, groups: Array | None = None, progress: Progress = SILENT
) -> Validation:
    """Least squares without each observation, or without each group, in closed form."""
    basis = np.linalg.qr(design)[0]
    residuals = observed - basis @ (basis.T @ observed)
    variance = residuals @ residuals / (len(observed) - design.shape[1])
    if groups is None:
        room = 1 - (basis**2).sum(axis=1)
        room[room < UNDETERMINED] = np.nan
        return Validation(observed, residuals / room, variance / room)
    errors, inflation = np.empty((2, len(observed)))
    for rows in progress.each(rows_by_group(groups)):
        sizes, axes = np.linalg.eigh(np.eye(basis.shape[1]) - basis[rows].T @ basis[rows])
        turned = basis[rows] @ axes
        known = sizes > UNDETERMINED
        spread = turned[:, known] / sizes[known]
        spread[(turned[:, ~known] ** 2).sum(axis=1) > UNDETERMINED] = np.nan
        errors[rows] = residuals[rows] + spread @ (turned[:, known].T @ residuals[rows])
        inflation[rows] = 1 + (spread * turned[:, known]).sum(axis=1)
    return Validation(observed, errors, variance * inflation)


@saved("trend_model")
@dataclass(frozen=True)
class TrendModel(Model):
    """Ordinary least squares, without any spatial correlation."""

    maker: SiteMaker
    transform: ObservationModel
    xy: Array
    fit: TrendFit
    variance: float

    @classmethod
    def of(cls, training: Training) -> TrendModel:
        """Fitted to all observations."""
        design = training.sites["design"]
        inverse = np.linalg.pinv(design)
        coefficients = inverse @ training.observed
        residuals = training.observed - design @ coefficients
        variance = float(residuals @ residuals) / (len(residuals) - design.shape[1])
        fit = TrendFit(coefficients, variance * inverse @ inverse.T)
        return cls(training.maker, training.transform, training.sites["xy"], fit, variance)

    def predict(self, places: Places) -> Prediction:
        centre, variance = np.full((2, len(places)), np.nan)
        rows, sites = self.maker.complete_sites(places)
        centre[rows] = sites["design"] @ self.fit.coefficients
        variance[rows] = self.variance + self.fit.variance(sites["design"]) + sites["doubt"]
        return Prediction(centre, variance, self.transform)


@saved("inverse_distance_model")
@dataclass(frozen=True)
class InverseDistanceModel(Model):
    """The nearest observations weighted by 1/d². Its variance is that of its validation."""

    maker: SiteMaker
    transform: ObservationModel
    xy: Array
    observed: Array
    variance: float = math.nan

    @classmethod
    def validated(
        cls, training: Training, groups: Array | None, progress: Progress = SILENT
    ) -> tuple[InverseDistanceModel, Validation]:
        """The model, and its errors without each observation or each group."""
        maker = SiteMaker(Trend((), {}), None, {})
        model = cls(maker, training.transform, training.sites["xy"], training.observed)
        errors = np.full(len(training), np.nan)
        count = INVERSE_DISTANCE_NEIGHBOURS
        for fold, chunks in model._search.folds(groups, count):
            for rows in progress.each(chunks):
                predicted = model._average(model.xy[rows], fold.members(rows))
                errors[rows] = model.observed[rows] - predicted
        variance = float(np.nanmean(errors**2))
        validation = Validation(model.observed, errors, np.full(len(errors), variance))
        return replace(model, variance=variance), validation

    def predict(self, places: Places) -> Prediction:
        centre, variance = np.full((2, len(places)), np.nan)
        rows, sites = self.maker.complete_sites(places)
        if len(rows):
            members = self._search.find(sites, INVERSE_DISTANCE_NEIGHBOURS)
            centre[rows] = self._average(sites["xy"], members)
            variance[rows] = self.variance
        return Prediction(centre, variance, self.transform)

    @cached_property
    def _search(self) -> NeighbourSearch:
        return NeighbourSearch(BY_DISTANCE, UNIT_RANGE, Sites({"xy": self.xy}))

    def _average(self, xy: Array, members: Array) -> Array:
        squares = ((self.xy[members] - xy[:, None]) ** 2).sum(axis=2)
        weights = (members != NONE) / np.maximum(squares, SAME_PLACE**2)
        return (weights * self.observed[members]).sum(axis=1) / weights.sum(axis=1)
