"""How far to trust a forecast over the last value, learnt from the earlier origins' results."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.progress import Progress
from ..common.clock import periods_of
from ..common.model import PLACES_IN_A_CHUNK
from ..common.places import Places
from .backtest import about_means
from .forecasting import ForecastModel, ForecastWeights

# The prior, that the damped forecast is right as it is, counts as so many independent origins.
PRIOR_ORIGINS = 2


class _Trials(NamedTuple):
    """An entry for each forecast of an observation. Changes are from the last value."""

    origins: Array
    horizons: Array
    """Both count periods."""
    market: Array
    own: Array
    happened: Array


class Weigher:
    """Meets the origins in their order, and keeps how each one's forecasts turned out."""

    def __init__(self, places: Places, values: Array, horizon: int) -> None:
        """Of all observations, with their values (n,) in the user's units."""
        self._places = places
        self._values = values
        self._periods = periods_of(places.extra["time"])
        self._horizon = horizon
        self._trials: list[_Trials] = []

    def weighed(self, model: ForecastModel) -> ForecastModel:
        """With weights from the outcomes that were known at the model's last time."""
        if not self._trials:
            return model
        trials = _Trials(*map(np.concatenate, zip(*self._trials)))
        is_known = trials.origins + trials.horizons <= self._origin_of(model)
        market = []
        places = []
        for horizon in range(1, trials.horizons[is_known].max(initial=1) + 1):
            rows = is_known & (trials.horizons == horizon)
            origins, _, of_market, own, happened = (column[rows] for column in trials)
            # Forecasts over overlapping stretches of time are not independent.
            count = len(np.unique(origins)) / horizon
            market.append(_weight(of_market, happened - own, count))
            apart = about_means(happened - of_market, origins)
            places.append(_weight(about_means(own, origins), apart, count))
        return replace(model, weights=ForecastWeights(tuple(market), tuple(places)))

    def try_out(self, model: ForecastModel, progress: Progress) -> None:
        """Forecast the periods after the model's last, for the weights of later origins."""
        origin = self._origin_of(model)
        horizons = self._periods - origin
        later = np.flatnonzero((horizons > 0) & (horizons <= self._horizon))
        for start in progress.each(range(0, len(later), PLACES_IN_A_CHUNK)):
            rows = later[start : start + PLACES_IN_A_CHUNK]
            places = self._places.take(rows)
            parts = model.parts(places)
            trials = _Trials(
                origins=np.full(len(rows), origin),
                horizons=horizons[rows],
                market=model.market_change(places.extra["time"]),
                own=parts.own_change,
                happened=model.transform.forward(self._values[rows]) - parts.last,
            )
            is_usable = np.isfinite(trials.happened)
            self._trials.append(_Trials(*(column[is_usable] for column in trials)))

    def _origin_of(self, model: ForecastModel) -> int:
        return int(self._periods[self._places.extra["time"] <= model.now].max())


def _weight(foreseen: Array, happened: Array, origins: float) -> float:
    """The best share between 0 and 1 of the foreseen changes, shrunk towards all of them."""
    size = float(np.sum(foreseen**2))
    best = float(np.clip(np.sum(foreseen * happened) / size, 0, 1)) if size else 1.0
    return (origins * best + PRIOR_ORIGINS) / (origins + PRIOR_ORIGINS)
