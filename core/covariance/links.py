"""Distances between stations, and the certificate that a covariance built on them is valid."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.linalg import lapack

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import tr
from ..base.progress import SILENT, Progress
from ..base.storage import saved
from ..network.stations_graph import StationGraph, least_in_rows
from .link_rows import LinkRows

SHORTEST_PATH = "shortest_path"
RESISTANCE = "resistance"
MAX_STATIONS = 100_000
# Up to so many stations all distances are held, and up to so many in use can be certified.
MAX_TABLE = 3000
MAX_CERTIFIED = 4000
CLOSEST_STATIONS = 96
# The search for the longest certified range stops within this factor of it.
RANGE_PRECISION = 1.005
# exp(−60) is zero beside 1, and keeps the factorisation clear of slow subnormal numbers.
NEGLIGIBLE = 60.0


def uncertified(r_link: float, longest: float, count: int) -> str:
    """Why a range is not valid on so many stations."""
    return tr(
        "With the shortest path, r_link = {r_link:,.0f} m is not a valid covariance on these "
        "{count:,} stations, because the network has loops. It is certified up to {longest:,.0f} "
        "m. Lower r_link, or use resistance distance.",
        r_link=r_link,
        longest=np.floor(longest),
        count=count,
    )


def too_many(count: int) -> str:
    """Why so many stations cannot be certified."""
    return tr(
        "The shortest path can be certified for {limit:,} stations at most, and {count:,} are "
        "in use.",
        limit=MAX_CERTIFIED,
        count=count,
    )


@saved("links")
@dataclass(frozen=True, eq=False)
class Links:
    """d_link in metres by one metric; infinite between pieces of the network.

    Each instance equals itself alone, so it can be the key of what was measured with it.
    """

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
        if np.array_equal(first, second):
            return np.zeros(first.shape)
        if len(self.graph.xy) > MAX_TABLE:
            return self._rows.between(first, second)
        if first.shape[1:] == (1,) and second.shape[:-1] == (1,):
            return self._table.take(first[:, 0], axis=0).take(second[0], axis=1)
        return self._table.take(first * len(self._table) + second)

    def prepare(self, progress: Progress) -> None:
        """Do the slow first steps where they can be cancelled. Otherwise they happen on demand."""
        if self.metric == RESISTANCE:
            self.graph.circuit.prepare(self.graph.node, progress)

    @cached_property
    def closest(self) -> tuple[Array, Array]:
        """For each station, in rows: its nearest ones, and the metres to them."""
        if self.metric == RESISTANCE or len(self.graph.xy) > MAX_TABLE:
            return self.graph.closest(CLOSEST_STATIONS)
        return least_in_rows(self._table, min(CLOSEST_STATIONS, len(self._table)))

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
        low = distances[distances > 0].min() / math.log(2 * len(stations))
        high = ceiling
        while high > RANGE_PRECISION * low:
            progress.check()
            middle = math.sqrt(low * high)
            low, high = (middle, high) if _is_definite(distances, middle) else (low, middle)
        return float(low)

    def _among(self, stations: Array) -> Array:
        if len(stations) > MAX_CERTIFIED:
            raise NetKrigError(
                tr("{cause} Use resistance distance.", cause=too_many(len(stations)))
            )
        return self.between(stations[:, None], stations[None, :])

    @cached_property
    def _table(self) -> Array:
        table = _measure(self.graph, self.metric, np.arange(len(self.graph.xy)))
        return np.minimum(table, table.T)  # Rounding leaves the two directions a hair apart.

    @cached_property
    def _rows(self) -> LinkRows:
        return LinkRows(len(self.graph.xy), partial(_measure, self.graph, self.metric))


def _measure(graph: StationGraph, metric: str, rows: Array) -> Array:
    measure = graph.shortest_paths if metric == SHORTEST_PATH else graph.resistances
    return measure(rows, np.arange(len(graph.xy)))


def _is_definite(distances: Array, r_link: float) -> bool:
    matrix = np.exp(-np.minimum(distances / r_link, NEGLIGIBLE))
    return bool(lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)[1] == 0)
