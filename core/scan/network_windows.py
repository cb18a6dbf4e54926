"""Windows along a network: balls by shortest path, and runs of station cells."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..base.arrays import Array
from ..base.progress import Progress
from ..network.graph import Network, ragged
from ..network.index import LinkIndex
from ..network.paths import ENTRIES_IN_A_CHUNK, cost_matrix
from ..network.stations_graph import StationGraph
from .circles import ball
from .windows import Paths, Windows, distinct

# Lines are cut into stretches of this many metres, or longer ones if they would be too many.
STRETCH = 50.0
USUAL_STRETCHES = 10_000


def street_windows(
    matrix: sparse.csr_matrix,
    nodes: Array,
    sizes: Array,
    largest: float,
    radius: float,
    progress: Progress,
) -> list[Windows]:
    """Around each location at its node, those within ever longer shortest paths.

    ``nodes`` and ``sizes`` (expected cases) are (locations,). The radius is in the matrix's costs.
    """

    def every() -> Iterator[Windows]:
        step = max(1, ENTRIES_IN_A_CHUNK // matrix.shape[0])
        for start in progress.each(range(0, len(nodes), step)):
            rows = csgraph.dijkstra(matrix, indices=nodes[start : start + step], limit=radius)
            for centre, distances in enumerate(rows[:, nodes], start):
                near = np.flatnonzero(np.isfinite(distances))
                yield ball(centre, near, distances[near], sizes, largest)

    return distinct(every(), len(nodes))


class Stretches(NamedTuple):
    """Short pieces of the lines, whose length stands in for a population."""

    ends: Array
    """(stretches, 2, 2): the x and y of the start, then of the end; metres."""
    lengths: Array
    firsts: Array
    """The first stretch of each link, and at the end their number."""

    @classmethod
    def of(cls, network: Network) -> Stretches:
        """The network's links, each cut into equal stretches."""
        step = max(STRETCH, network.lengths.sum() / USUAL_STRETCHES)
        counts = np.ceil(network.lengths / step).astype(np.intp)
        links, position = ragged(counts)
        starts = network.places(links, position / counts[links])
        stops = network.places(links, (position + 1) / counts[links])
        lengths = (network.lengths / counts)[links]
        return cls(np.stack([starts, stops], axis=1), lengths, np.append(0, counts.cumsum()))

    def holding(self, network: Network, xy: Array, reach: float, progress: Progress) -> Array:
        """The stretch nearest to each point, (n, 2), or −1 beyond the reach in metres."""
        feet = LinkIndex(network).nearest(xy, progress)
        counts = np.diff(self.firsts)[feet.links]
        position = np.minimum(feet.shares * counts, counts - 1).astype(np.intp)
        return np.where(feet.distances <= reach, self.firsts[feet.links] + position, -1)


def next_stations(graph: StationGraph) -> sparse.csr_matrix:
    """The distance between stations that follow each other: their parts of the lines meet."""
    reach, _, source = csgraph.dijkstra(
        graph.matrix, indices=graph.node, return_predecessors=True, min_only=True
    )
    station = np.full(graph.node_count, -1)
    station[graph.node] = np.arange(len(graph.node))
    meets = source[graph.tails] != source[graph.heads]
    tails = graph.tails[meets]
    heads = graph.heads[meets]
    lengths = reach[tails] + graph.lengths[meets] + reach[heads]
    return cost_matrix(
        len(graph.xy), station[source[tails]], station[source[heads]], lengths, lengths
    )


def run_windows(
    graph: StationGraph,
    sizes: Array,
    largest: float,
    stations: int,
    length: float,
    progress: Progress,
) -> list[Windows]:
    """The stations along the shortest path between any two, up to a number and a length.

    ``sizes`` are the expected cases, (stations,). The length is in metres.
    """
    matrix = next_stations(graph)

    def every() -> Iterator[Windows]:
        for start in progress.each(range(len(graph.xy))):
            _, before = csgraph.dijkstra(
                matrix, indices=start, return_predecessors=True, limit=length
            )
            paths = _paths_from(start, before, stations)
            yield paths.keeping(paths.all_sums(sizes) <= largest)

    return distinct(every(), len(graph.xy))


def _paths_from(start: int, before: Array, stations: int) -> Paths:
    """The paths of up to so many stations, from each station's predecessor in Dijkstra's tree."""
    locations = [np.array([start])]
    parents = [np.zeros(1, np.intp)]
    # The positions of the stations that the last step found.
    rim = np.zeros(1, np.intp)
    # A station without a predecessor looks up the spare last entry, which stays −1.
    before = np.maximum(before, -1)
    position = np.full(len(before) + 1, -1)
    position[start] = 0
    for _ in range(stations - 1):
        found = np.flatnonzero(position[before] >= rim[0])
        if not len(found):
            break
        rim = rim[-1] + 1 + np.arange(len(found))
        locations.append(found)
        parents.append(position[before[found]])
        position[found] = rim
    members = np.concatenate(locations)
    return Paths(members, np.arange(len(members)), parents=tuple(np.concatenate(parents).tolist()))
