"""Cells around stations: by straight line, or by the walk along streets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import Voronoi, cKDTree
from shapely.geometry import MultiLineString, Polygon, box
from shapely.ops import polygonize, unary_union
from shapely.prepared import prep

from ..base.arrays import Array
from ..base.grid import Bounds
from ..base.progress import SILENT, Progress
from .index import midpoints
from .tree import Tree

FIRST_NEIGHBOURS = 8
# Streets are sampled this often, in metres, or more sparsely if that would give too many samples.
SAMPLE_STEP = 20.0
MAX_SAMPLES = 60_000
# Neighbours must agree on their corners to the last bit, or their union has hairline gaps.
CORNER_DECIMALS = 6


def voronoi_cells(xy: Array, bounds: Bounds, progress: Progress = SILENT) -> list[Any]:
    """The part of the bounds that is nearest to each of the distinct points; it may be empty.

    ``xy`` is (n, 2), metres. Each cell is clipped on its own, which stays right for collinear and
    nearly equal points, where a triangulation fails.
    """
    tree = cKDTree(xy)
    cells = []
    corners = np.array(box(*bounds).exterior.coords[:-1])
    _, nearest = tree.query(xy, min(FIRST_NEIGHBOURS, len(xy)))
    nearest = nearest.reshape(len(xy), -1)
    for own in progress.each(range(len(xy))):
        ring = (corners - xy[own]).tolist()
        done = {own}
        rivals = set(nearest[own].tolist())
        # The cell is convex, so it is finished once no corner is nearest to a new rival.
        while ring:
            for rival in sorted(rivals - done):
                x, y = (xy[rival] - xy[own]).tolist()
                ring = _clip(ring, x, y)
            done |= rivals
            _, nearest_to_corners = tree.query(np.reshape(ring, (-1, 2)) + xy[own])
            rivals = set(nearest_to_corners.tolist())
            if rivals <= done:
                break
        cells.append(_polygon(np.reshape(ring, (-1, 2)) + xy[own]))
    return cells


def _clip(ring: list[list[float]], x: float, y: float) -> list[list[float]]:
    """The part of a convex ring that is nearer to the origin than to (x, y)."""
    half = (x * x + y * y) / 2
    kept = []
    beyond = [px * x + py * y - half for px, py in ring]
    for number, (point, here) in enumerate(zip(ring, beyond)):
        last = ring[number - 1]
        before = beyond[number - 1]
        if before * here < 0:
            share = before / (before - here)
            kept.append([a + share * (b - a) for a, b in zip(last, point)])
        if here <= 0:
            kept.append(point)
    return kept


def _polygon(ring: Array) -> Any:
    # The hull mends a ring whose nearly equal corners rounding has crossed.
    hull = Polygon(ring.round(CORNER_DECIMALS)).convex_hull if len(ring) >= 3 else Polygon()
    return hull if hull.area > 0 else Polygon()


def walking_cells(tree: Tree, count: int, bounds: Bounds, progress: Progress = SILENT) -> list[Any]:
    """For each of the tree's roots, the area whose nearest street is reached from that root."""
    streets = tree.network
    step = max(SAMPLE_STEP, streets.lengths.sum() / MAX_SAMPLES)
    links, samples = midpoints(streets, step)
    samples, firsts = np.unique(samples.round(1), axis=0, return_index=True)
    labels = streets.owners[links[firsts]]
    frame = box(*bounds)
    # Four far points close every cell of a sample.
    far = Bounds.of(np.vstack([samples, np.reshape(bounds, (2, 2))])).padded(3)
    centre = samples.mean(axis=0)
    progress.update(0.1)
    diagram = Voronoi(np.vstack([samples, box(*far).exterior.coords[:-1]]) - centre)
    progress.update(0.6)
    sides = np.append(labels, [-1] * 4)[diagram.ridge_points]
    is_border = (sides[:, 0] != sides[:, 1]) & (sides >= 0).all(axis=1)
    borders = np.array(diagram.ridge_vertices)[is_border]
    lines = MultiLineString((diagram.vertices[borders] + centre).tolist())
    parts: list[list[Any]] = [[] for _ in range(count)]
    nearest = cKDTree(samples)
    for face in polygonize(unary_union([lines, frame.boundary])):
        inside = face.representative_point()
        if frame.contains(inside):
            _, sample = nearest.query(inside.coords[0])
            parts[labels[sample]].append(face)
    return [unary_union(faces) for faces in progress.part(0.8, 1).each(parts)]


def clipped(cells: Sequence[Any], mask: Any, progress: Progress = SILENT) -> list[Any]:
    """The part of each polygon that lies within the mask."""
    inside = prep(mask)
    return [
        cell if inside.contains(cell) else cell.intersection(mask) for cell in progress.each(cells)
    ]
