"""Cycles, their neighbours, and the gaps of a panel, against values worked by hand."""

import numpy as np
import pytest

from netkrig.core.base.errors import NetKrigError
from netkrig.core.covariance.cycles import DAY, WEEK, Cycle
from netkrig.core.covariance.panel import Panel
from netkrig.core.covariance.sites import Pairs, Sites
from netkrig.core.covariance.term import Survey
from netkrig.core.covariance.terms.cycle_effects import CycleEffects
from netkrig.core.covariance.terms.space_time import Timing
from netkrig.core.models.common.clock import Clock
from netkrig.core.models.common.places import Places
from netkrig.core.models.common.training import Training, TrendSettings
from netkrig.core.models.spacetime.finding_cycles import has_momentum, likely_cycles
from netkrig.core.models.spacetime.gaps import Gaps

MONDAY = 19723  # 1 January 2024
HOUR = 1 / 24
HOURLY = Clock("second")


def among(kernel, times, values):
    sites = Sites({"time": MONDAY + np.array(times, dtype=float)})
    return kernel(Pairs.grid(sites, sites), values)[0]


def panel(sites, times):
    xy = np.random.default_rng(0).uniform(0, 1000, (sites, 2))
    return Places(np.repeat(xy, len(times), axis=0), extra={"time": np.tile(times, sites)})


def test_a_day_s_cycle_tells_working_days_from_rest():
    cycle = Cycle(DAY, 1.0, HOUR, holidays=(MONDAY + 2,))
    found = among(cycle, [0, 1, 2, 5, 0.25], {"day_smoothness": 0.2, "day_likeness": 0.4})
    h = np.sin(np.pi / 4) / np.pi / 0.2
    np.testing.assert_allclose(found, [1, 1, 0.4, 0.4, (1 + h) * np.exp(-h)], atol=1e-9)


def test_in_a_week_a_holiday_is_a_sunday():
    cycle = Cycle(WEEK, 7.0, 1.0, holidays=(MONDAY + 9,))
    found = among(cycle, [6, 9, 13, 16], {"week_smoothness": 0.1})
    np.testing.assert_allclose(found, [1, 1, 1, 0], atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_the_term_is_a_covariance_with_the_right_slopes(seed):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1000, (6, 2))[rng.integers(6, size=60)]
    sites = Sites({"xy": xy, "time": MONDAY + rng.uniform(0, 40, 60)})
    cycle = Cycle((DAY, WEEK)[seed % 2], (1.0, 7.0)[seed % 2], HOUR, (MONDAY + 3,))
    term = CycleEffects(cycle, Timing(HOUR, 40.0, has_repeats=True))
    values = {p.name: p.starts[0] * rng.uniform(0.3, 1) for p in term.parameters(Survey(sites, 1))}
    pairs = Pairs.grid(sites, sites)
    matrix, slopes = term.kernel().evaluate(pairs, values, values)
    assert np.linalg.eigvalsh(matrix).min() > -1e-10
    for name, value in values.items():
        moved = term.kernel()(pairs, {**values, name: value * (1 + 1e-7)})
        np.testing.assert_allclose(value * slopes[name], (moved - matrix) / 1e-7, atol=1e-5)


def test_an_outage_finds_the_same_hour_of_other_working_days():
    places = panel(5, MONDAY + np.arange(21 * 24) * HOUR)
    times = places.extra["time"] - MONDAY
    is_own = (places.xy == places.xy[0]).all(axis=1)
    kept = ~(is_own & (times >= 7) & (times < 12))
    pool = Sites({"xy": places.xy[kept], "time": places.extra["time"][kept]})
    finder = Panel(Cycle(DAY, 1.0, HOUR), 5000.0).finders(pool, {"day_smoothness": 0.1})[0]
    rows = finder(Sites({"xy": places.xy[:1], "time": np.array([MONDAY + 9 + 8 * HOUR])}), 64)[0]
    own = times[kept][rows[is_own[kept][rows]]]
    assert set(own[np.isclose(own % 1, 8 * HOUR)].astype(int)) == {
        0,
        1,
        2,
        3,
        4,
        14,
        15,
        16,
        17,
        18,
    }


@pytest.mark.parametrize("length", [4, 7, 12, 24])
def test_plain_numbers_get_the_cycle_that_they_have(length):
    rng = np.random.default_rng(length)
    places = panel(5, np.arange(120.0))
    own = rng.normal(size=(5, length))[:, np.arange(120) % length].ravel()
    training = Training.of(places, own + rng.normal(0, 0.5, 600), TrendSettings())
    assert [cycle.length for cycle in likely_cycles(training, Clock("number"))] == [length]


def test_a_walk_has_momentum_and_noise_has_none():
    noise = np.random.default_rng(0).normal(size=(40, 10))
    places = panel(40, np.arange(10.0))
    found = [
        has_momentum(Training.of(places, each.ravel(), TrendSettings()))
        for each in (noise.cumsum(axis=1), noise)
    ]
    assert found == [True, False]


@pytest.mark.parametrize("jitter", [0, 0.002])
def test_gaps_are_the_cells_without_a_row_but_not_the_nights(jitter):
    rng = np.random.default_rng(0)
    hours = np.flatnonzero(np.arange(5 * 24) % 24 // 6 % 3)
    whole = panel(4, MONDAY + hours * HOUR)
    is_lost = (rng.random(len(whole)) < 0.2) | (np.tile(hours, 4) == 58)
    places = whole.take(~is_lost)
    places = places.adding(time=places.extra["time"] + rng.uniform(0, jitter, len(places)))
    gaps = Gaps.of(places, HOURLY)
    found = sorted(zip(places.xy[gaps.nearest, 0], np.round((gaps.times - MONDAY) * 24)))
    assert found == sorted(zip(whole.xy[is_lost, 0], np.tile(hours, 4)[is_lost]))


def test_gaps_keep_to_the_ends_of_months():
    ends = (np.arange("2023-02", "2024-02", dtype="datetime64[M]").astype("M8[D]") - 1).astype(
        float
    )
    gaps = Gaps.of(panel(2, np.delete(ends, [1, 7])), Clock("day"))
    assert gaps.times.tolist() == [ends[1], ends[7]] * 2


def test_places_that_never_repeat_have_no_gaps_to_fill():
    rng = np.random.default_rng(0)
    with pytest.raises(NetKrigError, match="observed again"):
        Gaps.of(Places(rng.random((30, 2)), extra={"time": np.arange(30.0)}), Clock("number"))
