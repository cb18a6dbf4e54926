"""Quantiles, means, chances and scores, against scipy's distributions and sums by hand."""

import numpy as np
import pytest
from scipy import stats

from netkrig.core.engine.validation import Validation
from netkrig.core.models.common.places import Places
from netkrig.core.models.common.prediction import Prediction, Summary
from netkrig.core.models.common.transforms import (
    BoxCox,
    Identity,
    Indicator,
    Logarithm,
    NonNegative,
    NormalScore,
    ShiftedLogarithm,
)
from netkrig.core.models.common.zeros import WithZeros
from netkrig.core.models.kriging.pilot import automatic_transform
from support.small_models import field

CENTRE, VARIANCE = np.array([0.5, 2.0]), np.array([0.25, 1.0])


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (Identity(), stats.norm(CENTRE, VARIANCE**0.5)),
        (Logarithm(), stats.lognorm(VARIANCE**0.5, scale=np.exp(CENTRE))),
        (BoxCox(0.0, 3.0), stats.lognorm(VARIANCE**0.5, scale=3 * np.exp(CENTRE))),
        (ShiftedLogarithm(0.01), stats.lognorm(VARIANCE**0.5, -0.01, np.exp(CENTRE))),
    ],
)
@pytest.mark.parametrize("is_mean", [False, True])
def test_the_columns_are_those_of_the_distribution(model, truth, is_mean):
    found = Summary(is_mean, (10,), (3,)).columns(Prediction(CENTRE, VARIANCE, model))
    expected = {
        "pred": truth.mean() if is_mean else truth.median(),
        "std_err": [0.5, 1.0],
        "lower": truth.ppf(0.025),
        "upper": truth.ppf(0.975),
        "q_10": truth.ppf(0.1),
        "p_gt_3": truth.sf(3),
    }
    assert list(found) == list(expected)
    np.testing.assert_allclose(list(found.values()), list(expected.values()), rtol=1e-5)


def test_zero_is_exceeded_for_sure_only_where_it_cannot_occur():
    assert Logarithm().exceedance(CENTRE, VARIANCE, 0).tolist() == [1, 1]
    assert NonNegative().exceedance(CENTRE, VARIANCE, -1).tolist() == [1, 1]
    assert NonNegative().exceedance(CENTRE, VARIANCE, 0) == pytest.approx(stats.norm.cdf([1, 2]))
    assert NonNegative().quantile(CENTRE, VARIANCE, 0.025) == pytest.approx([0, 0.040036])
    assert Identity().exceedance(CENTRE, 0 * VARIANCE, 0.5).tolist() == [0, 1]


def test_an_indicator_is_cut_to_a_chance_of_its_own_threshold():
    model = Indicator.fitted(np.array([1.0, 2, 9]), None, None)
    assert model.forward(np.array([1.0, 2, 3])).tolist() == [0, 0, 1]
    assert model.exceedance(CENTRE, VARIANCE, 2).tolist() == [0.5, 1]
    assert np.isnan(model.exceedance(CENTRE, VARIANCE, 3)).all()


def test_the_box_cox_power_is_scipys():
    values = np.random.default_rng(0).gamma(3, size=400)
    model = BoxCox.fitted(values, np.ones((400, 1)), None)
    assert model.power == pytest.approx(stats.boxcox(values)[1], abs=0.006)
    assert model.unit == pytest.approx(stats.gmean(values))
    np.testing.assert_allclose(model.inverse(model.forward(values)), values)


def test_equal_values_share_the_normal_score_of_their_middle_rank():
    values = np.array([1.0, 5, 5, 9])
    model = NormalScore.fitted(values, None, None)
    assert model.forward(values) == pytest.approx(stats.norm.ppf([1 / 8, 1 / 2, 1 / 2, 7 / 8]))


@pytest.mark.parametrize("unit", [1e-4, 1.0, 1e4])
def test_the_automatic_scale_does_not_depend_on_the_unit(unit):
    xy, z = field(150)
    assert automatic_transform(Places(xy), unit * np.exp(z)) == Logarithm()
    assert automatic_transform(Places(xy), unit * (z - z.min() + 0.5)) == NonNegative()
    assert automatic_transform(Places(xy), unit * z) == Identity()
    with_zeros = unit * np.maximum(np.exp(z) - 0.2, 0)
    shift = np.quantile(with_zeros[with_zeros > 0], 0.25)
    assert automatic_transform(Places(xy), with_zeros, finds_zeros=False) == ShiftedLogarithm(shift)
    found = automatic_transform(Places(xy), with_zeros)
    assert found == WithZeros(0.15, pytest.approx(0.3 * np.median(with_zeros[with_zeros > 0])))
    with_errors = Places(xy, extra={"error": np.ones(150)})
    assert automatic_transform(with_errors, unit * np.exp(z)) == NonNegative()


def test_the_scores_of_four_errors():
    errors, variances = np.array([1.0, -3, 0, np.nan]), np.array([1.0, 1, 4, 1])
    found = Validation(np.zeros(4), errors, variances)
    assert (found.rmse, found.mae, found.bias) == pytest.approx(((10 / 3) ** 0.5, 4 / 3, 2 / 3))
    assert found.coverage == pytest.approx(2 / 3)
    grid = np.linspace(-20, 20, 400_001)
    squares = [
        (stats.norm.cdf(grid, scale=variance**0.5) - (grid >= error)) ** 2
        for error, variance in zip(errors[:3], variances)
    ]
    assert found.crps == pytest.approx(40 * np.mean(squares), rel=1e-3)
