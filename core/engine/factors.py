"""Cholesky factors that take further rows without being computed or copied again."""

from __future__ import annotations

import copy
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from ..base.arrays import Array
from ..base.linear_algebra import eigen, product
from .problem import NotPositiveDefinite, checked_variance

# After so many extensions the blocks are joined, so that solving stays a few large steps.
MAX_BLOCKS = 16
# A squared pivot below this share of its diagonal entry is rounding error.
SMALLEST_PIVOT = 1e-13


def cholesky(matrix: Array) -> Array:
    """The lower factor (n, n) of a symmetric matrix. Reads its upper triangle; overwrites it."""
    diagonal = matrix.diagonal().copy()
    factor, failure = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failure or not (factor.diagonal() ** 2 > SMALLEST_PIVOT * diagonal).all():
        raise NotPositiveDefinite
    return factor


def square_root(covariance: Array, size: float) -> Array:
    """R (n, n) with R·Rᵀ the covariance, which may be singular, or by rounding a little worse.

    ``size`` is that of the variances from which it was computed.
    """
    try:
        return cholesky(covariance.copy())
    except NotPositiveDefinite:
        variances, axes = eigen(covariance)
        return axes * np.sqrt(checked_variance(variances, np.array(size)))


def forward(factor: Array, right: Array, transposed: bool = False) -> Array:
    """L⁻¹·right, or L⁻ᵀ·right, for a lower factor (n, n) and ``right`` (n,) or (n, q)."""
    if not right.size:
        return right.copy()
    return linalg.solve_triangular(
        factor, right, trans=int(transposed), lower=True, check_finite=False
    )


class Factor:
    """A lower triangle L, in one piece."""

    blocks = 1

    def __init__(self, matrix: Array) -> None:
        self._matrix = matrix
        self.diagonal = matrix.diagonal()

    def solve(self, right: Array, transposed: bool = False) -> Array:
        """As ``forward``."""
        return forward(self._matrix, right, transposed)

    def matrix(self) -> Array:
        """(n, n). Do not change it."""
        return self._matrix

    def bordered(self, border: Array, corner: Array) -> Factor:
        """[[L, 0], [borderᵀ, corner]], for ``border`` (n, k) and a lower triangle (k, k)."""
        top = copy.copy(self) if self.blocks < MAX_BLOCKS else Factor(self.matrix())
        return _Bordered(top, border, corner)

    @cached_property
    def inverse(self) -> Array:
        """L⁻¹ (n, n)."""
        return self._invert()

    def _invert(self) -> Array:
        return lapack.dtrtri(self.matrix(), lower=True)[0]


class _Bordered(Factor):
    def __init__(self, top: Factor, border: Array, corner: Array) -> None:
        self._top = top
        self._border = border
        self._corner = corner
        self.blocks = top.blocks + 1
        self.diagonal = np.append(top.diagonal, corner.diagonal())

    def solve(self, right: Array, transposed: bool = False) -> Array:
        upper, lower = np.split(right, [len(self._border)])
        if transposed:
            lower = forward(self._corner, lower, transposed=True)
            upper = self._top.solve(upper - product(self._border, lower), transposed=True)
        else:
            upper = self._top.solve(upper)
            lower = forward(self._corner, lower - product(self._border.T, upper))
        return np.concatenate([upper, lower])

    def matrix(self) -> Array:
        return _joined(self._top.matrix(), self._border.T, self._corner)

    def _invert(self) -> Array:
        """An inverse that the top has is bordered too."""
        # The top is this factor's own copy, so its inverse can be let go afterwards.
        top = vars(self._top).pop("inverse", None)
        if top is None:
            return super()._invert()
        corner = Factor(self._corner).inverse
        below = blas.dtrmm(-1.0, top, product(corner, self._border.T), side=1, lower=1)
        return _joined(top, below, corner)


def _joined(top: Array, below: Array, corner: Array) -> Array:
    old = len(top)
    whole = np.zeros((old + len(corner),) * 2, order="F")
    whole[:old, :old] = top
    whole[old:, :old] = below
    whole[old:, old:] = corner
    return whole
