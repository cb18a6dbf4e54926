"""Gini's choice and the iterative scan, against brute force from the papers' formulas."""

import itertools

import numpy as np
import pytest
from scipy.special import xlogy

from support.layers import column, point_layer
from support.running import TEMPORARY

OUT = {"OUTPUT": TEMPORARY, "OUTPUT_MEMBERS": TEMPORARY, "ID_FIELD": "place", "CASES_FIELD": "n"}
PLACES = 30


def town(seed):
    """Places, their people, and a risk that is raised around three of them."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1000, (PLACES, 2))
    risk = np.ones(PLACES)
    for centre, factor in enumerate([2.5, 2.0, 1.6]):
        risk[np.argsort(np.hypot(*(xy - xy[centre]).T))[: 2 + centre]] = factor
    return rng, xy, rng.integers(500, 3000, PLACES), risk


def discs(xy):
    """(windows, places): whether each holds each."""
    distances = np.linalg.norm(xy[:, None] - xy, axis=2)
    return (distances[:, None, :] <= distances[:, :, None]).reshape(-1, len(xy))


def poisson(cases, expected, total):
    with np.errstate(divide="ignore", invalid="ignore"):
        llr = xlogy(cases, cases / expected)
        llr += xlogy(total - cases, (total - cases) / (total - expected))
    return np.where((cases > expected) & (cases >= 2), llr, 0)


def reported(found):
    ranks, ids = (column(found["OUTPUT_MEMBERS"], name) for name in ("rank", "id"))
    return [sorted(map(int, ids[ranks == rank])) for rank in column(found["OUTPUT"], "rank")]


def lorenz_gini(cases, expected):
    """One less twice the area under the Lorenz curve."""
    order = np.argsort(cases / expected)
    heights = np.append(0, cases[order].cumsum()) / cases.sum()
    return 1 - (expected[order] / expected.sum()) @ (heights[1:] + heights[:-1])


def ginis_clusters(windows, cases, expected, least_llr):
    llr = poisson(windows @ cases, windows @ expected, cases.sum())
    choices = []
    for percent in (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50):
        left = llr * (windows @ expected <= percent / 100 * cases.sum())
        chosen = []
        while left.max() > least_llr:
            chosen.append(windows[left.argmax()])
            left[windows @ chosen[-1]] = 0
        parts = np.array([*chosen, ~np.any([np.zeros(PLACES, bool), *chosen], axis=0)])
        choices.append((lorenz_gini(parts @ cases, parts @ expected), chosen))
    return [np.flatnonzero(each).tolist() for each in max(choices, key=lambda each: each[0])[1]]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("replicates", [0, 999])
def test_ginis_choice_equals_brute_force(run, seed, replicates):
    rng, xy, people, risk = town(seed)
    cases = rng.poisson(people * risk / 40)
    expected = people * cases.sum() / people.sum()
    windows = discs(xy)
    critical = 0
    if replicates:
        small = windows[windows @ expected <= cases.sum() / 2].T
        null = rng.multinomial(cases.sum(), people / people.sum(), 999) @ small.astype(float)
        critical = np.quantile(poisson(null, expected @ small, cases.sum()).max(axis=1), 0.95)
    layer = point_layer(xy, place=np.arange(PLACES), n=cases, people=people)
    job = {"POPULATION_FIELD": "people", "REPLICATES": replicates, "MAX_CLUSTERS": 30, **OUT}
    found = run("scan", INPUT=layer, SECONDARY=1, **job)
    assert reported(found) == ginis_clusters(windows, cases, expected, critical)


def in_turn(windows, cases, expecting, rounds):
    """The places and the ratio of each round's best cylinder. ``cases`` is (places, periods)."""
    periods = cases.shape[1]
    spans = [
        slice(start, stop)
        for start, stop in itertools.combinations(range(periods + 1), 2)
        if stop - start <= max(1, periods // 2)
    ]
    is_left = np.ones(PLACES, dtype=bool)
    for _ in range(rounds):
        rest = cases * is_left[:, None]
        expected = expecting(rest, is_left)
        small = windows[windows @ expected.sum(axis=1) <= rest.sum() / 2]
        llr = np.max(
            [
                poisson(small @ rest[:, s].sum(1), small @ expected[:, s].sum(1), rest.sum())
                for s in spans
            ],
            axis=0,
        )
        yield np.flatnonzero(small[llr.argmax()] & is_left).tolist(), llr.max()
        is_left &= ~small[llr.argmax()]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("periods", [1, 4])
def test_the_iterative_scan_equals_brute_force(run, seed, periods):
    """In space under the Poisson model, and in space and time under the permutation model."""
    rng, xy, people, risk = town(seed)
    risks = np.column_stack([np.ones((PLACES, periods - 1)), risk])
    cases = rng.poisson(people[:, None] * risks / 20)

    def expecting(rest, is_left):
        sizes = people * is_left if periods == 1 else rest.sum(axis=1)
        return np.outer(sizes / sizes.sum(), rest.sum(axis=0))

    place, time = np.indices(cases.shape).reshape(2, -1)
    layer = point_layer(xy[place], place=place, t=time, n=cases.ravel(), people=people[place])
    model = {"POPULATION_FIELD": "people"} if periods == 1 else {"TIME_FIELD": "t"}
    found = run("scan", INPUT=layer, SECONDARY=2, REPLICATES=39, **model, **OUT)
    p_values = column(found["OUTPUT"], "p_value")
    assert len(p_values) >= 3
    assert p_values[:-1].max() <= 0.05 < p_values[-1]
    places, ratios = zip(*in_turn(discs(xy), cases, expecting, len(p_values)))
    assert reported(found) == list(places)
    assert column(found["OUTPUT"], "llr") == pytest.approx(ratios, rel=1e-9)
