"""Forecasts from earlier origins, each fitted anew to what was known by then."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Callable, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.progress import Progress
from ...base.rows import distinct_rows, row_numbers
from ...covariance.sites import coincide, sites_of
from ...engine.validation import Validation
from ...network.graph import least_by_key
from ..common.clock import Clock, usual_step
from ..common.model import Model
from ..common.places import Places
from .schedule import Schedule, bands_of


class HorizonScore(NamedTuple):
    """The model beside "the last value stays", so many periods ahead."""

    horizon: int
    first: int
    """Of a band of horizons, which ends at the other."""
    model: Validation
    last_value: Validation
    error_rate: float
    last_error_rate: float
    """The mean of |forecast − observed| / |observed|, in the user's units."""
    rmse_of_places: float
    """What is left of the model's RMSE without the error that each origin's forecasts share."""
    simple: Mapping[str, Validation]
    """Every simple method, by what a report calls it."""
    origins: Array

    @property
    def best_simple(self) -> tuple[str, Validation]:
        return min(self.simple.items(), key=lambda each: each[1].rmse)


@dataclass(frozen=True)
class Backtest:
    """An entry for each forecast of an observation. Scores are on the scale of the transform."""

    rows: Array
    """Which observation was forecast."""
    origins: Array
    """The last time that the forecast knew."""
    horizons: Array
    """How many periods ahead it looked."""
    times: Array
    observed: Array
    centres: Array
    variances: Array
    last_scores: Array
    values: Array
    """In the user's units, as are ``forecasts`` and ``last_values``."""
    forecasts: Array
    last_values: Array
    has_history: Array
    """Whether the last value is the place's own, and not the nearest site's."""
    simple: dict[str, Array]
    """The scores that the simple methods forecast, by their titles."""

    @classmethod
    def run(
        cls,
        places: Places,
        values: Array,
        clock: Clock,
        fit: Callable[[Array, Progress], Model],
        schedule: Schedule,
        progress: Progress,
    ) -> Backtest | None:
        """From each origin of the schedule.

        ``values`` (n,) are in the user's units. ``fit`` makes a model from some of their rows
        alone. ``None`` if no origin is usable.
        """
        step = usual_step(places.extra["time"])
        cycles = clock.cycles(step, float(np.ptp(places.extra["time"])))
        parts = []
        for origin, part in progress.parts(schedule.origins):
            past = schedule.until(origin)
            rows = schedule.after(origin)
            try:
                model = fit(past, part.quiet())
            except NetKrigError as error:
                progress.warn(tr("An origin of the backtest was skipped. {cause}", cause=error))
                continue
            # The fit has filled this origin's share of the progress, so the forecast adds none.
            forecast = model.predict_in_chunks(places.take(rows), part.part(1, 1))
            forward = model.transform.forward
            last, has_history = last_values(places.take(past), values[past], places.xy[rows])
            parts.append(
                cls(
                    rows=rows,
                    origins=np.full(len(rows), model.times.max()),
                    horizons=schedule.periods[rows] - origin,
                    times=places.extra["time"][rows],
                    observed=forward(values[rows]),
                    centres=forecast.centre,
                    variances=forecast.variance,
                    last_scores=forward(last),
                    values=values[rows],
                    forecasts=model.transform.inverse(forecast.centre),
                    last_values=last,
                    has_history=has_history,
                    simple=simple_forecasts(
                        places.take(past), forward(values[past]), places.take(rows), step, cycles
                    ),
                )
            )
        return cls.joined(parts) if parts else None

    @classmethod
    def joined(cls, parts: list[Backtest]) -> Backtest:
        names = [field.name for field in fields(cls) if field.name != "simple"]
        columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        simple = {
            key: np.concatenate([part.simple[key] for part in parts]) for key in parts[0].simple
        }
        return cls(**columns, simple=simple)

    def of_origin(self, origin: float) -> Backtest:
        rows = self.origins == origin
        names = [field.name for field in fields(self) if field.name != "simple"]
        simple = {key: each[rows] for key, each in self.simple.items()}
        return Backtest(**{name: getattr(self, name)[rows] for name in names}, simple=simple)

    def squared_error(self, origin: float, until: float) -> float:
        """The sum over one origin's forecasts for times up to another."""
        rows = (self.origins == origin) & (self.times <= until)
        return float(np.nansum((self.observed[rows] - self.centres[rows]) ** 2))

    def scores(self) -> list[HorizonScore]:
        """The scores at each horizon, or in each band of many.

        Where most sites have a past, new sites are left out: they have no last value.
        """
        are_most_new = self.has_history.mean() < 0.5
        usable = np.isfinite(self.centres) & (self.has_history | are_most_new)
        bands = bands_of(self.horizons)
        return [
            self._score(int(last), usable & (bands == last)) for last in np.unique(bands[usable])
        ]

    def _score(self, horizon: int, rows: Array) -> HorizonScore:
        observed = self.observed[rows]
        variances = self.variances[rows]
        of_places = about_means(observed - self.centres[rows], self.origins[rows])
        return HorizonScore(
            horizon,
            first=int(self.horizons[rows].min()),
            model=Validation(observed, observed - self.centres[rows], variances),
            last_value=Validation(observed, observed - self.last_scores[rows], variances),
            error_rate=_error_rate(self.forecasts[rows], self.values[rows]),
            last_error_rate=_error_rate(self.last_values[rows], self.values[rows]),
            rmse_of_places=float(np.sqrt(np.mean(of_places**2))),
            simple={
                title: Validation(observed, observed - scores[rows], variances)
                for title, scores in self.simple.items()
            },
            origins=self.origins[rows],
        )


def about_means(values: Array, groups: Array) -> Array:
    """Each of the values (n,) less the mean of its group."""
    _, group, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    return values - (np.bincount(group, values) / sizes)[group]


def _error_rate(forecasts: Array, values: Array) -> float:
    """The mean relative error; NaN if any value is zero."""
    sizes = np.abs(values)
    return float(np.mean(np.abs(forecasts - values) / sizes)) if sizes.all() else np.nan


def last_values(past: Places, values: Array, xy: Array) -> tuple[Array, Array]:
    """The latest value (m,) at the nearest site, and whether that site is the place itself.

    ``values`` (n,) belong to ``past``, and the places ``xy`` are (m, 2), metres.
    """
    latest = least_by_key(sites_of(past.xy), -past.extra["time"])
    distances, nearest = cKDTree(past.xy[latest]).query(xy)
    return values[latest[nearest]], coincide(distances)


def simple_forecasts(
    past: Places, scores: Array, targets: Places, step: float, cycles: Sequence[float]
) -> dict[str, Array]:
    """What a user could take instead (m,), from the past scores (n,) of the nearest site."""
    sites, site = distinct_rows(past.xy)
    own = cKDTree(sites).query(targets.xy)[1]
    last = last_values(past, scores, targets.xy)[0]
    found = {
        tr("the last value"): last,
        tr("each site's mean"): (np.bincount(site, scores) / np.bincount(site))[own],
    }
    times = np.append(past.extra["time"], targets.extra["time"])
    for cycle in cycles:
        count = round(cycle / step)
        phases = np.round((times - times.min()) / step) % count
        cells = row_numbers([np.append(site, own), phases])
        latest = least_by_key(cells[: len(site)], -past.extra["time"])
        by_cell = np.full(cells.max() + 1, np.nan)
        by_cell[cells[latest]] = scores[latest]
        before = by_cell[cells[len(site) :]]
        title = tr("the value {count} periods before", count=count)
        found[title] = np.where(np.isnan(before), last, before)
    return found
