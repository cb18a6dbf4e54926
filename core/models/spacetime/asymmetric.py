"""Murakami's asymmetric kriging, in which the future has no influence on the past.

C* is the covariance where t_i ≤ t_j and zero elsewhere. The prediction is xβ + λᵀε, with
C*·λ + μ = c* and Σλ = 1. As C* is no covariance it has no kriging variance, so the error of these
weights is given under the symmetric model: C0 − 2λᵀc + λᵀCλ.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ...base.arrays import Array
from ...covariance.sites import Pairs, Sites
from ...engine.blocks import Blocks, solve_blocks
from ...engine.exact import cholesky, rows_by_group
from ...engine.neighbourhoods import ENTRIES_IN_A_GROUP, NeighbourhoodSolver
from ...engine.neighbours import NONE
from ...engine.problem import checked_variance
from ..kriging.model import KrigingModel

TARGETS_IN_A_CHUNK = 1024


class AsymmetricSolver:
    """On the exact path it holds one factor for each period, and never the whole matrix."""

    def __init__(self, model: KrigingModel, earlier: AsymmetricSolver | None = None) -> None:
        """``earlier`` is the solver of the model before later periods were added to it."""
        self._model = model
        problem = model.problem
        self._residuals = problem.observed - problem.design @ model.solver.trend.coefficients
        self._periods = [] if model.local else rows_by_group(problem.sites["time"])
        self._factors: list[Array] = []
        for number, rows in enumerate(self._periods):
            if (
                earlier
                and number < len(earlier._periods)
                and np.array_equal(rows, earlier._periods[number])
            ):
                self._factors.append(earlier._factors[number])
            else:
                self._factors.append(
                    cholesky(problem.covariance.matrix(problem.sites.take(rows), model.values))
                )

    def predict(self, targets: Sites) -> tuple[Array, Array]:
        """The mean and variance of trend plus signal."""
        model = self._model
        solver = self._model.solver
        prior = model.problem.covariance.signal(Pairs.diagonal(targets), model.values)
        mean = targets["design"] @ solver.trend.coefficients
        variance = prior.copy()
        if isinstance(solver, NeighbourhoodSolver):
            size = max(1, ENTRIES_IN_A_GROUP // solver.neighbours**2)
            for rows in solver.search.compact_groups(targets, size):
                found = self._locally(solver, targets.take(rows))
                mean[rows] = mean[rows] + found[0]
                variance[rows] = variance[rows] + found[1]
        else:
            for start in range(0, len(targets), TARGETS_IN_A_CHUNK):
                part = slice(start, start + TARGETS_IN_A_CHUNK)
                found = self._by_blocks(targets.take(part))
                mean[part] = mean[part] + found[0]
                variance[part] = variance[part] + found[1]
        return mean, checked_variance(variance, prior)

    def _by_blocks(self, targets: Sites) -> tuple[Array, Array]:
        """λᵀε and λᵀCλ − 2λᵀc, by back substitution from the last period to the first."""
        problem = self._model.problem
        values = self._model.values
        signal = problem.covariance.signal
        sites = problem.sites
        cross = signal(Pairs.grid(sites, targets), values)
        seen = cross * (sites["time"][:, None] <= targets["time"])
        solved = np.column_stack([seen, np.ones(len(sites))])
        later = np.zeros(0, dtype=np.intp)
        pushed = np.zeros(solved.shape)
        for rows, factor in zip(self._periods[::-1], self._factors[::-1]):
            onward = signal(Pairs.grid(sites.take(rows), sites.take(later)), values) @ solved[later]
            # With C = D + U + Uᵀ by blocks, λᵀCλ is λᵀ(D + 2U)λ.
            pushed[rows] = solved[rows] + onward
            solved[rows] = linalg.cho_solve((factor, True), solved[rows] - onward)
            later = np.concatenate([rows, later])
        multiplier = (solved[:, :-1].sum(axis=0) - 1) / solved[:, -1].sum()
        weights, pushed = (each[:, :-1] - each[:, -1:] * multiplier for each in (solved, pushed))
        return self._residuals @ weights, np.einsum("ij,ij->j", weights, pushed - 2 * cross)

    def _locally(self, solver: NeighbourhoodSolver, targets: Sites) -> tuple[Array, Array]:
        problem = solver.problem
        values = solver.values
        members = solver.search.find(targets, solver.neighbours)
        present = members != NONE
        times = problem.sites["time"][members]
        matrices = Blocks(problem.sites, members).evaluate(problem.covariance, values)[0]
        pairs = Pairs(targets, np.arange(len(targets))[:, None], problem.sites, members)
        cross = problem.covariance.signal(pairs, values) * present
        right = np.stack([cross * (times <= targets["time"][:, None]), present], axis=2)
        solved = solve_blocks(matrices * (times[:, :, None] <= times[:, None, :]), right)
        totals = solved.sum(axis=1)
        weights = solved[..., 0] - solved[..., 1] * ((totals[:, 0] - 1) / totals[:, 1])[:, None]
        spread = np.einsum("ijk,ik->ij", matrices, weights) - 2 * cross
        return (weights * self._residuals[members]).sum(axis=1), (weights * spread).sum(axis=1)
