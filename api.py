"""NetKrig's methods on GeoDataFrames and networkx graphs. Nothing here needs QGIS.

Settings are dataclasses. Their ``fit`` gives a ``FittedModel``, which predicts and saves. Frames
may be in any CRS; distances are metres. Warnings go through Python's ``warnings``, and bad input
raises ``NetKrigError``. In QGIS, call this from the console and not from a background task, where
pyproj can crash.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from .core.base.arrays import Array
from .core.base.errors import NetKrigError
from .core.base.executor import Threads
from .core.base.language import tr
from .core.base.progress import Progress
from .core.base.storage import SavedModel, load_model, save_model
from .core.covariance.families import Exponential, Family, Gaussian, Matern, Spherical
from .core.models.kriging.euclidean import CovarianceSettings
from .core.models.kriging.hybrid import NetworkSettings, check_certificate
from .core.models.kriging.model import KrigingModel
from .core.models.kriging.places import Places, StationAccess
from .core.models.kriging.prediction import Summary
from .core.models.kriging.spatial import fit_spatial
from .core.models.kriging.training import Training, TrendSettings, without_copies
from .core.models.local.bandwidths import BandwidthSearch, Given
from .core.models.local.gwr import GwrFit, GwrModel
from .core.models.local.gwrk import GwrkModel, check_size
from .core.models.local.gwrk_search import GwrkSearch, grid
from .core.models.local.varying import VaryingCoefficients, varying_coefficients
from .core.models.local.weights import Weighting
from .core.models.spacetime.clock import Clock, sites_of
from .core.models.spacetime.model import fit_space_time
from .core.models.spacetime.structures import SpaceTimeSettings
from .core.models.trips.gravity import POWER, Gravity, Zones
from .core.models.trips.screening import screen_trips
from .core.models.trips.travel_times import (
    TripModel,
    choose_terms,
    departure_hours,
    fit_four_dimensions,
    further_terms,
    trip_places,
)
from .core.network.prepared import PreparedNetwork, Tolerances
from .core.scan.cylinders import CylinderSearch
from .core.scan.periods import Periods
from .core.scan.records import Evidence, Records, build_study
from .core.scan.search import Limits, ScanResult
from .core.scan.windows import circles
from .geoframes import GeoFrames

__all__ = [
    "GWR",
    "FittedModel",
    "Kriging",
    "NetKrigError",
    "Network",
    "SpaceTimeKriging",
    "TravelTimes",
    "gravity_flows",
    "load",
    "scan",
]

Frame = Any
"""A ``geopandas.GeoDataFrame``."""
FAMILIES: dict[str | None, Family | None] = {
    None: None,
    "exponential": Exponential(),
    "matern": Matern(),
    "gaussian": Gaussian(),
    "spherical": Spherical(),
}
_PROGRESS = Progress(warn=lambda text: warnings.warn(text, stacklevel=2))


@dataclass(frozen=True)
class Network:
    """Lines as a GeoDataFrame or a networkx graph, with stations and any hubs as GeoDataFrames.

    A graph's nodes have ``x`` and ``y``, its edges may have a ``geometry``, and its CRS is
    ``graph.graph["crs"]`` or else that of the stations, as OSMnx writes them.
    """

    lines: Any
    stations: Frame
    hubs: Frame | None = None
    transfer_distance: float = Tolerances().transfer

    def distances(self) -> Array:
        """The shortest paths in metres between the rows of the stations; infinite without one."""
        prepared = self._prepared(GeoFrames.around(self.stations))
        rows = np.zeros(0, np.intp) if prepared.stations is None else prepared.stations.of_row
        return prepared.graph.shortest_paths(rows, rows)

    def _prepared(self, frames: GeoFrames) -> PreparedNetwork:
        hubs = None if self.hubs is None else frames.points(self.hubs)
        lines, tolerances = (
            frames.lines(self.lines, self.stations.crs),
            Tolerances(transfer=self.transfer_distance),
        )
        return PreparedNetwork.of(lines, frames.points(self.stations), hubs, tolerances)


@dataclass(frozen=True)
class FittedModel:
    saved: SavedModel
    rmse: float | None = None
    """Of leave-one-out, on the scale of the transform. ``None`` for a loaded model."""

    def predict(self, targets: Frame, time: str | None = None) -> Frame:
        """A copy with ``pred``, ``std_err``, ``lower`` and ``upper``. ``time`` names a column."""
        places, columns = self._places(targets, time), []
        for start in range(0, max(len(places), 1), 4096):
            columns.append(
                Summary().columns(self.saved.model.predict(places.take(slice(start, start + 4096))))
            )
        return targets.assign(
            **{name: np.concatenate([part[name] for part in columns]) for name in columns[0]}
        )

    def coefficients(self, targets: Frame, time: str | None = None) -> Frame:
        """For local models: a copy with each coefficient's ``b_``, ``se_`` and ``t_``."""
        model = getattr(self.saved.model, "inner", self.saved.model)
        model = VaryingCoefficients(model) if isinstance(model, KrigingModel) else model
        return targets.assign(**model.coefficients(self._places(targets, time)).columns())

    def save(self, path: str | Path) -> None:
        """The same file that the Processing tools write and read."""
        save_model(Path(path), self.saved)

    def _places(self, targets: Frame, time: str | None) -> Places:
        frames, model = GeoFrames(self.saved.crs), self.saved.model
        if isinstance(model, TripModel):
            _require(time, model.terms.is_timed)
            return trip_places(
                *frames.ends(targets),
                departure_hours(frames.times(targets, time)) if time else None,
            )
        inner = getattr(model, "inner", model)
        places = Places(frames.points(targets), frames.covariates(targets, inner.maker.typical))
        if isinstance(inner, KrigingModel) and inner.maker.access is not None:
            check_certificate(inner, np.unique(inner.sites(places)[1]["cell"]), _PROGRESS)
        _require(time, inner is not model)
        return (
            places.adding(time=model.clock.measure(frames.times(targets, time)))
            if time and inner is not model
            else places
        )


def load(path: str | Path) -> FittedModel:
    """Open a model file of any kind."""
    return FittedModel(load_model(Path(path)))


@dataclass(frozen=True)
class _Trended:
    transform: str = "none"
    """none, log, box_cox, normal_score or indicator."""
    covariates: Sequence[str] = ()

    def _read(
        self,
        frame: Frame,
        value: str,
        network: Network | None,
        given: Mapping[str, float],
        time: str | None = None,
    ) -> tuple[GeoFrames, Training, NetworkSettings | None, Clock]:
        frames, clock, access, settings = GeoFrames.around(frame), Clock("number"), None, None
        places, values = (
            Places(frames.points(frame), frames.covariates(frame, dict.fromkeys(self.covariates))),
            frames.numbers(frame, value),
        )
        if time:
            clock = Clock((times := frames.times(frame, time)).resolution)
            places = places.adding(time=clock.measure(times))
        rows = frames.complete(
            [places.xy, values, *places.covariates.values(), *places.extra.values()], _PROGRESS
        )
        rows = rows[without_copies(places.take(rows), values[rows], _PROGRESS)]
        if network is not None:
            prepared = network._prepared(frames)
            access = StationAccess.of(prepared.graph, prepared.hub_distance)
            settings = NetworkSettings(
                prepared.graph, None, given, np.arange(len(prepared.graph.xy))
            )
        return (
            frames,
            Training.of(
                places.take(rows), values[rows], TrendSettings(self.transform), access, _PROGRESS
            ),
            settings,
            clock,
        )


@dataclass(frozen=True)
class Kriging(_Trended):
    """Euclidean or hybrid kriging, as ``krige``; with ``varying``, as ``varyingkrige``."""

    family: str | None = None
    """exponential, matern, gaussian or spherical. ``None`` chooses by likelihood."""
    given: Mapping[str, float] = field(default_factory=dict)
    """Parameters to hold, named as in the toolbox but in lower case: ``{"nugget": 0.1}``."""
    neighbours: int | None = None
    varying: bool = False

    def fit(self, points: Frame, value: str, network: Network | None = None) -> FittedModel:
        frames, training, links, _ = self._read(points, value, network, self.given)
        settings = CovarianceSettings(FAMILIES[self.family], given=self.given)
        if self.varying:
            settings = replace(settings, addition=varying_coefficients(training))
        best = fit_spatial(training, settings, links, self.neighbours, _PROGRESS, Threads()).best
        return FittedModel(
            SavedModel("kriging", best.model, value, frames.wkt), best.validation.rmse
        )


@dataclass(frozen=True)
class SpaceTimeKriging(_Trended):
    """As ``spacetimekrige``. Predicting at a later time is a forecast."""

    structure: str = "sum"
    """sum, metric or separable."""
    given: Mapping[str, float] = field(default_factory=dict)

    def fit(
        self, points: Frame, value: str, time: str, network: Network | None = None
    ) -> FittedModel:
        frames, training, links, clock = self._read(points, value, network, self.given, time)
        model = fit_space_time(
            training,
            clock,
            SpaceTimeSettings(self.structure, given=self.given),
            links,
            None,
            _PROGRESS,
        ).model
        return FittedModel(
            SavedModel("spacetime", model, value, frames.wkt), model.inner.validate().rmse
        )


@dataclass(frozen=True)
class GWR(_Trended):
    """As ``gwr`` in space; with ``kriged``, as ``gwrk``."""

    bisquare: bool = False
    adaptive: bool = False
    bandwidth: float | None = None
    kriged: bool = False

    def fit(self, points: Frame, value: str) -> FittedModel:
        frames, training, _, _ = self._read(points, value, None, {})
        weighting = Weighting(self.bisquare, self.adaptive)
        model: Any
        if self.kriged:
            check_size(len(training))
            start = GwrkModel(fit_spatial(training, CovarianceSettings()).best.model, weighting, ())
            model = GwrkSearch.run(
                start,
                grid(start, [self.bandwidth] if self.bandwidth else [], []),
                executor=Threads(),
            ).model
        else:
            plain = GwrModel.of(training, weighting)
            bandwidth = BandwidthSearch(plain, False, _PROGRESS, Threads()).best(
                Given(self.bandwidth)
            )
            model = GwrFit.of(replace(plain, bandwidth=bandwidth)).model
        return FittedModel(SavedModel("kriging", model, value, frames.wkt), model.validate().rmse)


@dataclass(frozen=True)
class TravelTimes:
    """As ``traveltime`` by straight-line distance, on lines from origin to destination."""

    log: bool = False

    def fit(self, trips: Frame, value: str, time: str | None = None) -> FittedModel:
        frames = GeoFrames.around(trips)
        departures, values = (
            frames.times(trips, time) if time else None,
            frames.numbers(trips, value),
        )
        places = trip_places(*frames.ends(trips), departures and departure_hours(departures))
        terms = choose_terms(self.log, None, departures, len(values))
        distances = terms.distances(places)
        is_complete = np.isfinite(np.column_stack([values, *places.extra.values()])).all(axis=1)
        reasons = screen_trips(places.extra["trip"], values, distances, is_complete, True)
        rows = frames.complete([np.where(reasons == "", 0, np.nan)], _PROGRESS)
        terms = replace(terms, shortest=float(distances[rows].min(initial=np.inf)))
        settings = TrendSettings("log" if self.log else "none", intercept=self.log)
        training = Training.of(
            terms.described(places.take(rows), distances[rows]), values[rows], settings
        )
        found = fit_four_dimensions(
            training, Exponential(), {}, None, further_terms(training, terms), _PROGRESS
        )
        return FittedModel(
            SavedModel("trips", TripModel(found.model, terms), value, frames.wkt),
            found.validation.rmse,
        )


def scan(
    frame: Frame,
    cases: str | None = None,
    population: str | None = None,
    time: str | None = None,
    max_radius: float = np.inf,
    replicates: int = 999,
    seed: int = 1,
) -> Frame:
    """The circular scan. Gives the rows of each cluster's locations with its scores, best first."""
    frames = GeoFrames.around(frame)
    xy, counts = (
        frames.points(frame),
        frames.numbers(frame, cases) if cases else np.ones(len(frame)),
    )
    people, times = (
        frames.numbers(frame, population) if population else counts,
        frames.times(frame, time) if time else None,
    )
    rows = frames.complete([xy, counts, people, *([times.values] if times else [])], _PROGRESS)
    site = np.full(len(frame), -1)
    site[rows] = sites_of(xy[rows])
    places = xy[rows[np.unique(site[rows], return_index=True)[1]]]
    records = [Records(site, each, times).take(rows) for each in (counts, people)]
    at_risk = (records[1].once_each() if times else records[1]) if population else None
    evidence = Evidence([str(xy) for xy in places], records[0], None, at_risk, is_stepwise=True)
    periods = None if times is None else Periods.covering(times, times)
    limits = Limits(radius=max_radius)
    study = build_study(evidence, evidence.usual_model(), periods, progress=_PROGRESS)
    windows = circles(
        places, study.expected.sum(axis=1), limits.largest(study), max_radius, None, _PROGRESS
    )
    result = ScanResult.of(
        CylinderSearch(study, windows, limits), replicates, seed, executor=Threads()
    )
    scores, members = (
        result.scores(),
        [np.flatnonzero(np.isin(site, each.locations)) for each in result.clusters],
    )
    if periods is not None:
        scores["start"] = periods.first_days(
            np.array([each.starts[0] for each in result.clusters], int)
        )
        scores["end"] = periods.last_days(
            np.array([each.stops[0] - 1 for each in result.clusters], int)
        )
    found = frame.iloc[np.concatenate([np.zeros(0, int), *members])]
    return found.assign(
        **{name: np.repeat(column, list(map(len, members))) for name, column in scores.items()}
    )


def gravity_flows(
    zones: Frame, productions: str, attractions: str, mean_cost: float | None = None
) -> Array:
    """Doubly constrained gravity between different zones, with origins in rows."""
    frames = GeoFrames.around(zones)
    xy, totals = (
        frames.points(zones),
        [np.nan_to_num(frames.numbers(zones, name)) for name in (productions, attractions)],
    )
    known = Zones.of(xy, totals[0], totals[1], cdist(xy, xy), False, _PROGRESS)
    return (
        Gravity.with_mean_cost(known, POWER, mean_cost)
        if mean_cost
        else Gravity.usual(known, POWER)
    ).flows()


def _require(time: str | None, is_needed: bool) -> None:
    if is_needed and not time:
        raise NetKrigError(tr("This model needs times. Name their column with time=."))
