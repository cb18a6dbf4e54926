"""The restricted likelihood, from one Cholesky factorisation of all observations."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from ..base.arrays import Array
from ..base.linear_algebra import product
from ..base.progress import Progress
from ..covariance.kernel import Values
from ..covariance.sites import Pairs
from .factors import Factor, forward
from .problem import (
    Problem,
    Score,
    restricted_deviance,
)
from .whole_system import STRIP, LeastSquares, factorise, strip_from


class ExactLikelihood:
    """REML with analytic gradients, and the average information in place of the Hessian."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._strips = [strip_from(problem.sites, start) for start in range(0, len(problem), STRIP)]

    def score(
        self, values: Values, wanted: Sequence[str], profile: bool, progress: Progress
    ) -> Score:
        factor = factorise(self.problem, values, progress, self._strips)
        fit = LeastSquares(self.problem, Factor(factor))
        freedom = len(self.problem) - self.problem.design.shape[1]
        value, scale = restricted_deviance(fit.log_determinants, fit.quadratic, freedom, profile)
        if not wanted:
            return Score(value, np.zeros(0), np.zeros((0, 0)), scale, np.zeros(0))
        progress.check()
        inverse = lapack.dpotri(factor, lower=True)[0].T
        traces, slope_weights = self._contract(inverse, fit, values, wanted, progress)
        whitened = forward(factor, slope_weights)
        along_trend = fit.basis.T @ slope_weights
        information = (product(whitened.T, whitened) - along_trend.T @ along_trend) / (2 * scale)
        of_quadratic = -fit.weights @ slope_weights
        gradient = (traces + of_quadratic / scale) / 2
        return Score(value, gradient, information, scale, of_quadratic / fit.quadratic)

    def _contract(
        self,
        inverse: Array,
        fit: LeastSquares,
        values: Values,
        wanted: Sequence[str],
        progress: Progress,
    ) -> tuple[Array, Array]:
        """tr(P·∂K) and ∂K·P·y for each parameter, from the upper triangle of K⁻¹."""
        covariance = self.problem.covariance
        weights = fit.weights
        traces = np.zeros(len(wanted))
        slope_weights = np.zeros((len(weights), len(wanted)))
        for number, pairs in enumerate(self._strips):
            progress.check()
            start = number * STRIP
            size = pairs.shape[0]
            rows = slice(start, start + size)
            rest = slice(start + size, None)
            precision = inverse[rows, start:] - product(fit.basis[rows], fit.basis[start:].T)
            # The trace is twice the sum over the upper triangle, with the diagonal at half weight.
            precision[:, :size] = np.triu(precision[:, :size])
            precision[np.arange(size), np.arange(size)] /= 2
            for name, slope in covariance.signal.evaluate(pairs, values, wanted)[1].items():
                column = wanted.index(name)
                traces[column] += 2 * np.einsum("ij,ij->", precision, slope)
                slope_weights[rows, column] += np.einsum("ij,j->i", slope, weights[start:])
                slope_weights[rest, column] += np.einsum("ij,i->j", slope[:, size:], weights[rows])
        diagonal = inverse.diagonal() - (fit.basis**2).sum(axis=1)
        own = Pairs.diagonal(self.problem.sites)
        for name, slope in covariance.noise.evaluate(own, values, wanted)[1].items():
            traces[wanted.index(name)] += diagonal @ slope
            slope_weights[:, wanted.index(name)] += slope * weights
        return traces, slope_weights
