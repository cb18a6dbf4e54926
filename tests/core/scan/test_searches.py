"""Each search against brute force on small random studies, and its error rate."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from netkrig.core.base.executor import SERIAL, Threads
from netkrig.core.base.progress import SILENT
from netkrig.core.scan import cylinders, window_search
from netkrig.core.scan.search import Limits, replicate
from support.scans import SEARCHES, make_search, random_study, small_map


def llr(study, cases, expected):
    """From the papers' formulas, for one window."""

    def term(count, size):
        return count * math.log(count / size) if count > 1e-9 else 0.0

    total = study.total
    if not hasattr(study, "people"):
        return term(cases, expected) + term(total - cases, total - expected)
    everyone, inside = study.people.sum(), expected / study.rate

    def binomial(count, size):
        return term(count, size) + term(size - count, size)

    return (
        binomial(cases, inside)
        + binomial(total - cases, everyone - inside)
        - binomial(total, everyone)
    )


def best_of(study, table, sets, limits, allowed=lambda members, span: True):
    periods, best = table.shape[1], 0.0
    for members, penalty in sets:
        if study.expected[members].sum() > limits.share * study.total * (1 + 1e-12):
            continue
        for start, stop in itertools.combinations(range(periods + 1), 2):
            span = slice(start, stop)
            if stop - start > limits.longest(periods) or (limits.prospective and stop < periods):
                continue
            cases, expected = table[members, span].sum(), study.expected[members, span].sum()
            fewest = limits.fewest_high if cases > expected else limits.fewest_low
            wanted = limits.high if cases > expected else limits.low
            wanted = wanted and cases >= fewest and stop - start >= limits.shortest
            if wanted and allowed(members, span):
                best = max(best, penalty * llr(study, cases, expected))
    return best


def discs(xy, shape=1.0, angle=0.0):
    for centre in xy:
        along, across = (
            (xy - centre) @ [f(angle) for f in pair]
            for pair in ([math.cos, math.sin], [lambda a: -math.sin(a), math.cos])
        )
        reach = np.hypot(along / shape, across)
        yield from (
            (np.flatnonzero(reach <= r), (4 * shape / (1 + shape) ** 2) ** 0.5) for r in reach
        )


def connected_sets(xy, graph, count):
    for centre, place in enumerate(xy):
        others = np.argsort(np.hypot(*(xy - place).T))[1:count]
        for size in range(count):
            for chosen in itertools.combinations(others, size):
                if nx.is_connected(graph.subgraph([centre, *chosen])):
                    yield [centre, *chosen], 1.0


def check(search, sets, limits, allowed=None):
    study, null = search.study, search.null(5, 6, SERIAL, SILENT)
    tables = [study.cases, *(replicate(study, 5, number) for number in range(6))]
    found = search.clusters(3, SILENT)
    expected = [best_of(study, t, sets, limits, *([allowed(t)] if allowed else [])) for t in tables]
    np.testing.assert_allclose([found[0].statistic, *null], expected, atol=1e-8)
    members = np.concatenate([cluster.locations for cluster in found])
    assert len(set(members)) == len(members)


LIMITS = [
    Limits(),
    Limits(0.3, duration=4, prospective=True),
    Limits(low=True),
    Limits(high=False, low=True),
    Limits(duration=4, low=True, shortest=2, fewest_high=9, fewest_low=3),
]


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("model", ["poisson", "bernoulli", "permutation"])
@pytest.mark.parametrize("events", [40, 3000])
def test_circles_equal_brute_force(model, limits, events):
    xy, graph = small_map(events, 14)
    study = random_study(events, model, (14, 5), events)
    check(make_search("circles", study, xy, graph, limits), list(discs(xy)), limits)


def test_cylinders_taken_in_lots_give_the_same(monkeypatch):
    (xy, graph), study = small_map(0, 14), random_study(0, "poisson", (14, 9), 30)
    whole = make_search("circles", study, xy, graph, LIMITS[2]).clusters(5, SILENT)
    monkeypatch.setattr(cylinders, "CYLINDERS_AT_ONCE", 40)
    search = make_search("circles", study, xy, graph, LIMITS[2])
    check(search, list(discs(xy)), LIMITS[2])
    assert [each.key() for each in search.clusters(5, SILENT)] == [each.key() for each in whole]


def test_many_small_locations_are_tested_in_bands_without_loss():
    xy, graph = small_map(0, 70)
    study = random_study(0, "poisson", (70, 1), 25)
    check(
        make_search("circles", study, xy, graph, Limits(low=True)),
        list(discs(xy)),
        Limits(low=True),
    )


def test_ellipses_equal_brute_force():
    (xy, graph), study = small_map(1, 9), random_study(1, "poisson", (9, 1), 60)
    shapes = [
        (s, math.pi * n / c)
        for s, c in [(1, 1), (1.5, 4), (2, 6), (3, 9), (4, 12), (5, 15)]
        for n in range(c)
    ]
    sets = [each for shape in shapes for each in discs(xy, *shape)]
    check(make_search("ellipses", study, xy, graph, Limits()), sets, Limits())


@pytest.mark.parametrize(
    ("periods", "limits"),
    [(1, LIMITS[0]), (1, LIMITS[2]), (1, Limits(fewest_high=30)), (4, LIMITS[0]), (4, LIMITS[1])],
)
def test_tangos_scan_equals_brute_force(periods, limits):
    (xy, graph), study = small_map(2, 12), random_study(2, "poisson", (12, periods), 90)
    check(
        make_search("tango", study, xy, graph, limits), list(connected_sets(xy, graph, 6)), limits
    )


@pytest.mark.parametrize(
    ("periods", "limits"),
    [(1, Limits()), (1, Limits(0.2)), (3, Limits()), (4, Limits(shortest=2, fewest_high=10))],
)
@pytest.mark.parametrize("seed", range(3))
def test_the_restricted_scan_equals_brute_force(seed, periods, limits):
    (xy, graph), study = small_map(seed, 12), random_study(seed, "poisson", (12, periods), 90)

    def allowed(table):
        def is_high(members, span):
            cases, usual = (
                table[members, span].sum(axis=1),
                study.expected[members, span].sum(axis=1),
            )
            return (
                stats.poisson.sf(cases, usual) + stats.poisson.pmf(cases, usual) / 2 < 0.45
            ).all()

        return is_high

    sets = list({frozenset(m): (m, p) for m, p in connected_sets(xy, graph, 6)}.values())
    check(make_search("restricted", study, xy, graph, limits, alpha=0.45), sets, limits, allowed)


def exhaustive(study, graph, limits):
    """The best connected set of units with events, by growing every one."""
    units = nx.cartesian_product(graph, nx.path_graph(study.cases.shape[1]))
    units = units.subgraph(unit for unit in units if study.cases[unit])
    bit = {unit: 1 << n for n, unit in enumerate(units)}
    around = [sum(bit[other] for other in units[unit]) for unit in units]
    masks = np.arange(1, 2 ** len(bit))
    reached = masks & -masks
    for _ in bit:
        for position, others in enumerate(around):
            reached |= np.where(reached >> position & 1, others & masks, 0)
    members = masks[reached == masks, None] >> np.arange(len(bit)) & 1
    cases, expected = (
        members @ [table[unit] for unit in units] for table in (study.cases, study.expected)
    )
    fits = (cases > expected) & (cases >= 2) & (expected <= limits.share * study.total)
    return study.llr(cases[fits], expected[fits]).max()


def test_the_hierarchical_search_comes_close_to_the_exhaustive_optimum():
    shares, limits = [], Limits(duration=2)
    for seed in range(40):
        (xy, graph), study = small_map(seed, 8), random_study(seed, "poisson", (8, 2), 45)
        best = make_search("hierarchical", study, xy, graph, limits).clusters(1, SILENT)[0]
        units = [
            (a, t) for a, s, e in zip(best.locations, best.starts, best.stops) for t in range(s, e)
        ]
        assert nx.is_connected(nx.cartesian_product(graph, nx.path_graph(2)).subgraph(units))
        assert best.statistic == pytest.approx(
            llr(study, *(best.shares(t).sum() for t in (study.cases, study.expected)))
        )
        shares.append(best.statistic / exhaustive(study, graph, limits))
    assert max(shares) <= 1 + 1e-9
    assert np.mean(shares) >= 0.95


@pytest.mark.parametrize("name", SEARCHES)
def test_the_seed_alone_decides_the_result(name, monkeypatch):
    (xy, graph), study = small_map(0, 20), random_study(0, "poisson", (20, 4), 100)
    search = make_search(name, study, xy, graph, Limits())
    alone = search.null(7, 12, SERIAL, SILENT)
    monkeypatch.setattr(window_search, "TASK_WORK", 500)
    monkeypatch.setattr(window_search, "MAX_BATCH", 5)
    np.testing.assert_allclose(search.null(7, 12, Threads(3), SILENT), alone, rtol=1e-12)
    assert (search.null(8, 12, SERIAL, SILENT) != alone).any()
