"""Maps on the large-data path: near pixels share a neighbourhood and its factorisation.

The neighbourhoods belong to the nodes of a lattice, and a pixel blends what the four around it
predict, so that the map has no steps. Where the observations are too dense for a node, its share
passes to the nodes of a lattice twice as fine, and in the end to each pixel's own neighbourhood.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Array
from ..covariance.kernel import coordinates_for, zones_of
from ..covariance.sites import Sites
from .neighbourhoods import NeighbourhoodSolver, Sharing

# The pixels between the nodes of each lattice.
STEPS = (16, 8, 4, 2)
# A node serves if its step is at most this share of the median distance to its neighbours.
LONGEST_STEP = 0.75
# With fewer, each neighbour counts too much to be chosen for another place.
LEAST_NEIGHBOURS = 24
# Of a square of the lattice: its corners' x and y, in steps.
CORNERS = np.array([(0, 1, 0, 1), (0, 0, 1, 1)])


def predict_pixels(solver: NeighbourhoodSolver, pixels: Sites, size: float) -> tuple[Array, Array]:
    """As ``solver.predict``, for pixels of this size in metres."""
    if solver.neighbours < LEAST_NEIGHBOURS or not _differ_by_place_alone(solver, pixels):
        return solver.predict(pixels)
    found = np.zeros((2, len(pixels)))
    left = np.ones(len(pixels))
    signal = solver.problem.covariance.signal
    for sharing, weights in _share_out(solver, pixels, size):
        left -= np.bincount(sharing.target, weights, len(pixels))
        for total, each in zip(found, solver.krige_shared(pixels, sharing, signal)):
            total += np.bincount(sharing.target, weights * each, len(pixels))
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


def _share_out(
    solver: NeighbourhoodSolver, pixels: Sites, size: float
) -> Iterator[tuple[Sharing, Array]]:
    """Lattice by lattice: which nodes predict which pixels, and the weight of each such pair.

    The lattices are fixed to the map's frame, so that all tiles have the same.
    """
    xy = pixels["xy"]
    # Centres often lie at whole or half pixels from the origin, and must not round both ways.
    indices = np.floor(xy.T / size + 0.2371).astype(np.int64, order="C")
    zones = zones_of(solver.problem.covariance.signal, pixels, pixels, solver.values)
    zone = np.zeros(len(xy), dtype=np.int64) if zones is None else zones.of_targets
    stretches = _stretches(solver, pixels)
    rows = np.arange(len(xy))
    # How much of its share each corner of a pixel's square has still to give.
    unspent = np.ones((4, len(xy)))
    for step in STEPS:
        own = indices.take(rows, axis=1)
        squares = own // step
        within = own - step * squares
        weights = unspent * _bilinear(within / step)
        # Pairs are flat positions in arrays (4, pixels), and so name a corner and a pixel.
        pairs, node = _by_node(np.flatnonzero(weights), squares, zone[rows])
        pixel = np.tile(rows, 4)[pairs]
        offsets = (step * CORNERS[:, :, None] - within[:, None]).reshape(2, -1)
        first = _least_of_each(np.abs(offsets).sum(axis=0)[pairs], node)
        nodes = _moved(solver, pixels.take(pixel[first]), size * offsets[:, pairs[first]].T)
        serves, members = _serving(solver, nodes, step * size, stretches, zones is not None)
        is_served = serves[node]
        served = pairs[is_served]
        if serves.any():
            number = (np.cumsum(serves) - 1)[node[is_served]]
            sharing = Sharing(nodes.take(serves), members, number, pixel[is_served])
            yield sharing, weights.take(served)
        unspent.put(served, 0)
        weights.put(served, 0)
        is_open = weights.any(axis=0)
        if not is_open.any():
            return
        rows = rows[is_open]
        unspent = _refined(unspent.compress(is_open, axis=1), 2 * within[:, is_open] >= step)


def _serving(
    solver: NeighbourhoodSolver, nodes: Sites, step: float, stretches: list[Array], has_zones: bool
) -> tuple[Array, Array]:
    """Whether each node serves on a lattice of so many metres, and the neighbours of those."""
    serves = np.ones(len(nodes), dtype=bool)
    if has_zones:
        # A node beyond its zone may have far neighbours even where observations are dense.
        half = [solver.neighbours // 2]
        gaps = solver.places.query(nodes["xy"], half, distance_upper_bound=step)[0]
        serves = np.isinf(gaps[:, 0])
    if not serves.any():
        return serves, np.zeros((0, solver.neighbours), dtype=np.intp)
    nodes = nodes.take(serves)
    members = solver.search.find(nodes, solver.neighbours)
    apart = solver.problem.sites["xy"].take(members, axis=0) - nodes["xy"][:, None]
    reaches = [np.median(_lengths(apart @ stretch), axis=1) for stretch in stretches]
    is_wide = np.min(reaches, axis=0) >= step / LONGEST_STEP
    serves[np.flatnonzero(serves)] = is_wide
    return serves, members[is_wide]


def _moved(solver: NeighbourhoodSolver, sites: Sites, ways: Array) -> Sites:
    sites = sites.adding(xy=sites["xy"] + ways)
    for kernel in solver.problem.covariance.signal.walk():
        sites = kernel.within_zones(sites)
    return sites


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
    return np.sqrt(ways[..., 0] ** 2 + ways[..., 1] ** 2)


def _bilinear(positions: Array) -> Array:
    """The weights (4, m) of the corners of a unit square, at positions (2, m) in it."""
    x, y = positions
    return np.array([(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y])


def _refined(at_corners: Array, quarters: Array) -> Array:
    """From values (4, m) at the corners of squares to those of one quarter (2, m) of each."""
    halves = [(quarters + corner[:, None]) / 2 for corner in CORNERS.T]
    return np.array([(_bilinear(position) * at_corners).sum(axis=0) for position in halves])


def _by_node(pairs: Array, squares: Array, zones: Array) -> tuple[Array, Array]:
    """The pairs in the order of their nodes, and each one's node. A zone has its own nodes."""
    x, y = squares - squares.min(axis=1, keepdims=True)
    width = x.max() + 2
    origins = (zones * (y.max() + 2) + y) * width + x
    keys = (origins + (CORNERS[0] + width * CORNERS[1])[:, None]).take(pairs)
    # Short integers are sorted without comparisons, which is far quicker.
    order = np.argsort(keys.astype(np.min_scalar_type(keys.max())), kind="stable")
    return pairs[order], np.cumsum(np.diff(keys[order], prepend=-1) > 0) - 1


def _least_of_each(gaps: Array, node: Array) -> Array:
    """For each of the ascending nodes, the position of its least gap."""
    starts = np.searchsorted(node, np.arange(node[-1] + 1))
    return np.minimum.reduceat(gaps * len(gaps) + np.arange(len(gaps)), starts) % len(gaps)
