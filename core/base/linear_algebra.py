"""Heavy products and factorisations, which stay fast where numpy was built without BLAS.

Some Windows builds of QGIS have such a numpy, while their scipy always has BLAS. On Linux, QGIS's
programs can hand numpy the slow BLAS of GSL. Elsewhere numpy does the work: it copies less than
scipy's wrappers, and lets other threads run meanwhile.
"""

from __future__ import annotations

import ctypes
import os
from typing import Any

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from .arrays import Array


def has_blas(config: Any) -> bool:
    """Whether the numpy with this ``__config__`` module was built with BLAS."""
    if hasattr(config, "CONFIG"):
        return bool(config.CONFIG.get("Build Dependencies", {}).get("blas", {}).get("found"))
    # Before numpy 1.26 there is one dictionary for each library that was sought.
    libraries = [each for each in vars(config).values() if isinstance(each, dict)]
    return any(("HAVE_CBLAS", None) in each.get("define_macros", ()) for each in libraries)


def is_cblas_of_gsl() -> bool:
    """Whether the program's ``cblas_dgemm``, which numpy calls and scipy does not, is GSL's."""
    try:
        gsl = ctypes.CDLL("libgslcblas.so.0", mode=os.RTLD_NOLOAD)
        routines = [library.cblas_dgemm for library in (gsl, ctypes.CDLL(None))]
    except (AttributeError, OSError):
        return False
    return len({ctypes.cast(routine, ctypes.c_void_p).value for routine in routines}) == 1


NUMPY_HAS_BLAS = has_blas(np.__config__)
CBLAS_IS_SLOW = is_cblas_of_gsl()


def product(left: Array, right: Array) -> Array:
    """``left @ right`` for floats: two matrices, or a matrix and a vector in either order."""
    if (NUMPY_HAS_BLAS and not CBLAS_IS_SLOW) or not left.size or not right.size:
        return left @ right
    if left.ndim == 1:
        return product(right.T, left)
    if right.ndim == 1:
        matrix, is_transposed = _by_columns(left)
        gemv = blas.get_blas_funcs("gemv", (matrix, right))
        return gemv(1.0, matrix, right, trans=is_transposed)
    # BLAS gives its result by columns, so it is asked for rightᵀ·leftᵀ.
    first, first_is_transposed = _by_columns(right.T)
    second, second_is_transposed = _by_columns(left.T)
    gemm = blas.get_blas_funcs("gemm", (first, second))
    return gemm(1.0, first, second, trans_a=first_is_transposed, trans_b=second_is_transposed).T


def solve(matrices: Array, right: Array) -> Array:
    """``np.linalg.solve``: (k, k) with (k,) or (k, q), or a stack (m, k, k) with (m, k, q)."""
    # For a stack of small matrices, numpy's own routines beat a loop over scipy's.
    if NUMPY_HAS_BLAS or matrices.ndim > 2 or not right.size:
        return np.linalg.solve(matrices, right)
    _, _, solved, failure = lapack.dgesv(matrices, right)
    if failure:
        raise np.linalg.LinAlgError("singular matrix")
    return solved


def eigen(matrix: Array) -> tuple[Array, Array]:
    """The ascending eigenvalues (k,) of a symmetric matrix, and its eigenvectors in columns."""
    if NUMPY_HAS_BLAS:
        return np.linalg.eigh(matrix)
    return linalg.eigh(matrix, check_finite=False)


def mirrored(matrix: Array) -> Array:
    """The matrix (n, n) with its upper triangle copied into the lower one, in place."""
    # Strip by strip, the transpose stays in the processor's cache.
    for start in range(0, len(matrix), 64):
        stop = start + 64
        corner = matrix[start:stop, start:stop]
        corner[:] = np.triu(corner) + np.triu(corner, 1).T
        matrix[stop:, start:stop] = matrix[start:stop, stop:].T
    return matrix


def submatrix(matrix: Array, rows: Array, out: Array | None = None) -> Array:
    """``matrix[np.ix_(rows, rows)]``, three times as fast and while other threads run."""
    out = np.empty((len(rows), len(rows))) if out is None else out
    for start in range(0, len(rows), 32):
        strip = slice(start, start + 32)
        out[strip] = matrix[rows[strip]].take(rows, axis=1)
    return out


def _by_columns(matrix: Array) -> tuple[Array, bool]:
    """The matrix or its transpose, whichever BLAS can read with least copying, and which it is."""
    if abs(matrix.strides[0]) > abs(matrix.strides[1]):
        return matrix.T, True
    return matrix, False
