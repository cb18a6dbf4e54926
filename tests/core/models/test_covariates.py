"""Covariates as they come: limits, empty cells, and the pooling of rare categories."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from netkrig.core.covariance.families import Exponential
from netkrig.core.covariance.term import Structure
from netkrig.core.covariance.terms.spatial_field import SpatialField
from netkrig.core.models.common.places import Places
from netkrig.core.models.common.training import Training, TrendSettings
from netkrig.core.models.kriging.fitting import Plan, fit_covariance
from netkrig.core.models.kriging.unlike import unlike_targets

RNG = np.random.default_rng(0)
XY = RNG.uniform(0, 1000, (300, 2))
SIZE = np.linspace(0, 10, 300)
NOISE = RNG.normal(0, 0.3, 300)
KIND = np.array(["a"] * 200 + ["b"] * 98 + ["c"] * 2, dtype=object)
FIXED = {"nugget": 0.1, "sill": 0.01, "range": 100.0}


def model_of(values, is_robust=True, neighbours=None, **covariates):
    training = Training.of(Places(XY, covariates), values, TrendSettings(is_robust=is_robust))
    plan = Plan([Structure(SpatialField(Exponential()))], FIXED, neighbours)
    return fit_covariance(training, plan).best.model


def at(model, **covariates):
    columns = {k: np.array(v, object if k == "kind" else float) for k, v in covariates.items()}
    return model.predict(Places(np.full((len(next(iter(columns.values()))), 2), 1e5), columns))


@pytest.mark.parametrize(("is_robust", "limit"), [(True, 14.0), (False, 14.5)])
def test_an_effect_goes_on_for_half_of_the_middles_width_and_is_then_held(is_robust, limit):
    model = model_of(2 * SIZE + NOISE, is_robust, size=SIZE)
    found = at(model, size=[5, 13, limit, 600, np.nan])
    np.testing.assert_allclose(found.centre, [10, 26, 2 * limit, 2 * limit, 10], atol=0.15)
    doubt = np.var(2 * SIZE)
    np.testing.assert_allclose(found.variance, 0.11 + doubt * np.array([0, 0, 0, 9, 1]), rtol=0.08)
    flags = model.maker.trend.unusual({"size": np.array([13, 15, -5, np.nan])})
    assert flags["size"].tolist() == [False, True, True, True]


def test_a_wild_observation_does_not_flatten_the_effect():
    wild = np.append(SIZE[:-1], 5000)
    for is_robust, rise in ((True, 16), (False, 0)):
        found = at(model_of(2 * SIZE + NOISE, is_robust, size=wild), size=[1, 9])
        assert np.diff(found.centre)[0] == pytest.approx(rise, abs=0.3)


def test_a_long_tail_that_follows_the_line_is_kept():
    size = np.exp(RNG.normal(0, 1, 300))
    found = at(model_of(2 * size + NOISE, size=size), size=[size.max()])
    assert found.centre[0] == pytest.approx(2 * size.max(), rel=0.02)


def test_observations_with_an_empty_number_weigh_little_and_leave_its_slope_alone():
    holed = np.where(np.arange(300) % 3 == 0, np.nan, SIZE)
    model = model_of(2 * SIZE + NOISE, size=holed)
    assert model.trend_coefficients()[1].estimate == pytest.approx(2, abs=0.03)
    errors = model.problem.sites["error"]
    np.testing.assert_allclose(errors, np.isnan(holed) * 2 * SIZE.std() * (2 / 3) ** 0.5, 0.25)


@pytest.mark.parametrize("neighbours", [None, 40])
def test_the_prior_gives_the_posterior_of_a_mixed_model(neighbours):
    values = (KIND == "b") * 0.1 + (KIND == "c") * 1.5 + NOISE
    model = model_of(values, neighbours=neighbours, kind=KIND)
    design, prior = model.problem.design, model.problem.prior
    solved = np.linalg.solve(0.01 * np.exp(-cdist(XY, XY) / 100) + 0.1 * np.eye(300), design)
    covariance = np.linalg.inv(design.T @ solved + prior.T @ prior)
    np.testing.assert_allclose(
        model.solver.trend.coefficients, covariance @ solved.T @ values, 0, 0.01
    )
    np.testing.assert_allclose(model.solver.trend.covariance.diagonal(), covariance.diagonal(), 0.1)


def test_a_rare_category_is_pooled_as_far_as_the_common_ones_are_alike():
    def own_effect(between):
        values = (
            (KIND == "b") * between
            + (KIND == "c") * 1.5
            + NOISE
            - NOISE[-2:].mean() * (KIND == "c")
        )
        return np.diff(at(model_of(values, kind=KIND), kind=["a", "c"]).centre)[0]

    assert own_effect(0.0) < 0.3
    assert own_effect(3.0) == pytest.approx(1.5, abs=0.15)


def test_a_new_category_lies_between_the_common_ones_and_an_empty_one_at_the_mean():
    found = at(model_of((KIND == "b") * 3 + NOISE, kind=KIND), kind=["a", "b", "new", None])
    np.testing.assert_allclose(found.centre, [0, 3, 1.5, 0.98], atol=0.08)
    np.testing.assert_allclose(found.variance, 0.11 + np.array([0, 0, 1.98, 1.98]), rtol=0.08)


def test_targets_are_unlike_by_class_or_by_size():
    observed = Places(XY, {"kind": KIND, "size": SIZE})
    assert not unlike_targets(observed, {"kind": KIND[:290], "size": SIZE[:290]})
    kinds = np.array(["a", "b", "c", "d"] * 10, dtype=object)
    found = unlike_targets(
        observed, {"kind": kinds, "size": np.linspace(9, 20, 40)}, np.tile([4, 3, 1, 2], 10)
    )
    assert [each.name for each in found] == ["size", "kind"]
    assert found[0].middle == pytest.approx((0.5, 9.5))
    assert [each[:2] for each in found[1].classes] == [("d", 0), ("c", 2)]
    assert found[1].share == pytest.approx(0.3)
