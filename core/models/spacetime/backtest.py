"""Forecasts from earlier origins, each fitted anew to what was known by then."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.progress import Progress
from ...engine.validation import Validation
from ...network.graph import SAME_PLACE, least_by_key
from ..kriging.places import Places
from .clock import periods_of, sites_of
from .model import SpaceTimeModel

LEAST_PERIODS = 3


class HorizonScore(NamedTuple):
    horizon: int
    model: Validation
    last_value: Validation
    error_rate: float
    last_error_rate: float
    """The mean of |forecast − observed| / |observed|, in the user's units."""


@dataclass(frozen=True)
class Backtest:
    """An entry for each forecast of an observation. Scores are on the scale of the transform."""

    rows: Array
    origins: Array
    horizons: Array
    observed: Array
    centres: Array
    variances: Array
    last_scores: Array
    values: Array
    forecasts: Array
    last_values: Array
    has_history: Array

    @classmethod
    def run(
        cls,
        places: Places,
        values: Array,
        fit: Callable[[Array, Progress], SpaceTimeModel],
        origins: int,
        horizon: int,
        progress: Progress,
    ) -> Backtest | None:
        """``fit`` makes a model from the given rows alone. ``None`` if no origin is usable."""
        periods = periods_of(places.extra["time"])
        parts = []
        for origin, part in progress.parts(
            range(max(LEAST_PERIODS - 1, periods.max() - origins), periods.max())
        ):
            past = np.flatnonzero(periods <= origin)
            rows = np.flatnonzero((periods > origin) & (periods <= origin + horizon))
            try:
                model = fit(past, part.quiet())
            except NetKrigError as error:
                progress.warn(tr("An origin of the backtest was skipped. {cause}", cause=error))
                continue
            forecast = model.predict_in_chunks(places.take(rows), part.part(1, 1))
            forward = model.transform.forward
            last, has_history = last_values(places.take(past), values[past], places.xy[rows])
            parts.append(
                (
                    rows,
                    np.full(len(rows), model.times.max()),
                    periods[rows] - origin,
                    forward(values[rows]),
                    forecast.centre,
                    forecast.variance,
                    forward(last),
                    values[rows],
                    model.transform.inverse(forecast.centre),
                    last,
                    has_history,
                )
            )
        return cls(*map(np.concatenate, zip(*parts))) if parts else None

    def scores(self) -> list[HorizonScore]:
        """Where most sites have a past, new sites are left out: they have no last value."""
        usable = np.isfinite(self.centres) & (self.has_history | (self.has_history.mean() < 0.5))
        return [
            self._score(int(h), usable & (self.horizons == h))
            for h in np.unique(self.horizons[usable])
        ]

    def _score(self, horizon: int, rows: Array) -> HorizonScore:
        observed = self.observed[rows]
        sizes = np.abs(self.values[rows])
        model, last = (
            Validation(observed, observed - each[rows], self.variances[rows])
            for each in (self.centres, self.last_scores)
        )
        rates = [
            float(np.mean(np.abs(each[rows] - self.values[rows]) / sizes))
            if sizes.all()
            else np.nan
            for each in (self.forecasts, self.last_values)
        ]
        return HorizonScore(horizon, model, last, *rates)


def last_values(past: Places, values: Array, xy: Array) -> tuple[Array, Array]:
    """The latest value at the nearest site, and whether that site is the place itself."""
    latest = least_by_key(sites_of(past.xy), -past.extra["time"])
    distances, nearest = cKDTree(past.xy[latest]).query(xy)
    return values[latest[nearest]], distances <= SAME_PLACE
