"""The market's formulas, worked by hand."""

from types import SimpleNamespace

import pytest

from netkrig.core.models.spacetime.market import Market, shrunk


@pytest.mark.parametrize(("damping", "freedom"), [(0, 20), (0.5, 12), (0.99, 2)])
def test_growth_that_carries_on_leaves_fewer_independent_periods(damping, freedom):
    market = SimpleNamespace(values={"damping": damping}, periods=21)
    assert Market.freedom.fget(market) == pytest.approx(freedom)


def test_the_damping_is_shrunk_towards_a_half():
    assert shrunk(0.9, 10) == pytest.approx((10 * 0.9 + 30 * 0.5) / 40)
