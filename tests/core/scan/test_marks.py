"""The models of values, categories and survival times, against brute force and under their null."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from netkrig.core.base.executor import SERIAL
from netkrig.core.base.progress import SILENT
from netkrig.core.scan.search import Limits
from support.scans import MARKS, false_alarms, make_search, random_study, small_map


def is_wanted(limits, is_high, cases):
    if is_high:
        return limits.high and cases >= limits.fewest_high
    return limits.low and cases >= limits.fewest_low


def normal(rows, inside, limits):
    weights = np.ones(len(inside)) if rows.weights is None else rows.weights

    def fit(part):
        mean = np.average(rows.values[part], weights=weights[part])
        return mean, weights[part] @ (rows.values[part] - mean) ** 2

    (mean_in, left_in), (mean_out, left_out) = fit(inside), fit(~inside)
    wanted = inside.sum() >= 2 and is_wanted(limits, mean_in > mean_out, inside.sum())
    return wanted * len(inside) / 2 * math.log(fit(slice(None))[1] / (left_in + left_out))


def exponential(rows, inside, limits):
    def fit(part):
        events = (1 - rows.censored[part]).sum()
        rate = events / rows.values[part].sum()
        return events, rate, events * math.log(rate) if events else 0.0

    within, outside = fit(inside), fit(~inside)
    wanted = is_wanted(limits, within[1] > outside[1], within[0])
    return wanted * (within[2] + outside[2] - fit(slice(None))[2])


def categories(rows, inside, limits, is_ordered):
    """Every way to pool neighbouring categories, of which the ordinal model needs one in order."""
    table = np.array([np.bincount(rows.values[part], minlength=3) for part in (inside, ~inside)])
    best = 0.0
    for starts in ([0, 1, 2], [0, 1], [0, 2]) if is_ordered else ([0, 1, 2],):
        pooled = np.add.reduceat(table, starts, axis=1)
        steps = np.diff(pooled[0] / pooled.sum(axis=0))
        is_in_order = (limits.high and (steps >= 0).all()) or (limits.low and (steps <= 0).all())
        if is_in_order or not is_ordered:
            usual = np.outer(pooled.sum(axis=1), pooled.sum(axis=0)) / pooled.sum()
            best = max(best, (pooled * np.log(np.maximum(pooled, 1) / usual)).sum())
    return best


FORMULAS = {
    "normal": normal,
    "weighted": normal,
    "exponential": exponential,
    "ordinal": lambda *given: categories(*given, True),
    "multinomial": lambda *given: categories(*given, False),
}


@pytest.mark.parametrize(
    ("periods", "limits"),
    [
        (1, Limits()),
        (4, Limits(low=True)),
        (4, Limits(0.4, duration=3, prospective=True, high=False, low=True)),
        (30, Limits(duration=5, shortest=4)),
        (30, Limits(prospective=True, shortest=9)),
    ],
)
@pytest.mark.parametrize("model", MARKS)
def test_the_best_cylinder_equals_brute_force(model, periods, limits):
    check_best(model, periods, limits)


@pytest.mark.parametrize("model", ["normal", "weighted", "exponential"])
def test_the_fewest_cases_are_values_or_events(model):
    check_best(model, 4, Limits(low=True, fewest_high=8, fewest_low=7))


def check_best(model, periods, limits):
    xy, graph = small_map(3, 9)
    study = random_study(3, model, (9, periods), 40)
    rows = study.rows
    best = 0.0
    for centre, edge in itertools.product(xy, xy):
        reach = np.hypot(*(xy - centre).T)[rows.locations] <= np.hypot(*(edge - centre))
        for start, stop in zip(*limits.intervals(periods)):
            inside = reach & (rows.periods >= start) & (rows.periods < stop)
            if inside.any() and reach.mean() <= limits.share:
                best = max(best, FORMULAS[model](rows, inside, limits))
    found = make_search("circles", study, xy, graph, limits).clusters(1, SILENT)
    assert found[0].statistic == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("name", ["ellipses", "tango", "streets"])
@pytest.mark.parametrize("model", MARKS)
def test_pruning_loses_no_replicates_maximum(model, name):
    xy, graph = small_map(4, 8)
    study = random_study(4, model, (8, 3), 50)
    limits = Limits(low=True)
    search = make_search(name, study, xy, graph, limits)
    expected = []
    for number in range(4):
        tables = study.tallies(study.draw(np.random.default_rng([5, number])))
        by_period = np.stack(tables, axis=-1)
        values = [
            group.penalty * limits.statistic(study, *group.all_sums(by_period)[:, period].T).max()
            for group in search.groups
            for period in range(3)
        ]
        expected.append(max(values))
    np.testing.assert_allclose(search.null(5, 4, SERIAL, SILENT), expected, atol=1e-8)


@pytest.mark.parametrize("model", ["normal", "weighted"])
def test_the_restricted_scan_of_values_is_the_best_of_tangos_high_sets(model):
    xy, graph = small_map(6, 14)
    study = random_study(6, model, (14, 1), 25)
    tables = np.stack(study.tallies(study.observed), axis=-1)[:, 0]
    best = 0.0
    for group in make_search("tango", study, xy, graph, Limits()).groups:
        values = Limits().statistic(study, *group.all_sums(tables).T)
        best = max(best, values[~group.touching(tables[:, 0] <= 0)].max(initial=0))
    found = make_search("restricted", study, xy, graph, Limits(), alpha=0.5).clusters(1, SILENT)
    assert found[0].statistic == pytest.approx(best)


@pytest.mark.parametrize("model", MARKS)
def test_one_study_in_twenty_shows_a_cluster_by_chance(model):
    low, high = stats.binom.interval(0.99, 150, 0.05)
    assert low <= false_alarms("circles", model, 150, shape=(8, 2)) <= high
