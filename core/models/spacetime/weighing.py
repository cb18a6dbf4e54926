"""How far to trust a forecast and its intervals, learnt from the earlier origins' results."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.progress import Progress
from ..common.model import PLACES_IN_A_CHUNK
from ..common.places import Places
from .backtest import about_means
from .forecasting import ForecastModel, ForecastWeights
from .schedule import Schedule

# The prior, that the damped forecast is right as it is, counts as so many independent origins.
PRIOR_ORIGINS = 2
# For the market's variance it counts as more, since calm years say little of the next turn. Over
# eight panels of Tokyo, 3 gains 2 points more in interval score, and costs a point of coverage.
MARKET_PRIOR_ORIGINS = 5
FARTHEST_RATIO = 100.0
LEAST_NEW_PLACES = 30


class _Trials(NamedTuple):
    """An entry for each forecast of an observation. Changes are from the last value."""

    origins: Array
    horizons: Array
    """Both count periods."""
    market: Array
    own: Array
    happened: Array
    market_variance: Array
    own_variance: Array
    level_variance: Array
    """As the model had them, before any weight."""


class Weigher:
    """Meets the origins in their order, and keeps how each one's forecasts turned out."""

    def __init__(self, places: Places, values: Array, schedule: Schedule) -> None:
        """Of all observations, with their values (n,) in the user's units."""
        self._places = places
        self._values = values
        self._schedule = schedule
        self._trials: list[_Trials] = []

    def weighed(self, model: ForecastModel) -> ForecastModel:
        """With weights from the outcomes that were known at the model's last time."""
        if not self._trials:
            return model
        trials = _Trials(*map(np.concatenate, zip(*self._trials)))
        is_known = trials.origins + trials.horizons <= self._origin_of(model)
        found = [
            _learnt(
                _Trials(*(column[is_known & (trials.horizons == horizon)] for column in trials))
            )
            for horizon in range(1, trials.horizons[is_known].max(initial=1) + 1)
        ]
        market, places, of_market, of_places, of_levels = zip(*found)
        weights = ForecastWeights(market, places, _rising(of_market), _rising(of_places), of_levels)
        return replace(model, weights=weights)

    def try_out(self, model: ForecastModel, progress: Progress) -> None:
        """Forecast the periods after the model's last, for the weights of later origins."""
        origin = self._origin_of(model)
        later = self._schedule.after(origin)
        for start in progress.each(range(0, len(later), PLACES_IN_A_CHUNK)):
            rows = later[start : start + PLACES_IN_A_CHUNK]
            places = self._places.take(rows)
            parts = model.parts(places)
            trials = _Trials(
                origins=np.full(len(rows), origin),
                horizons=self._schedule.periods[rows] - origin,
                market=model.market_change(places.extra["time"]),
                own=parts.own_change,
                happened=model.transform.forward(self._values[rows]) - parts.last,
                market_variance=model.market_outlook(places.extra["time"])[1],
                own_variance=parts.variance,
                level_variance=parts.level_variance,
            )
            is_usable = np.isfinite(trials.happened)
            self._trials.append(_Trials(*(column[is_usable] for column in trials)))

    def _origin_of(self, model: ForecastModel) -> int:
        return self._schedule.origin_at(self._places.extra["time"], model.now)


def _learnt(trials: _Trials) -> tuple[float, ...]:
    """At one horizon: each of the ``ForecastWeights``."""
    if not len(trials.origins):
        return 1.0, 1.0, 1.0, 1.0, 1.0
    origins = trials.origins
    # Forecasts over overlapping stretches of time are not independent.
    count = len(np.unique(origins)) / float(trials.horizons[0])
    of_market = _weight(trials.market, trials.happened - trials.own, count)
    apart = about_means(trials.happened - trials.market, origins)
    of_places = _weight(about_means(trials.own, origins), apart, count)
    errors = trials.happened - of_market * trials.market - of_places * trials.own
    own_errors = about_means(errors, origins)
    market_variance = trials.market_variance + ((1 - of_market) * trials.market) ** 2
    own_variance = trials.own_variance + ((1 - of_places) * trials.own) ** 2
    # How well sites are forecast says nothing of how well a new place is kriged.
    is_new = trials.level_variance > trials.own_variance / 2
    trust = count / (count + PRIOR_ORIGINS)
    of_levels = _factor(own_errors[is_new], own_variance[is_new], trust)
    return (
        of_market,
        of_places,
        _factor(errors - own_errors, market_variance, count / (count + MARKET_PRIOR_ORIGINS)),
        1.0 if is_new.all() else _factor(own_errors[~is_new], own_variance[~is_new], trust),
        of_levels if is_new.sum() >= LEAST_NEW_PLACES else 1.0,
    )


def _rising(factors: tuple[float, ...]) -> tuple[float, ...]:
    """So that a variance which grows with the horizon does not fall after them."""
    horizons = np.arange(len(factors)) + 1
    return tuple((np.maximum.accumulate(horizons * factors) / horizons).tolist())


def _factor(errors: Array, variances: Array, trust: float) -> float:
    """(Σe²/Σσ²)^trust, which follows the errors in both directions."""
    ratio = np.sum(errors**2) / max(float(variances.sum()), 1e-300)
    return float(np.clip(ratio, 1 / FARTHEST_RATIO, FARTHEST_RATIO) ** trust)


def _weight(foreseen: Array, happened: Array, origins: float) -> float:
    """The best share between 0 and 1 of the foreseen changes, shrunk towards all of them."""
    size = float(np.sum(foreseen**2))
    best = float(np.clip(np.sum(foreseen * happened) / size, 0, 1)) if size else 1.0
    return (origins * best + PRIOR_ORIGINS) / (origins + PRIOR_ORIGINS)
