"""Trends, fixed and varying, and a second variable: against dense algebra."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from netkrig.core.models.common.places import Places
from netkrig.core.models.common.training import Training, TrendSettings
from netkrig.core.models.common.varying import varying_effects
from netkrig.core.models.kriging.baselines import TrendModel
from netkrig.core.models.kriging.cokriging import SecondVariable
from netkrig.core.models.kriging.fitting import Plan, fit_covariance
from netkrig.core.models.trips.travel_times import TripTerms, trip_places
from support.small_models import PLANE, TARGETS, VALUES, XY

SIZE = np.linspace(100, 500, 30)
DESIGN = np.column_stack([np.ones(30), SIZE])
TRAINING = Training.of(Places(XY, {"size": SIZE}), VALUES, TrendSettings())
FIXED = {"sill": 1.0, "nugget": 0.1, "range": 300.0}
SIGNAL = np.exp(-cdist(XY, XY) / 300)


def test_coefficients_are_those_of_generalised_least_squares_in_their_own_units():
    found = fit_covariance(TRAINING, Plan([PLANE], FIXED)).best.model.trend_coefficients()
    weighted = np.linalg.solve(SIGNAL + 0.1 * np.eye(30), DESIGN).T
    covariance = np.linalg.inv(weighted @ DESIGN)
    assert [each.estimate for each in found] == pytest.approx(covariance @ weighted @ VALUES)
    assert [each.standard_error for each in found] == pytest.approx(covariance.diagonal() ** 0.5)


def test_least_squares_is_less_sure_far_from_its_data():
    far = 1.1 * DESIGN[:, 1].max()
    found = TrendModel.of(TRAINING).predict(Places(TARGETS[:1], {"size": np.array([far])}))
    weights = np.array([1, far]) @ np.linalg.pinv(DESIGN)
    noise = np.linalg.lstsq(DESIGN, VALUES, rcond=None)[1][0] / 28
    assert found.centre == pytest.approx([weights @ VALUES])
    assert found.variance == pytest.approx([noise * (1 + weights @ weights)])


def test_a_varying_coefficient_is_kriged_from_the_bordered_system():
    fixed = {**FIXED, "slope_sill_1": 0.2, "slope_range_1": 500.0}
    plan = Plan([PLANE], fixed).adding(varying_effects(TRAINING.maker.trend))
    model = fit_covariance(TRAINING, plan).best.model
    found = model.coefficients(Places(TARGETS, {"size": SIZE[:6]}))
    centred, sill = SIZE - SIZE.mean(), 0.2 / SIZE.var()
    varying = sill * np.outer(centred, centred) * np.exp(-cdist(XY, XY) / 500)
    system = np.block([[SIGNAL + varying + 0.1 * np.eye(30), DESIGN], [DESIGN.T, np.zeros((2, 2))]])
    cross = sill * centred[:, None] * np.exp(-cdist(XY, TARGETS) / 500)
    right = np.vstack([cross, np.zeros(6), np.ones(6)])
    weights = np.linalg.solve(system, right)
    np.testing.assert_allclose(found.estimates[:, 0], VALUES @ weights[:30])
    np.testing.assert_allclose(found.errors[:, 0] ** 2, sill - (weights * right).sum(axis=0))


def test_cokriging_leaves_out_both_variables_of_a_place():
    second = SecondVariable(
        np.vstack([XY, TARGETS]), np.append(2 * VALUES, np.ones(6)), np.append(range(30), [-1] * 6)
    )
    ratios = {"co_sill_ratio": 4.0, "co_nugget_ratio": 4.0}
    fixed = {**FIXED, **ratios, "co_correlation": 0.8, "co_nugget_correlation": 0.5}
    training = Training.of(Places(XY), VALUES, TrendSettings())
    found = fit_covariance(training, Plan([PLANE], fixed, second=second)).best.leave_one_out()
    xy, values = np.vstack([XY, second.xy]), np.append(VALUES, second.values)
    kind, place = np.repeat([0, 1], [30, 36]), np.append(range(30), range(36))
    pairs = np.ix_(kind, kind)
    matrix = np.array([[1, 1.6], [1.6, 4]])[pairs] * np.exp(-cdist(xy, xy) / 300)
    matrix += np.array([[0.1, 0.1], [0.1, 0.4]])[pairs] * (place[:, None] == place)
    kept = place != 0
    means = np.eye(2)[kind[kept]]
    system = np.block([[matrix[np.ix_(kept, kept)], means], [means.T, np.zeros((2, 2))]])
    weights = np.linalg.solve(system, np.append(matrix[0, kept], [1, 0]))[:-2]
    assert found.predicted[0] == pytest.approx(weights @ values[kept])


def test_exact_copies_have_no_say_in_the_nugget():
    once, twice = (
        fit_covariance(Training.of(Places(XY[rows]), VALUES[rows], TrendSettings()), Plan([PLANE]))
        for rows in (np.arange(30), np.arange(60) % 30)
    )
    assert twice.best.estimate.values == pytest.approx(once.best.estimate.values, rel=1e-3)


@pytest.mark.parametrize(("is_log", "size", "rush"), [(False, 500, -500), (True, np.log(500), -1)])
def test_the_time_of_day_scales_a_trips_time(is_log, size, rush):
    trip = trip_places(np.zeros((1, 2)), np.array([[300.0, 400]]), np.array([12.0]))
    terms = TripTerms(is_log, harmonics=1)
    covariates = terms.described(trip, terms.distances(trip)).covariates
    assert np.ravel(list(covariates.values())) == pytest.approx([size, rush, 0], abs=1e-9)
