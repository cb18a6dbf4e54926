"""Shortest paths between all nodes of an undirected graph, quickly where few nodes are junctions.

Nodes with few neighbours are taken out one by one, and ways past them put in their place. Only the
core that remains is searched. A node that was taken out is reached through one of its neighbours.
"""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..base.arrays import Array

# Taking out a node with more neighbours than this adds too many ways.
MOST_NEIGHBOURS = 8

Neighbours = dict[int, float]


def all_path_costs(matrix: sparse.csr_matrix, origins: Array, destinations: Array) -> Array:
    """(origins, destinations), for a symmetric matrix of costs; infinite without a path."""
    core, taken = _contracted(matrix)
    # In this order, all the neighbours that a node had when it was taken out come before it.
    order = [*core, *reversed(taken)]
    position = np.argsort(order)
    costs = np.zeros(matrix.shape)
    costs[: len(core), : len(core)] = _among_core(core, position)
    for row, node in enumerate(order[len(core) :], len(core)):
        near = taken[node]
        ways = costs[position[list(near)], :row] + np.array(list(near.values()))[:, None]
        costs[row, :row] = costs[:row, row] = ways.min(axis=0, initial=np.inf)
    return costs[position[origins, None], position[destinations]]


def _contracted(matrix: sparse.csr_matrix) -> tuple[dict[int, Neighbours], dict[int, Neighbours]]:
    """The nodes of the core, and the others in the order that they were taken out."""
    core: dict[int, Neighbours] = {node: {} for node in range(matrix.shape[0])}
    links = matrix.tocoo()
    for tail, head, cost in zip(links.row.tolist(), links.col.tolist(), links.data.tolist()):
        if tail != head:
            core[tail][head] = cost
    taken = {}
    for most in range(1, MOST_NEIGHBOURS + 1):
        for node in list(core):
            if len(core[node]) > most:
                continue
            near = taken[node] = core.pop(node)
            for each in near:
                del core[each][node]
            for first, second in itertools.permutations(near, 2):
                direct = core[first].get(second, math.inf)
                core[first][second] = min(direct, near[first] + near[second])
    return core, taken


def _among_core(core: dict[int, Neighbours], position: Array) -> Array:
    if not core:
        return np.zeros((0, 0))
    starts = np.cumsum([0, *map(len, core.values())])
    heads = position[[head for near in core.values() for head in near]]
    costs = [cost for near in core.values() for cost in near.values()]
    entries = (costs, heads.astype(np.int32), starts.astype(np.int32))
    return csgraph.dijkstra(sparse.csr_matrix(entries, (len(core), len(core))))
