"""The validations of a delivered model, against systems solved anew and a known truth."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from netkrig.core.base.executor import SERIAL
from netkrig.core.base.progress import SILENT
from netkrig.core.engine.buffers import matched_buffers
from netkrig.core.engine.validation import Validation
from netkrig.core.models.common.places import Places
from netkrig.core.models.kriging.assessment import Assessment, Part, failing
from support.small_models import TARGETS, VALUES, XY, field, fitted, left_out, posterior

TWICE = np.vstack([XY, XY[:10]])
REPEATED = np.append(VALUES, VALUES[:10] + np.linspace(-0.4, 0.4, 10))


def assessed(calibrate=False, **model):
    return Assessment.of(fitted(**model), SERIAL, SILENT, calibrate=calibrate)


@pytest.mark.parametrize("calibrate", [False, True])
def test_a_row_is_left_out_alone_and_with_the_others_of_its_place(calibrate):
    found = assessed(calibrate, xy=TWICE, values=REPEATED)
    errors, variances = left_out(np.arange(40) % 30, xy=TWICE, values=REPEATED)
    np.testing.assert_allclose(found.of_places.errors, errors)
    np.testing.assert_allclose(found.of_places.variances, variances * found.factors)
    errors, variances = left_out(np.arange(40), xy=TWICE, values=REPEATED)
    np.testing.assert_allclose(found.validation.errors, errors)
    np.testing.assert_allclose(
        found.validation.variances[10:30], (variances * found.factors)[10:30]
    )
    assert (found.factors == 1).all() != calibrate


def test_a_model_that_is_too_sure_is_widened_until_new_values_fall_inside():
    xy, z = field(1300, noise=0.32)
    found = assessed(True, xy=xy[:300], values=1.6 * z[:300])
    new = found.model.predict(Places(xy[300:]))
    assert Validation(z[300:], 1.6 * z[300:] - new.centre, new.variance).coverage > 0.92
    assert np.median(found.factors) == pytest.approx(1.6**2, rel=0.25)


def test_the_error_at_new_places_has_the_variance_of_the_targets():
    beyond = TARGETS + 900
    found = assessed().at_new_places(Places(beyond), SILENT)
    expected = posterior(beyond)[1].diagonal().mean() + 0.1
    assert found.validation.variances.mean() * found.validation.factor**2 == pytest.approx(expected)
    np.testing.assert_allclose(found.target_gaps, cdist(beyond, XY).min(axis=1))


@pytest.mark.parametrize("calibrate", [False, True])
def test_it_is_true_of_remote_targets_where_the_model_is_too_sure(calibrate):
    xy, z = field(900, seed=2, reach=60, noise=0.32)
    is_known = xy[:, 0] < 400
    found = assessed(calibrate, reach=60.0, xy=xy[is_known], values=2 * z[is_known])
    targets = Places(xy[~is_known])
    true = np.sqrt(np.mean((found.model.predict(targets).centre - 2 * z[~is_known]) ** 2))
    assert found.at_new_places(targets, SILENT).validation.rmse == pytest.approx(true, rel=0.15)
    assert found.validation.rmse < 0.75 * true


def test_a_part_fails_only_beyond_chance_among_as_many():
    # 8 misses in 50 have a chance of 0.0032, 5 of 0.10.
    low, doubtful, large = Part("a", 50, 0.84, 1), Part("b", 50, 0.9, 1), Part("c", 9000, 0.91, 1)
    assert failing([low, doubtful, large]) == [low]
    assert failing([low, *[doubtful] * 20]) == []


def test_the_regions_are_named_as_they_lie():
    xy, z = field(400)
    is_wild = (xy[:, 0] < 300) & (xy[:, 1] > 700)
    parts = assessed(xy=xy, values=z + 5 * is_wild * (-1) ** np.arange(400)).parts(None)
    assert min(parts, key=lambda part: part.coverage).title == "the north-west"
    assert [part.size for part in parts[:5]] == [80] * 5


def test_scaling_to_the_targets_keeps_each_z_score():
    found, beyond = assessed(), TARGETS + 900
    rows, radii, _ = matched_buffers(XY, cdist(beyond, XY).min(axis=1))
    plain = found.model.validate_around(rows, radii, SILENT)
    scaled = found.at_new_places(Places(beyond), SILENT).validation
    np.testing.assert_allclose(scaled.z_scores, plain.z_scores)
