"""Finding the places on a network's links that lie near points."""

from __future__ import annotations

import itertools
from typing import Callable, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.progress import SILENT, Progress
from .graph import Network, least_by_key, ragged

POINTS_IN_A_CHUNK = 20_000
# Long links are indexed in pieces, but in no more than so many for each link on average.
PIECES_PER_LINK = 4


class Feet(NamedTuple):
    """For pairs of a point and a link: where on the link the point is nearest, and how near."""

    points: Array
    links: Array
    shares: Array
    """Of the way from the link's tail to its head."""
    distances: Array
    """In metres."""

    def take(self, rows: Array) -> Feet:
        """The pairs with these numbers, or under this mask."""
        return Feet(self.points[rows], self.links[rows], self.shares[rows], self.distances[rows])

    def nearest_on_each_line(self, network: Network) -> Feet:
        """Of a point's feet on the links of one line, only the nearest."""
        keys = self.points * (network.owners.max() + 1) + network.owners[self.links]
        return self.take(least_by_key(keys, self.distances))


class LinkIndex:
    """A spatial index of a network's links: a k-d tree of the middles of their short pieces."""

    def __init__(self, network: Network) -> None:
        self.network = network
        lengths = network.lengths
        self._step = max(float(np.median(lengths)), float(lengths.mean()) / PIECES_PER_LINK)
        self._links, middles = midpoints(network, self._step)
        self._tree = cKDTree(middles, balanced_tree=False)

    def within(
        self,
        xy: Array,
        reach: float | Array,
        progress: Progress = SILENT,
        is_wanted: Callable[[Feet], Array] | None = None,
    ) -> Feet:
        """Every link within reach of each point, (n, 2). The reach is in metres: one, or (n,)."""
        reach = np.broadcast_to(reach, len(xy))
        found = []
        for start in range(0, max(len(xy), 1), POINTS_IN_A_CHUNK):
            progress.check()
            rows = np.arange(start, min(start + POINTS_IN_A_CHUNK, len(xy)))
            # Any place on a piece is within half a step of its middle; the rest is for rounding.
            radii = reach[rows] + 0.501 * self._step
            points, pieces = self._pieces_within(xy[rows], radii)
            points += start
            links = self._links[pieces]
            # Several pieces of one link may be near the same point.
            distinct = np.unique(points * len(self.network.tails) + links, return_index=True)[1]
            feet = self.feet(xy, points[distinct], links[distinct])
            feet = feet.take(feet.distances <= reach[feet.points])
            found.append(feet if is_wanted is None else feet.take(is_wanted(feet)))
        return Feet(*(np.concatenate(column) for column in zip(*found)))

    def _pieces_within(self, xy: Array, radii: Array) -> tuple[Array, Array]:
        """The pairs of a point and a piece whose middle lies within that point's radius."""
        # scipy 1.5 fails when it is given no points.
        if not len(xy):
            return np.zeros(0, np.intp), np.zeros(0, np.intp)
        if not np.ptp(radii):
            points = cKDTree(xy, balanced_tree=False)
            pairs = points.sparse_distance_matrix(self._tree, radii[0], output_type="ndarray")
            return pairs["i"].astype(np.intp), pairs["j"]
        lists = self._tree.query_ball_point(xy, radii)
        points = np.repeat(np.arange(len(xy)), np.fromiter(map(len, lists), np.intp))
        return points, np.fromiter(itertools.chain.from_iterable(lists), np.intp)

    def nearest(self, xy: Array, progress: Progress = SILENT) -> Feet:
        """The nearest place for each point, (n, 2), in their order."""
        feet = self.near_the_nearest(xy, 0.0, progress)
        return feet.take(least_by_key(feet.points, feet.distances))

    def near_the_nearest(
        self, xy: Array, slack: float | Array, progress: Progress = SILENT
    ) -> Feet:
        """For each point, at least the links that are within so many metres of being nearest."""
        # The nearest place is no farther than the nearest middle, but for rounding.
        to_middle, _ = self._tree.query(xy)
        return self.within(xy, to_middle * (1 + 1e-9) + 1e-9 + slack, progress)

    def may_reach(self, xy: Array, reach: float) -> Array:
        """False for those of the points, (n, 2), that surely have no link within reach."""
        return self._tree.query(xy)[0] <= reach + self._step

    def crossings(self) -> tuple[Array, Array]:
        """The two links of each crossing, and the share along each; both of shape (2, count)."""
        network = self.network
        # Pieces that cross have their middles within a step of each other.
        near = self._links[self._tree.query_pairs(1.001 * self._step, output_type="ndarray")]
        first, second = np.unique(np.sort(near, axis=1), axis=0).T
        start = network.xy[network.tails]
        run = network.xy[network.heads] - network.xy[network.tails]
        turn = cross(run[first], run[second])
        gap = start[second] - start[first]
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.array([cross(gap, run[second]), cross(gap, run[first])]) / turn
        meets = ((shares >= 0) & (shares <= 1)).all(axis=0)
        return np.array([first[meets], second[meets]]), shares[:, meets]

    def feet(self, xy: Array, points: Array, links: Array) -> Feet:
        """For pairs of a row of ``xy`` (n, 2) and a link."""
        network = self.network
        start = network.xy[network.tails[links]]
        run = network.xy[network.heads[links]] - start
        offset = xy[points] - start
        squares = np.maximum((run * run).sum(axis=1), np.finfo(float).tiny)
        shares = np.clip((offset * run).sum(axis=1) / squares, 0, 1)
        return Feet(points, links, shares, np.hypot(*(offset - shares[:, None] * run).T))


def midpoints(network: Network, step: float) -> tuple[Array, Array]:
    """Cut links into pieces no longer than the step: each piece's link and its middle."""
    counts = np.maximum(np.ceil(network.lengths / step), 1).astype(np.intp)
    links, position = ragged(counts)
    return links, network.places(links, (position + 0.5) / counts[links])


def cross(first: Array, second: Array) -> Array:
    """The cross product of plane vectors: (..., 2) gives (...)."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def attach(
    network: Network, xy: Array, reach: float, progress: Progress = SILENT
) -> tuple[Network, Array, Array]:
    """Put a node on the lines for each point: the network, the nodes, and the points' gaps.

    ``xy`` is (n, 2), in metres like the reach and the gaps. A point out of reach, or without
    coordinates, gets the node −1.
    """
    nodes = np.full(len(xy), -1)
    gaps = np.full(len(xy), np.nan)
    rows = np.flatnonzero(np.isfinite(xy).all(axis=1))
    lines = np.flatnonzero(network.owners >= 0)
    feet = LinkIndex(network.take(lines)).nearest(xy[rows], progress)
    gaps[rows] = feet.distances
    feet = feet.take(feet.distances <= reach)
    network, on_lines = network.split(lines[feet.links], feet.shares)
    nodes[rows[feet.points]] = on_lines
    return network, nodes, gaps
