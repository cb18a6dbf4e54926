"""Costs and routes between arbitrary places along a network, in a form that models can keep."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from ...base.arrays import Array
from ...base.progress import SILENT, Progress
from ...base.storage import saved
from ...network.graph import Network
from ...network.index import attach
from ...network.paths import ENTRIES_IN_A_CHUNK, Rates, path_costs


@saved("router")
@dataclass(frozen=True)
class Router:
    """The way between a place and its nearest line counts at the lines' usual rate."""

    network: Network
    rates: Rates
    reach: float

    def costs(self, origins: Array, destinations: Array, progress: Progress = SILENT) -> Array:
        """Of each pair; infinite where there is no path or an end is out of reach."""
        network, nodes, gaps = self._attach(origins, destinations, progress)
        costs = np.full(len(origins), np.inf)
        for rows, positions, found in self._from_each_origin(network, nodes, progress):
            costs[rows] = found[0][positions, nodes[1, rows]]
        return costs + gaps.sum(axis=0)

    def matrix(self, xy: Array, progress: Progress = SILENT) -> Array:
        network, (nodes, _), (gaps, _) = self._attach(xy, xy, progress)
        return path_costs(self.rates.matrix(network), nodes, nodes, progress) + gaps[:, None] + gaps

    def routes(
        self, origins: Array, destinations: Array, progress: Progress = SILENT
    ) -> list[Array | None]:
        network, nodes, _ = self._attach(origins, destinations, progress)
        routes: list[Array | None] = [None] * len(origins)
        for rows, positions, (costs, before) in self._from_each_origin(network, nodes, progress):
            for row, position in zip(rows, positions):
                path = [nodes[1, row]]
                while before[position, path[-1]] >= 0:
                    path.append(before[position, path[-1]])
                if np.isfinite(costs[position, path[0]]):
                    routes[row] = np.vstack(
                        [origins[row], network.xy[path[::-1]], destinations[row]]
                    )
        return routes

    def _attach(
        self, origins: Array, destinations: Array, progress: Progress
    ) -> tuple[Network, Array, Array]:
        """The nodes and the costs of reaching them, for origins and destinations in two rows."""
        ends = np.nan_to_num(np.vstack([origins, destinations]), nan=np.inf, posinf=np.inf)
        places, which = np.unique(ends, axis=0, return_inverse=True)
        network, nodes, gaps = attach(self.network, places, self.reach, progress)
        usable = self.rates.forward[np.isfinite(self.rates.forward)]
        gaps = np.where(nodes >= 0, gaps * (np.median(usable) if len(usable) else 1.0), np.inf)
        return network, nodes[which.reshape(2, -1)], gaps[which.reshape(2, -1)]

    def _from_each_origin(
        self, network: Network, nodes: Array, progress: Progress
    ) -> Iterator[tuple[Array, Array, tuple[Array, Array]]]:
        """Pairs, their origins' positions in a chunk, and that chunk's costs and predecessors."""
        matrix = self.rates.matrix(network)
        rows = np.flatnonzero((nodes >= 0).all(axis=0))
        starts, which = np.unique(nodes[0, rows], return_inverse=True)
        size = max(1, ENTRIES_IN_A_CHUNK // len(network.xy))
        for first in progress.each(range(0, len(starts), size)):
            found = csgraph.dijkstra(
                matrix, indices=starts[first : first + size], return_predecessors=True
            )
            here = (which >= first) & (which < first + size)
            yield rows[here], which[here] - first, found
