"""What a backtest's origins are, and what is learnt from them."""

import numpy as np
import pytest

from netkrig.core.models.spacetime.schedule import Schedule, bands_of
from netkrig.core.models.spacetime.weighing import _learnt, _Trials


@pytest.mark.parametrize(
    ("periods", "horizon", "asked", "origins", "tested"),
    [
        (11, None, 5, [5, 6, 7, 8, 9], 3),
        (5, None, 1, [2, 3], 3),
        (40, None, 0, [34, 35, 36, 37, 38], 3),
        (192, 2, 24, [186, 187, 188, 189, 190], 2),
        (192, None, 24, [127, 140, 153, 165, 178], 24),
        (36, None, 60, [23, 25, 28, 30, 33], 12),
    ],
)
def test_a_long_series_is_tested_as_far_as_is_asked(periods, horizon, asked, origins, tested):
    schedule = Schedule.of(np.arange(periods), 5, horizon, asked)
    assert (schedule.origins, schedule.horizon) == (origins, tested)
    assert schedule.until(origins[0]).max() + 1 == schedule.after(origins[0]).min()


def test_many_horizons_are_pooled():
    assert bands_of(np.arange(1, 6)).tolist() == [1, 2, 3, 4, 5]
    assert bands_of(np.array([1, 3, 4, 6, 7, 12, 13, 20])).tolist() == [1, 3, 6, 6, 12, 12, 20, 20]


@pytest.mark.parametrize(("market", "own"), [(0.5, 2.0), (3.0, 0.25)])
def test_the_variances_follow_the_errors_in_both_directions(market, own):
    origins = np.repeat(np.arange(5), 2)
    happened = market * (-1) ** origins + own * np.tile([1, -1], 5)
    none, ones = np.zeros(10), np.ones(10)
    found = _learnt(_Trials(origins, ones, none, none, happened, ones, ones))
    assert found == pytest.approx((1, 1, (market**2) ** (5 / 10), (own**2) ** (5 / 7)))
