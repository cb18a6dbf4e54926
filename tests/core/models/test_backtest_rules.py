"""What a backtest's origins are, and what is learnt from them."""

import numpy as np
import pytest

from netkrig.core.engine.validation import Validation
from netkrig.core.models.common.places import Places
from netkrig.core.models.kriging.splits import splits_of
from netkrig.core.models.spacetime.backtest import HorizonScore
from netkrig.core.models.spacetime.schedule import Schedule, bands_of
from netkrig.core.models.spacetime.weighing import _learnt, _rising, _Trials
from netkrig.reports.backtest import backtest_verdicts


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
    found = _learnt(_Trials(origins, ones, none, none, happened, ones, ones, none))
    assert found == pytest.approx((1, 1, (market**2) ** (5 / 10), (own**2) ** (5 / 7), 1))


def test_new_places_have_a_factor_of_their_own():
    origins = np.repeat(np.arange(5), 12)
    is_new = np.tile(np.repeat([0.0, 1.0], 6), 5)
    happened = np.where(is_new, 3.0, 0.5) * np.tile([1, -1], 30)
    none, ones = np.zeros(60), np.ones(60)
    found = _learnt(_Trials(origins, ones, none, none, happened, ones, ones, is_new))
    assert found[3:] == pytest.approx((0.25 ** (5 / 7), 9 ** (5 / 7)))


def test_a_factor_falls_no_faster_than_the_horizon_grows():
    assert _rising((4.0, 1.0, 2.0)) == (4.0, 2.0, 2.0)


def test_a_long_panel_is_tested_on_whole_stretches_of_neighbouring_sites():
    xy = np.random.default_rng(0).uniform(0, 1e4, (100, 2))
    places = Places(np.repeat(xy, 2000, axis=0), extra={"time": np.tile(np.arange(2000.0), 100)})
    split = next(splits_of(places))
    sites, counts = np.unique(split.known // 2000, return_counts=True)
    assert 18 <= len(sites) <= 40
    assert counts.min() > 300
    assert (split.known % 2000).min() == 1600


def test_the_verdict_names_no_method_that_lost_at_one_of_its_horizons():
    def off_by(error):
        return Validation(np.zeros(4), np.full(4, error), np.ones(4))

    def score(horizon, last, cycle):
        simple = {"the last value": off_by(last), "the last cycle": off_by(cycle)}
        named = {"horizon": horizon, "first": horizon, "model": off_by(2.0), "simple": simple}
        return HorizonScore(**{**dict.fromkeys(HorizonScore._fields), **named})

    scores = [score(1, 1.0, 3.0), score(2, 3.0, 1.0), score(3, 3.0, 3.0)]
    said = next(backtest_verdicts(scores, "z", 1)).headline
    assert said.endswith("did not beat the best simple method at horizon 1, 2.")
