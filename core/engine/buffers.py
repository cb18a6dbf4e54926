"""Leaving out so much around an observation that it is as remote as the targets are.

This is nearest-neighbour distance matching (Milà, Mateu, Pebesma and Meyer 2022), by quantiles.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array

HELD_OUT = 600
# The radius that leaves out a row alone, and keeps any others at its place.
ALONE = -1.0
# Places nearer than this many metres are one.
SAME = 0.001


def matched_buffers(xy: Array, target_gaps: Array) -> tuple[Array, Array, Array]:
    """Rows of the observations (n, 2), the radius to clear around each, and the gap that leaves.

    ``target_gaps`` are the metres from the targets to their nearest observations. The most remote
    observations are matched with the most remote targets, so that least is left out.
    """
    rng = np.random.default_rng(0)
    # A small sample is gone through several times, each time with other distances.
    rows = np.resize(rng.permutation(len(xy)), min(HELD_OUT, 4 * len(xy)))
    places = np.unique(xy @ (1, 1j))
    tree = cKDTree(np.column_stack([places.real, places.imag]), balanced_tree=False)
    own_gaps = tree.query(xy[rows], 2)[0][:, 1]
    # Twins a few metres apart say nothing of which observation is the more remote.
    ranks = np.argsort(np.argsort(own_gaps * rng.uniform(0.8, 1.25, len(rows))))
    wanted = np.quantile(target_gaps, (ranks + 0.5) / len(rows))
    radii, gaps = np.array([_radius(tree, xy[row], gap) for row, gap in zip(rows, wanted)]).T
    return rows, radii, gaps


def _radius(tree: cKDTree, centre: Array, wanted: float) -> tuple[float, float]:
    """That which leaves the nearest place closest to the wanted distance, and its distance."""
    if wanted < SAME:
        return ALONE, 0.0
    # Half of the places must remain, or there would be no model to test.
    inside = min(tree.query_ball_point(centre, wanted, return_length=True), tree.n // 2)
    ranks = [max(inside - 1, 1), max(inside, 1), min(inside + 1, tree.n)]
    before, last, first = tree.query(centre, ranks)[0]
    if last > SAME and wanted / last < first / wanted:
        return (before + last) / 2, last
    return (last + first) / 2, first
