"""The route through scipy gives what numpy gives."""

import ctypes.util
import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from netkrig.core.base import linear_algebra
from netkrig.core.base.linear_algebra import eigen, has_blas, product, solve

LAYOUTS = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "strided": lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
    "reversed": lambda array: array[::-1].copy()[::-1],
}


@pytest.fixture
def rng(monkeypatch):
    monkeypatch.setattr(linear_algebra, "NUMPY_HAS_BLAS", False)
    return np.random.default_rng(0)


@pytest.mark.parametrize("first", LAYOUTS)
@pytest.mark.parametrize("second", LAYOUTS)
def test_products_of_any_layout_shape_and_precision(rng, first, second):
    shapes = [((5, 3), (3, 4)), ((5, 3), (3,)), ((3,), (3, 4)), ((1, 3), (3, 1)), ((5, 0), (0, 4))]
    for left_shape, right_shape in shapes:
        for left_type, right_type in ("dd", "ff", "fd", "df"):
            left = LAYOUTS[first](rng.random(left_shape).astype(left_type))
            right = LAYOUTS[second](rng.random(right_shape).astype(right_type))
            found = product(left, right)
            assert (found.shape, found.dtype) == ((left @ right).shape, (left @ right).dtype)
            assert found.flags.c_contiguous
            np.testing.assert_allclose(found, left @ right, rtol=1e-6)


def test_factorisations_and_their_failures(rng):
    general = rng.random((3, 6, 6))
    definite = general @ general.transpose(0, 2, 1)
    right = rng.random((3, 6, 2))
    np.testing.assert_allclose(general @ solve(general, right), right)
    np.testing.assert_allclose(general[0] @ solve(general[0], right[0, :, 0]), right[0, :, 0])
    sizes, axes = eigen(definite[0])
    np.testing.assert_allclose(axes * sizes @ axes.T, definite[0])
    with pytest.raises(np.linalg.LinAlgError):
        solve(np.zeros((6, 6)), right[0])


def test_a_numpy_without_blas_is_recognised():
    assert has_blas(np.__config__)
    assert not has_blas(SimpleNamespace(CONFIG={"Build Dependencies": {"blas": {"name": "none"}}}))
    assert not has_blas(SimpleNamespace(blas_opt_info={}, lapack_opt_info={}))


def test_gsl_s_blas_is_noticed_where_it_comes_first_as_in_qgis_s_programs():
    gsl = ctypes.util.find_library("gslcblas")
    if sys.platform != "linux" or gsl is None:
        pytest.skip("GSL is not installed")
    asking = "from netkrig.core.base.linear_algebra import CBLAS_IS_SLOW; print(CBLAS_IS_SLOW)"
    answers = [
        subprocess.check_output(
            [sys.executable, "-c", asking], env={**os.environ, "LD_PRELOAD": first}, text=True
        )
        for first in (gsl, "")
    ]
    assert answers == ["True\n", "False\n"]


@pytest.mark.parametrize("count", [0, 1, 32, 77])
def test_a_submatrix_equals_numpy_s(count):
    rng = np.random.default_rng(count)
    matrix = rng.normal(size=(90, 90))
    rows = rng.integers(90, size=count)
    assert np.array_equal(linear_algebra.submatrix(matrix, rows), matrix[np.ix_(rows, rows)])
