"""Distances between stations, and the certificate that a covariance built on them is valid."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from ..arrays import Array
from ..errors import NetKrigError
from ..language import tr
from ..network.stations_graph import StationGraph
from ..progress import SILENT, Progress
from ..storage import saved

SHORTEST_PATH, RESISTANCE = "shortest_path", "resistance"
MAX_STATIONS = 6000
# The search for the longest certified range stops within this factor of it.
RANGE_PRECISION = 1.005
# exp(−60) is zero beside 1, and keeps the factorisation clear of slow subnormal numbers.
NEGLIGIBLE = 60.0


def metric_title(metric: str) -> str:
    return tr("shortest path") if metric == SHORTEST_PATH else tr("resistance distance")


@saved("links")
@dataclass(frozen=True)
class Links:
    """d_link in metres by one metric; infinite between pieces of the network."""

    graph: StationGraph
    metric: str

    def __post_init__(self) -> None:
        if len(self.graph.xy) > MAX_STATIONS:
            raise NetKrigError(
                tr(
                    "There are {count:,} stations, and the limit is {limit:,}. Clip the station "
                    "layer to the study area.",
                    count=len(self.graph.xy),
                    limit=MAX_STATIONS,
                )
            )

    def between(self, first: Array, second: Array) -> Array:
        """The distances for two arrays of stations that broadcast against each other."""
        if first.shape[1:] == (1,) and second.shape[:-1] == (1,):
            return self._table.take(first[:, 0], axis=0).take(second[0], axis=1)
        return self._table[first, second]

    def nearby(self, stations: Array, among: Array, count: int) -> tuple[Array, Array]:
        """For each station, the positions in ``among`` of the nearest ones, and their distances."""
        distances = self.between(stations[:, None], among[None, :])
        count = min(count, len(among))
        nearest = np.argpartition(distances, count - 1, axis=1)[:, :count]
        return nearest, np.take_along_axis(distances, nearest, axis=1)

    def certifies(self, stations: Array, r_link: float) -> bool:
        """Whether exp(−d_link/r_link) is positive definite among these distinct stations.

        If it is, so is the network covariance of any points in their cells. With resistance
        distance it always is (Anderes, Møller and Rasmussen).
        """
        return self.metric == RESISTANCE or _is_definite(self._among(stations), r_link)

    def longest_range(self, stations: Array, ceiling: float, progress: Progress = SILENT) -> float:
        """The longest certified r_link, or the ceiling if that is certified."""
        if self.certifies(stations, ceiling):
            return ceiling
        distances = self._among(stations)
        # At this range the matrix is diagonally dominant.
        low, high = distances[distances > 0].min() / math.log(2 * len(stations)), ceiling
        while high > RANGE_PRECISION * low:
            progress.check()
            middle = math.sqrt(low * high)
            low, high = (middle, high) if _is_definite(distances, middle) else (low, middle)
        return float(low)

    def _among(self, stations: Array) -> Array:
        return self.between(stations[:, None], stations[None, :])

    @cached_property
    def _table(self) -> Array:
        every, graph = np.arange(len(self.graph.xy)), self.graph
        measure = graph.shortest_paths if self.metric == SHORTEST_PATH else graph.resistances
        table = measure(every, every)
        return np.minimum(table, table.T)  # Rounding leaves the two directions a hair apart.


def _is_definite(distances: Array, r_link: float) -> bool:
    matrix = np.exp(-np.minimum(distances / r_link, NEGLIGIBLE))
    return bool(lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)[1] == 0)
