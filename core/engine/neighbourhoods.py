"""Kriging from each target's neighbourhood, around a trend fitted to all observations."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.executor import SERIAL, Executor
from ..base.progress import SILENT, Progress
from ..base.rows import distinct_rows
from ..covariance.kernel import Kernel, Values
from ..covariance.proposals import NONE, blank_repeats, first_by_rank
from ..covariance.sites import Pairs, Sites
from .blocks import Blocks, explain, gather, solve_blocks
from .neighbours import TARGETS_IN_A_CHUNK, Fold, NeighbourSearch, by_rank
from .problem import Problem, TrendFit, checked_variance, variance_of_sum

# Bounds the tables that ``Blocks`` makes for one group of targets.
ENTRIES_IN_A_GROUP = 200_000
PAIRS_IN_A_BATCH = 150_000
# A batch of neighbourhoods is padded to its widest, of which each fills at least this share.
FULLNESS = 0.51
MAX_AREA_NEIGHBOURS = 1000
# Beyond a buffer, the neighbours are chosen from so many times their number.
PROPOSED = 3


class Sharing(NamedTuple):
    """Neighbourhoods, and the targets that each predicts, with an entry for each such pair."""

    centres: Sites
    members: Array
    """(neighbourhoods, k)."""
    neighbourhood: Array
    """Ascending, and without gaps."""
    target: Array


class NeighbourhoodSolver:
    """Kriging for large data: each target from its ``neighbours`` most correlated observations."""

    def __init__(self, problem: Problem, values: Values, neighbours: int, trend: TrendFit) -> None:
        self.problem = problem
        self.values = values
        self.trend = trend
        self.neighbours = min(neighbours, len(problem))
        residuals = problem.observed - problem.design @ trend.coefficients
        self.data = np.column_stack([problem.design, residuals])
        # Neighbourhoods are told apart by the sum of these random numbers; the last is for NONE.
        self._marks = np.random.default_rng(0).integers(0, 2**64, len(problem) + 1, dtype=np.uint64)

    @cached_property
    def search(self) -> NeighbourSearch:
        return NeighbourSearch(self.problem.covariance.signal, self.values, self.problem.sites)

    @cached_property
    def places(self) -> cKDTree:
        """The distinct places of the observations, in the plane."""
        return cKDTree(distinct_rows(self.problem.sites["xy"])[0], balanced_tree=False)

    def of_places(self) -> NeighbourhoodSolver:
        """The solver that predicts for this one. See ``PooledSolver``."""
        return self

    def predict(self, targets: Sites, kernel: Kernel | None = None) -> tuple[Array, Array]:
        """The mean and variance (m,) of trend plus signal, or plus its part ``kernel``."""
        if kernel is None:
            kernel = self.problem.covariance.signal
        found = np.empty((2, len(targets)))
        for rows in self.search.compact_groups(targets, 2 * TARGETS_IN_A_CHUNK):
            some = targets.take(rows)
            found[:, rows] = self.krige(some, self.search.find(some, self.neighbours), kernel)
        return found[0], found[1]

    def predict_sum(self, points: Sites, weights: Array) -> tuple[float, float]:
        """The mean and variance of a weighted sum of trend plus signal, such as an average."""
        covariance = self.problem.covariance
        among = covariance.signal(Pairs.grid(points, points), self.values)
        prior, size = variance_of_sum(among, weights)
        # Every point's first neighbour comes before any second one, so the cap drops the weakest.
        by_rank = self.search.find(points, self.neighbours).T.ravel()
        _, first_seen = np.unique(by_rank, return_index=True)
        members = by_rank[np.sort(first_seen)]
        members = members[members != NONE][:MAX_AREA_NEIGHBOURS]
        near = self.problem.sites.take(members)
        cross = weights @ covariance.signal(Pairs.grid(points, near), self.values)
        solved = solve_blocks(covariance.matrix(near, self.values), cross)
        design = weights @ points["design"]
        carried = solved @ self.data[members]
        gap = design - carried[:-1]
        variance = prior - solved @ cross + self.trend.variance(gap[None])
        mean = design @ self.trend.coefficients + carried[-1]
        return float(mean), float(checked_variance(variance, size)[0])

    def leave_out(
        self,
        groups: Array | None = None,
        progress: Progress = SILENT,
        executor: Executor = SERIAL,
        wanted: Array | None = None,
    ) -> tuple[Array, Array]:
        """Each observation's error and its variance (n,) when it, or its group, is left out.

        Any that a mask does not mark as ``wanted`` get NaN.
        """
        problem = self.problem
        covariance = self.problem.covariance
        mean = np.full(len(problem), np.nan)
        variance = np.full(len(problem), np.nan)
        count = len(problem) if wanted is None else int(wanted.sum())
        done = 0.0
        for fold, chunks in self.search.folds(groups, self.neighbours, wanted):
            share = sum(map(len, chunks)) / count
            part = progress.part(done, done + share)
            for number, found in enumerate(executor.map(_krige_fold, (self, fold), chunks, part)):
                rows = chunks[number]
                mean[rows], variance[rows] = found
            done += share
        noise = covariance.noise(Pairs.diagonal(problem.sites), self.values)
        return problem.observed - mean, variance + noise

    def leave_around(
        self, rows: Array, radii: Array, progress: Progress = SILENT
    ) -> tuple[Array, Array]:
        """The same for these rows, each left out with all that lie within its radius."""
        problem = self.problem
        signal = problem.covariance.signal
        xy = problem.sites["xy"]
        targets = problem.sites.take(rows)
        tree = cKDTree(xy, balanced_tree=False)
        count = min(PROPOSED * self.neighbours, len(problem))
        sizes = tree.query_ball_point(xy[rows], radii.clip(0), return_length=True) * (radii >= 0)
        beyond = np.full((len(rows), count), NONE)
        for number in progress.each(np.flatnonzero(sizes < len(problem)).tolist()):
            stop = min(sizes[number] + count, len(problem))
            near = by_rank(tree, xy[rows[number]], sizes[number], stop, radii[number])
            beyond[number, : len(near)] = near
        proposed = np.sort(np.hstack([beyond, self.search.find(targets, count)]), axis=1)
        blank_repeats(proposed)
        pairs = Pairs(problem.sites, rows[:, None], problem.sites, proposed)
        is_left_out = (pairs.distance("xy") <= radii[:, None]) | (proposed == rows[:, None])
        proposed = np.where(is_left_out, NONE, proposed)
        rank = np.where(proposed == NONE, np.inf, -signal(pairs, self.values))
        members = first_by_rank(proposed, rank, self.neighbours)
        mean, variance = self.krige(targets, members, signal)
        noise = problem.covariance.noise(Pairs.diagonal(targets), self.values)
        return problem.observed[rows] - mean, variance + noise

    def krige(self, targets: Sites, members: Array, kernel: Kernel) -> tuple[Array, Array]:
        """The mean and variance (m,) from the observations that ``members`` (m, k) names.

        Targets with the same neighbours share a factorisation.
        """
        marks = self._marks.take(members).sum(axis=1)
        order = np.argsort(marks)
        is_first = np.append(True, np.diff(marks[order]) != 0)
        firsts = order[is_first]
        sharing = Sharing(targets.take(firsts), members[firsts], np.cumsum(is_first) - 1, order)
        found = np.empty((2, len(targets)))
        found[:, order] = self.krige_shared(targets, sharing, kernel)
        return found[0], found[1]

    def krige_shared(self, targets: Sites, sharing: Sharing, kernel: Kernel) -> tuple[Array, Array]:
        """The mean and the variance for each entry of the sharing."""
        problem = self.problem
        size = sharing.members.shape[1]
        counts = np.bincount(sharing.neighbourhood)
        starts = np.cumsum(counts) - counts
        explained = np.empty(len(sharing.target))
        # The kriging weights times the neighbours' [design, residual].
        carried = np.empty((len(sharing.target), self.data.shape[1]))
        most = max(1, ENTRIES_IN_A_GROUP // size**2)
        for group in self.search.compact_groups(sharing.centres, most):
            group = group[np.argsort(-counts[group], kind="stable")]
            members = sharing.members[group]
            matrices, _ = Blocks(problem.sites, members).evaluate(problem.covariance, self.values)
            data = gather(self.data, members)
            for alike in _of_like_count(counts[group], size):
                own = group[alike]
                # Those with fewer targets than the first repeat their last.
                turns = np.minimum(np.arange(counts[own[0]]), counts[own, None] - 1)
                entries = starts[own, None] + turns
                near = members[alike, None]
                pairs = Pairs(targets, sharing.target[entries][..., None], problem.sites, near)
                cross = kernel(pairs, self.values)
                if near.min() == NONE:
                    cross *= near != NONE
                explained[entries], carried[entries] = explain(matrices[alike], data[alike], cross)
        prior = kernel(Pairs.diagonal(targets), self.values)[sharing.target]
        design = targets["design"].take(sharing.target, axis=0)
        variance = prior - explained + self.trend.variance(design - carried[:, :-1])
        mean = design @ self.trend.coefficients + carried[:, -1]
        return mean, checked_variance(variance, prior)


def _of_like_count(counts: Array, neighbours: int) -> Iterator[slice]:
    """Runs of falling counts of targets that need little padding and fit the processor's cache."""
    start = 0
    while start < len(counts):
        widest = int(counts[start])
        alike = np.count_nonzero(counts[start:] >= FULLNESS * widest)
        stop = start + min(alike, 1 + PAIRS_IN_A_BATCH // (widest * neighbours))
        yield slice(start, stop)
        start = stop


def _krige_fold(shared: tuple[NeighbourhoodSolver, Fold], rows: Array) -> tuple[Array, Array]:
    solver, fold = shared
    problem = solver.problem
    return solver.krige(problem.sites.take(rows), fold.members(rows), problem.covariance.signal)
