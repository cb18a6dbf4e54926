"""The extended shortest-path tree: every place on the network, reached from its nearest root.

An ordinary tree leaves out the links that close loops. Here they are cut where two branches meet.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..base.arrays import Array
from .graph import SAME_PLACE, Network


class Branch(NamedTuple):
    """A line of the tree, (vertices, 2) in metres, with the costs at its two ends."""

    xy: Array
    root: int
    parent: int
    """The number of the branch that leads to this one, or −1 at a root."""
    cost_from: float
    cost_to: float


@dataclass(frozen=True)
class Tree:
    """The links by which each place is reached from its nearest root."""

    network: Network
    """Links run away from the roots. A link's owner is the position of its root among the roots."""
    costs: Array
    """At each node."""
    is_junction: Array

    @classmethod
    def grown(cls, network: Network, matrix: sparse.csr_matrix, roots: Array) -> Tree:
        """The tree under the matrix's costs. ``roots`` are nodes, or −1 for one off the network."""
        starts, firsts = np.unique(roots[roots >= 0], return_index=True)
        costs, before, sources = csgraph.dijkstra(
            matrix, indices=starts, return_predecessors=True, min_only=True
        )
        root_of = np.full(len(network.xy), -1)
        root_of[starts] = np.flatnonzero(roots >= 0)[firsts]
        simple = network.without_duplicates()
        tails = np.concatenate([simple.tails, simple.heads])
        heads = np.concatenate([simple.heads, simple.tails])
        price = np.asarray(matrix[tails, heads]).ravel()
        # The sparse matrix gives zero for a direction that is barred.
        price[(price == 0) | np.isinf(costs[tails])] = np.inf
        price_back = np.roll(price, len(simple.tails))
        shares = _shares(costs[tails], costs[heads], price, price_back)
        shares[before[tails] == heads] = 0
        is_in_tree = before[heads] == tails
        # A link that closes a loop becomes a leaf from each end, with a new node at its tip.
        has_length = shares * np.tile(simple.lengths, 2) > SAME_PLACE
        leaves = np.flatnonzero(~is_in_tree & has_length)
        both_ways = Network(network.xy, tails, heads, tails)
        tips = both_ways.places(leaves, shares[leaves])
        heads[leaves] = len(network.xy) + np.arange(len(leaves))
        kept = np.concatenate([np.flatnonzero(is_in_tree), leaves])
        owners = root_of[sources[tails[kept]]]
        tree = Network(np.vstack([network.xy, tips]), tails[kept], heads[kept], owners)
        tip_costs = costs[tails[leaves]] + shares[leaves] * price[leaves]
        is_junction = np.append((simple.degrees != 2) | (root_of >= 0), np.ones(len(leaves), bool))
        return cls(tree, np.concatenate([costs, tip_costs]), is_junction)

    def branches(self) -> list[Branch]:
        """The links, joined from one junction to the next."""
        network = self.network
        onward = np.full(len(network.xy), -1)
        onward[network.tails] = network.heads
        onward[self.is_junction] = -1
        following = onward.tolist()
        paths = []
        firsts = np.flatnonzero(self.is_junction[network.tails])
        firsts = firsts[np.argsort(self.costs[network.tails[firsts]], kind="stable")]
        for link in firsts:
            path = [int(network.tails[link]), int(network.heads[link])]
            while following[path[-1]] >= 0:
                path.append(following[path[-1]])
            paths.append(path)
        arriving = {path[-1]: number for number, path in enumerate(paths)}
        return [
            Branch(
                xy=network.xy[path],
                root=int(root),
                parent=arriving.get(path[0], -1),
                cost_from=self.costs[path[0]],
                cost_to=self.costs[path[-1]],
            )
            for path, root in zip(paths, network.owners[firsts])
        ]


def _shares(here: Array, there: Array, price: Array, back: Array) -> Array:
    """How much of each link is cheaper to reach from this end than from the other."""
    with np.errstate(invalid="ignore"):
        meeting = np.clip((there + back - here) / (price + back), 0, 1)
    return np.where(np.isinf(price), 0.0, np.where(np.isinf(back), 1.0, meeting))
