"""Censored observations, against quadrature and against sampling the truncated normal."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.spatial.distance import cdist

from netkrig.core.base.progress import SILENT
from netkrig.core.covariance.families import Exponential
from netkrig.core.covariance.term import Structure
from netkrig.core.covariance.terms.spatial_field import SpatialField
from netkrig.core.engine.truncation import Truncated
from netkrig.core.engine.validation import Validation
from netkrig.core.models.common.censoring import Tobit
from netkrig.core.models.common.places import Places
from netkrig.core.models.common.training import Training, TrendSettings
from netkrig.core.models.common.zeros import WithZeros
from netkrig.core.models.kriging.censored_fit import fit_any, log_evidence
from netkrig.core.models.kriging.fitting import Plan
from support.fields import exponential_field

XY = np.column_stack([np.arange(8) * 200.0, np.zeros(8)])
VALUES = np.array([1.2, 0.0, 0.0, 0.4, 1.0, 1.0, 0.7, 0.0])
SIDES = np.array([0.0, -1, -1, 0, 1, 1, 0, -1])
EVERY = slice(None)
FIXED = {"nugget": 0.2, "sill": 1.0, "range": 500.0}
TARGETS = np.array([[300.0, 50.0], [900.0, 0.0]])


def model_of(rows=EVERY):
    places = Places(XY, extra={"side": SIDES}).take(rows)
    training = Training.of(places, VALUES[rows], TrendSettings(known_mean=0.3))
    return fit_any(training, Plan([Structure(SpatialField(Exponential()))], FIXED)).best.model


@pytest.fixture(scope="module")
def sampled():
    """Draws at the censored places and the targets that meet the limits, and ln of their chance."""
    xy = np.vstack([XY, TARGETS])
    covariance = np.exp(-cdist(xy, xy) / 500) + 0.2 * np.eye(10)
    seen = np.append(SIDES == 0, [False, False])
    known = VALUES[SIDES == 0] - 0.3
    weights = covariance[~seen][:, seen] @ np.linalg.inv(covariance[seen][:, seen])
    left = covariance[~seen][:, ~seen] - weights @ covariance[seen][:, ~seen]
    draws = np.random.default_rng(0).multivariate_normal(0.3 + weights @ known, left, 2_000_000)
    meets = (SIDES[SIDES != 0] * (draws[:, :5] - VALUES[SIDES != 0]) > 0).all(axis=1)
    density = stats.multivariate_normal(cov=covariance[seen][:, seen]).logpdf(known)
    return draws[meets], density + np.log(meets.mean())


def test_predictions_have_the_moments_of_the_truncated_normal(sampled):
    draws = sampled[0][:, 5:]
    for model in (
        model_of(),
        model_of(slice(None, 7)).extended(Places(XY[7:], extra={"side": SIDES[7:]}), VALUES[7:]),
    ):
        found = model.predict(Places(TARGETS))
        np.testing.assert_allclose(found.centre, draws.mean(axis=0), atol=0.035)
        np.testing.assert_allclose(found.variance, draws.var(axis=0), rtol=0.07)


def test_a_model_without_limits_can_be_given_some(sampled):
    measured = SIDES == 0
    later = Places(XY[~measured], extra={"side": SIDES[~measured]})
    found = model_of(measured).extended(later, VALUES[~measured]).predict(Places(TARGETS))
    np.testing.assert_allclose(found.centre, sampled[0][:, 5:].mean(axis=0), atol=0.035)


def test_the_evidence_is_the_density_times_the_chance_of_the_limits(sampled):
    assert log_evidence(model_of()) == pytest.approx(sampled[1], abs=0.06)


def test_a_filled_model_has_the_expected_values_and_the_same_map(sampled):
    model = model_of()
    filled = model.filled()
    scores = filled.problem.observed + 0.3
    np.testing.assert_allclose(scores[SIDES != 0], sampled[0][:, :5].mean(axis=0), atol=0.03)
    np.testing.assert_allclose(scores[SIDES == 0], VALUES[SIDES == 0])
    centres = [each.predict(Places(TARGETS)).centre for each in (model, filled)]
    np.testing.assert_allclose(*centres, atol=0.01)
    honoured = replace(model, honours_observations=True).predict(Places(XY))
    np.testing.assert_allclose(honoured.centre, scores)


def test_leaving_out_a_censored_row_is_kriging_without_it():
    left_out = model_of().validate()
    found = model_of(np.delete(np.arange(8), 4)).predict(Places(XY[4:5]))
    assert left_out.observed == pytest.approx(VALUES)
    assert left_out.predicted[4] == pytest.approx(found.centre[0], abs=0.06)
    assert left_out.variances[4] == pytest.approx(found.variance[0], rel=0.05)


@pytest.mark.parametrize(("side", "limit"), [(-1, 0.5), (1, 0.5), (-1, -9), (1, -3)])
def test_the_equivalent_measurement_leaves_the_truncated_moments(side, limit):
    bounds = (limit / 2, np.inf) if side > 0 else (-np.inf, limit / 2)
    truth = stats.truncnorm(*bounds, scale=2)
    beyond = Truncated.of(np.full(2000, side), np.full(2000, limit), np.full(2000, 4.0))
    value, noise = (each[0] for each in beyond.equivalent())
    assert value * 4 / (4 + noise) == pytest.approx(truth.mean())
    assert 4 * noise / (4 + noise) == pytest.approx(truth.var())
    assert stats.kstest(2 * beyond.z_scores(), truth.cdf).statistic < 0.005


def test_tobit_maximises_the_censored_likelihood():
    rng = np.random.default_rng(0)
    design = np.column_stack([np.ones(300), rng.normal(size=300)])
    scores = np.maximum(design @ [0.3, 1] + rng.normal(size=300), 0)

    def cost(p):
        each = stats.norm(design @ p[:2], p[2])
        return -np.where(scores > 0, each.logpdf(scores), each.logcdf(0)).sum()

    best = optimize.minimize(cost, [0, 1, 1], method="Nelder-Mead")
    found = Tobit.of(design, scores, -1.0 * (scores == 0))
    assert found.log_likelihood == pytest.approx(-best.fun, abs=1e-3)
    assert found.variance == pytest.approx(best.x[2] ** 2, rel=1e-2)


def test_the_sill_is_that_of_the_whole_field_and_not_of_what_shows():
    rng = np.random.default_rng(1)
    xy = rng.uniform(0, 10_000, (250, 2))
    values = exponential_field(rng, xy, range_=600)
    plan = Plan([Structure(SpatialField(Exponential()))])
    whole = fit_any(Training.of(Places(xy), values, TrendSettings()), plan, SILENT).best.model
    places = Places(xy, extra={"side": -1.0 * (values < 0)})
    cut = fit_any(Training.of(places, np.maximum(values, 0), TrendSettings()), plan).best.model
    totals = [each.values["sill"] + each.values["nugget"] for each in (cut, whole)]
    assert totals[0] == pytest.approx(totals[1], rel=0.2)


@pytest.mark.parametrize("model", [WithZeros(0.5, 0.0), WithZeros(0.25, 2.0)])
def test_one_distribution_gives_every_figure_of_an_amount(model):
    centre, variance = np.array([-0.4, 0.9]), np.array([0.5, 0.2])
    z = stats.norm.ppf((np.arange(400_000) + 0.5) / 400_000)[:, None]
    amounts = model.inverse(centre + z * np.sqrt(variance))
    np.testing.assert_allclose(model.mean(centre, variance), amounts.mean(axis=0), rtol=2e-3)
    np.testing.assert_allclose(model.standard_error(centre, variance), amounts.std(axis=0), 5e-3)
    for level in (0, 0.7):
        chances = model.exceedance(centre, variance, level)
        np.testing.assert_allclose(chances, (amounts > level).mean(axis=0), atol=1e-5)
    np.testing.assert_allclose(
        model.inverse(model.forward(amounts[::999])), amounts[::999], 0, 1e-9
    )


def test_the_power_of_simulated_amounts_is_found():
    scores = np.random.default_rng(0).normal(0.2, 1, 2000)
    found = WithZeros.fitted(np.maximum(scores, 0) ** 2, np.ones((2000, 1)), None)
    assert found == WithZeros(0.5, 0.0)


def test_only_a_prediction_on_the_wrong_side_of_a_limit_has_an_error_to_show():
    errors = np.array([2.0, -2.0, 2.0, -2.0, 1.0])
    found = Validation(np.ones(5), errors, np.ones(5), sides=np.array([-1, -1, 1, 1, 0]))
    assert found.at_the_limits().errors.tolist() == [0, -2, 2, 0, 1]
    assert (found.sides * (found.truths - 1) >= 0).all()
