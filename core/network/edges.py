"""A network as values live on it: edges from junction to junction, each with its own length.

A place on it is an edge and the metres along that edge from its tail.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.storage import saved
from .graph import Network, components, ragged

# In metres. No edge is shorter, and edges whose middles are closer lie on top of each other.
LEAST_LENGTH = 0.01
# Edges that are drawn alike, but whose lengths differ by more than this share, are parallel links.
_SAME_LENGTH = 0.1


class Cuts(NamedTuple):
    """Stretches of edges, each between two shares of its edge's length."""

    edges: Array
    starts: Array
    stops: Array


@saved("edge_graph")
@dataclass(frozen=True, eq=False)
class EdgeGraph:
    """It may have loops, parallel edges and several pieces. All but ``xy`` are by edge."""

    tails: Array
    heads: Array
    lengths: Array
    """In metres. They need not be the drawn ones."""
    xy: Array
    """(points, 2): the drawing of each edge in turn, from its tail to its head."""
    sizes: Array
    """The number of points in the drawing."""
    rows: Array
    """The feature that it comes from."""
    is_one_way: Array

    @classmethod
    def of(cls, tails: Array, heads: Array, xy: Array, sizes: Array, rows: Array) -> EdgeGraph:
        """With the drawn lengths, and vertices numbered anew from zero."""
        vertices = np.unique(np.concatenate([tails, heads]), return_inverse=True)[1].reshape(2, -1)
        count = len(tails)
        graph = cls(
            vertices[0], vertices[1], np.ones(count), xy, sizes, rows, np.zeros(count, bool)
        )
        return graph.with_lengths(graph.drawn_lengths)

    @classmethod
    def joined(cls, network: Network, rows: Array) -> EdgeGraph:
        """From joined lines, of which each belongs to the feature that ``rows`` names."""
        is_first = np.append(True, np.diff(network.owners) != 0)
        is_stop = network.without_duplicates().degrees != 2
        is_stop[network.tails[is_first]] = True
        is_stop[network.heads[np.roll(is_first, -1)]] = True
        firsts = np.flatnonzero(is_stop[network.tails])
        afters = np.append(firsts[1:], len(network.tails))
        heads = network.heads[afters - 1]
        xy = network.xy[np.insert(network.tails, afters, heads)]
        owners = rows[network.owners[firsts]]
        return cls.of(network.tails[firsts], heads, xy, afters - firsts + 1, owners)

    @classmethod
    def drawn(cls, lines: Sequence[Array], rows: Array, tails: Array, heads: Array) -> EdgeGraph:
        """An edge for each line, between the given vertices wherever it was drawn."""
        sizes = np.array([len(line) for line in lines], dtype=np.intp)
        return cls.of(tails, heads, np.vstack(lines), sizes, rows)

    def __len__(self) -> int:
        return len(self.tails)

    @cached_property
    def ends(self) -> Array:
        """The vertex at each end: all tails, then all heads."""
        return np.concatenate([self.tails, self.heads])

    @cached_property
    def degrees(self) -> Array:
        """The number of ends at each vertex."""
        return np.bincount(self.ends)

    @cached_property
    def pieces(self) -> Array:
        """The number of each vertex's connected piece."""
        return components(len(self.degrees), self.tails, self.heads)

    @property
    def loops(self) -> int:
        """The number of edges that would have to go to leave only trees."""
        return len(self) - len(self.degrees) + int(self.pieces.max()) + 1

    def runs(self) -> Array:
        """A number for each edge, which changes only at junctions."""
        order = np.argsort(self.ends, kind="stable")
        first, second = order[self.degrees[self.ends[order]] == 2].reshape(-1, 2).T % len(self)
        return components(len(self), first, second)

    @cached_property
    def vertex_xy(self) -> Array:
        """(vertices, 2): the mean place of the ends that meet there."""
        ends = self.xy[np.concatenate([self._firsts, self._lasts])]
        sums = [np.bincount(self.ends, ends[:, axis]) for axis in range(2)]
        return np.column_stack(sums) / self.degrees[:, None]

    @cached_property
    def drawn_lengths(self) -> Array:
        return self._chainage[self._lasts] - self._chainage[self._firsts]

    def places(self, edges: Array, shares: Array | float) -> Array:
        """(n, 2): the places at shares of the way from these edges' tails."""
        chainage = self._chainage_at(edges, shares)
        return np.column_stack([np.interp(chainage, self._chainage, axis) for axis in self.xy.T])

    def middles(self, edges: Array) -> Array:
        return self.places(edges, 0.5)

    def bearings(self, reach: float) -> Array:
        """(ends, 2): the unit vector from each of ``ends`` to a place so far along its edge.

        That place is no farther than the middle.
        """
        every = np.arange(len(self))
        share = np.minimum(reach / np.maximum(self.drawn_lengths, LEAST_LENGTH), 0.5)
        inner = np.vstack([self.places(every, share), self.places(every, 1 - share)])
        runs = inner - self.xy[np.concatenate([self._firsts, self._lasts])]
        return runs / np.maximum(np.hypot(*runs.T), np.finfo(float).tiny)[:, None]

    def links(self) -> Network:
        """The straight links of the drawing, each owned by its edge. Their nodes are ``xy``."""
        tails = np.delete(np.arange(len(self.xy)), self._lasts)
        network = Network(
            self.xy, tails, tails + 1, np.repeat(np.arange(len(self)), self.sizes - 1)
        )
        return network.take(network.lengths > 0)

    def along(self, links: Network, which: Array, shares: Array) -> Array:
        """The metres along their edges of places at shares of some of the ``links()``."""
        edges = links.owners[which]
        chainage = self._chainage[links.tails[which]] + shares * links.lengths[which]
        share = (chainage - self._chainage[self._firsts[edges]]) / self.drawn_lengths[edges]
        return np.clip(share, 0, 1) * self.lengths[edges]

    def cut_counts(self, step: float) -> Array:
        """Of each edge's stretches. They are floats, which no tiny step can overflow."""
        return np.maximum(np.ceil(self.lengths / step - 1e-6), 1)

    def cut(self, step: float) -> Cuts:
        """Each edge in equal stretches of at most so many metres."""
        counts = self.cut_counts(step).astype(np.intp)
        edges, position = ragged(counts)
        return Cuts(edges, position / counts[edges], (position + 1) / counts[edges])

    def shapes(self, cuts: Cuts) -> list[Array]:
        """The drawing (points, 2) of each stretch."""
        after_start = np.searchsorted(
            self._chainage, self._chainage_at(cuts.edges, cuts.starts), "right"
        )
        at_stop = np.searchsorted(self._chainage, self._chainage_at(cuts.edges, cuts.stops))
        at_stop = np.minimum(at_stop, self._lasts[cuts.edges])
        sizes = np.maximum(at_stop - after_start, 0) + 2
        owners, position = ragged(sizes)
        xy = self.xy.take(after_start[owners] + position - 1, axis=0, mode="clip")
        afters = np.cumsum(sizes)
        xy[afters - sizes] = self.places(cuts.edges, cuts.starts)
        xy[afters - 1] = self.places(cuts.edges, cuts.stops)
        return [xy[start:stop] for start, stop in zip((afters - sizes).tolist(), afters.tolist())]

    def with_lengths(self, lengths: Array) -> EdgeGraph:
        return replace(self, lengths=np.maximum(lengths, LEAST_LENGTH))

    def redrawn(self, is_backwards: Array) -> EdgeGraph:
        """With the drawing of these edges read from its other end. The vertices stay."""
        edges, position = ragged(self.sizes)
        points = np.where(
            is_backwards[edges], self._lasts[edges] - position, self._firsts[edges] + position
        )
        return replace(self, xy=self.xy[points])

    def turned(self, is_turned: Array) -> EdgeGraph:
        """With these edges running the other way."""
        return replace(
            self.redrawn(is_turned),
            tails=np.where(is_turned, self.heads, self.tails),
            heads=np.where(is_turned, self.tails, self.heads),
        )

    def drawn_backwards(self) -> Array:
        """Whether each edge's drawing clearly begins at its head, to judge by the edges there."""
        order = np.argsort(self.ends, kind="stable")
        vertex, position = ragged(self.degrees)
        tips = self.xy[np.array([self._firsts, self._lasts])]
        own = order % len(self)
        # For each end, the gaps from both tips of its drawing to the nearer tip of a neighbour's.
        gaps = np.zeros((2, len(order)))
        for step in (1, -1):
            beside = np.arange(len(order)) - position + (position + step) % self.degrees[vertex]
            offsets = tips[:, None, own] - tips[None, :, own[beside]]
            gaps[:, order] += np.linalg.norm(offsets, axis=-1).min(axis=1)
        at_tail, at_head = np.split(gaps, 2, axis=1)
        return 2 * (at_tail[1] + at_head[0]) < at_tail[0] + at_head[1]

    def without_duplicates(self, kinds: Array, *, by_direction: bool) -> tuple[EdgeGraph, Array]:
        """Of edges that lie on top of each other only the first; and the edges that went.

        Edges of different ``kinds`` stay apart, and with ``by_direction`` so do opposite ones.
        Two opposite one-way edges become one that goes both ways.
        """
        tree = cKDTree(self.middles(np.arange(len(self))), balanced_tree=False)
        first, second = tree.query_pairs(LEAST_LENGTH, output_type="ndarray").T
        is_alike = (self.tails[first] == self.tails[second]) & (
            self.heads[first] == self.heads[second]
        )
        is_opposite = (self.tails[first] == self.heads[second]) & (
            self.heads[first] == self.tails[second]
        )
        is_same = (is_alike | (is_opposite & (not by_direction))) & (kinds[first] == kinds[second])
        is_same &= np.isclose(self.lengths[first], self.lengths[second], rtol=_SAME_LENGTH)
        is_one_way = self.is_one_way.copy()
        is_one_way[first[is_same & (is_opposite | ~self.is_one_way[second])]] = False
        is_kept = np.ones(len(self), dtype=bool)
        is_kept[second[is_same]] = False
        graph = EdgeGraph(
            self.tails[is_kept],
            self.heads[is_kept],
            self.lengths[is_kept],
            self.xy[np.repeat(is_kept, self.sizes)],
            self.sizes[is_kept],
            self.rows[is_kept],
            is_one_way[is_kept],
        )
        return graph, np.flatnonzero(~is_kept)

    @cached_property
    def _lasts(self) -> Array:
        return np.cumsum(self.sizes) - 1

    @cached_property
    def _firsts(self) -> Array:
        return self._lasts - self.sizes + 1

    @cached_property
    def _chainage(self) -> Array:
        """The drawn metres up to each point, with one metre from each edge to the next."""
        steps = np.append(0.0, np.hypot(*np.diff(self.xy, axis=0).T))
        steps[self._firsts] = 1.0
        return np.cumsum(steps)

    def _chainage_at(self, edges: Array, shares: Array | float) -> Array:
        chainage = self._chainage[self._firsts[edges]] + shares * self.drawn_lengths[edges]
        return np.minimum(chainage, self._chainage[self._lasts[edges]])
