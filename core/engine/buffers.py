"""Leaving out so much around an observation that it is as remote as the targets are.

This is nearest-neighbour distance matching (Milà, Mateu, Pebesma and Meyer 2022), by quantiles.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..base.arrays import Array
from ..base.progress import SILENT, Progress
from ..base.rows import distinct_rows
from .estimation import DEFAULT_NEIGHBOURS, SMALL
from .exact import ExactSolver
from .neighbourhoods import NeighbourhoodSolver
from .neighbours import by_rank
from .pooling import local_solver

HELD_OUT = 600
# The radius that leaves out a row alone, and keeps any others at its place.
ALONE = -1.0
# Places nearer than this many metres are one.
SAME = 0.001
# Leaving out more than this is dear in closed form, unless the data are few.
LARGEST_EXACT = 100


def matched_buffers(xy: Array, target_gaps: Array) -> tuple[Array, Array, Array]:
    """Rows of the observations (n, 2), the radius to clear around each, and the gap that leaves.

    ``target_gaps`` are the metres from the targets to their nearest observations. The most remote
    observations are matched with the most remote targets, so that least is left out.
    """
    rng = np.random.default_rng(0)
    # A small sample is gone through several times, each time with other distances.
    rows = np.resize(rng.permutation(len(xy)), min(HELD_OUT, 4 * len(xy)))
    tree = cKDTree(distinct_rows(xy)[0], balanced_tree=False)
    own_gaps = tree.query(xy[rows], 2)[0][:, 1]
    # Twins a few metres apart say nothing of which observation is the more remote.
    ranks = np.argsort(np.argsort(own_gaps * rng.uniform(0.8, 1.25, len(rows))))
    wanted = np.quantile(target_gaps, (ranks + 0.5) / len(rows))
    radii, gaps = np.array([_radius(tree, xy[row], gap) for row, gap in zip(rows, wanted)]).T
    return rows, radii, gaps


def leave_around(
    solver: ExactSolver | NeighbourhoodSolver,
    rows: Array,
    radii: Array,
    progress: Progress = SILENT,
) -> tuple[Array, Array]:
    """The error of each of these rows and its variance, left out with all within its radius."""
    if isinstance(solver, NeighbourhoodSolver):
        return solver.leave_around(rows, radii, progress)
    problem = solver.problem
    xy = problem.sites["xy"]
    tree = cKDTree(xy, balanced_tree=False)
    sizes = tree.query_ball_point(xy[rows], np.maximum(radii, 0), return_length=True)
    is_wide = (sizes > LARGEST_EXACT) & (radii >= 0) & (len(problem) > SMALL)
    found = np.empty((2, len(rows)))
    stages = progress.stages(narrow=1, wide=1)
    for number in stages["narrow"].each(np.flatnonzero(~is_wide).tolist()):
        row = rows[number]
        inside = [] if radii[number] < 0 else tree.query_ball_point(xy[row], radii[number])
        others = np.array([each for each in inside if each != row], dtype=np.intp)
        found[:, number] = solver.leave_group_out(row, others)
    if is_wide.any():
        local = local_solver(problem, solver.values, DEFAULT_NEIGHBOURS, solver.trend)
        found[:, is_wide] = local.leave_around(rows[is_wide], radii[is_wide], stages["wide"])
    return found[0], found[1]


def _radius(tree: cKDTree, centre: Array, wanted: float) -> tuple[float, float]:
    """That which leaves the nearest place closest to the wanted distance, and its distance."""
    if wanted < SAME:
        return ALONE, 0.0
    # Half of the places must remain, or there would be no model to test.
    inside = tree.query_ball_point(centre, wanted, return_length=True)
    about = wanted
    if inside > tree.n // 2:
        inside = tree.n // 2
        some = np.sort(cdist(centre[None], tree.data[:: 1 + tree.n // HELD_OUT])[0])
        about = some[len(some) // 2]
    ranks = [max(inside - 1, 1), max(inside, 1), min(inside + 1, tree.n)]
    near = by_rank(tree, centre, ranks[0] - 1, ranks[2], about)[np.subtract(ranks, ranks[0])]
    before, last, first = np.hypot(*(tree.data[near] - centre).T)
    if last > SAME and wanted / last < first / wanted:
        return (before + last) / 2, last
    return (last + first) / 2, first
