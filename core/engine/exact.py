"""Exact kriging, from one Cholesky factorisation of all observations."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from ..base.arrays import Array
from ..base.executor import SERIAL, Executor
from ..base.linear_algebra import eigen, mirrored, product, submatrix
from ..base.progress import SILENT, Progress
from ..base.rows import rows_by_group
from ..covariance.kernel import Kernel, Values
from ..covariance.sites import Pairs, Sites
from .factors import Factor, cholesky, forward
from .problem import (
    NotPositiveDefinite,
    Problem,
    checked_variance,
    variance_of_sum,
)
from .whole_system import STRIP, LeastSquares, factorise

PAIRS_IN_A_STRIP = 40_000
PAIRS_IN_A_CHUNK = 2_000_000
TRIANGLE_BLOCK = 256
# Rows that alone determine a coefficient keep less than this share of their precision.
UNDETERMINED = 1e-9
# The group of the rows that are never left out, and so get NaN.
STAYS = -1
# Single precision is used only where the signal's variance is at most so many times the noise's.
SINGLE_SIGNAL_TO_NOISE = 300


class ExactSolver:
    """Universal kriging from all observations."""

    def __init__(
        self,
        problem: Problem,
        values: Values,
        progress: Progress = SILENT,
        factor: Factor | None = None,
    ) -> None:
        """``factor`` is the covariance's lower Cholesky factor, for a caller that has it."""
        self.problem = problem
        self.values = values
        self.factor = factor or Factor(factorise(problem, values, progress))
        self._fit = LeastSquares(problem, self.factor, problem.prior)
        self.trend = self._fit.trend

    def predict(
        self, targets: Sites, kernel: Kernel | None = None, is_rough: bool = False
    ) -> tuple[Array, Array]:
        """The mean and variance (m,) of trend plus signal, or plus its part ``kernel``.

        ``is_rough`` may halve the time, and leaves about four digits of the variance right.
        """
        if kernel is None:
            kernel = self.problem.covariance.signal
        mean = np.empty(len(targets))
        variance = np.empty(len(targets))
        size = max(1, PAIRS_IN_A_CHUNK // len(self.problem))
        for start in range(0, len(targets), size):
            rows = slice(start, start + size)
            chunk = targets.take(rows)
            prior = kernel(Pairs.diagonal(chunk), self.values)
            cross = self.cross(chunk, kernel)
            single = is_rough and self._suits_single_precision(chunk, prior)
            mean[rows], change = self._combine(cross, chunk["design"], single)
            variance[rows] = checked_variance(prior + change, prior)
        return mean, variance

    def extended(self, problem: Problem) -> ExactSolver:
        """The solver of a problem that begins with this one's observations: the factor grows."""
        old = len(self.problem)
        covariance = problem.covariance
        new = problem.sites.take(slice(old, None))
        border = self.factor.solve(self.cross(new, covariance.signal).T)
        unexplained = covariance.matrix(new, self.values) - product(border.T, border)
        factor = self.factor.bordered(border, cholesky(unexplained))
        return ExactSolver(problem, self.values, factor=factor)

    def predict_sum(self, points: Sites, weights: Array) -> tuple[float, float]:
        """The mean and variance of a weighted sum of trend plus signal, such as an average."""
        signal = self.problem.covariance.signal
        prior, size = variance_of_sum(signal(Pairs.grid(points, points), self.values), weights)
        cross = weights[None] @ self.cross(points, signal)
        mean, change = self._combine(cross, weights[None] @ points["design"])
        return float(mean[0]), float(checked_variance(prior + change, size)[0])

    def predict_jointly(self, targets: Sites) -> tuple[Array, Array]:
        """The mean (m,) of trend plus signal, and the whole covariance (m, m) of its errors."""
        signal = self.problem.covariance.signal
        design = targets["design"]
        cross = self.cross(targets, signal)
        whitened = self.factor.solve(cross.T)
        gap = design - product(cross, self._fit.solved_design)
        covariance = signal(Pairs.grid(targets, targets), self.values)
        covariance = covariance - product(whitened.T, whitened)
        covariance += product(gap @ self.trend.covariance, gap.T)
        return design @ self.trend.coefficients + product(cross, self._fit.weights), covariance

    def cross(self, targets: Sites, kernel: Kernel, observed: Array | None = None) -> Array:
        """The covariance (m, n) of each target with each observation, or with some rows."""
        across = (np.arange(len(self.problem)) if observed is None else observed)[None, :]
        down = np.arange(len(targets))[:, None]
        cross = np.empty((down.size, across.size))
        size = max(STRIP, PAIRS_IN_A_STRIP // max(across.size, 1))
        for start in range(0, len(targets) if across.size else 0, size):
            rows = slice(start, start + size)
            pairs = Pairs(targets, down[rows], self.problem.sites, across)
            cross[rows] = kernel(pairs, self.values)
        return cross

    def _combine(self, cross: Array, design: Array, single: bool = False) -> tuple[Array, Array]:
        """The kriged mean (m,) of anything linear in trend and signal, and its variance's change.

        ``cross`` (m, n) holds its covariances with the observations, and ``design`` (m, p) its rows
        of the trend.
        """
        if single:
            # Only what sets each target apart from their average is taken in single precision.
            centre = cross.mean(axis=0)
            whitened = product(self.factor.inverse, centre)
            rest = np.subtract(cross, centre, out=np.empty(cross.shape, np.float32))
            solved = product(whitened, self.factor.inverse)
            explained = product(cross, 2 * solved) - whitened @ whitened
            explained += _squared_norms(rest, self._single_inverse_factor)
        else:
            explained = _squared_norms(cross, self.factor.inverse)
        gap = design - product(cross, self._fit.solved_design)
        mean = design @ self.trend.coefficients + product(cross, self._fit.weights)
        return mean, self.trend.variance(gap) - explained

    def leave_out(
        self,
        groups: Array | None = None,
        progress: Progress = SILENT,
        executor: Executor = SERIAL,
        wanted: Array | None = None,
    ) -> tuple[Array, Array]:
        """Each observation's error and its variance (n,) when it, or its group, is left out.

        The form is closed, and the trend is estimated anew. An observation that the others cannot
        predict, such as the only one of its category, gets NaN. It gives all, whichever
        are ``wanted``.
        """
        inverse = self.factor.inverse
        basis = self._fit.basis
        weights = self._fit.weights
        # The diagonal of K⁻¹, which is each precision if the trend were known.
        simple = np.einsum("ij,ij->j", inverse, inverse)
        if groups is None:
            precision = simple - (basis**2).sum(axis=1)
            precision[precision < UNDETERMINED * simple] = np.nan
            return weights / precision, 1 / precision
        errors, variances = np.full((2, len(weights)), np.nan)
        tasks = [rows for rows in rows_by_group(groups) if groups[rows[0]] != STAYS]
        shared = (inverse, basis, weights)
        for number, found in enumerate(executor.map(_leave_group_out, shared, tasks, progress)):
            rows = tasks[number]
            errors[rows], variances[rows] = found
        return errors, variances

    def leave_group_out(self, row: int, others: Array) -> tuple[float, float]:
        """The same for one row, left out together with some others."""
        # With the row last, the corner of the factor holds all that is asked for.
        group = np.append(others, row)
        basis = self._fit.basis[group]
        block = submatrix(self.precision, group)
        try:
            factor = cholesky(block - product(basis, basis.T))
        except NotPositiveDefinite:
            return math.nan, math.nan
        corner = factor[-1, -1]
        if corner**2 <= UNDETERMINED * block[-1, -1]:
            return math.nan, math.nan
        return forward(factor, self._fit.weights[group])[-1] / corner, corner**-2

    @cached_property
    def precision(self) -> Array:
        """K⁻¹ (n, n). Do not change it."""
        return mirrored(lapack.dlauum(self.factor.inverse, lower=True)[0].T)

    @cached_property
    def solved(self) -> Array:
        """K⁻¹ times the design and the residuals (n, p + 1)."""
        return np.column_stack([self._fit.solved_design, self._fit.weights])

    def bordered_inverse(self) -> Array:
        """The observations' block (n, n) of the inverse of the kriging system."""
        return self.precision - product(self._fit.basis, self._fit.basis.T)

    def condition(self) -> float:
        """A lower bound on the covariance's condition number, close when it is large."""
        inverse = self.factor.inverse
        largest = float((self.factor.matrix()[:, 0] ** 2).sum())
        return largest * float(np.einsum("ij,ij->j", inverse, inverse).max())

    def _suits_single_precision(self, targets: Sites, prior: Array) -> bool:
        """That needs noise enough to hide its rounding, and numbers that fit it."""
        noise = self.problem.covariance.noise(Pairs.diagonal(targets), self.values)
        suits = (prior < SINGLE_SIGNAL_TO_NOISE * noise) & (noise > 1e-20) & (prior < 1e20)
        return bool(suits.all())

    @cached_property
    def _single_inverse_factor(self) -> Array:
        # Entries that would be subnormal are far below the precision, and would slow the product.
        inverse = self.factor.inverse.astype(np.float32)
        least = 1e-12 * inverse.diagonal().min()
        inverse *= (inverse > least) | (inverse < -least)
        return inverse


def _squared_norms(rows: Array, triangle: Array) -> Array:
    """|triangle·row|² for each row, skipping the zeros above the diagonal."""
    norms = np.zeros(len(rows))
    for start in range(0, len(triangle), TRIANGLE_BLOCK):
        stop = start + TRIANGLE_BLOCK
        part = product(rows[:, :stop], triangle[start:stop, :stop].T)
        norms += np.einsum("ij,ij->i", part, part)
    return norms


def _leave_group_out(shared: tuple[Array, Array, Array], rows: Array) -> tuple[Array, Array]:
    """The group's errors and variances. Its block of P may be singular, hence eigenvectors."""
    inverse, basis, weights = shared
    columns = inverse[rows[0] :, rows]
    simple = product(columns.T, columns)
    sizes, axes = eigen(simple - product(basis[rows], basis[rows].T))
    known = sizes > UNDETERMINED * simple.diagonal().min()
    spread = axes[:, known] / sizes[known]
    is_undetermined = (axes[:, ~known] ** 2).sum(axis=1) > UNDETERMINED
    spread[is_undetermined] = np.nan
    errors = spread @ (weights[rows] @ axes[:, known])
    variances = (spread * axes[:, known]).sum(axis=1)
    return errors, variances
