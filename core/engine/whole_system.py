"""The system of all observations, which exact kriging and its likelihood share."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from ..base.progress import Progress
from ..covariance.kernel import Values
from ..covariance.sites import Pairs, Sites
from .factors import Factor, cholesky
from .problem import (
    Problem,
    TrendFit,
)

# Kernels are evaluated on strips of this many rows, which fit the processor's cache.
STRIP = 24


def strip_from(sites: Sites, start: int) -> Pairs:
    """A strip of rows of the upper triangle."""
    rows = np.arange(start, len(sites))
    return Pairs(sites, rows[:STRIP, None], sites, rows[None, :])


def factorise(
    problem: Problem, values: Values, progress: Progress, kept: Sequence[Pairs] = ()
) -> Array:
    """The lower factor of the observations' covariance. ``kept`` are strips measured before."""
    count = len(problem)
    covariance = problem.covariance
    matrix = np.zeros((count, count))
    for number, start in enumerate(range(0, count, STRIP)):
        progress.check()
        pairs = kept[number] if kept else strip_from(problem.sites, start)
        matrix[start : start + STRIP, start:] = covariance.signal(pairs, values)
    matrix[np.diag_indices(count)] += covariance.noise(Pairs.diagonal(problem.sites), values)
    return cholesky(matrix)


class LeastSquares:
    """Generalised least squares. With P = K⁻¹ − basis·basisᵀ, the weights are P·y."""

    def __init__(self, problem: Problem, factor: Factor, prior: Array | None = None) -> None:
        """The rows of a prior count as further observations of zero."""
        whitened = factor.solve(np.column_stack([problem.design, problem.observed]))
        if prior is not None:
            whitened = np.vstack([whitened, np.pad(prior, ((0, 0), (0, 1)))])
        orthogonal, triangle = np.linalg.qr(whitened[:, :-1])
        projection = orthogonal.T @ whitened[:, -1]
        residual = whitened[:, -1] - orthogonal @ projection
        inverse = np.linalg.inv(triangle)
        self.trend = TrendFit(inverse @ projection, inverse @ inverse.T)
        of_observations = np.column_stack([orthogonal, residual])[: len(problem)]
        solved = factor.solve(of_observations, transposed=True)
        self.basis = solved[:, :-1].copy()
        self.solved_design = self.basis @ triangle
        self.weights = solved[:, -1].copy()
        self.quadratic = float(residual @ residual)
        pivots = np.concatenate([factor.diagonal, np.abs(triangle.diagonal())])
        self.log_determinants = 2 * float(np.log(pivots).sum())
