"""Murakami's asymmetric kriging, in which the future has no influence on the past.

C* is the covariance where t_i ≤ t_j and zero elsewhere. The prediction is xβ + λᵀε, with
C*·λ + μ = c* and Σλ = 1. As C* is no covariance it has no kriging variance, so the error of these
weights is taken under the symmetric model: C0 − 2λᵀc + λᵀCλ.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from ...base.arrays import Array
from ...base.linear_algebra import product
from ...base.rows import rows_by_group
from ...covariance.proposals import NONE
from ...covariance.sites import Pairs, Sites
from ...engine.blocks import Blocks, solve_blocks
from ...engine.factors import cholesky
from ...engine.neighbourhoods import ENTRIES_IN_A_GROUP, NeighbourhoodSolver
from ...engine.problem import checked_variance
from ..common.kriging_model import KrigingModel

TARGETS_IN_A_CHUNK = 1024


class AsymmetricSolver:
    """Predicts with the asymmetric weights, from the parameters of a symmetric model.

    On the exact path it holds one factor for each period, and never the whole matrix.
    """

    def __init__(self, model: KrigingModel, earlier: AsymmetricSolver | None = None) -> None:
        """``earlier`` is the solver of the model before later periods were added to it."""
        self._model = model
        problem = model.problem
        self._residuals = problem.observed - problem.design @ model.solver.trend.coefficients
        is_exact = model.neighbours is None
        self._periods = rows_by_group(problem.sites["time"]) if is_exact else []
        self._factors: list[Array] = []
        for number, rows in enumerate(self._periods):
            if earlier is not None and earlier._has_period(number, rows):
                factor = earlier._factors[number]
            else:
                factor = cholesky(problem.covariance.matrix(problem.sites.take(rows), model.values))
            self._factors.append(factor)

    def predict(self, targets: Sites) -> tuple[Array, Array]:
        """The mean and variance (m,) of trend plus signal."""
        model = self._model
        solver = model.solver
        prior = model.problem.covariance.signal(Pairs.diagonal(targets), model.values)
        mean = targets["design"] @ solver.trend.coefficients
        variance = prior.copy()
        for rows, (shift, change) in self._in_chunks(targets):
            mean[rows] += shift
            variance[rows] += change
        return mean, checked_variance(variance, prior)

    def _has_period(self, number: int, rows: Array) -> bool:
        return number < len(self._periods) and np.array_equal(rows, self._periods[number])

    def _in_chunks(self, targets: Sites) -> Iterator[tuple[Array | slice, tuple[Array, Array]]]:
        """Rows of the targets, with what kriging adds to their trend and their prior variance."""
        solver = self._model.solver
        if isinstance(solver, NeighbourhoodSolver):
            size = max(1, ENTRIES_IN_A_GROUP // solver.neighbours**2)
            for rows in solver.search.compact_groups(targets, size):
                yield rows, self._by_neighbourhoods(solver, targets.take(rows))
        else:
            for start in range(0, len(targets), TARGETS_IN_A_CHUNK):
                part = slice(start, start + TARGETS_IN_A_CHUNK)
                yield part, self._by_blocks(targets.take(part))

    def _by_blocks(self, targets: Sites) -> tuple[Array, Array]:
        """λᵀε and λᵀCλ − 2λᵀc, by back substitution from the last period to the first."""
        problem = self._model.problem
        values = self._model.values
        signal = problem.covariance.signal
        sites = problem.sites
        cross = signal(Pairs.grid(sites, targets), values)
        seen = cross * (sites["time"][:, None] <= targets["time"])
        # The last column solves for the ones, of which Σλ = 1 then takes a multiple.
        solved = np.column_stack([seen, np.ones(len(sites))])
        later = np.zeros(0, dtype=np.intp)
        pushed = np.zeros(solved.shape)
        for rows, factor in zip(self._periods[::-1], self._factors[::-1]):
            with_later = signal(Pairs.grid(sites.take(rows), sites.take(later)), values)
            onward = product(with_later, solved[later])
            # With C = D + U + Uᵀ by blocks, λᵀCλ is λᵀ(D + 2U)λ.
            pushed[rows] = solved[rows] + onward
            solved[rows] = linalg.cho_solve((factor, True), solved[rows] - onward)
            later = np.concatenate([rows, later])
        multiplier = (solved[:, :-1].sum(axis=0) - 1) / solved[:, -1].sum()
        weights = solved[:, :-1] - solved[:, -1:] * multiplier
        pushed = pushed[:, :-1] - pushed[:, -1:] * multiplier
        return self._residuals @ weights, np.einsum("ij,ij->j", weights, pushed - 2 * cross)

    def _by_neighbourhoods(
        self, solver: NeighbourhoodSolver, targets: Sites
    ) -> tuple[Array, Array]:
        """λᵀε and λᵀCλ − 2λᵀc, from one small system for each target."""
        problem = solver.problem
        values = solver.values
        members = solver.search.find(targets, solver.neighbours)
        present = members != NONE
        times = problem.sites["time"][members]
        matrices, _ = Blocks(problem.sites, members).evaluate(problem.covariance, values)
        pairs = Pairs(targets, np.arange(len(targets))[:, None], problem.sites, members)
        cross = problem.covariance.signal(pairs, values) * present
        right = np.stack([cross * (times <= targets["time"][:, None]), present], axis=2)
        solved = solve_blocks(matrices * (times[:, :, None] <= times[:, None, :]), right)
        totals = solved.sum(axis=1)
        multiplier = (totals[:, 0] - 1) / totals[:, 1]
        weights = solved[..., 0] - solved[..., 1] * multiplier[:, None]
        spread = np.einsum("ijk,ik->ij", matrices, weights) - 2 * cross
        shift = (weights * self._residuals[members]).sum(axis=1)
        return shift, (weights * spread).sum(axis=1)
