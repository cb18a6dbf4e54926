"""Which rows a test hides, and what the simple methods make of the others."""

import numpy as np
import pytest

from netkrig.core.engine.validation import Validation
from netkrig.core.models.common.clock import Clock
from netkrig.core.models.common.places import Places
from netkrig.core.models.kriging.simple_methods import Described, simple_predictions
from netkrig.core.models.kriging.splits import NEW_PLACE, OUTAGE, splits_of
from netkrig.core.models.spacetime.backtest import simple_forecasts

RNG = np.random.default_rng(0)
SITES = RNG.uniform(0, 1000, (40, 2))
SITE, TIME = (each.ravel() for each in np.mgrid[:40, :48])
PANEL = Places(SITES[SITE], extra={"time": TIME * 1.0})


def test_every_site_is_new_once_and_an_outage_is_a_run_at_a_known_site():
    splits = list(splits_of(PANEL))
    new = [split.hidden[split.kinds == NEW_PLACE] for split in splits]
    assert np.sort(np.concatenate(new)).tolist() == list(range(len(SITE)))
    for split, rows in zip(splits, new):
        assert not set(split.known) & set(split.hidden)
        assert not set(SITE[rows]) & set(SITE[split.known])
        assert set(SITE[split.hidden[split.kinds != NEW_PLACE]]) <= set(SITE[split.known])
        out = split.hidden[split.kinds == OUTAGE]
        assert (np.diff(TIME[out])[np.diff(SITE[out]) == 0] == 1).all()
        assert np.bincount(SITE[out]).max() == 6


def test_a_trip_between_new_places_shares_no_end_with_a_known_one():
    ends = np.array([(a, b) for a in range(40) for b in range(40) if a != b])
    split = next(splits_of(Places(SITES[ends[:, 0]], extra={"trip": SITES[ends].reshape(-1, 4)})))
    new = ends[split.hidden[split.kinds == NEW_PLACE]]
    assert len(new) == 90
    assert not set(new.ravel()) & set(ends[split.known].ravel())


def test_large_data_are_tested_at_their_own_spacing():
    xy = np.mgrid[:300, :300].reshape(2, -1).T * 1.0
    split = next(splits_of(Places(xy)))
    assert len(split.known) <= 15_000
    known = set(map(tuple, xy[split.known]))
    assert np.mean([(x + 1, y) in known for x, y in xy[split.hidden]]) > 0.7


def test_the_simple_methods_by_hand():
    known = Described(
        Places(np.array([[0.0, 0], [3, 0], [9, 0]])), np.array([[1.0, 0], [1, 1], [1, 2]])
    )
    hidden = Described(Places(np.array([[1.0, 0]])), np.array([[1.0, 4]]))
    found = simple_predictions(known, np.array([1.0, 3, 5]), hidden, None)
    weighted = (1 + 3 / 4 + 5 / 64) / (1 + 1 / 4 + 1 / 64)
    assert [each[0] for each in found.values()] == pytest.approx([3, 9, 1, 3, weighted])


def test_a_table_of_means_recovers_each_sites_cycle_and_a_line_its_drift():
    is_hidden = (SITE == 3) & (TIME >= 20) & (TIME < 26)
    both = [
        Described(PANEL.take(rows), np.ones((rows.sum(), 1))) for rows in (~is_hidden, is_hidden)
    ]
    cyclic = RNG.normal(size=(40, 12))[SITE, TIME % 12] + RNG.normal(size=48)[TIME]
    for values, title in (
        (cyclic, "a table of each site's means over a cycle of 12 periods"),
        (SITE * TIME * 1.0, "a straight line between each site's values"),
    ):
        found = simple_predictions(both[0], values[~is_hidden], both[1], Clock("number"))
        np.testing.assert_allclose(found[title], values[is_hidden], atol=1e-3)


def test_the_simple_forecasts_by_hand():
    past, later = TIME < 40, (TIME == 45) & (SITE == 2)
    found = simple_forecasts(
        PANEL.take(past), (100.0 * SITE + TIME)[past], PANEL.take(later), 1, [4]
    )
    assert [each[0] for each in found.values()] == [239, 219.5, 237]


def test_rows_of_one_place_that_fail_together_count_as_one():
    errors = np.repeat([3.0] * 5 + [0.0] * 45, 10)
    validation = Validation(errors, errors, np.ones(500))
    assert validation.independent_count(None) == 500
    assert validation.independent_count(np.arange(500) // 10) == 50


def test_a_profile_is_scaled_by_how_busy_the_other_sites_were():
    site, time = (each.ravel() for each in np.mgrid[:3, :16])
    values = (site + 1) * (time % 4 + 1) * np.where(time == 9, 3.0, 1.0)
    places = Places(np.column_stack([100.0 * site, 0 * site]), extra={"time": 1.0 * time})
    is_hidden = (site == 0) & (time == 9)
    both = [
        Described(places.take(rows), np.ones((rows.sum(), 1))) for rows in (~is_hidden, is_hidden)
    ]
    found = simple_predictions(both[0], values[~is_hidden], both[1], Clock("number"))
    # Its usual 2, times the others' 3 over their mean of (1 + 1 + 3 + 1) / 4.
    assert found["means over 4 periods, scaled by the other sites"] == pytest.approx(2 * 3 / 1.5)
