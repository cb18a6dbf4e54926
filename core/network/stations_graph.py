"""The stations of a network and the links between them, without the lines' shapes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..arrays import Array
from ..progress import SILENT, Progress
from ..storage import saved
from .graph import Network, line_length
from .paths import cost_matrix, path_costs, resistances


@saved("station_graph")
@dataclass(frozen=True)
class StationGraph:
    xy: Array
    node: Array
    """Each station's node. Other nodes are junctions and ends."""
    tails: Array
    heads: Array
    lengths: Array

    @classmethod
    def of(cls, network: Network, xy: Array, nodes: Array) -> StationGraph:
        """Duplicated geometry counts once, and direction is ignored."""
        chains = [c for c in network.without_duplicates().chains(nodes) if c[0] != c[-1]]
        ends = np.array([(chain[0], chain[-1]) for chain in chains], dtype=np.intp).reshape(-1, 2)
        numbers = np.unique(np.concatenate([nodes, *ends.T]), return_inverse=True)[1]
        tails, heads = numbers[len(nodes) :].reshape(2, -1)
        lengths = np.array([line_length(network.xy[chain]) for chain in chains])
        return cls(xy, numbers[: len(nodes)], tails, heads, lengths)

    @property
    def node_count(self) -> int:
        return int(np.concatenate([self.node, self.tails, self.heads]).max()) + 1

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """The cell that each point lies in, and its distance to the station."""
        distance, cell = self._tree.query(points)
        return cell, distance

    def shortest_paths(self, rows: Array, columns: Array, progress: Progress = SILENT) -> Array:
        return path_costs(self.matrix, self.node[rows], self.node[columns], progress)

    def resistances(self, rows: Array, columns: Array, progress: Progress = SILENT) -> Array:
        links = self.tails, self.heads, self.lengths
        return resistances(self.node_count, links, self.node[rows], self.node[columns], progress)

    @cached_property
    def matrix(self) -> sparse.csr_matrix:
        return cost_matrix(self.node_count, self.tails, self.heads, self.lengths, self.lengths)

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.xy)
