"""The choice of a model: its weights by hand, its likelihood by brute force, a known truth."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from netkrig.core.covariance.families import AUTOMATIC, Exponential, Gaussian
from netkrig.core.covariance.term import Structure
from netkrig.core.covariance.terms.site_levels import SiteLevels
from netkrig.core.covariance.terms.spatial_field import SpatialField
from netkrig.core.models.common import tuning
from netkrig.core.models.common.places import Places
from netkrig.core.models.common.training import Training, TrendSettings
from netkrig.core.models.kriging.averaging import dispersion_of, weighed
from netkrig.core.models.kriging.fitting import Plan, fit_covariance
from netkrig.core.models.kriging.selection import Trial
from support.small_models import PLANE, VALUES, XY, field, fitted, left_out

RIVALS = [Structure(SpatialField(family)) for family in AUTOMATIC]
AVERAGE = Plan(RIVALS, averages=True, log_priors=tuning.LOG_PRIORS)


def fit(xy, values, plan, **covariates):
    return fit_covariance(Training.of(Places(xy, covariates), values, TrendSettings()), plan).best


def trial(log_likelihood, main=PLANE.main, values=VALUES):
    estimate = replace(fitted(values=values).estimate, log_likelihood=log_likelihood)
    return Trial(Structure(main), estimate)


def test_the_likeliest_weighs_most_and_the_implausible_nothing():
    turned = SpatialField(Exponential(), is_anisotropic=True)
    trials = [trial(-4), trial(-6.1), trial(0), trial(-1.85, turned)]
    assert dispersion_of(trials[0]) == 1
    weights, members = zip(*weighed(trials))
    assert [member.estimate.log_likelihood for member in members] == [0, -1.85, -4]
    # A direction costs 0.15 among 30 observations.
    assert weights == pytest.approx(np.exp([0, -0.5, -1]) / np.exp([0, -0.5, -1]).sum())


def test_a_wild_value_weakens_the_lead():
    values = VALUES + 40 * (np.arange(30) == 3)
    errors, variances = left_out(np.arange(30), values=values)
    squares = errors**2 / variances
    dispersion = squares.var() / squares.mean() ** 2 / 4
    assert dispersion > 2
    (first, _), (second, _) = weighed([trial(0, values=values), trial(-8, values=values)])
    assert first / second == pytest.approx(np.exp(8 / dispersion / 4))


def test_the_average_finds_a_direction_and_keeps_its_weights_in_order():
    found = fit(*field(200, reach=60, noise=0.1, stretch=5), AVERAGE)
    assert found.estimate.values["ratio"] < 0.4
    assert abs(found.estimate.values["angle"] - 90) > 75
    assert list(found.weights) == sorted(found.weights, reverse=True)
    assert sum(found.weights) == pytest.approx(1)
    assert len(found.weights) == len(found.ensemble.members) > 1


def test_without_averaging_the_exponential_stays_unless_another_is_clearly_likelier():
    plan = Plan([PLANE, Structure(SpatialField(Gaussian()))])
    chosen = []
    for seed in range(12):
        xy, z = field(40, seed, noise=0.5)
        found = fit_covariance(Training.of(Places(xy), z, TrendSettings()), plan)
        gain = found.families[Gaussian()] - found.families[Exponential()]
        assert (found.best.structure.main.family == Gaussian()) == (gain > 2)
        chosen.append(0 < gain < 2)
    assert any(chosen)
    xy, z = field(60)
    assert fit(xy, np.sin(xy[:, 0] / 200) + z / 100, plan).structure.main.family == Gaussian()


@pytest.mark.parametrize("spread", [0, 1])
def test_an_optional_term_joins_only_where_the_data_have_it(spread):
    xy, z = field(80, noise=0)
    rng = np.random.default_rng(1)
    values = np.tile(z + spread * rng.normal(size=80), 3) + rng.normal(0, 0.1, 240)
    found = fit(np.tile(xy, (3, 1)), values, Plan([PLANE], {"range": 300}, optional=[SiteLevels()]))
    assert len(found.structure.others) == spread
    assert found.estimate.values.get("site_sill", 0) == pytest.approx(spread, rel=0.4)


def test_the_likelihood_and_the_shares_are_those_of_the_dense_matrix():
    size = np.linspace(0, 500, 30) ** 1.5
    found = fit(XY, VALUES, Plan([PLANE], {"sill": 1.0, "nugget": 0.1, "range": 300.0}), size=size)
    signal = np.exp(-cdist(XY, XY) / 300)
    inverse = np.linalg.inv(signal + 0.1 * np.eye(30))
    design = np.column_stack([np.ones(30), size])
    information = design.T @ inverse @ design
    residuals = VALUES - design @ np.linalg.solve(information, design.T @ inverse @ VALUES)
    deviance = np.linalg.slogdet(information)[1] - np.linalg.slogdet(inverse)[1]
    deviance += residuals @ inverse @ residuals + 28 * np.log(2 * np.pi)
    assert found.log_likelihood() == pytest.approx(-deviance / 2)
    parts = np.array([1 - signal.mean(), 0.1])
    assert found.variance_shares() == pytest.approx(parts / parts.sum())
