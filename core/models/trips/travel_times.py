"""Miura's travel times: z = β·f + δ, kriged over the four coordinates of a trip's two ends.

f is the straight-line distance, or the cost along a network. On the log scale the trend is
α + β·ln f. Time of day and weekday enter as further terms that scale the time.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.executor import SERIAL, Executor
from ...base.language import tr
from ...base.parsing.times import Times
from ...base.progress import SILENT, Progress
from ...base.storage import saved
from ...covariance.families import Exponential, Family, Spherical
from ...covariance.kernel import Kernel, Scaled, Sum
from ...covariance.parameters import Parameter, starting_at
from ...covariance.stationary import Stationary
from ...engine.estimation import polish, screen
from ...engine.exact import ExactSolver
from ...engine.variogram import sample_rows
from ..kriging.euclidean import Addition, CovarianceSettings, Scales
from ..kriging.model import KrigingModel
from ..kriging.places import Places
from ..kriging.prediction import Prediction, Summary
from ..kriging.spatial import Fitted, announce_path
from ..kriging.training import Training, require_observations
from ..kriging.transforms import Transform
from ..kriging.trend import DISTANCE
from .routing import Router

# Each harmonic of the day is fitted when there are so many trips for it; there are three at most.
TRIPS_FOR_A_HARMONIC = 100
HARMONICS = 3
# Further terms of the covariance must raise the log likelihood by this.
ADDITION_MARGIN = 4.0
FAR_QUANTILE = 0.99
CURVE_SIZES = (25, 50, 100, 200, 400, 600, 1000, 1500, 2500)
CURVE_TARGETS = 200


def trip_places(origins: Array, destinations: Array, departures: Array | None = None) -> Places:
    """``departures`` are hours since a Monday's midnight."""
    extra = {"trip": np.column_stack([origins, destinations]), "destination": destinations}
    return Places(
        origins, extra=extra if departures is None else {**extra, "departure": departures}
    )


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
        return bool(self.harmonics or self.has_weekdays)

    def distances(self, places: Places, progress: Progress = SILENT) -> Array:
        origins, destinations = np.hsplit(places.extra["trip"], 2)
        if self.router is None:
            return np.hypot(*(destinations - origins).T)
        costs = self.router.costs(origins, destinations, progress)
        return np.where(np.isfinite(costs), costs, np.nan)

    def described(self, places: Places, distances: Array) -> Places:
        covariates = {
            DISTANCE: np.log(np.maximum(distances, self.shortest)) if self.is_log else distances
        }
        if self.is_timed:
            weight = 1.0 if self.is_log else distances
            covariates.update(
                {
                    name: term * weight
                    for name, term in self._of_time(places.extra["departure"]).items()
                }
            )
        extra = {k: v for k, v in places.extra.items() if k != "departure" or self.is_timed}
        return Places(places.xy, covariates, extra, places.are_pixels)

    def _of_time(self, hours: Array) -> dict[str, Array]:
        day = hours // 24 % 7
        known = np.where(np.isfinite(hours), 1.0, np.nan)
        kinds = (
            {"working day": day < 5, "weekend": day >= 5} if self.has_weekdays else {"day": True}
        )
        terms = {f"@weekday {n}": (day == n) * known for n in range(1, 7) if self.has_weekdays}
        for order in range(1, self.harmonics + 1):
            for wave in (np.cos, np.sin):
                for kind, applies in kinds.items():
                    terms[f"@{kind} {wave.__name__} {order}"] = (
                        wave(2 * np.pi * order * hours / 24) * applies
                    )
        return terms


@saved("trip_model")
@dataclass(frozen=True)
class TripModel:
    """Its places come from ``trip_places``."""

    kriging: KrigingModel
    terms: TripTerms

    @property
    def transform(self) -> Transform:
        return self.kriging.transform

    @property
    def ends(self) -> Array:
        return self.kriging.problem.sites["trip"].reshape(-1, 2)

    def predict(self, places: Places) -> Prediction:
        found = self.kriging.predict(self.terms.described(places, self.terms.distances(places)))
        return replace(found, variance=found.variance * self._widening)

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
                bounds = Summary().columns(
                    Prediction(centre, variance + self.kriging.noise(targets), self.transform)
                )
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
        return tree, float(
            np.quantile(tree.query(trips[sample_rows(len(trips), 5000)], 2)[0][:, 1], FAR_QUANTILE)
        )


def choose_terms(
    is_log: bool, router: Router | None, departures: Times | None, count: int
) -> TripTerms:
    """As much of the daily and weekly rhythm as the times show and the trips can carry."""
    if departures is None:
        return TripTerms(is_log, router)
    if departures.resolution in ("year", "month"):
        raise NetKrigError(tr("Departures need a date, a date and time, or an hour of the day."))
    harmonics = (
        0
        if departures.resolution == "day"
        else int(np.clip(count // TRIPS_FOR_A_HARMONIC, 1, HARMONICS))
    )
    return TripTerms(is_log, router, harmonics, departures.is_calendar)


def further_terms(training: Training, terms: TripTerms) -> list[Addition]:
    """A delay at either end, whatever the other end; and days on which all trips are slow."""
    scales = Scales.of(training.sites["trip"].reshape(-1, 2))
    variance = training.variance
    ends = [
        Scaled("end_sill", Stationary(Exponential(), ((end, "end_range"),)))
        for end in ("xy", "destination")
    ]
    parameters = (
        Parameter.variance("end_sill", tr("Sill of the delay at an end"), variance, (0.1,)),
        scales.range("end_range", tr("Range of the delay at an end"), scales.starts()[:2], None),
    )
    additions = [Addition(tuple(ends), parameters)]
    if terms.has_weekdays:
        spells = Scaled("spell_sill", Stationary(Exponential(), (("departure", "spell_range"),)))
        parameters = (
            Parameter.variance("spell_sill", tr("Sill of slow spells"), variance, (0.05,)),
            Parameter("spell_range", tr("Duration of slow spells"), "h", (12.0,), 0.1, 1e4),
        )
        additions.append(Addition((spells,), parameters))
    return additions


def fit_four_dimensions(
    training: Training,
    family: Family,
    given: Mapping[str, float],
    neighbours: int | None,
    additions: Sequence[Addition] = (),
    progress: Progress = SILENT,
    executor: Executor = SERIAL,
) -> Fitted:
    """Kriging over the column ``trip``, with each addition that makes the fit clearly likelier."""
    if isinstance(family, Spherical):
        raise NetKrigError(
            tr("The spherical covariance is not valid in four dimensions. Choose another.")
        )
    parameters = CovarianceSettings(given=given).parameters(
        family, Scales.of(training.sites["trip"]), training.variance
    )
    require_observations(
        len(training),
        training.sites["design"].shape[1] + sum(p.given is None for p in parameters) + 2,
    )
    parts: tuple[Kernel, ...] = (Scaled("sill", Stationary(family, (("trip", "range"),))),)
    neighbours = announce_path(len(training), neighbours, progress)
    best = screen(training.problem(Sum(parts)), parameters, progress.part(0, 0.2))
    for (kernels, more), part in progress.part(0.2, 0.4).parts(additions):
        wider = [*starting_at(best.parameters, best.values), *more]
        trial = screen(training.problem(Sum(parts + kernels)), wider, part)
        if trial.log_likelihood > best.log_likelihood + ADDITION_MARGIN:
            best = trial
            parts = parts + kernels
    found = polish(best, neighbours, progress.part(0.4, 0.7))
    return Fitted.of(training, found, neighbours, progress.part(0.7, 1), executor)
