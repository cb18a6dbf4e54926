"""From lines as they were drawn to a network.

Lines join where they share a vertex, where one ends on another, where they run on top of each
other, and where a loose end comes within the tolerance of a line. A mere crossing is a bridge.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import tr
from ..base.progress import SILENT, Progress
from .graph import SAME_PLACE, Network, ragged
from .index import Feet, LinkIndex, cross

# A vertex this close to a link, in metres, lies on it.
TOUCHING = 0.01
PARALLEL_SINE = 1e-3
# A loose end may join its own line only beyond so many tolerances along it.
RING_TOLERANCES = 3


def join_lines(
    lines: Sequence[Array], tolerance: float, crossings: bool = False, progress: Progress = SILENT
) -> Network:
    """The network of lines, each (vertices, 2), in metres like the tolerance.

    With ``crossings``, lines join wherever they cross. Duplicates stay, since they may differ in
    direction or speed. Lines of no length go.
    """
    network = _share_vertices(lines)
    if not len(network.tails):
        raise NetKrigError(tr("No line has any length. Choose a layer of lines."))
    progress.update(0.2)
    network = _join_touching(network, progress)
    progress.update(0.6)
    network = _join_loose_ends(network, tolerance, progress)
    if crossings:
        progress.update(0.8)
        links, shares = LinkIndex(network).crossings()
        network, nodes = network.split(links.ravel(), shares.ravel())
        on_first, on_second = nodes.reshape(2, -1)
        network = network.merged(on_first, on_second)
    return network


def _share_vertices(lines: Sequence[Array]) -> Network:
    """A link between each two successive vertices, with one node for all at the same place."""
    vertices = np.vstack([np.zeros((0, 2)), *lines])
    owners, position = ragged(np.array([len(line) for line in lines], dtype=np.intp))
    # As complex numbers, places are sorted much faster than as rows.
    distinct, nodes = np.unique(vertices[:, 0] + 1j * vertices[:, 1], return_inverse=True)
    xy = np.column_stack([distinct.real, distinct.imag])
    later = np.flatnonzero(position > 0)
    close = cKDTree(xy).query_pairs(SAME_PLACE, output_type="ndarray")
    network = Network(xy, nodes[later - 1], nodes[later], owners[later])
    return network.merged(close[:, 0], close[:, 1])


def _join_touching(network: Network, progress: Progress) -> Network:
    """Join where a line's end lies on a link, or a vertex does and its line runs along the link."""
    ends = np.concatenate([network.tails, network.heads])
    is_first = np.append(True, np.diff(network.owners) != 0)
    is_last = np.roll(is_first, -1)
    is_end = np.concatenate([is_first, is_last])
    # Most links near an end are its own, so they go before the next chunk is searched.
    is_foreign = partial(_is_foreign, network, ends)
    feet = LinkIndex(network).within(network.xy[ends], TOUCHING, progress, is_foreign)
    run = (network.xy[network.heads] - network.xy[network.tails]) / network.lengths[:, None]
    own = feet.points % len(network.tails)
    is_parallel = np.abs(cross(run[own], run[feet.links])) < PARALLEL_SINE
    is_other_line = network.owners[own] != network.owners[feet.links]
    joins = is_end[feet.points] | (is_parallel & is_other_line)
    return _join(network, ends, feet.take(joins))


def _join_loose_ends(network: Network, tolerance: float, progress: Progress) -> Network:
    """Join each dead end to the nearest place on every line within the tolerance."""
    is_loose = network.without_duplicates().degrees == 1
    ends = np.concatenate([network.tails, network.heads])
    loose = np.flatnonzero(is_loose[ends])
    ends = ends[loose]
    own = loose % len(network.tails)
    feet = LinkIndex(network).within(network.xy[ends], tolerance, progress)
    # An end is near its own last stretch, but may close a ring with the rest of its line.
    along = np.cumsum(network.lengths)
    own = own[feet.points]
    between = np.abs(along[feet.links] - along[own]) - network.lengths[np.maximum(feet.links, own)]
    is_other_line = network.owners[own] != network.owners[feet.links]
    is_apart = is_other_line | (between > RING_TOLERANCES * tolerance)
    feet = feet.take(is_apart & _is_foreign(network, ends, feet))
    return _join(network, ends, feet.nearest_on_each_line(network))


def _is_foreign(network: Network, nodes: Array, feet: Feet) -> Array:
    """Whether each foot is on a link that does not already end at its point's node."""
    node = nodes[feet.points]
    return (network.tails[feet.links] != node) & (network.heads[feet.links] != node)


def _join(network: Network, nodes: Array, feet: Feet) -> Network:
    """Cut the links at the feet, and move each foot's node there."""
    if not len(feet.links):
        return network
    network, on_links = network.split(feet.links, feet.shares)
    return network.merged(on_links, nodes[feet.points])
