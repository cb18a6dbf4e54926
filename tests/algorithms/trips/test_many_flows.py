"""Kriging all pairs at once, and the limits."""

import tracemalloc

import numpy as np
import pandas
import pytest
from scipy.spatial.distance import cdist

from netkrig import api
from netkrig.core.base.errors import NetKrigError
from netkrig.core.base.progress import SILENT
from netkrig.core.models.trips import flows, residuals
from netkrig.core.models.trips.gravity import Gravity, ObservedFlows, Zones
from netkrig.core.models.trips.travel_times import trip_places


def sample(rng, count, seen):
    origins, destinations = np.nonzero(~np.eye(count, dtype=bool))
    rows = rng.choice(len(origins), seen, replace=False)
    return origins[rows], destinations[rows]


@pytest.mark.parametrize("extent", [1e-3, 1, 30, 1e4])
def test_the_sums_of_exponentials_equal_those_term_by_term(monkeypatch, extent):
    monkeypatch.setattr(residuals, "PAIRS_IN_A_BLOCK", 1000)
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, extent, (45, 2))
    xy[1], xy[2] = xy[0], xy[0] + 1e-7 * extent
    weights = ObservedFlows(*sample(rng, 45, 200), rng.normal(size=200))
    found = np.vstack([sums for _, sums in residuals.exponential_sums(xy, weights, SILENT)])
    every = np.hstack([np.repeat(xy, 45, axis=0), np.tile(xy, (45, 1))])
    seen = np.hstack([xy[weights.origins], xy[weights.destinations]])
    np.testing.assert_allclose(
        found.ravel(), np.exp(-cdist(every, seen)) @ weights.flows, atol=2e-6
    )


@pytest.mark.parametrize(
    ("exact", "solved", "neighbours"), [(3000, 9000, None), (100, 9000, None), (100, 150, 48)]
)
def test_kriged_gravity_equals_the_prediction_pair_by_pair(monkeypatch, exact, solved, neighbours):
    monkeypatch.setattr("netkrig.core.engine.estimation.MAX_EXACT", exact)
    limits = {"MOST_FITTED_EXACTLY": exact, "MOST_SOLVED": solved, "FEW_PAIRS": 0}
    for name, value in limits.items():
        monkeypatch.setattr(residuals, name, value)
    rng = np.random.default_rng(1)
    xy = rng.uniform(0, 20_000, (30, 2))
    zones = Zones.of(xy, *rng.lognormal(7, 0.4, (2, 30)), cdist(xy, xy), False)
    gravity = Gravity(zones, "power", 1.5).flows()
    origins, destinations = sample(rng, 30, 200)
    pull = np.exp(np.sin(xy[origins, 0] / 3000 + xy[destinations, 1] / 5000))
    observed = ObservedFlows(
        origins, destinations, rng.poisson(gravity[origins, destinations] * pull)
    )
    model = residuals.fit_residuals(zones, gravity, observed, SILENT)
    assert model.neighbours == neighbours
    each = model.predict(trip_places(np.repeat(xy, 30, axis=0), np.tile(xy, (30, 1)))).centre
    assert each.std() > 0.3
    expected = zones.balance(gravity * np.exp(each.reshape(30, 30)))
    np.testing.assert_allclose(flows.kriged_gravity(zones, gravity, observed), expected, rtol=1e-6)


def test_whole_flows_are_compared_on_a_sample_with_their_zeros(monkeypatch):
    monkeypatch.setattr(flows, "MOST_COMPARED", 100)
    rng = np.random.default_rng(2)
    xy = rng.uniform(0, 100, (20, 2))
    zones = Zones.of(xy, np.ones(20), np.ones(20), cdist(xy, xy), False)
    truth = rng.poisson(1, (20, 20)) * zones.is_open
    found = flows.compared_flows(
        zones, ObservedFlows(*np.nonzero(truth), truth[truth > 0], True), 1
    )
    assert len({*zip(found.origins, found.destinations)}) == 100
    assert found.of(zones.is_open).all()
    np.testing.assert_array_equal(found.flows, found.of(truth))


def many_zones(count):
    x, y, p, a = np.random.default_rng(0).uniform(1000, 9000, (4, count))
    return pandas.DataFrame(
        {"id": range(count), "x": x, "y": y, "p": p, "a": a * p.sum() / a.sum()}
    )


@pytest.mark.parametrize(
    ("count", "settings", "message"),
    [
        (20_000, {}, "at most 10,000"),
        (10_001, {"output": False}, "at most 10,000"),
        (2001, {}, "at most 2,000. Skip that output"),
        (9000, {"output": False, "method": "balanced"}, "at most 1,500 zones"),
    ],
)
def test_too_many_zones_are_refused_before_any_matrix_is_made(count, settings, message):
    tracemalloc.start()
    with pytest.raises(NetKrigError, match=message):
        api.tools.odflows(many_zones(count), "id", "p", "a", xy_crs=6677, **settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * count**2


def test_gravity_holds_little_beside_the_costs_and_the_flows():
    zones = many_zones(1000)
    tracemalloc.start()
    api.tools.odflows(zones, "id", "p", "a", xy_crs=6677, mean_cost=3000, output=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2.6 * 8 * 1000**2
