"""Kriging from each target's neighbourhood, around a trend fitted to all observations."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..base.executor import SERIAL, Executor
from ..base.progress import SILENT, Progress
from ..covariance.kernel import Kernel, Values
from ..covariance.sites import Pairs, Sites
from .blocks import Blocks, factorise_blocks, forward_blocks, gather, solve_blocks
from .exact import rows_by_group
from .neighbours import NONE, Fold, Search
from .problem import Problem, TrendFit, checked_variance

# Bounds the tables that ``Blocks`` makes for one group of targets.
ENTRIES_IN_A_GROUP = 400_000
MAX_AREA_NEIGHBOURS = 1000


class NeighbourhoodSolver:
    """Kriging for large data: each target from its ``neighbours`` most correlated observations."""

    def __init__(self, problem: Problem, values: Values, neighbours: int, trend: TrendFit) -> None:
        self.problem = problem
        self.values = values
        self.trend = trend
        self.neighbours = min(neighbours, len(problem))
        self.search = Search(problem.covariance.signal, values, problem.sites)
        residuals = problem.observed - problem.design @ trend.coefficients
        self._data = np.column_stack([problem.design, residuals])
        # Neighbourhoods are told apart by the sum of these random numbers; the last is for NONE.
        self._marks = np.random.default_rng(0).integers(0, 2**64, len(problem) + 1, dtype=np.uint64)

    def predict(self, targets: Sites, kernel: Kernel | None = None) -> tuple[Array, Array]:
        """The mean and variance (m,) of trend plus signal, or plus its part ``kernel``."""
        if kernel is None:
            kernel = self.problem.covariance.signal
        return self.krige(targets, self.search.find(targets, self.neighbours), kernel)

    def predict_mean(self, points: Sites, prior: float) -> tuple[float, float]:
        """The mean and variance of the average over the points, from its ``prior`` variance."""
        covariance = self.problem.covariance
        # Every point's first neighbour comes before any second one, so the cap drops the weakest.
        by_rank = self.search.find(points, self.neighbours).T.ravel()
        _, first_seen = np.unique(by_rank, return_index=True)
        members = by_rank[np.sort(first_seen)]
        members = members[members != NONE][:MAX_AREA_NEIGHBOURS]
        near = self.problem.sites.take(members)
        cross = covariance.signal(Pairs.grid(points, near), self.values).mean(axis=0)
        weights = solve_blocks(covariance.matrix(near, self.values), cross)
        design = points["design"].mean(axis=0)
        carried = weights @ self._data[members]
        gap = design - carried[:-1]
        variance = prior - weights @ cross + self.trend.variance(gap[None])
        mean = design @ self.trend.coefficients + carried[-1]
        return float(mean), float(checked_variance(variance, np.array([prior]))[0])

    def leave_out(
        self, groups: Array | None = None, progress: Progress = SILENT, executor: Executor = SERIAL
    ) -> tuple[Array, Array]:
        """Each observation's error and its variance (n,) when it, or its group, is left out."""
        problem = self.problem
        covariance = self.problem.covariance
        mean = np.full(len(problem), np.nan)
        variance = np.full(len(problem), np.nan)
        done = 0.0
        for fold, chunks in self.search.folds(groups, self.neighbours):
            share = sum(map(len, chunks)) / len(problem)
            part = progress.part(done, done + share)
            for number, found in enumerate(executor.map(_krige_fold, (self, fold), chunks, part)):
                rows = chunks[number]
                mean[rows], variance[rows] = found
            done += share
        noise = covariance.noise(Pairs.diagonal(problem.sites), self.values)
        return problem.observed - mean, variance + noise

    def krige(self, targets: Sites, members: Array, kernel: Kernel) -> tuple[Array, Array]:
        """The mean and variance (m,) from the observations that ``members`` (m, k) names.

        Targets with the same neighbours share a factorisation.
        """
        problem = self.problem
        values = self.values
        members = np.sort(members, axis=1)
        marks = self._marks.take(members).sum(axis=1)
        _, firsts, which = np.unique(marks, return_index=True, return_inverse=True)
        size = max(1, ENTRIES_IN_A_GROUP // members.shape[1] ** 2)
        groups = self.search.compact_groups(targets.take(firsts), size)
        # For each distinct neighbourhood: the group that factorises it, and its place there.
        group_of = np.empty(len(firsts), dtype=np.intp)
        position = np.empty(len(firsts), dtype=np.intp)
        for number, group in enumerate(groups):
            group_of[group] = number
            position[group] = np.arange(len(group))
        pairs = Pairs(targets, np.arange(len(targets))[:, None], problem.sites, members)
        cross = kernel(pairs, values) * (members != NONE)
        explained = np.empty(len(targets))
        # The kriging weights times the neighbours' [design, residual].
        carried = np.empty((len(targets), self._data.shape[1]))
        for group, rows in zip(groups, rows_by_group(group_of[which])):
            near = members[firsts[group]]
            own = position[which[rows]]
            matrices, _ = Blocks(problem.sites, near).evaluate(problem.covariance, values)
            factors, data = factorise_blocks(matrices, gather(self._data, near))
            whitened = forward_blocks(factors, own, cross[rows])
            explained[rows] = np.einsum("ij,ij->i", whitened, whitened)
            carried[rows] = np.einsum("ipj,ij->ip", data[own], whitened)
        prior = kernel(Pairs.diagonal(targets), values)
        design = targets["design"]
        variance = prior - explained + self.trend.variance(design - carried[:, :-1])
        mean = design @ self.trend.coefficients + carried[:, -1]
        return mean, checked_variance(variance, prior)


def _krige_fold(shared: tuple[NeighbourhoodSolver, Fold], rows: Array) -> tuple[Array, Array]:
    solver, fold = shared
    problem = solver.problem
    return solver.krige(problem.sites.take(rows), fold.members(rows), problem.covariance.signal)
