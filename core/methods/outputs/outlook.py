"""What the default forecast says of the market and of the places apart."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.progress import Progress
from ...covariance.sites import sites_of
from ...engine.estimation import Estimate
from ...models.common.model import PLACES_IN_A_CHUNK
from ...models.common.places import Places
from ...models.spacetime.forecasting import ForecastModel, last_period
from ..inputs.targets import Targets


def last_asked(targets: Targets) -> float:
    """The latest time that anything is predicted at."""
    own = None if targets.features is None else targets.features.own_times
    asked = [own]
    if own is None or targets.raster is not None:
        asked.append(targets.times)
    times = np.concatenate([each for each in asked if each is not None])
    return float(times[np.isfinite(times)].max(initial=-np.inf))


def present_rows(observed: Places) -> Array:
    """An observation of each site of the last period."""
    rows = last_period(observed.extra["time"])
    return rows[np.sort(np.unique(sites_of(observed.xy[rows]), return_index=True)[1])]


@dataclass(frozen=True)
class Outlook:
    """The sites of the last period, beside the market."""

    model: ForecastModel
    of_market: Estimate
    observed: Places
    end: float
    """The time by which gains are measured."""

    def gains(self, progress: Progress) -> tuple[Array, dict[str, Array]]:
        """The ``present_rows``, and their gains: on the scale of the transform, and in percent."""
        rows = present_rows(self.observed)
        places = self.observed.take(rows).adding(time=np.full(len(rows), self.end))
        chunks = progress.each(places.chunks(PLACES_IN_A_CHUNK))
        found = [[*self.model.gains(each), self.model.predict(each).centre] for each in chunks]
        gain, variance, centre = np.concatenate(found, axis=1)
        gain -= gain.mean()
        back = self.model.transform.inverse
        with_the_market = back(centre - gain)
        base = np.where(with_the_market > 0, with_the_market, np.nan)
        return rows, {
            "gain": gain,
            "gain_err": np.sqrt(variance),
            "gain_pct": 100 * (back(centre) / base - 1),
            "pred_time": self.model.clock.shown(places.extra["time"]),
        }
