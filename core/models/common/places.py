"""Places as users give them, and how a model turns them into sites."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.executor import Lazy
from ...base.language import tr
from ...base.progress import SILENT, Progress
from ...base.storage import saved
from ...covariance.network import locate
from ...covariance.sites import Sites
from ...network.stations_graph import StationGraph
from .same_site import SiteRegister
from .trend import TO_HUB, TO_STATION, Trend


@dataclass(frozen=True)
class Places:
    """Where and when something is observed or predicted. Every array has a row for each."""

    xy: Array
    """(n, 2), in metres."""
    covariates: dict[str, Array] = field(default_factory=dict)
    """Floats, or objects for categories."""
    extra: dict[str, Array] = field(default_factory=dict)
    """Columns that kernels read, such as ``time``, or ``error`` for a known standard error.

    Observations have ``side`` if some of their values are only limits.
    """
    pixel_size: float | None = None
    """In metres, if these are the pixels of one tile, for which a model may take short cuts."""
    register: SiteRegister | None = None
    """Of the sites, if these are observations with times."""

    def __len__(self) -> int:
        return len(self.xy)

    @property
    def sides(self) -> Array:
        """(n,): −1 for a non-detect, 1 for a capped value, and 0 for a measured one."""
        return self.extra.get("side", np.zeros(len(self)))

    def take(self, rows: Array | slice) -> Places:
        return Places(
            self.xy[rows],
            {name: column[rows] for name, column in self.covariates.items()},
            {name: column[rows] for name, column in self.extra.items()},
            self.pixel_size,
            self.register,
        )

    def followed_by(self, other: Places) -> Places:
        """With others that have all of these columns."""
        covariates, extra = (
            {name: np.concatenate([column, theirs[name]]) for name, column in ours.items()}
            for ours, theirs in ((self.covariates, other.covariates), (self.extra, other.extra))
        )
        return replace(self, xy=np.vstack([self.xy, other.xy]), covariates=covariates, extra=extra)

    def chunks(self, size: int) -> Sequence[Places]:
        """In runs of at most so many rows, each made only when it is needed."""
        return Lazy(lambda start: self.take(slice(start, start + size)), range(0, len(self), size))

    def without(self, covariate: str) -> Places:
        others = {name: each for name, each in self.covariates.items() if name != covariate}
        return replace(self, covariates=others)

    def adding(self, **extra: Array) -> Places:
        return replace(self, extra={**self.extra, **extra})


@saved("station_access")
@dataclass(frozen=True)
class StationAccess:
    """The stations whose cells hold the sites, and the distances that they add to the trend."""

    graph: StationGraph
    hub_distance: Array | None = None
    """Metres from each station to the nearest hub."""
    in_trend: bool = True

    @classmethod
    def of(
        cls,
        graph: StationGraph,
        hub_distance: Array | None,
        in_trend: bool = True,
        progress: Progress = SILENT,
    ) -> StationAccess:
        """The map needs a distance everywhere, so stations cut off from the hubs borrow one."""
        if hub_distance is None or not in_trend or not np.isfinite(hub_distance).any():
            return cls(graph, None, in_trend)
        reached = np.isfinite(hub_distance)
        gap, nearest = cKDTree(graph.xy[reached]).query(graph.xy[~reached])
        filled = hub_distance.copy()
        filled[~reached] = hub_distance[reached][nearest] + gap
        if len(gap):
            progress.info(
                tr(
                    "For {count:,} stations with no path to a hub, the trend goes in a straight "
                    "line to the nearest station that has one.",
                    count=len(gap),
                )
            )
        return cls(graph, filled, in_trend)

    def covariates(self, located: Sites) -> dict[str, Array]:
        """Kilometres to the station and on to a hub, as far as they are in the trend."""
        covariates = {TO_STATION: located["radius"] / 1000} if self.in_trend else {}
        if self.hub_distance is not None:
            covariates[TO_HUB] = self.hub_distance[located["cell"]] / 1000
        return covariates


@saved("site_maker")
@dataclass(frozen=True)
class SiteMaker:
    """Turns places into sites as the observations of a model were."""

    trend: Trend
    access: StationAccess | None
    typical: dict[str, float | str]
    """The median or commonest value of each covariate that the user must supply."""
    has_second_variable: bool = False
    """In cokriging, places are of the first variable, and the second has a mean of its own."""
    register: SiteRegister | None = None
    """Of the observed sites, if they have times. Early files have none."""

    def complete_sites(self, places: Places) -> tuple[Array, Sites]:
        """The rows that have a place, and their sites. Early models need every covariate too."""
        columns = np.column_stack([places.xy, *places.extra.values()])
        rows = np.flatnonzero(np.isfinite(columns).all(axis=1))
        sites, covariates = describe(places.take(rows), self.access)
        design = self.trend.design(covariates, len(rows))
        complete = np.flatnonzero(np.isfinite(design).all(axis=1))
        if self.has_second_variable:
            design = np.pad(design, ((0, 0), (0, 1)))
            sites = sites.adding(variable=np.zeros(len(rows)), row=np.full(len(rows), -1))
        doubts = self.trend.doubts(covariates, len(rows))
        return rows[complete], sites.adding(design=design, doubt=doubts).take(complete)


def describe(places: Places, access: StationAccess | None) -> tuple[Sites, dict[str, Array]]:
    """The sites without their design, and all covariates, those of the network first."""
    if access is None:
        return Sites({"xy": places.xy, **places.extra}), places.covariates
    located = locate(access.graph, places.xy)
    return located.adding(**places.extra), {**access.covariates(located), **places.covariates}
