"""Costs and routes between arbitrary places along a network, in a form that models can keep."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from ...base.arrays import Array
from ...base.progress import SILENT, Progress
from ...base.storage import saved
from ...network.graph import Network
from ...network.index import attach
from ...network.paths import ENTRIES_IN_A_CHUNK, Rates, path_costs


class _Ends(NamedTuple):
    """The ends of m pairs on the network, with origins in row 0 and destinations in row 1."""

    network: Network
    """With a node for each end."""
    nodes: Array
    """(2, m); negative where an end is out of reach."""
    gaps: Array
    """(2, m): the cost between each end and its node."""


class _Trees(NamedTuple):
    """The cheapest ways from a chunk of origins, and the k pairs that start at them."""

    rows: Array
    """(k,): which pairs."""
    positions: Array
    """(k,): each pair's row in the two tables."""
    costs: Array
    """(origins, nodes)"""
    predecessors: Array
    """(origins, nodes); negative at the origin and where there is no path."""


@saved("router")
@dataclass(frozen=True)
class Router:
    """The way between a place and its nearest line counts at the lines' usual rate."""

    network: Network
    rates: Rates
    reach: float
    """The most metres that a place may lie from a line."""

    def costs(self, origins: Array, destinations: Array, progress: Progress = SILENT) -> Array:
        """The cost (m,) of each pair; infinite where there is no path or an end is out of reach.

        Origins and destinations are (m, 2), metres.
        """
        ends = self._attach(origins, destinations, progress)
        costs = np.full(len(origins), np.inf)
        for trees in self._from_each_origin(ends, progress):
            costs[trees.rows] = trees.costs[trees.positions, ends.nodes[1, trees.rows]]
        return costs + ends.gaps.sum(axis=0)

    def matrix(self, xy: Array, progress: Progress = SILENT) -> Array:
        """The costs (n, n) from each of the places (n, 2), in rows, to each."""
        ends = self._attach(xy, xy, progress)
        nodes = ends.nodes[0]
        gaps = ends.gaps[0]
        link_costs = self.rates.matrix(ends.network)
        costs = path_costs(link_costs, nodes, nodes, progress)
        costs += gaps[:, None]
        costs += gaps
        return costs

    def routes(
        self, origins: Array, destinations: Array, progress: Progress = SILENT
    ) -> list[Array | None]:
        """The vertices (k, 2), metres, of each pair's cheapest route; ``None`` if it has none."""
        ends = self._attach(origins, destinations, progress)
        routes: list[Array | None] = [None] * len(origins)
        for trees in self._from_each_origin(ends, progress):
            for row, position in zip(trees.rows, trees.positions):
                last = ends.nodes[1, row]
                if np.isfinite(trees.costs[position, last]):
                    path = _path_to(last, trees.predecessors[position])
                    vertices = [origins[row], ends.network.xy[path], destinations[row]]
                    routes[row] = np.vstack(vertices)
        return routes

    def _attach(self, origins: Array, destinations: Array, progress: Progress) -> _Ends:
        # NaN equals nothing, so missing ends become infinite and ``unique`` can merge them.
        ends = np.nan_to_num(np.vstack([origins, destinations]), nan=np.inf, posinf=np.inf)
        places, which = np.unique(ends, axis=0, return_inverse=True)
        which = which.reshape(2, -1)
        network, nodes, metres = attach(self.network, places, self.reach, progress)
        usable = self.rates.forward[np.isfinite(self.rates.forward)]
        usual_rate = np.median(usable) if len(usable) else 1.0
        gaps = np.where(nodes >= 0, metres * usual_rate, np.inf)
        return _Ends(network, nodes[which], gaps[which])

    def _from_each_origin(self, ends: _Ends, progress: Progress) -> Iterator[_Trees]:
        """One search from each distinct origin, a chunk at a time to bound the tables."""
        matrix = self.rates.matrix(ends.network)
        rows = np.flatnonzero((ends.nodes >= 0).all(axis=0))
        starts, which = np.unique(ends.nodes[0, rows], return_inverse=True)
        size = max(1, ENTRIES_IN_A_CHUNK // len(ends.network.xy))
        for first in progress.each(range(0, len(starts), size)):
            costs, predecessors = csgraph.dijkstra(
                matrix, indices=starts[first : first + size], return_predecessors=True
            )
            here = (which >= first) & (which < first + size)
            yield _Trees(rows[here], which[here] - first, costs, predecessors)


def _path_to(node: int, predecessors: Array) -> list[int]:
    """The nodes from the root of a shortest-path tree to this one."""
    path = [node]
    while predecessors[path[-1]] >= 0:
        path.append(predecessors[path[-1]])
    return path[::-1]
