"""Stations as they come, one row for each line, made into stations on a network."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.progress import SILENT, Progress
from .graph import SAME_PLACE, Network
from .index import LinkIndex
from .joining import TOUCHING

# A station serves a second line that passes no more than this many metres farther than the first.
EQUALLY_NEAR = 1.0
NEIGHBOURS_TO_MERGE = 32
PAIRS_BETWEEN_CHECKS = 5000


@dataclass(frozen=True)
class Stations:
    """Input rows, (rows, 2) in metres, grouped into stations."""

    rows_xy: Array
    of_row: Array
    """The station that each input row became."""
    transfer_distance: float

    @classmethod
    def merged(cls, xy: Array, distance: float, progress: Progress = SILENT) -> Stations:
        """Merge the closest rows first, while all rows of a station stay within the distance."""
        # Places are complex numbers here, so the absolute value of a difference is a distance.
        places, place_of_row = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
        reach = max(distance, SAME_PLACE)
        group = list(range(len(places)))
        members = [[place] for place in group]
        pairs = _close_pairs(np.column_stack([places.real, places.imag]), reach)
        for number, (first, second) in enumerate(pairs.tolist()):
            if number % PAIRS_BETWEEN_CHECKS == 0:
                progress.check()
            kept = group[first]
            gone = group[second]
            if kept == gone:
                continue
            widest = np.abs(places[members[kept], None] - places[members[gone]]).max()
            if widest <= reach:
                members[kept] += members[gone]
                for place in members[gone]:
                    group[place] = kept
        _, firsts, of_row = np.unique(
            np.array(group)[place_of_row], return_index=True, return_inverse=True
        )
        # Stations are numbered in the order of their first rows.
        numbers = np.argsort(np.argsort(firsts))
        return cls(xy, numbers[of_row], distance)

    @property
    def sizes(self) -> Array:
        """The number of rows of each station."""
        return np.bincount(self.of_row)

    @property
    def xy(self) -> Array:
        """The mean place of each station's rows: (stations, 2), metres."""
        return _means(self.rows_xy, self.of_row, len(self.sizes))

    def connect(
        self, network: Network, reach: float, progress: Progress = SILENT
    ) -> tuple[Network, Array]:
        """The network with its transfers, and each station's node: an isolated one if out of reach.

        A station on several lines is a node between them, so a change of line costs the walk.
        """
        network, rows, feet = _snap(network, self.rows_xy, reach, progress)
        count = len(self.sizes)
        own_xy = self.xy
        station, foot = np.unique(np.column_stack([self.of_row[rows], feet]), axis=0).T
        centres = _means(network.xy[foot], station, count)
        nodes = np.full(count, -1)
        is_central = np.hypot(*(network.xy[foot] - centres[station]).T) <= SAME_PLACE
        nodes[station[is_central]] = foot[is_central]
        # Two stations that snap to one place keep their own places, and walk to it.
        stations_at_node = np.bincount(nodes + 1)  # Shifted, since −1 cannot be counted.
        is_shared = (nodes >= 0) & (stations_at_node[nodes + 1] > 1)
        at_home = is_shared | np.isnan(centres[:, 0])
        centres[at_home] = own_xy[at_home]
        is_new = (nodes < 0) | is_shared
        nodes[is_new] = len(network.xy) + np.arange(is_new.sum())
        walks = self._walks(rows, feet)
        tails = np.concatenate([nodes[station], walks[:, 0]])
        heads = np.concatenate([foot, walks[:, 1]])
        real = tails != heads
        return network.with_transfers(centres[is_new], tails[real], heads[real]), nodes

    def _walks(self, rows: Array, feet: Array) -> Array:
        """One link between any two stations that have rows within the transfer distance."""
        pairs = _close_pairs(self.rows_xy[rows], self.transfer_distance)
        stations = np.sort(self.of_row[rows][pairs], axis=1)
        lower, higher = stations.T
        # The pairs come closest first, so the first of each two stations is their closest.
        _, closest = np.unique(lower * len(self.of_row) + higher, return_index=True)
        closest = closest[lower[closest] != higher[closest]]
        return feet[pairs[closest]]


def _snap(
    network: Network, xy: Array, reach: float, progress: Progress
) -> tuple[Network, Array, Array]:
    """Nodes on the lines that each row serves: the network, the rows and the nodes."""
    index = LinkIndex(network)
    nearest = index.nearest(xy, progress)
    limit = np.where(nearest.distances <= reach, nearest.distances + EQUALLY_NEAR, 0.0)
    feet = index.within(xy, limit, progress).nearest_on_each_line(network)
    passes_by = (feet.shares > 0) & (feet.shares < 1)
    is_nearest = feet.distances <= nearest.distances[feet.points] + TOUCHING * SAME_PLACE
    feet = feet.take(passes_by | is_nearest)
    network, nodes = network.split(feet.links, feet.shares)
    return network, feet.points, nodes


def _close_pairs(xy: Array, reach: float) -> Array:
    """Pairs within reach, closest first. Each point has few, however dense they are."""
    if len(xy) < 2:
        return np.zeros((0, 2), dtype=np.intp)
    bound = reach * (1 + 1e-12)
    gaps, others = cKDTree(xy).query(xy, NEIGHBOURS_TO_MERGE, distance_upper_bound=bound)
    is_other = others != np.arange(len(xy))[:, None]
    first, rank = np.nonzero(np.isfinite(gaps) & is_other)
    pairs = np.column_stack([first, others[first, rank]])
    return pairs[np.argsort(gaps[first, rank], kind="stable")]


def _means(xy: Array, groups: Array, count: int) -> Array:
    """The mean place of each group, (count, 2); NaN for an empty one."""
    sizes = np.bincount(groups, minlength=count).astype(float)
    sizes[sizes == 0] = np.nan
    return np.column_stack([np.bincount(groups, axis, count) / sizes for axis in xy.T])
