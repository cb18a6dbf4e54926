"""A factor that grew by borders, against one of the whole matrix."""

import numpy as np
import pytest

from netkrig.core.engine.factors import MAX_BLOCKS, Factor


@pytest.mark.parametrize("inverts_every", [1, 3, 100])
def test_a_bordered_factor_equals_the_whole_one(inverts_every):
    rng = np.random.default_rng(0)
    size = 3 * (MAX_BLOCKS + 4)
    draws = rng.normal(size=(size, 2 * size))
    whole = np.linalg.cholesky(draws @ draws.T)
    factor = Factor(whole[:3, :3])
    for number, old in enumerate(range(3, size, 3)):
        new = slice(old, old + 3)
        factor = factor.bordered(whole[new, :old].T, whole[new, new])
        expected = whole[: old + 3, : old + 3]
        for right in (draws[: old + 3, 0], draws[: old + 3, :2]):
            assert expected @ factor.solve(right) == pytest.approx(right)
            assert expected.T @ factor.solve(right, transposed=True) == pytest.approx(right)
        if number % inverts_every == 0:
            assert factor.inverse == pytest.approx(np.linalg.inv(expected))
    assert factor.matrix() == pytest.approx(whole)
    assert factor.diagonal == pytest.approx(whole.diagonal())
    assert factor.blocks <= MAX_BLOCKS
