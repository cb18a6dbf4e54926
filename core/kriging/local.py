"""Kriging from local neighbourhoods, around a trend fitted to all observations."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..covariance.kernel import Kernel, Values
from ..covariance.sites import Pairs, Sites
from ..progress import SILENT, Progress
from .blocks import Blocks, gather, solve_blocks
from .neighbours import NONE, Search
from .problem import Problem, TrendFit, checked_variance

# Bounds the tables that ``Blocks`` makes for one group of targets.
MEMBERS_IN_A_GROUP = 6000
MAX_AREA_NEIGHBOURS = 1000


class LocalSolver:
    def __init__(self, problem: Problem, values: Values, neighbours: int, trend: TrendFit) -> None:
        self.problem, self.values, self.trend = problem, values, trend
        self.neighbours = min(neighbours, len(problem))
        self.search = Search(problem.covariance.signal, values, problem.sites)
        residuals = problem.observed - problem.design @ trend.coefficients
        self._data = np.column_stack([problem.design, residuals])

    def predict(self, targets: Sites, kernel: Kernel | None = None) -> tuple[Array, Array]:
        """The mean and variance of trend plus signal, or plus one part ``kernel`` of the signal."""
        kernel = kernel or self.problem.covariance.signal
        return self._krige(targets, self.search.find(targets, self.neighbours), kernel)

    def predict_mean(self, points: Sites, prior: float) -> tuple[float, float]:
        """The same for the average over the points, given that average's prior variance."""
        covariance = self.problem.covariance
        by_rank = self.search.find(points, self.neighbours).T.ravel()
        members = by_rank[np.sort(np.unique(by_rank, return_index=True)[1])]
        members = members[members != NONE][:MAX_AREA_NEIGHBOURS]
        near = self.problem.sites.take(members)
        cross = covariance.signal(Pairs.grid(points, near), self.values).mean(axis=0)
        weights = solve_blocks(covariance.matrix(near, self.values), cross)
        design, carried = points["design"].mean(axis=0), weights @ self._data[members]
        variance = prior - weights @ cross + self.trend.variance((design - carried[:-1])[None])
        mean = design @ self.trend.coefficients + carried[-1]
        return float(mean), float(checked_variance(variance, np.array([prior]))[0])

    def leave_out(
        self, groups: Array | None = None, progress: Progress = SILENT
    ) -> tuple[Array, Array]:
        """Each observation's error and its variance when it, or its whole group, is left out."""
        problem, covariance = self.problem, self.problem.covariance
        mean, variance = np.full((2, len(problem)), np.nan)
        for rows, members in self.search.held_out(groups, self.neighbours, progress):
            targets = problem.sites.take(rows)
            mean[rows], variance[rows] = self._krige(targets, members, covariance.signal)
        noise = covariance.noise(Pairs.diagonal(problem.sites), self.values)
        return problem.observed - mean, variance + noise

    def _krige(self, targets: Sites, members: Array, kernel: Kernel) -> tuple[Array, Array]:
        problem, values = self.problem, self.values
        mean, variance = targets["design"] @ self.trend.coefficients, np.empty(len(targets))
        prior = kernel(Pairs.diagonal(targets), values)
        for rows in self.search.compact_groups(
            targets, max(1, MEMBERS_IN_A_GROUP // self.neighbours)
        ):
            near = members[rows]
            matrices, _ = Blocks(problem.sites, near).evaluate(problem.covariance, values)
            pairs = Pairs(targets, rows[:, None], problem.sites, near)
            cross = kernel(pairs, values) * (near != NONE)
            weights = solve_blocks(matrices, cross[..., None])[..., 0]
            carried = np.einsum("ij,ijp->ip", weights, gather(self._data, near))
            mean[rows] += carried[:, -1]
            variance[rows] = self.trend.variance(targets["design"][rows] - carried[:, :-1])
            variance[rows] += prior[rows] - np.einsum("ij,ij->i", weights, cross)
        return mean, checked_variance(variance, prior)
