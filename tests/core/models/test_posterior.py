"""A model and an average of models, against the bordered system and the moments of a mixture."""

from dataclasses import replace

import numpy as np
import pytest

from netkrig.core.base.progress import SILENT
from netkrig.core.models.common.calibration import KNOTS, Calibration
from netkrig.core.models.common.places import Places
from netkrig.core.models.common.prediction import Prediction, Summary
from netkrig.core.models.common.training import Training, TrendSettings
from netkrig.core.models.common.transforms import Identity
from netkrig.core.models.kriging.baselines import InverseDistanceModel, validate_trend
from netkrig.core.models.kriging.ensemble import Ensemble
from support.small_models import TARGETS, VALUES, XY, fitted, left_out, posterior

REACHES = (30.0, 900.0)
TRIPLED = Calibration(KNOTS, KNOTS, np.zeros(5), scale=3.0)


def mixture(first, second):
    """Of two (mean, variance), weighing 3 to 1."""
    mean = 0.75 * first[0] + 0.25 * second[0]
    return mean, 0.75 * first[1] + 0.25 * second[1] + 0.75 * 0.25 * (first[0] - second[0]) ** 2


@pytest.fixture(scope="module")
def average():
    return Ensemble(tuple(fitted(reach).model for reach in REACHES), (0.75, 0.25))


def new_observations(reach):
    mean, covariance = posterior(TARGETS, reach)
    return mean, covariance.diagonal() + 0.1


def area_mean(reach):
    mean, covariance = posterior(TARGETS, reach)
    return mean.mean(), covariance.mean()


def test_an_average_has_the_moments_of_the_mixture_and_a_factor_multiplies_them(average):
    mean, variance = mixture(*map(new_observations, REACHES))
    for model, factor in ((average, 1), (replace(average, calibration=TRIPLED), 3)):
        found = model.predict(Places(TARGETS))
        np.testing.assert_allclose([found.centre, found.variance], [mean, factor * variance])
        area = model.predict_areas([Places(TARGETS)])
        expected = np.multiply(mixture(*map(area_mean, REACHES)), (1, factor))
        np.testing.assert_allclose([area.centre[0], area.variance[0]], expected)


def test_so_have_its_left_out_errors(average):
    for groups in (np.arange(30), np.arange(30) % 4):
        found = average.validate(groups)
        expected = mixture(*(left_out(groups, reach) for reach in REACHES))
        np.testing.assert_allclose([found.errors, found.variances], expected)


def test_and_its_realisations(average):
    draws = replace(average, calibration=TRIPLED).simulate(Places(TARGETS), 20_000, 1, True)
    mean, variance = mixture(*map(new_observations, REACHES))
    np.testing.assert_allclose(draws.mean(axis=1), mean, atol=0.04)
    np.testing.assert_allclose(draws.var(axis=1), 3 * variance, rtol=0.04)


def test_an_honoured_observation_has_no_error_under_any_factor(average):
    model = replace(average, calibration=replace(TRIPLED, floor=0.2)).honouring()
    found = model.predict(Places(XY[:3]))
    np.testing.assert_allclose([found.centre, found.variance], [VALUES[:3], np.zeros(3)])


def test_the_mean_of_an_area_in_the_users_units_is_that_of_its_lognormal_points():
    model = Ensemble((fitted(transform="log").model,))
    found = model.predict_areas([Places(TARGETS)]).of_mean
    mean, covariance = posterior(TARGETS, values=np.log(VALUES))
    means = np.exp(mean + (covariance.diagonal() + 0.1) / 2)
    assert np.exp(found.centre + found.variance / 2) == pytest.approx([means.mean()])
    shares = means / means.sum()
    assert found.variance == pytest.approx([shares @ covariance @ shares])
    tripled = replace(model, calibration=TRIPLED).predict_areas([Places(TARGETS)])
    assert tripled.of_mean.variance == pytest.approx(3 * found.variance)


def test_a_known_mean_is_what_far_places_get():
    model = fitted(known_mean=7.0).model
    found = model.predict(Places(np.array([[1e6, 0]])))
    assert (found.centre[0], found.variance[0]) == pytest.approx((7, 1.1))
    np.testing.assert_allclose(model.validate().observed, VALUES)
    whole = model.predict(Places(TARGETS)).centre
    grown = fitted(xy=XY[:20], values=VALUES[:20], known_mean=7.0).model
    grown = grown.extended(Places(XY[20:]), VALUES[20:], SILENT)
    np.testing.assert_allclose(grown.predict(Places(TARGETS)).centre, whole)


@pytest.mark.parametrize("groups", [None, np.arange(30) % 5])
def test_least_squares_is_validated_as_if_fitted_anew(groups):
    design = np.column_stack([np.ones(30), XY / 1000])
    noise = np.linalg.lstsq(design, VALUES, rcond=None)[1][0] / 27
    found = validate_trend(design, VALUES, groups)
    for row in range(30):
        kept = np.arange(30) != row if groups is None else groups != groups[row]
        weights = design[row] @ np.linalg.pinv(design[kept])
        assert found.errors[row] == pytest.approx(VALUES[row] - weights @ VALUES[kept])
        assert found.variances[row] == pytest.approx(noise * (1 + weights @ weights))


def test_inverse_distance_weighs_by_the_inverse_square():
    line = Places(np.array([[0.0, 0], [1, 0], [3, 0]]))
    training = Training.of(line, np.array([1.0, 2, 12]), TrendSettings())
    found = InverseDistanceModel.validated(training, None)[1]
    assert found.predicted == pytest.approx([3, 3.2, 22 / 13])


@pytest.mark.parametrize(("is_mean", "expected"), [(False, 1), (True, 2)])
def test_an_area_has_one_distribution_for_its_median_and_one_for_its_mean(is_mean, expected):
    of_mean = Prediction(np.array([2.0]), np.zeros(1), Identity())
    area = Prediction(np.array([1.0]), np.zeros(1), Identity(), of_mean)
    assert Summary(is_mean).columns(area)["pred"] == [expected]
