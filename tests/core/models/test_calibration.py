"""The factors on a variance recover a known truth, and equal their formulas worked by hand."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from netkrig.core.engine.validation import Validation
from netkrig.core.models.common.calibration import KNOTS, Calibration, nugget_doubt


def calibrated(errors, centres=None, variances=None, positions=None, coefficients=1):
    """By default all rows have the same prediction, a variance of 1, and 50 places in turn."""
    count = len(errors)
    centres = np.zeros(count) if centres is None else centres
    variances = np.ones(count) if variances is None else variances
    if positions is None:
        positions = np.column_stack([np.arange(count) % 50, np.zeros(count)])
    validation = Validation(centres + errors, errors, variances)
    return Calibration.of(validation, positions, coefficients)


def evenly(distribution, count):
    return np.random.default_rng(0).permutation(distribution.ppf((np.arange(count) + 0.5) / count))


@pytest.mark.parametrize("truth", [stats.t(3), stats.uniform(-1.3, 2.6)])
def test_intervals_hold_95_percent_of_errors_that_are_not_normal(truth):
    positions = np.random.default_rng(1).uniform(0, 1, (6000, 2))
    errors = evenly(truth, 6000)
    factors = calibrated(errors, np.linspace(0, 1, 6000), positions=positions)[1]
    assert np.mean(np.abs(errors) <= 1.96 * np.sqrt(factors)) == pytest.approx(0.95, abs=0.012)


def test_the_scale_is_the_tail_factor_times_students():
    errors = 1.5 * evenly(stats.norm(), 20)
    found, factors = calibrated(errors, np.linspace(0, 1, 20), coefficients=3)
    squares = errors**2 / factors * found.scale
    tail = (np.quantile(squares, 0.95) / stats.chi2(1).ppf(0.95)) ** (20 / 320)
    student = (stats.t(20 - 3 - 3).ppf(0.975) / stats.norm.ppf(0.975)) ** 2
    assert found.scale == pytest.approx(tail * student)


@pytest.mark.parametrize("by", ["centres", "variances"])
def test_the_factor_follows_the_level_and_the_remoteness(by):
    rank = np.linspace(-1, 1, 8000)
    given = {"centres": np.random.default_rng(2).normal(size=8000), "variances": np.ones(8000)}
    given[by] = 2 + rank
    truth = np.exp(0.6 * rank)
    errors = evenly(stats.norm(), 8000) * np.sqrt(truth * given["variances"])
    found, factors = calibrated(errors, **given)
    assert np.polyfit(rank, np.log(factors), 1)[0] == pytest.approx(0.6, abs=0.06)
    np.testing.assert_allclose(found.factors(*given.values(), np.zeros((8000, 2))), factors)


def test_the_factor_follows_the_place_and_no_row_vouches_for_itself():
    xy = np.random.default_rng(3).uniform(0, 1, (2000, 2))
    errors = evenly(stats.norm(), 2000) * np.where(xy[:, 0] < 0.5, 0.6, 1.3)
    found, factors = calibrated(errors, positions=xy)
    west, east = found.factors(np.zeros(2), np.ones(2), np.array([[0.2, 0.5], [0.8, 0.5]]))
    assert east / west > 2.5
    row = np.abs(errors).argmin()
    errors[row] = 3
    assert calibrated(errors, positions=xy)[1][row] == pytest.approx(factors[row], rel=0.01)


@pytest.mark.parametrize("spread", [1, 0.001])
def test_the_local_factor_is_a_shrunk_mean_of_the_60_nearest(spread):
    rng = np.random.default_rng(4)
    xy, squares = rng.uniform(0, 1, (300, 2)), rng.exponential(2, 300)
    model = Calibration(KNOTS, KNOTS, np.zeros(5), 1.0, xy, squares, np.ones(300), pull=15.0)
    targets = 0.5 + spread * rng.uniform(-0.5, 0.5, (20, 2))
    gaps = cdist(targets, xy)
    weights = np.maximum(1 - (gaps / np.sort(gaps)[:, [59]]) ** 2, 0)
    expected = (weights @ squares + 15) / (weights.sum(axis=1) + 15)
    np.testing.assert_allclose(model.factors(np.zeros(20), np.ones(20), targets), expected)


def test_the_floor_is_the_nugget_that_the_data_could_hide():
    assert nugget_doubt(np.full(200, 3.0)) == pytest.approx(4 * 3 * (2 / 200) ** 0.5)
    assert nugget_doubt(np.full(8, 3.0)) == 3
    model = Calibration(KNOTS, KNOTS, np.zeros(5), scale=2.0, floor=0.5)
    found = model.applied(np.zeros(3), np.array([0, 0.1, 1]), np.zeros((3, 2)))
    assert found.tolist() == [0, 0.5, 2]


def test_what_the_level_explains_is_not_put_down_to_the_place_too():
    xy = np.random.default_rng(5).uniform(0, 1, (3000, 2))
    rank = 2 * xy[:, 0] - 1
    factors = calibrated(evenly(stats.norm(), 3000) * np.exp(0.4 * rank), rank, positions=xy)[1]
    assert np.polyfit(rank, np.log(factors), 1)[0] == pytest.approx(0.8, abs=0.12)
