"""Shortest paths and resistance distances between nodes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from ..arrays import Array
from ..progress import SILENT, Progress
from .graph import TRANSFER, Network, components, least_by_key

ENTRIES_IN_A_CHUNK = 2_000_000
# A sparse matrix cannot tell a free link from none.
FREE = 1e-300


@dataclass(frozen=True)
class Rates:
    """The cost of a metre on each line, as drawn and against it; infinite where barred."""

    forward: Array
    backward: Array
    transfer: float

    def costs(self, network: Network) -> tuple[Array, Array]:
        is_transfer, lengths = network.owners == TRANSFER, np.maximum(network.lengths, FREE)
        forward, backward = (
            lengths * np.where(is_transfer, self.transfer, rates[network.owners])
            for rates in (self.forward, self.backward)
        )
        return forward, backward

    def matrix(self, network: Network) -> sparse.csr_matrix:
        return cost_matrix(len(network.xy), network.tails, network.heads, *self.costs(network))


def cost_matrix(
    count: int, tails: Array, heads: Array, forward: Array, backward: Array
) -> sparse.csr_matrix:
    """The cheapest link from each node to each of its neighbours."""
    starts, ends = np.concatenate([tails, heads]), np.concatenate([heads, tails])
    costs = np.concatenate([forward, backward])
    best = least_by_key(starts.astype(np.int64) * count + ends, costs)
    best = best[np.isfinite(costs[best])]
    places = starts[best].astype(np.int32), ends[best].astype(np.int32)
    return sparse.csr_matrix((np.maximum(costs[best], FREE), places), (count, count))


def length_matrix(network: Network) -> sparse.csr_matrix:
    lengths = network.lengths
    return cost_matrix(len(network.xy), network.tails, network.heads, lengths, lengths)


def path_costs(
    matrix: sparse.csr_matrix, origins: Array, destinations: Array, progress: Progress = SILENT
) -> Array:
    """Origins in rows. Infinite where there is no path, and for the node −1."""
    costs, rows = np.full((len(origins), len(destinations)), np.inf), np.flatnonzero(origins >= 0)
    size = max(1, ENTRIES_IN_A_CHUNK // matrix.shape[0])
    for start in progress.each(range(0, len(rows), size)):
        chunk = rows[start : start + size]
        costs[chunk] = csgraph.dijkstra(matrix, indices=origins[chunk])[:, destinations]
    costs[:, destinations < 0] = np.inf
    return costs


def costs_to_nearest(matrix: sparse.csr_matrix, destinations: Array) -> Array:
    """From every node to the nearest of the destinations."""
    if not len(destinations):
        return np.full(matrix.shape[0], np.inf)
    return csgraph.dijkstra(matrix.T.tocsr(), indices=np.unique(destinations), min_only=True)


def resistances(
    count: int,
    links: tuple[Array, Array, Array],
    origins: Array,
    destinations: Array,
    progress: Progress = SILENT,
) -> Array:
    """Effective resistance, with each link's length as its resistance. Parallel links add.

    ``links`` are the tails, heads and lengths. The conventions are those of ``path_costs``.
    """
    tails, heads, lengths = links
    pieces, conductances = components(count, tails, heads), 1 / np.maximum(lengths, 1e-6)
    flows = sparse.coo_matrix((conductances, (tails, heads)), (count, count)).tocsc()
    flows = flows + flows.T
    # A leak to the ground at one node of each piece makes the Laplacian invertible. It carries no
    # current when as much enters a piece as leaves it.
    diagonal = np.asarray(flows.sum(axis=1)).ravel()
    grounds = np.unique(pieces, return_index=True)[1]
    diagonal[grounds] += np.maximum(diagonal[grounds], 1e-3)
    factor = splu((sparse.diags(diagonal) - flows).tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0)
    nodes, position = np.unique(np.concatenate([origins, destinations]), return_inverse=True)
    rows, columns = position[: len(origins)], position[len(origins) :]
    own, mutual = np.empty(len(nodes)), np.empty((len(origins), len(destinations)))
    size = max(1, ENTRIES_IN_A_CHUNK // count)
    for start in progress.each(range(0, len(nodes), size)):
        chunk = nodes[start : start + size]
        currents = np.zeros((count, len(chunk)), order="F")
        currents[chunk, np.arange(len(chunk))] = 1
        voltages = factor.solve(currents)
        own[start : start + size] = voltages[chunk, np.arange(len(chunk))]
        here = np.flatnonzero((rows >= start) & (rows < start + size))
        mutual[here] = voltages[np.ix_(destinations, rows[here] - start)].T
    drops = own[rows, None] + own[columns] - 2 * mutual
    drops[origins[:, None] == destinations] = 0
    is_joined = (pieces[origins, None] == pieces[destinations]) & (origins >= 0)[:, None]
    return np.where(is_joined & (destinations >= 0), drops, np.inf)
