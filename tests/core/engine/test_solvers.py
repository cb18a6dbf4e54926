import numpy as np
import pytest
from scipy.spatial import cKDTree

from netkrig.core.base.progress import SILENT
from netkrig.core.covariance.network import locate
from netkrig.core.covariance.proposals import NONE
from netkrig.core.covariance.sites import Pairs
from netkrig.core.engine import neighbours
from netkrig.core.engine.blocks import Blocks
from netkrig.core.engine.exact import ExactSolver
from netkrig.core.engine.exact_likelihood import ExactLikelihood
from netkrig.core.engine.neighbourhoods import NeighbourhoodSolver
from netkrig.core.engine.neighbours import NeighbourSearch, coarse_to_fine, earlier_neighbours
from netkrig.core.engine.problem import NotPositiveDefinite, Problem
from netkrig.core.engine.vecchia import VecchiaLikelihood
from support import oracles
from support.fields import HYBRID, hybrid_field, hybrid_model, station_graph

RNG = np.random.default_rng(3)
GRAPH = station_graph(*oracles.random_network(RNG))
MODEL = hybrid_model(GRAPH)


def sites(count, terms=3):
    design = np.column_stack([np.ones(count), RNG.normal(size=(count, 2))])[:, :terms]
    return locate(GRAPH, RNG.uniform(0, 10_000, (count, 2))).adding(design=design)


def problem_of(count, terms=3):
    observed = sites(count, terms)
    return Problem(MODEL, observed, 5 + hybrid_field(RNG, observed["xy"], GRAPH))


def oracle(problem, targets):
    cross = MODEL.signal(Pairs.grid(problem.sites, targets), HYBRID)
    matrix = MODEL.matrix(problem.sites, HYBRID)
    return oracles.universal_kriging(
        matrix, cross, HYBRID["sill"], problem.design, targets["design"], problem.observed
    )


def whole_neighbourhoods(problem):
    trend = VecchiaLikelihood(problem, HYBRID, len(problem), 10_000, SILENT).trend(HYBRID, SILENT)
    return NeighbourhoodSolver(problem, HYBRID, len(problem), trend)


@pytest.mark.parametrize("terms", [0, 1, 3])
def test_both_solvers_equal_the_bordered_system(terms):
    large, small, targets = problem_of(300, terms), problem_of(40, terms), sites(25, terms)
    exact = ExactSolver(large, HYBRID).predict(targets)
    np.testing.assert_allclose(exact, oracle(large, targets), atol=1e-10)
    nearby = whole_neighbourhoods(small).predict(targets)
    np.testing.assert_allclose(nearby, oracle(small, targets), atol=1e-10)


@pytest.mark.parametrize("groups", [None, np.arange(60) % 5, np.arange(60) // 2])
def test_leaving_out_equals_solving_again_without(groups):
    problem = problem_of(60)
    errors, variances = ExactSolver(problem, HYBRID).leave_out(groups)
    labels = np.arange(60) if groups is None else groups
    for label in np.unique(labels):
        out, rest = np.flatnonzero(labels == label), np.flatnonzero(labels != label)
        mean, variance = oracle(problem.take(rest), problem.sites.take(out))
        np.testing.assert_allclose(errors[out], problem.observed[out] - mean, atol=1e-10)
        np.testing.assert_allclose(variances[out], variance + HYBRID["nugget"], atol=1e-10)


@pytest.mark.parametrize("small_group", [1, 100])
@pytest.mark.parametrize("groups", [None, np.arange(40) % 4])
def test_local_validation_sees_nothing_of_the_group(groups, small_group, monkeypatch):
    monkeypatch.setattr(neighbours, "SMALL_GROUP", small_group)
    problem = problem_of(40, terms=0)
    expected = ExactSolver(problem, HYBRID).leave_out(groups)
    np.testing.assert_allclose(
        whole_neighbourhoods(problem).leave_out(groups), expected, atol=1e-10
    )


@pytest.mark.parametrize("groups", [None, np.arange(30) % 3])
def test_the_only_observation_of_a_category_cannot_be_validated(groups):
    problem = problem_of(30)
    problem.design[:, 2] = np.arange(30) == 7
    errors, _ = ExactSolver(problem, HYBRID).leave_out(groups)
    assert np.flatnonzero(np.isnan(errors)).tolist() == [7]


@pytest.mark.parametrize("profile", [False, True])
@pytest.mark.parametrize("kind", ["exact", "whole vecchia", "vecchia"])
def test_likelihoods_and_their_gradients(kind, profile):
    problem, names = problem_of(70), list(HYBRID)
    if kind == "exact":
        likelihood = ExactLikelihood(problem)
    else:
        likelihood = VecchiaLikelihood(problem, HYBRID, 8 if kind == "vecchia" else 70, 99, SILENT)
    score = likelihood.score(HYBRID, names, profile, SILENT)
    if kind != "vecchia":
        matrix = score.scale * MODEL.matrix(problem.sites, HYBRID)
        expected = oracles.restricted_log_likelihood(matrix, problem.design, problem.observed)
        assert -score.value == pytest.approx(expected, abs=1e-8)
    for name, slope, of_scale in zip(names, score.gradient, score.scale_gradient):
        up, down = (
            likelihood.score({**HYBRID, name: HYBRID[name] * (1 + h)}, [], profile, SILENT)
            for h in (1e-6, -1e-6)
        )
        assert slope * HYBRID[name] == pytest.approx((up.value - down.value) / 2e-6, abs=1e-5)
        if profile:
            change = np.log(up.scale / down.scale) / 2e-6
            assert of_scale * HYBRID[name] == pytest.approx(change, abs=1e-6)


def test_a_singular_matrix_is_refused_and_not_patched():
    problem = problem_of(20).take(np.array([*range(20), 3]))
    with pytest.raises(NotPositiveDefinite, match="nugget above zero"):
        ExactSolver(problem, {**HYBRID, "nugget": 0.0})


def test_neighbours_are_the_most_correlated_even_at_the_next_station():
    pool, targets = sites(300), sites(200)
    values = {**HYBRID, "r_node1": 600.0, "r_node2": 500.0, "r_link": 20_000.0, "range": 150.0}
    found = NeighbourSearch(MODEL.signal, values, pool).find(targets, 20)
    matrix = MODEL.signal(Pairs.grid(targets, pool), values)
    reached = np.take_along_axis(matrix, found, axis=1).sum()
    closest = cKDTree(pool["xy"]).query(targets["xy"], 20)[1]
    assert reached > 0.95 * np.sort(matrix, axis=1)[:, -20:].sum()
    assert reached > 1.1 * np.take_along_axis(matrix, closest, axis=1).sum()
    assert (pool["cell"][found] != targets["cell"][:, None]).mean() > 0.1


def test_conditioning_sets_hold_distinct_earlier_rows():
    pool = sites(500)
    order = coarse_to_fine(np.vstack([pool["xy"][:400], pool["xy"][:100]]))
    assert sorted(order) == list(range(500))
    found = earlier_neighbours(MODEL.signal, HYBRID, pool, np.arange(500), 10, SILENT)
    for row, members in enumerate(found):
        members = members[members != NONE]
        assert len(set(members)) == len(members) >= min(row, 6)
        assert (members < row).all()


@pytest.mark.parametrize(("count", "blocks"), [(12, 200), (150, 60), (9000, 90)])
def test_blocks_equal_their_own_matrices_however_much_they_overlap(count, blocks):
    rng = np.random.default_rng(count)
    every = locate(GRAPH, rng.uniform(0, 10_000, (count, 2)))
    members = np.array([rng.choice(count, 6, replace=False) for _ in range(blocks)])
    members[::3, 2] = NONE
    for near, found in zip(members, Blocks(every, members).evaluate(MODEL, HYBRID)[0]):
        is_present = np.outer(near != NONE, near != NONE)
        expected = np.where(is_present, MODEL.matrix(every.take(near), HYBRID), np.eye(6))
        np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("about", [-1, 0, 0.01, 0.3, 9])
def test_rows_come_by_rank_whatever_the_guess_at_their_distance(about):
    xy = np.random.default_rng(0).random((900, 2))
    order = np.argsort(np.hypot(*(xy - xy[0]).T))
    for start, stop in [(0, 3), (0, 40), (200, 203), (850, 900)]:
        found = neighbours.by_rank(cKDTree(xy), xy[0], start, stop, about)
        np.testing.assert_array_equal(found, order[start:stop])
