"""Maps on the large-data path: near pixels share a neighbourhood and its factorisation.

The neighbourhoods belong to the nodes of a lattice, and a pixel blends what the four around it
predict, so that the map has no steps. Where the observations are too dense for a node, its share
passes to the nodes of a lattice twice as fine, and in the end to each pixel's own neighbourhood.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..covariance.kernel import coordinates_for, zones_of
from ..covariance.sites import Pairs, Sites
from .blocks import Blocks, gather, whiten_stacks
from .neighbourhoods import ENTRIES_IN_A_GROUP, NeighbourhoodSolver
from .neighbours import NONE
from .problem import checked_variance

# The pixels between the nodes of each lattice.
STEPS = (16, 8, 4, 2)
# A node serves if its step is at most this share of the median distance to its neighbours.
LONGEST_STEP = 0.75
# With fewer, each neighbour counts too much to be chosen for another place.
LEAST_NEIGHBOURS = 24
# Of a square of the lattice: its corners' offsets, in steps.
CORNERS = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])


class _Shares(NamedTuple):
    """Which nodes predict which pixels, with an entry for each such pair."""

    nodes: Sites
    members: Array
    """(nodes, k): their neighbours."""
    node: Array
    pixel: Array
    weight: Array


def predict_pixels(solver: NeighbourhoodSolver, pixels: Sites, size: float) -> tuple[Array, Array]:
    """As ``solver.predict``, for pixels of this size in metres."""
    if solver.neighbours < LEAST_NEIGHBOURS or not _differ_by_place_alone(solver, pixels):
        return solver.predict(pixels)
    found = np.zeros((2, len(pixels)))
    left = np.ones(len(pixels))
    for shares in _share_out(solver, pixels, size):
        left -= np.bincount(shares.pixel, shares.weight, len(pixels))
        for total, each in zip(found, _krige(solver, pixels, shares)):
            total += np.bincount(shares.pixel, shares.weight * each, len(pixels))
    # The weights are fractions of powers of two, so nothing is left by rounding.
    alone = np.flatnonzero(left)
    if len(alone):
        found[:, alone] += left[alone] * np.array(solver.predict(pixels.take(alone)))
    return found[0], found[1]


def _differ_by_place_alone(solver: NeighbourhoodSolver, pixels: Sites) -> bool:
    """With curved effects and a covariate from a raster, near pixels have other neighbours."""
    together = pixels.adding(xy=np.zeros((len(pixels), 2)))
    coordinates = coordinates_for(solver.problem.covariance.signal, together, solver.values)
    return not np.ptp(coordinates, axis=0).any()


def _share_out(solver: NeighbourhoodSolver, pixels: Sites, size: float) -> Iterator[_Shares]:
    """Lattice by lattice. They are fixed to the map's frame, so that all tiles have the same."""
    xy = pixels["xy"]
    # Centres often lie at whole or half pixels from the origin, and must not round both ways.
    indices = np.floor(xy / size + 0.2371).astype(np.int64)
    zones = zones_of(solver.problem.covariance.signal, pixels, pixels, solver.values)
    zone = np.zeros(len(xy), dtype=np.int64) if zones is None else zones.of_targets
    stretches = _stretches(solver, pixels)
    rows = np.arange(len(xy))
    # How much of its share each corner of a pixel's square has still to give.
    unspent = np.ones((len(xy), 4))
    for step in STEPS:
        within = indices[rows] % step
        weights = unspent * _bilinear(within / step)
        row, corner = np.nonzero(weights)
        pixel = rows[row]
        offsets = CORNERS[corner] * step - within[row]
        node, first = _distinct_nodes(indices[pixel] + offsets, zone[pixel], offsets)
        nodes = pixels.take(pixel[first]).adding(xy=xy[pixel[first]] + size * offsets[first])
        members = solver.search.find(nodes, solver.neighbours)
        apart = solver.problem.sites["xy"][members] - nodes["xy"][:, None]
        reaches = [np.median(_lengths(apart @ stretch), axis=1) for stretch in stretches]
        serves = step * size <= LONGEST_STEP * np.min(reaches, axis=0)
        is_served = serves[node]
        if serves.any():
            yield _Shares(
                nodes.take(serves),
                members[serves],
                node=(np.cumsum(serves) - 1)[node[is_served]],
                pixel=pixel[is_served],
                weight=weights[row, corner][is_served],
            )
        unspent[row[is_served], corner[is_served]] = 0
        is_open = np.bincount(row[~is_served], minlength=len(rows)) > 0
        if not is_open.any():
            return
        rows = rows[is_open]
        quarter = within[is_open] // (step // 2)
        finer = _bilinear((quarter[:, None] + CORNERS) / 2)
        unspent = np.einsum("ijk,ik->ij", finer, unspent[is_open])


def _stretches(solver: NeighbourhoodSolver, pixels: Sites) -> list[Array]:
    """Matrices (2, 2) that measure a way in the plane as each anisotropic space of the kernel does.

    They keep the metres of the direction in which the correlation falls fastest.
    """
    steps = pixels.take(np.zeros(3, dtype=np.intp)).adding(xy=np.eye(3, 2, -1))
    stretches = []
    for space in solver.problem.covariance.signal.spaces(solver.values):
        coordinates = space(steps)
        axes, sizes, _ = np.linalg.svd(coordinates[1:] - coordinates[0])
        if len(sizes) == 2 and sizes[1] < 0.99 * sizes[0]:
            stretches.append(axes * sizes / sizes[0])
    return stretches or [np.eye(2)]


def _lengths(ways: Array) -> Array:
    return np.hypot(ways[..., 0], ways[..., 1])


def _bilinear(position: Array) -> Array:
    """The weights (..., 4) of the corners of a unit square, at positions (..., 2) in it."""
    x = position[..., 0]
    y = position[..., 1]
    return np.stack([(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y], axis=-1)


def _distinct_nodes(indices: Array, zones: Array, offsets: Array) -> tuple[Array, Array]:
    """Each pair's node, of which a zone has its own; and each node's pair of least offset."""
    columns = (*(indices - indices.min(axis=0)).T, zones)
    keys = np.ravel_multi_index(columns, [column.max() + 1 for column in columns])
    gaps = np.abs(offsets[:, 0]) + np.abs(offsets[:, 1])
    order = np.argsort(keys * 2 * STEPS[0] + gaps)
    is_first = np.diff(keys[order], prepend=-1) > 0
    node = np.empty(len(keys), dtype=np.intp)
    node[order] = np.cumsum(is_first) - 1
    return node, order[is_first]


def _krige(solver: NeighbourhoodSolver, pixels: Sites, shares: _Shares) -> tuple[Array, Array]:
    """The mean and the variance of each pair."""
    problem = solver.problem
    signal = problem.covariance.signal
    order = np.argsort(shares.node, kind="stable")
    sizes = np.bincount(shares.node)
    starts = np.cumsum(sizes) - sizes
    explained = np.empty(len(order))
    carried = np.empty((len(order), solver.data.shape[1]))
    most = max(1, ENTRIES_IN_A_GROUP // solver.neighbours**2)
    for group in solver.search.compact_groups(shares.nodes, most):
        members = shares.members[group]
        matrices, _ = Blocks(problem.sites, members).evaluate(problem.covariance, solver.values)
        for alike in _of_like_size(sizes[group], solver.neighbours):
            nodes = group[alike]
            # Nodes with fewer pixels than the others repeat their last.
            turns = np.minimum(np.arange(sizes[nodes].max()), sizes[nodes, None] - 1)
            entries = order[starts[nodes, None] + turns]
            near = members[alike, None]
            pairs = Pairs(pixels, shares.pixel[entries][..., None], problem.sites, near)
            cross = signal(pairs, solver.values)
            cross *= near != NONE
            data = gather(solver.data, members[alike])
            whitened, data = whiten_stacks(matrices[alike], data, cross)
            explained[entries] = np.einsum("ijk,ijk->ij", whitened, whitened)
            carried[entries] = whitened @ data.transpose(0, 2, 1)
    prior = signal(Pairs.diagonal(pixels), solver.values)[shares.pixel]
    design = pixels["design"][shares.pixel]
    variance = prior - explained + solver.trend.variance(design - carried[:, :-1])
    return design @ solver.trend.coefficients + carried[:, -1], checked_variance(variance, prior)


def _of_like_size(sizes: Array, neighbours: int) -> Iterator[Array]:
    """Rows of the nodes, in batches that need little padding and fit the processor's cache."""
    order = np.argsort(-sizes, kind="stable")
    while len(order):
        widest = sizes[order[0]]
        count = min((2 * sizes[order] > widest).sum(), 1 + 60_000 // (widest * neighbours))
        yield order[:count]
        order = order[count:]
