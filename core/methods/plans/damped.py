"""The fit of the default forecast: the market first, and then the places beside it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...base.progress import Progress
from ...covariance.terms.damped_growth import DAMPING, DampedTrends
from ...covariance.terms.space_time import LastingField, site_levels
from ...engine.estimation import Estimate
from ...models.common.clock import Clock
from ...models.kriging.fitting import Fit
from ...models.spacetime.forecasting import ForecastModel
from ...models.spacetime.index import market_index
from ...models.spacetime.market import OF_THE_MARKET, Market
from ...models.spacetime.model import changing_covariates, timing_of
from ..inputs.kriging import SpaceTimeSettings
from ..pipeline import choose_model
from .in_plane import InPlane


class DampedFit(NamedTuple):
    fit: Fit
    """Of the departures from the market."""
    model: ForecastModel
    of_market: Estimate


def fit_damped(
    settings: SpaceTimeSettings, inputs: InPlane, clock: Clock, progress: Progress
) -> DampedFit:
    """First the market's trend, then the sum model of what it leaves."""
    training = inputs.sample.training
    fixed = settings.fixed
    with inputs.sample.observations.table.blame(inputs.sample.observations.field):
        timing = timing_of(training, clock)
        index = market_index(training.sites, training.observed)
        market, of_market = Market.fitted(index, clock, float(training.observed.std()), fixed)
    left = replace(training, observed=training.observed - market.level(training.sites["time"]))
    left = replace(left, variance=float(np.mean(left.residuals() ** 2)))
    lasting = LastingField(settings.families()[0], settings.is_anisotropic, timing)
    now = float(training.sites["time"].max())
    trends = (DampedTrends(timing, market.values[DAMPING.name], now), *site_levels(timing))
    inputs = replace(inputs, sample=replace(inputs.sample, training=left))
    plan = inputs.plan_of([settings.structure_around(lasting, trends)])
    plan = replace(plan, fixed={name: fixed[name] for name in fixed if name not in OF_THE_MARKET})
    fit = choose_model(inputs.sample, plan, progress)
    model = ForecastModel(fit.best.model.filled(), market, clock, changing_covariates(training))
    return DampedFit(fit, model, of_market)
