"""A fitted space-time model, and fitting one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.language import tr
from ...base.progress import SILENT, Progress
from ...base.storage import saved
from ...engine.estimation import Estimate, estimate
from ..kriging.hybrid import Base, HybridFit, NetworkSettings, fit_hybrid
from ..kriging.model import KrigingModel
from ..kriging.places import Places
from ..kriging.prediction import Prediction
from ..kriging.spatial import announce_path
from ..kriging.training import Training, require_observations
from ..kriging.transforms import Transform
from .asymmetric import AsymmetricSolver
from .clock import Clock, sites_of
from .structures import METRIC, SpaceTimeSettings, Structure
from .variograms import slope_ratio

CHUNK = 2048


@saved("space_time_model")
@dataclass(frozen=True)
class SpaceTimeModel:
    """Places need the extra column ``time``, measured by the clock."""

    inner: Any
    """A kriging model, or a geographically weighted one."""
    clock: Clock
    changing: tuple[str, ...] = ()
    """The covariates that change over time at a site, and so cannot be held at a usual value."""
    is_asymmetric: bool = False

    @property
    def times(self) -> Array:
        return self.inner.times

    @property
    def transform(self) -> Transform:
        return self.inner.transform

    def predict(self, places: Places) -> Prediction:
        kriging = self.inner
        if not self.is_asymmetric:
            return kriging.predict(places)
        centre, variance = np.full((2, len(places)), np.nan)
        rows, sites = kriging.sites(places)
        if len(rows):
            centre[rows], signal = self._asymmetric.predict(sites)
            variance[rows] = signal + kriging.noise(sites)
        return Prediction(centre + kriging.known_mean, variance, kriging.transform)

    def predict_in_chunks(self, places: Places, progress: Progress) -> Prediction:
        chunks = progress.each(range(0, len(places), CHUNK))
        parts = [self.predict(places.take(slice(start, start + CHUNK))) for start in chunks]
        moments = np.hstack([(part.centre, part.variance) for part in parts])
        return Prediction(moments[0], moments[1], self.transform)

    def extended(
        self, places: Places, values: Array, progress: Progress = SILENT
    ) -> SpaceTimeModel:
        """With more observations and the same parameters. What is factorised already is kept."""
        model = replace(self, inner=self.inner.extended(places, values, progress))
        if "_asymmetric" in vars(self):
            vars(model)["_asymmetric"] = AsymmetricSolver(model.inner, self._asymmetric)
        return model

    @cached_property
    def _asymmetric(self) -> AsymmetricSolver:
        return AsymmetricSolver(self.inner)


@dataclass(frozen=True)
class SpaceTimeFit:
    model: SpaceTimeModel
    estimate: Estimate
    euclidean: KrigingModel
    hybrid: HybridFit | None


def fit_space_time(
    training: Training,
    clock: Clock,
    settings: SpaceTimeSettings,
    network: NetworkSettings | None = None,
    neighbours: int | None = None,
    progress: Progress = SILENT,
) -> SpaceTimeFit:
    structure = Structure(settings, training, clock)
    neighbours = announce_path(len(training), neighbours, progress)
    parameters = structure.parameters()
    phi = settings.given.get("phi")
    require_observations(
        len(training),
        training.sites["design"].shape[1] + sum(p.given is None for p in parameters) + 2,
    )
    if settings.structure == METRIC:
        if phi is None and settings.by_slopes:
            phi = slope_ratio(training.sites, training.residuals(), progress.part(0, 0.05))
        parameters = parameters if phi is None else structure.tied(phi)
        if network is not None:
            progress.warn(
                tr("The metric model has no network part, so the network acts on the trend alone.")
            )
        network = None
    share = 0.9 if network is None else 0.4
    problem = training.problem(structure.signal(structure.correlation))
    best = estimate(problem, parameters, neighbours, progress.part(0.05, share))
    model = euclidean = training.model(best, neighbours, progress)
    hybrid = None
    if network is not None:
        base = Base(best, structure.correlation, structure.signal)
        hybrid = fit_hybrid([base], network, neighbours, progress.part(share, 0.95))
        best = hybrid.estimate
        model = training.model(hybrid.estimate, neighbours, progress)
    return SpaceTimeFit(
        SpaceTimeModel(model, clock, changing_covariates(training)), best, euclidean, hybrid
    )


def changing_covariates(training: Training) -> tuple[str, ...]:
    site = sites_of(training.sites["xy"])
    trend = training.maker.trend
    order = np.argsort(site, kind="stable")
    steps = np.diff(training.sites["design"][order], axis=0)[np.diff(site[order]) == 0]
    moves = steps.any(axis=0)[int(trend.intercept) :]
    return tuple(dict.fromkeys(term.covariate for term, moved in zip(trend.terms, moves) if moved))
