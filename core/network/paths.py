"""Shortest paths between nodes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..base.arrays import Array
from ..base.progress import SILENT, Progress
from ..base.storage import saved
from .graph import TRANSFER, Network, least_by_key

ENTRIES_IN_A_CHUNK = 2_000_000
# A sparse matrix cannot tell a free link from none.
FREE = 1e-300


@saved("rates")
@dataclass(frozen=True)
class Rates:
    """The cost of a metre on each line, as drawn and against it; infinite where barred."""

    forward: Array
    backward: Array
    transfer: float

    def costs(self, network: Network) -> tuple[Array, Array]:
        """The cost of each link from tail to head, and of the way back; both (links,)."""
        is_transfer = network.owners == TRANSFER
        lengths = np.maximum(network.lengths, FREE)
        forward = lengths * np.where(is_transfer, self.transfer, self.forward[network.owners])
        backward = lengths * np.where(is_transfer, self.transfer, self.backward[network.owners])
        return forward, backward

    def matrix(self, network: Network) -> sparse.csr_matrix:
        """The cost of going from a node to each neighbour, (nodes, nodes)."""
        forward, backward = self.costs(network)
        return cost_matrix(len(network.xy), network.tails, network.heads, forward, backward)


def cost_matrix(
    count: int, tails: Array, heads: Array, forward: Array, backward: Array
) -> sparse.csr_matrix:
    """The cheapest link from each node to each of its neighbours, (count, count)."""
    starts = np.concatenate([tails, heads])
    ends = np.concatenate([heads, tails])
    costs = np.concatenate([forward, backward])
    best = least_by_key(starts.astype(np.int64) * count + ends, costs)
    best = best[np.isfinite(costs[best])]
    rows = starts[best].astype(np.int32)
    columns = ends[best].astype(np.int32)
    return sparse.csr_matrix((np.maximum(costs[best], FREE), (rows, columns)), (count, count))


def length_matrix(network: Network) -> sparse.csr_matrix:
    """Metres from each node to its neighbours, in both directions: (nodes, nodes)."""
    lengths = network.lengths
    return cost_matrix(len(network.xy), network.tails, network.heads, lengths, lengths)


def path_costs(
    matrix: sparse.csr_matrix, origins: Array, destinations: Array, progress: Progress = SILENT
) -> Array:
    """The cheapest paths between nodes: (origins, destinations), in the matrix's unit.

    Infinite where there is no path, and for the node −1.
    """
    costs = np.full((len(origins), len(destinations)), np.inf)
    rows = np.flatnonzero(origins >= 0)
    size = max(1, ENTRIES_IN_A_CHUNK // matrix.shape[0])
    for start in progress.each(range(0, len(rows), size)):
        chunk = rows[start : start + size]
        costs[chunk] = csgraph.dijkstra(matrix, indices=origins[chunk])[:, destinations]
    costs[:, destinations < 0] = np.inf
    return costs


def costs_to_nearest(matrix: sparse.csr_matrix, destinations: Array) -> Array:
    """The cost from every node to the nearest of the destinations, (nodes,)."""
    if not len(destinations):
        return np.full(matrix.shape[0], np.inf)
    return csgraph.dijkstra(matrix.T.tocsr(), indices=np.unique(destinations), min_only=True)
