"""Which rows are one site, on simulated sites whose truth is known."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from netkrig.core.models.common.same_site import NO_SITE, Records, SiteRegister, link


def lattice(spacing, side=6):
    return spacing * np.indices((side, side)).reshape(2, -1).T + (380_000.0, 3_950_000.0)


def records(xy, times=0, ids=""):
    columns = (np.broadcast_to(each, len(xy)) for each in (times, np.array(ids, dtype=str)))
    times, ids = columns
    return Records(np.array(xy, dtype=float), times.astype(float), ids.astype(object))


SITES = lattice(500)
NUMBERS = np.arange(len(SITES))


def found(xy, ids="", times=0, sites=SITES):
    numbers = np.arange(len(sites))
    register = SiteRegister.empty().adding(records(sites, ids=numbers), numbers)
    return register.find(records(xy, times, ids)).site.tolist()


def linked(editions, ids=None, values=None):
    """The sites of each of some yearly lists of places."""
    years = np.repeat(np.arange(len(editions)), [len(each) for each in editions])
    rows = records(np.vstack(editions), years, "" if ids is None else np.concatenate(ids))
    site = link(rows, np.arange(len(years)) if values is None else values, years)
    return [site[years == year] for year in range(len(editions))]


def moved(row, metres):
    xy = SITES.copy()
    xy[row, 0] += metres
    return xy


@pytest.mark.parametrize("seed", range(10))
def test_shaky_coordinates_with_gaps_give_the_true_sites_in_any_order(seed):
    rng = np.random.default_rng(seed)
    spacing, shake = [(3, 0.05), (40, 0.5), (500, 4)][seed % 3]
    truth, years = np.nonzero(rng.random((36, 8)) < 0.8)
    order = rng.permutation(len(truth))
    truth, years = truth[order], years[order]
    xy = lattice(spacing)[truth] + rng.uniform(-shake, shake, (len(truth), 2))
    site = link(records(xy, years), rng.normal(size=len(xy)), years)
    np.testing.assert_array_equal(site[:, None] == site, truth[:, None] == truth)


@pytest.mark.parametrize("metres", [0.005, 0.6, 8])
def test_one_feature_alone_finds_its_site(metres):
    assert found(moved(3, metres)[[3]]) == [3]


def test_a_longer_move_counts_only_in_a_new_edition_of_the_list():
    assert found(moved(3, 20)) == NUMBERS.tolist()
    assert found(moved(3, 20)[[3]]) == [NO_SITE]
    assert found(SITES + np.array([20, 0])) == [NO_SITE] * 36
    assert found(moved(3, 60))[3] == NO_SITE


@pytest.mark.parametrize("metres", [0.5, 6, 20])
def test_a_place_beside_a_site_that_is_present_is_its_neighbour(metres):
    both = np.vstack([SITES + 0.005, moved(3, metres)[3]])
    assert found(both) == [*NUMBERS, NO_SITE]
    first, second, third = linked([SITES, both, both])
    np.testing.assert_array_equal(second, third)
    np.testing.assert_array_equal(second[:-1], first)
    assert second[-1] not in first


def test_features_with_their_own_times_are_no_rivals():
    assert found([SITES[3] + 2, SITES[3] - 2], times=[1, 2]) == [3, 3]


def test_dense_sensors_and_fine_lattices_are_not_matched():
    sensors = lattice(4)
    assert found(sensors + 0.05, sites=sensors) == NUMBERS.tolist()
    assert set(found(sensors + np.array([1.5, 1]), sites=sensors)) == {NO_SITE}
    pixels = lattice(23.7, 110) + 3
    matched = pixels[np.array(found(pixels)) != NO_SITE]
    assert (cdist(pixels, SITES) < 5).sum() > 3
    assert (cdist(matched, SITES).min(axis=1) <= 1).all()


def test_houses_that_are_sold_once_stay_apart():
    rng = np.random.default_rng(0)
    houses = lattice(12, 60)[rng.permutation(3600)[:600]]
    assert len(set(np.concatenate(linked(np.split(houses, 10))))) == 600


def test_a_lot_that_follows_another_after_years_is_a_new_site():
    absent = np.delete(SITES, 3, axis=0)
    years = linked([SITES, SITES, absent, absent, absent, moved(3, 15)])
    assert years[-1][3] not in years[0]
    years = linked([SITES, SITES, moved(3, 15)])
    np.testing.assert_array_equal(years[0], years[-1])


def test_two_editions_of_one_history_are_one_site():
    xy = np.repeat(np.vstack([SITES, moved(3, 4)]), 3, axis=0)
    years = np.tile(np.arange(3), 72)
    prices = np.tile(np.arange(108), 2)
    assert link(records(xy, years), prices, years).max() == 35
    assert link(records(xy, years), np.arange(216), years).max() == 36


def test_an_id_decides():
    assert found(moved(3, 200)[[3]], ids=3) == [3]
    assert found(moved(3, 2), ids=np.where(NUMBERS == 3, 99, NUMBERS))[3] == NO_SITE
    sensors = lattice(4)
    assert found(sensors[[1, 0]], ids=[0, 1], sites=sensors) == [0, 1]
    first, second = linked([SITES, moved(3, 200)], [NUMBERS, NUMBERS])
    np.testing.assert_array_equal(first, second)
    first, second = linked([SITES, moved(3, 2)], [NUMBERS, np.where(NUMBERS == 3, 99, NUMBERS)])
    assert second[3] not in first


def test_an_id_that_is_used_again_elsewhere_does_not():
    assert found(moved(3, 9000), ids=NUMBERS)[3] == NO_SITE
    assert found([SITES[3], moved(3, 200)[3]], ids=3) == [3, NO_SITE]
    first, second = linked([SITES, moved(3, 9000)], [NUMBERS, NUMBERS])
    assert second[3] not in first


@pytest.mark.parametrize(
    "ids", [np.roll(NUMBERS, 1), NUMBERS + 100, [1, 0, *NUMBERS[2:]], ["", *NUMBERS[1:]]]
)
def test_renumbered_sites_are_known_by_their_places(ids):
    assert found(SITES + 0.005, ids=ids) == NUMBERS.tolist()
    first, second = linked([SITES, SITES + 0.005], [NUMBERS.astype(str), np.array(ids, dtype=str)])
    np.testing.assert_array_equal(first, second)
