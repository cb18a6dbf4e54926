"""The stations of a network and the links between them, without the lines' shapes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.progress import SILENT, Progress
from ..base.storage import saved
from .all_pairs import all_path_costs
from .circuit import Circuit
from .graph import Network, line_length
from .paths import ENTRIES_IN_A_CHUNK, cost_matrix, path_costs

# Near stations are sought along paths up to this many times the straight line.
DETOUR = 3.0
# Up to this size, a table of all paths is made if most of it is wanted.
MOST_NODES_AT_ONCE = 3500


@saved("station_graph")
@dataclass(frozen=True)
class StationGraph:
    """Stations at ``xy``, (stations, 2), and undirected links with their lengths; metres."""

    xy: Array
    node: Array
    """Each station's node. Other nodes are junctions and ends."""
    tails: Array
    heads: Array
    lengths: Array

    @classmethod
    def of(cls, network: Network, xy: Array, nodes: Array) -> StationGraph:
        """The graph of stations at these nodes. Duplicates count once, and direction is ignored."""
        chains = network.without_duplicates().chains(nodes)
        chains = [chain for chain in chains if chain[0] != chain[-1]]
        ends = np.array([(chain[0], chain[-1]) for chain in chains], dtype=np.intp).reshape(-1, 2)
        # Only the nodes that remain get a number.
        _, numbers = np.unique(np.concatenate([nodes, ends[:, 0], ends[:, 1]]), return_inverse=True)
        tails, heads = numbers[len(nodes) :].reshape(2, -1)
        lengths = np.array([line_length(network.xy[chain]) for chain in chains])
        return cls(xy, numbers[: len(nodes)], tails, heads, lengths)

    @classmethod
    def at_junctions(cls, network: Network, nodes: Array) -> StationGraph:
        """For lines without stations: their junctions and ends, and these nodes, stand in."""
        degrees = network.without_duplicates().degrees
        stops = np.union1d(nodes, np.flatnonzero((degrees > 0) & (degrees != 2)))
        return cls.of(network, network.xy[stops], stops)

    @property
    def node_count(self) -> int:
        """Stations, junctions and ends together."""
        return int(np.concatenate([self.node, self.tails, self.heads]).max()) + 1

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """The cell that each point, (n, 2), lies in, and its distance to the station in metres."""
        distance, cell = self._tree.query(points)
        return cell, distance

    def shortest_paths(self, rows: Array, columns: Array, progress: Progress = SILENT) -> Array:
        """Metres between stations, (rows, columns); infinite where there is no path."""
        if 2 * len(rows) > self.node_count and self.node_count <= MOST_NODES_AT_ONCE:
            return all_path_costs(self.matrix, self.node[rows], self.node[columns])
        return path_costs(self.matrix, self.node[rows], self.node[columns], progress)

    def resistances(self, rows: Array, columns: Array, progress: Progress = SILENT) -> Array:
        """Resistance distances between stations: (rows, columns), metres."""
        return self.circuit.resistances(self.node[rows], self.node[columns], progress)

    def closest(self, count: int, progress: Progress = SILENT) -> tuple[Array, Array]:
        """Each station's nearest ones by shortest path, and how far in metres.

        Both are (stations, count), in no order within a row. Those far off are infinite.
        """
        count = min(count, len(self.xy))
        straight, _ = self._tree.query(self.xy, k=[count])
        reach = DETOUR * straight[:, 0] + 1
        # A chunk is searched as far as its longest reach, so like reaches go together.
        order = np.argsort(reach)
        size = max(1, ENTRIES_IN_A_CHUNK // self.node_count)
        near = np.empty((len(order), count), np.intp)
        distances = np.empty((len(order), count))
        for start in progress.each(range(0, len(order), size)):
            rows = order[start : start + size]
            found = csgraph.dijkstra(self.matrix, indices=self.node[rows], limit=reach[rows].max())
            near[rows], distances[rows] = least_in_rows(found[:, self.node], count)
        return near, distances

    @cached_property
    def circuit(self) -> Circuit:
        """The graph as a circuit, kept so that it is factorised only once."""
        return Circuit(self.node_count, self.tails, self.heads, self.lengths)

    @cached_property
    def matrix(self) -> sparse.csr_matrix:
        """Metres from each node to its neighbours, (nodes, nodes)."""
        return cost_matrix(self.node_count, self.tails, self.heads, self.lengths, self.lengths)

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.xy)


def least_in_rows(table: Array, count: int) -> tuple[Array, Array]:
    """The columns (rows, count) of each row's least entries, in no order, and those entries."""
    columns = np.argpartition(table, count - 1, axis=1)[:, :count]
    return columns, np.take_along_axis(table, columns, axis=1)
