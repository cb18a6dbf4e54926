"""Miura's travel times: z = β·f + δ, kriged over the four coordinates of a trip's two ends.

f is the straight-line distance, or the cost along a network. On the log scale the trend is
α + β·ln f. Time of day and weekday enter as further terms that scale the time.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.parsing.times import Times
from ...base.progress import SILENT, Progress
from ...base.storage import saved
from ...engine.exact import ExactSolver
from ...engine.variogram import sample_rows
from ..common.calibration import Calibration
from ..common.kriging_model import KrigingModel
from ..common.model import Model, Wrapper
from ..common.places import Places
from ..common.prediction import Prediction, Summary
from ..common.trend import DISTANCE
from .routing import Router

# Each harmonic of the day is fitted when there are so many trips for it; there are three at most.
TRIPS_FOR_A_HARMONIC = 100
HARMONICS = 3
FAR_QUANTILE = 0.99
FAR_SAMPLE = 5000
CURVE_SIZES = (25, 50, 100, 200, 400, 600, 1000, 1500, 2500)
CURVE_TARGETS = 200


def trip_places(origins: Array, destinations: Array, departures: Array | None = None) -> Places:
    """From two (n, 2) arrays of ends. ``departures`` are hours since a Monday's midnight."""
    extra = {"trip": np.column_stack([origins, destinations]), "destination": destinations}
    if departures is not None:
        extra["departure"] = departures
    return Places(origins, extra=extra)


def departure_hours(times: Times) -> Array:
    """Plain numbers are hours of the day. 1 January 1970 was a Thursday."""
    return (times.values + 3) * 24 if times.is_calendar else times.values % 24


@saved("trip_terms")
@dataclass(frozen=True)
class TripTerms:
    """Makes the trend's covariates of trips."""

    is_log: bool
    router: Router | None = None
    harmonics: int = 0
    has_weekdays: bool = False
    shortest: float = 1.0
    """On the log scale no trip counts as shorter than the shortest observed."""

    @property
    def is_timed(self) -> bool:
        """Whether the departure matters."""
        return bool(self.harmonics or self.has_weekdays)

    def distances(self, places: Places, progress: Progress = SILENT) -> Array:
        """f of each trip: metres, or the cost along the network, with NaN for no route."""
        origins, destinations = np.hsplit(places.extra["trip"], 2)
        if self.router is None:
            return np.hypot(*(destinations - origins).T)
        costs = self.router.costs(origins, destinations, progress)
        return np.where(np.isfinite(costs), costs, np.nan)

    def described(self, places: Places, distances: Array) -> Places:
        """The trips with their covariates."""
        size = np.log(np.maximum(distances, self.shortest)) if self.is_log else distances
        covariates = {DISTANCE: size}
        extra = dict(places.extra)
        if self.is_timed:
            # A rush hour scales the time, which on the log scale is to add to it.
            weight = 1.0 if self.is_log else distances
            for name, term in self._rhythms(extra["departure"]).items():
                covariates[name] = term * weight
        else:
            extra.pop("departure", None)
        return Places(places.xy, covariates, extra)

    def _rhythms(self, hours: Array) -> dict[str, Array]:
        day = hours // 24 % 7
        terms = {}
        kinds_of_day = {"day": True}
        if self.has_weekdays:
            known = np.where(np.isfinite(hours), 1.0, np.nan)
            terms = {f"@weekday {number}": (day == number) * known for number in range(1, 7)}
            kinds_of_day = {"working day": day < 5, "weekend": day >= 5}
        for order in range(1, self.harmonics + 1):
            phase = 2 * np.pi * order * hours / 24
            for wave in (np.cos, np.sin):
                for kind, applies in kinds_of_day.items():
                    terms[f"@{kind} {wave.__name__} {order}"] = wave(phase) * applies
        return terms


@saved("trip_model")
@dataclass(frozen=True)
class TripModel(Wrapper):
    """Its places come from ``trip_places``."""

    kriging: KrigingModel
    terms: TripTerms
    calibration: Calibration | None = None

    @property
    def wrapped(self) -> Model:
        return self.kriging

    @property
    def needs_times(self) -> bool:
        return self.terms.is_timed

    @property
    def ends(self) -> Array:
        """(2n, 2): the origin and the destination of each observed trip."""
        return self.kriging.problem.sites["trip"].reshape(-1, 2)

    def predict(self, places: Places) -> Prediction:
        found = self.kriging.predict(self.terms.described(places, self.terms.distances(places)))
        variance = found.variance
        if self.calibration is not None:
            variance = self.calibration.applied(found.centre, variance, places.extra["trip"])
        return replace(found, variance=variance * self._widening)

    def is_far(self, places: Places) -> Array:
        """Whether each trip is farther from the observed ones than they are from each other."""
        tree, limit = self._reach
        trips = places.extra["trip"]
        known = np.isfinite(trips).all(axis=1)
        far = np.ones(len(trips), dtype=bool)
        far[known] = tree.query(trips[known])[0] > limit
        return far

    def interval_widths(self, progress: Progress = SILENT) -> dict[int, float]:
        """Half the mean width of the 95% interval of unseen trips, by the number observed."""
        problem = self.kriging.problem
        widths = {}
        order = np.random.default_rng(0).permutation(len(problem))
        unseen, rest = np.split(order, [min(CURVE_TARGETS, len(order) // 5)])
        targets = problem.sites.take(unseen)
        for size in progress.each([size for size in CURVE_SIZES if size <= len(rest)]):
            part = problem.take(rest[:size])
            if np.linalg.matrix_rank(part.design) == part.design.shape[1] < size / 2:
                centre, variance = ExactSolver(part, self.kriging.values).predict(targets)
                variance = variance + self.kriging.noise(targets)
                bounds = Summary().columns(Prediction(centre, variance, self.transform))
                widths[size] = float(np.mean(bounds["upper"] - bounds["lower"])) / 2
        return widths

    @cached_property
    def _widening(self) -> float:
        """Delays are learnt from k places, however many trips join them: Student's variance."""
        if "end_sill" not in self.kriging.values:
            return 1.0
        places = max(len(np.unique(self.ends, axis=0)), 4)
        return places / (places - 2)

    @cached_property
    def _reach(self) -> tuple[cKDTree, float]:
        trips = np.unique(self.kriging.problem.sites["trip"], axis=0)
        tree = cKDTree(trips)
        gaps = tree.query(trips[sample_rows(len(trips), FAR_SAMPLE)], 2)[0][:, 1]
        return tree, float(np.quantile(gaps, FAR_QUANTILE))


def choose_terms(
    is_log: bool, router: Router | None, departures: Times | None, count: int
) -> TripTerms:
    """As much of the daily and weekly rhythm as the times show and the trips can carry."""
    if departures is None:
        return TripTerms(is_log, router)
    if departures.resolution in ("year", "month"):
        raise NetKrigError(tr("Departures need a date, a date and time, or an hour of the day."))
    harmonics = int(np.clip(count // TRIPS_FOR_A_HARMONIC, 1, HARMONICS))
    has_hours = departures.resolution != "day"
    return TripTerms(is_log, router, harmonics if has_hours else 0, departures.is_calendar)
