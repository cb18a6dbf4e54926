"""Lines, stations and hubs put together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.progress import SILENT, Progress
from .gaps import usual_reach
from .graph import Network, least_by_key
from .index import LinkIndex, attach
from .joining import join_lines
from .paths import Rates, costs_to_nearest, length_matrix
from .problems import Problems, line_problems, separate_pieces
from .stations import Stations
from .stations_graph import StationGraph


@dataclass(frozen=True)
class Tolerances:
    """How far apart things may be and still be joined, in metres."""

    join: float = 0.5
    """From a loose end to a line."""
    snap: float = 500.0
    """From a station or a hub to a line."""
    transfer: float = 300.0
    """Between the rows of one station, and for a walk between two."""
    crossings: bool = False
    """Whether lines that merely cross are joined."""


@dataclass(frozen=True)
class PreparedNetwork:
    """A network with its stations and hubs in place, and the faults found on the way."""

    network: Network
    stations: Stations | None
    station_nodes: Array
    hub_nodes: Array | None
    """Of the hubs that are within reach; ``None`` if there are no hubs."""
    found: list[Problems]

    @classmethod
    def of(
        cls,
        lines: Sequence[Array],
        station_rows: Array | None,
        hubs: Array | None,
        tolerances: Tolerances,
        progress: Progress = SILENT,
    ) -> PreparedNetwork:
        """From lines, each (vertices, 2), and station rows and hubs, (n, 2); all in metres.

        Hubs count only if there are stations.
        """
        network = join_lines(lines, tolerances.join, tolerances.crossings, progress.part(0, 0.6))
        found = line_problems(lines, network)
        stations = None
        nodes = np.zeros(0, dtype=np.intp)
        hub_nodes = None
        if station_rows is not None:
            stations = Stations.merged(station_rows, tolerances.transfer, progress)
            found.append(_doubtful_stations(network, stations, tolerances.snap, progress))
            network, nodes = stations.connect(network, tolerances.snap, progress)
            found.append(Problems("far_station", stations.xy[network.degrees[nodes] == 0]))
        if stations is not None and hubs is not None:
            network, hub_nodes, _ = attach(network, hubs, tolerances.snap, progress)
            # A hub within a walk of a station is that station, not the nearest place on a line.
            gaps, rows = cKDTree(stations.rows_xy).query(hubs)
            nearest_station = nodes[stations.of_row[rows]]
            hub_nodes = np.where(gaps <= tolerances.transfer, nearest_station, hub_nodes)
            found.append(Problems("far_hub", hubs[hub_nodes < 0]))
            hub_nodes = hub_nodes[hub_nodes >= 0]
        progress.update(1)
        return cls(network, stations, nodes, hub_nodes, [*found, separate_pieces(network)])

    @property
    def station_xy(self) -> Array:
        """(stations, 2), metres; empty without stations."""
        return np.zeros((0, 2)) if self.stations is None else self.stations.xy

    @cached_property
    def graph(self) -> StationGraph:
        """The stations and the links between them."""
        return StationGraph.of(self.network, self.station_xy, self.station_nodes)

    @cached_property
    def hub_distance(self) -> Array | None:
        """Metres from each station to the nearest hub; infinite where there is no path."""
        return self.hub_costs(rates=None)

    def hub_costs(self, rates: Rates | None) -> Array | None:
        """From each station to the nearest hub, (stations,): at these rates, or else in metres."""
        if self.hub_nodes is None:
            return None
        matrix = length_matrix(self.network) if rates is None else rates.matrix(self.network)
        return costs_to_nearest(matrix, self.hub_nodes)[self.station_nodes]

    @property
    def problems(self) -> list[Problems]:
        """Each kind of fault that occurs, with its places."""
        found = list(self.found)
        if self.hub_distance is not None:
            found.append(Problems("no_path_to_hub", self.station_xy[np.isinf(self.hub_distance)]))
        return [problems for problems in found if len(problems.xy)]


def _doubtful_stations(
    network: Network, stations: Stations, reach: float, progress: Progress
) -> Problems:
    """Those with a gap far beyond the usual one. A station's building may lie so, so they stay."""
    gaps = LinkIndex(network).nearest(stations.rows_xy, progress).distances
    gaps = gaps[least_by_key(stations.of_row, gaps)]
    is_doubtful = (gaps > usual_reach(gaps, reach)) & (gaps <= reach)
    return Problems("doubtful_station", stations.xy[is_doubtful])
