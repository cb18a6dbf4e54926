"""Pooled places and buffers give what kriging without those rows gives."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from netkrig.core.covariance.families import Exponential
from netkrig.core.covariance.kernel import Covariance, Scaled, Sum
from netkrig.core.covariance.sites import Pairs, Sites
from netkrig.core.covariance.stationary import Stationary
from netkrig.core.covariance.terms.curved_effects import Axis, Curved
from netkrig.core.engine.buffers import ALONE, leave_around
from netkrig.core.engine.exact import ExactSolver
from netkrig.core.engine.pooling import PooledSolver, local_solver
from netkrig.core.engine.problem import Problem, TrendFit
from netkrig.core.models.common.calibration import KNOTS, Calibration

VALUES = {"sill": 1.0, "range": 400.0, "nugget": 0.3}
SIGNAL = Scaled("sill", Stationary(Exponential()))


def repeated(seed, signal=SIGNAL):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1000, (15, 2))[rng.integers(15, size=70)]
    design = np.column_stack([np.ones(70), rng.normal(size=70)])
    covariance = Covariance(signal)
    return Problem(
        covariance, covariance.located(Sites({"xy": xy, "design": design})), rng.normal(size=70)
    )


def without(problem, row, others):
    """The error and its variance when the trend is known to be zero."""
    matrix = problem.covariance.matrix(problem.sites, VALUES)
    weights = np.linalg.solve(matrix[np.ix_(others, others)], matrix[others, row])
    error = problem.observed[row] - weights @ problem.observed[others]
    return error, matrix[row, row] - weights @ matrix[others, row]


@pytest.mark.parametrize("seed", range(3))
def test_a_neighbourhood_of_all_places_is_exact_however_many_rows_they_have(seed):
    problem = repeated(seed)
    exact = ExactSolver(problem, VALUES)
    pooled = local_solver(problem, VALUES, 15, exact.trend)
    targets = repeated(9).sites
    assert isinstance(pooled, PooledSolver)
    np.testing.assert_allclose(pooled.predict(targets), exact.predict(targets), atol=1e-9)


@pytest.mark.parametrize("radius", [ALONE, 0.0, 300.0])
def test_pooled_places_are_left_out_as_their_rows_would_be(radius):
    problem = repeated(1)
    solver = local_solver(problem, VALUES, 15, TrendFit(np.zeros(2), np.zeros((2, 2))))
    xy = problem.sites["xy"]
    rows = np.arange(70)
    expected = [
        without(problem, row, rows[(np.hypot(*(xy - xy[row]).T) > radius) & (rows != row)])
        for row in rows
    ]
    found = solver.leave_around(rows, np.full(70, radius))
    np.testing.assert_allclose(np.transpose(found), expected, atol=1e-9)
    if radius == ALONE:
        np.testing.assert_allclose(np.transpose(solver.leave_out()), expected, atol=1e-9)


def test_an_exact_buffer_is_a_new_fit_without_it():
    problem = repeated(2)
    xy = problem.sites["xy"]
    errors, variances = leave_around(ExactSolver(problem, VALUES), np.arange(5), np.full(5, 250.0))
    for row in range(5):
        rest = problem.take(np.flatnonzero(np.hypot(*(xy - xy[row]).T) > 250))
        mean, variance = ExactSolver(rest, VALUES).predict(problem.sites.take([row]))
        assert errors[row] == pytest.approx(problem.observed[row] - mean[0])
        assert variances[row] == pytest.approx(variance[0] + VALUES["nugget"])


def test_rows_with_other_covariates_are_not_pooled_under_curved_effects():
    curved = Curved((Axis.of_number("a", 1, repeated(1).design),))
    problem = repeated(1, Sum((SIGNAL, curved)))
    values = {**VALUES, "curve_range": 500.0, "curve_range_1": 2.0}
    assert not isinstance(
        local_solver(problem, values, 15, TrendFit(np.zeros(2), np.eye(2))), PooledSolver
    )


def test_the_curved_kernel_is_valid_and_has_the_right_slopes():
    rng = np.random.default_rng(1)
    kinds = np.eye(3)[rng.integers(3, size=40), 1:] - 0.3
    design = np.column_stack([np.ones(40), rng.lognormal(size=40), kinds])
    kernel = Curved((Axis.of_number("a", 1, design), Axis("b", (2, 3))))
    sites = Covariance(kernel).located(
        Sites({"xy": rng.uniform(0, 900, (40, 2)), "design": design})
    )
    values = {"curve_range": 500.0, "curve_range_1": 2.0, "curve_range_2": 0.7}
    pairs = Pairs.grid(sites, sites)
    matrix, slopes = kernel.evaluate(pairs, values, list(values))
    space = kernel.spaces(values)[0](sites)
    h = np.linalg.norm(space[:, None] - space, axis=2)
    np.testing.assert_allclose(matrix, (1 + h) * np.exp(-h), atol=1e-6)
    for name, value in values.items():
        nudged = kernel(pairs, {**values, name: value * (1 + 1e-3)})
        np.testing.assert_allclose(slopes[name] * value, (nudged - matrix) / 1e-3, atol=2e-3)


@pytest.mark.parametrize("width", [0.01, 0.2, 3.0])
def test_the_local_factor_of_a_tile_equals_that_of_each_pixel_alone(width):
    rng = np.random.default_rng(0)
    places = rng.random((900, 2)) ** 2
    squares, counts = rng.chisquare(1, 900), rng.integers(1, 4, 900).astype(float)
    calibration = Calibration(KNOTS, KNOTS, np.zeros(5), 1.0, places, squares, counts, pull=6.0)
    targets = 0.3 + width * rng.random((700, 2))
    distances = cdist(targets, places)
    weights = counts * (1 - (distances / np.sort(distances)[:, [59]]) ** 2).clip(0)
    expected = (6 + weights @ squares) / (6 + weights.sum(axis=1))
    np.testing.assert_allclose(calibration.factors(np.ones(700), np.ones(700), targets), expected)
