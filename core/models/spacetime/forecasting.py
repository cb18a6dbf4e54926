"""The default forecast: the last value, plus shares of the market's change and the place's own."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.caching import cached, preset
from ...base.language import tr
from ...base.progress import SILENT, Progress
from ...base.storage import saved
from ...engine.exact import ExactSolver
from ...engine.truncation import Truncated
from ..common.clock import Clock, periods_of
from ..common.coefficients import LocalCoefficients
from ..common.kriging_model import KrigingModel, Neighbourhoods
from ..common.model import Model, Wrapper
from ..common.places import Places
from ..common.prediction import Prediction
from .index import market_index
from .market import Market
from .scenario import Scenario

SITES_IN_THE_MEAN = 1000
HORIZONS_OF_THE_MEAN = (1, 2, 3, 5, 8, 13, 25, 100)


def last_period(times: Array) -> Array:
    """The rows of the times (n,) that lie in it."""
    periods = periods_of(times)
    return np.flatnonzero(periods == periods.max())


@saved("forecast_weights")
@dataclass(frozen=True)
class ForecastWeights:
    """The shares of the two changes that are added, 1, 2, ... periods ahead. The last stay on."""

    market: tuple[float, ...] = (1.0,)
    places: tuple[float, ...] = (1.0,)
    market_variance: tuple[float, ...] = (1.0,)
    places_variance: tuple[float, ...] = (1.0,)
    level_variance: tuple[float, ...] = (1.0,)
    """Likewise the factors on the variances of the two, and on that of a new place's last value."""


class Parts(NamedTuple):
    """What forecasts (n,) are made of, on the scale of the transform and before any weight."""

    last: Array
    """The value at the last time: as observed, or else kriged. For earlier times, the estimate."""
    own_change: Array
    variance: Array
    """Of the place's part, if the market is known."""
    level_variance: Array
    """As much of it as comes from not having observed the place at the last time."""


@saved("forecast_model")
@dataclass(frozen=True)
class ForecastModel(Wrapper):
    """The market's course, and a kriging model of how places depart from it."""

    departures: KrigingModel
    market: Market
    clock: Clock
    changing: tuple[str, ...] = ()
    weights: ForecastWeights = ForecastWeights()
    scenario: Scenario | None = None

    looks_ahead = True

    @property
    def wrapped(self) -> Model:
        return self.departures

    @cached_property
    def now(self) -> float:
        """The last observed time."""
        return float(self.times.max())

    def predict(self, places: Places) -> Prediction:
        times = self._times_of(places)
        parts = self.parts(places)
        weight = self.weight(self.weights.places, times)
        change, variance = self.market_outlook(times)
        centre = parts.last + weight * parts.own_change + change
        if self.scenario is not None:
            # The scenario is the sites' mean change, so their own changes must add up to none.
            centre -= weight * np.interp(times, *self._mean_own_change)
        # What the weight leaves out is an error too, if the model is right.
        of_change = parts.variance - parts.level_variance + ((1 - weight) * parts.own_change) ** 2
        variance += of_change * self._factor(self.weights.places_variance, times)
        variance += parts.level_variance * self._factor(self.weights.level_variance, times)
        return Prediction(centre, variance, self.transform)

    def parts(self, places: Places) -> Parts:
        times = self._times_of(places)
        own = self.departures.predict(places)
        last = own.centre.copy()
        level_variance = np.zeros(len(places))
        ahead = np.flatnonzero(times > self.now)
        if len(ahead):
            present = self._as_observed.predict(self._at_present(places.take(ahead)))
            last[ahead] = present.centre
            level_variance[ahead] = np.minimum(present.variance, own.variance[ahead])
        level = self.market.level(np.minimum(times, self.now))
        return Parts(last + level, own.centre - last, own.variance, level_variance)

    def market_change(self, times: Array) -> Array:
        """What the market's own course adds (n,) after the last time, before its weight."""
        levels = self.market.level(np.append(np.maximum(times, self.now), self.now))
        return levels[:-1] - levels[-1]

    def market_outlook(self, times: Array) -> tuple[Array, Array]:
        """The change (n,) of the market that the forecast assumes, and its error's variance."""
        later = np.maximum(times, self.now)
        seasons = self.market.season(np.append(later, self.now))
        season = seasons[:-1] - seasons[-1]
        variance = self.market.variance(times)
        if self.scenario is not None:
            cycle = self.market.cycle
            is_in_the_path = cycle is None or self.scenario.shows(cycle)
            change = self._supposed_change(self.scenario, later) + (0 if is_in_the_path else season)
            return change, np.where(times > self.now, 0.0, variance)
        change = self.market_change(times)
        weight = self.weight(self.weights.market, times)
        # The damping is mostly the prior's, so the growth carried on is in doubt by its own size.
        doubt = (change - season) ** 2
        variance = variance + doubt + ((1 - weight) * change) ** 2
        return weight * change, variance * self._factor(self.weights.market_variance, times)

    def gains(self, places: Places) -> tuple[Array, Array]:
        """How much more than the market each place moves (n,), and that figure's variance.

        It starts from the kriged value, so that the last observation's noise is not a gain.
        """
        later = self.departures.predict(places)
        change = later.centre - self.departures.predict(self._at_present(places)).centre
        times = self._times_of(places)
        weight = self.weight(self.weights.places, times)
        variance = later.variance + ((1 - weight) * change) ** 2
        return weight * change, variance * self._factor(self.weights.places_variance, times)

    def weight(self, by_horizon: tuple[float, ...], times: Array) -> Array:
        """One of the ``weights`` (n,), at these times."""
        horizons = np.arange(len(by_horizon)) + 1
        return np.interp((times - self.now) / self.market.step, horizons, by_horizon)

    @cached_property
    def present_level(self) -> float:
        """The mean score of the last period's observations."""
        return float(self._scores[last_period(self.times)].mean() + self.departures.known_mean)

    def coefficients(self, places: Places) -> LocalCoefficients:
        return self.departures.coefficients(places)

    def check_targets(self, targets: Iterable[Array], progress: Progress) -> None:
        if self.scenario is not None:
            progress.info(self.scenario.describe(self.clock))
        super().check_targets(targets, progress)

    def admissible(self, places: Places, progress: Progress) -> Array:
        return self.departures.admissible(places, progress)

    def extended(self, places: Places, values: Array, progress: Progress = SILENT) -> ForecastModel:
        """The index is found anew. Parameters and weights stay, as does what is factorised."""
        grown = self._grown(places, values, progress)
        scores = np.append(self._scores, grown.problem.observed[len(self.times) :])
        market = self.market.following(market_index(grown.problem.sites, scores))
        problem = replace(grown.problem, observed=scores - market.level(grown.times))
        local = Neighbourhoods.of(problem, grown.values, grown.neighbours, progress.still())
        departures = replace(grown, problem=problem, local=local)
        if solver := cached(grown, "solver"):
            preset(departures, solver=ExactSolver(problem, grown.values, factor=solver.factor))
        scenario = self.scenario
        if scenario is not None and scenario.end <= grown.times.max():
            progress.warn(tr("The scenario has run out, so the model forecasts the market itself."))
            scenario = None
        return replace(self, departures=departures, market=market, scenario=scenario)

    def is_non_negative(self) -> bool:
        return bool(self.transform.inverse(self._scores + self.departures.known_mean).min() >= 0)

    def covariance_values(self) -> Mapping[str, float]:
        return {**self.market.values, **self.departures.values}

    def covariance_labels(self) -> Mapping[str, str]:
        return {**self.market.labels, **self.departures.labels}

    def _grown(self, places: Places, values: Array, progress: Progress) -> KrigingModel:
        """The departures, followed by the new scores. A censored one is what the model expects."""
        sides = places.sides
        if sides.any():
            found = self.predict_in_chunks(places, progress.still())
            excess = self.transform.forward(values) - found.centre
            expected = found.centre + Truncated.of(sides, excess, found.variance).shifts
            values = np.where(sides == 0, values, self.transform.inverse(expected))
        return self.departures.extended(places.adding(side=0 * sides), values, progress)

    def _factor(self, by_horizon: tuple[float, ...], times: Array) -> Array:
        """The backtest says nothing of the observed times."""
        return np.where(times > self.now, self.weight(by_horizon, times), 1.0)

    def _times_of(self, places: Places) -> Array:
        """A place without a time gets no prediction from the departures, so any time will do."""
        return np.nan_to_num(places.extra["time"], nan=self.now)

    def _at_present(self, places: Places) -> Places:
        return places.adding(time=np.full(len(places), self.now))

    def _supposed_change(self, scenario: Scenario, times: Array) -> Array:
        """On the scale of the transform: what moves a typical place by the scenario's ratio."""
        typical = self.transform.inverse(np.array([self.present_level]))
        moved = typical * scenario.ratios(times, self.now, self.clock)
        return self.transform.forward(moved) - self.transform.forward(typical)

    @cached_property
    def _mean_own_change(self) -> tuple[Array, Array]:
        """Some times, and how far the sites of the last period move by then beside the market."""
        problem = self.departures.problem
        rows = last_period(self.times)
        rows = rows[:: math.ceil(len(rows) / SITES_IN_THE_MEAN)]
        times = self.now + self.market.step * np.array(HORIZONS_OF_THE_MEAN)
        sites = problem.sites.take(rows)
        solver = self.departures.solver
        later = [solver.predict(sites.adding(time=np.full(len(rows), t)))[0].mean() for t in times]
        changes = np.array(later) - problem.observed[rows].mean()
        return np.append(self.now, times), np.append(0.0, changes)

    @cached_property
    def _scores(self) -> Array:
        """The observations with the market put back, less any known mean."""
        return self.departures.problem.observed + self.market.level(self.times)

    @cached_property
    def _as_observed(self) -> KrigingModel:
        model = replace(self.departures, honours_observations=True)
        preset(model, solver=self.departures.solver)
        return model
