"""A network of straight links, and the edits that keep it one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..base.arrays import Array
from ..base.storage import saved

# Places closer than this many metres are the same place.
SAME_PLACE = 1e-3
TRANSFER = -1


@saved("network")
@dataclass(frozen=True)
class Network:
    """Every vertex is a node. Each link runs from tail to head as its line was drawn."""

    xy: Array
    """(nodes, 2), metres."""
    tails: Array
    heads: Array
    """The nodes at which the links start and end, both (links,)."""
    owners: Array
    """The number of the line that each link comes from, or ``TRANSFER``."""

    @cached_property
    def lengths(self) -> Array:
        """(links,), metres."""
        return np.hypot(*(self.xy[self.heads] - self.xy[self.tails]).T)

    @property
    def degrees(self) -> Array:
        """The number of links at each node, duplicates included."""
        return np.bincount(np.concatenate([self.tails, self.heads]), minlength=len(self.xy))

    @property
    def runs(self) -> int:
        """About how many stretches lie between junctions and dead ends."""
        degrees = self.degrees
        return int(degrees[degrees != 2].sum()) // 2

    @property
    def pieces(self) -> Array:
        """The number of each node's connected piece."""
        return components(len(self.xy), self.tails, self.heads)

    @property
    def pair_codes(self) -> Array:
        """The same number for all links between the same two nodes."""
        low = np.minimum(self.tails, self.heads)
        high = np.maximum(self.tails, self.heads)
        return low.astype(np.int64) * len(self.xy) + high

    def take(self, links: Array) -> Network:
        """Only these links, by number or mask. All nodes stay."""
        return Network(self.xy, self.tails[links], self.heads[links], self.owners[links])

    def without_duplicates(self) -> Network:
        """Only the first link between any two nodes, whichever way it runs."""
        _, firsts = np.unique(self.pair_codes, return_index=True)
        return self.take(np.sort(firsts))

    def places(self, links: Array, shares: Array) -> Array:
        """The places at shares of the way from these links' tails: (n, 2), metres."""
        start = self.xy[self.tails[links]]
        return start + shares[:, None] * (self.xy[self.heads[links]] - start)

    def with_transfers(self, xy: Array, tails: Array, heads: Array) -> Network:
        """With more nodes, and transfer links among old and new ones."""
        return Network(
            np.vstack([self.xy, xy]),
            np.concatenate([self.tails, tails]).astype(np.intp),
            np.concatenate([self.heads, heads]).astype(np.intp),
            np.concatenate([self.owners, np.full(len(tails), TRANSFER)]),
        )

    def merged(self, kept: Array, moved: Array) -> Network:
        """Make each pair of nodes one, at the place of a kept one. Nodes keep their numbers."""
        labels = components(len(self.xy), kept, moved)
        # Each set of merged nodes is led by any of its members, but by a kept one if it has one.
        leaders = np.arange(len(self.xy))
        leaders[labels] = np.arange(len(self.xy))
        leaders[labels[kept]] = kept
        network = replace(
            self, tails=leaders[labels[self.tails]], heads=leaders[labels[self.heads]]
        )
        return network.take(network.tails != network.heads)

    def split(self, links: Array, shares: Array) -> tuple[Network, Array]:
        """Cut links, and their duplicates, at shares of their length. Give the nodes there."""
        tails = self.tails[links]
        heads = self.heads[links]
        lengths = self.lengths[links]
        # A cut at the very end of a link takes the node that is there.
        nodes = np.where(shares < 0.5, tails, heads)
        inner = np.flatnonzero(np.minimum(shares, 1 - shares) * lengths > SAME_PLACE)
        codes = self.pair_codes[links[inner]]
        # Measured from the lower node, cuts on duplicates agree whichever way these were drawn.
        along = np.where(tails < heads, shares, 1 - shares)[inner] * lengths[inner]
        order = np.lexsort((along, codes))
        inner = inner[order]
        codes = codes[order]
        along = along[order]
        is_new = np.ones(len(inner), dtype=bool)
        is_new[1:] = (np.diff(codes) != 0) | (np.diff(along) > SAME_PLACE)
        nodes[inner] = len(self.xy) + np.cumsum(is_new) - 1
        xy = np.vstack([self.xy, self.places(links[inner[is_new]], shares[inner[is_new]])])
        return self._through(xy, codes[is_new]), nodes

    def _through(self, xy: Array, codes: Array) -> Network:
        """Lead the links through new nodes, sorted along each pair from its lower node."""
        first = np.searchsorted(codes, self.pair_codes)
        cuts = np.searchsorted(codes, self.pair_codes, "right") - first
        link, step = ragged(cuts + 1)
        rising = (self.tails < self.heads)[link]
        count = cuts[link]

        def node(position: Array) -> Array:
            return len(self.xy) + first[link] + np.where(rising, position, count - 1 - position)

        tails = np.where(step == 0, self.tails[link], node(step - 1))
        heads = np.where(step == count, self.heads[link], node(step))
        return Network(xy, tails, heads, self.owners[link])

    def chains(self, stops: Array) -> list[list[int]]:
        """The nodes of each run between junctions, ends and ``stops``. Needs no duplicates."""
        around = adjacency(len(self.xy), self.tails, self.heads)
        starts = around.indptr.tolist()
        others = around.indices.tolist()
        is_stop = self.degrees != 2
        is_stop[stops] = True
        # A ring without a junction has nowhere to start, so its first node becomes a stop.
        pieces = self.pieces
        rings = np.setdiff1d(pieces, pieces[is_stop])
        _, first_nodes = np.unique(pieces, return_index=True)
        is_stop[first_nodes[rings]] = True
        ends = is_stop.tolist()
        walked = set()
        chains = []
        for start in np.flatnonzero(is_stop).tolist():
            for second in others[starts[start] : starts[start + 1]]:
                if (start, second) not in walked:
                    chain = [start, second]
                    while not ends[chain[-1]]:
                        # Of the node's two neighbours, go on to the one we did not come from.
                        at = starts[chain[-1]]
                        chain.append(others[at] + others[at + 1] - chain[-2])
                    walked.add((chain[-1], chain[-2]))
                    chains.append(chain)
        return chains


def adjacency(count: int, first: Array, second: Array) -> sparse.csr_matrix:
    """A symmetric matrix with an entry for each pair."""
    rows = np.concatenate([first, second])
    columns = np.concatenate([second, first])
    return sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), (count, count))


def components(count: int, first: Array, second: Array) -> Array:
    """The number of each node's connected piece, (count,), when each pair is joined."""
    _, labels = csgraph.connected_components(adjacency(count, first, second), directed=False)
    return labels


def ragged(sizes: Array) -> tuple[Array, Array]:
    """For lists of these sizes laid end to end: each item's list, and its position in it."""
    owners = np.repeat(np.arange(len(sizes)), sizes)
    starts = np.cumsum(sizes) - sizes
    return owners, np.arange(len(owners)) - starts[owners]


def least_by_key(keys: Array, values: Array) -> Array:
    """The position of the least value of each distinct key, by ascending key."""
    order = np.lexsort((values, keys))
    _, firsts = np.unique(keys[order], return_index=True)
    return order[firsts]


def line_length(xy: Array) -> float:
    """The length of the line through these vertices, (n, 2), in their unit."""
    return float(np.hypot(*np.diff(xy, axis=0).T).sum())
