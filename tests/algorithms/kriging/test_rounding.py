"""A variance that is zero but for rounding stops nothing."""

import csv

import numpy as np
import pytest

from netkrig.core.base.progress import SILENT
from netkrig.core.base.storage import load_model
from netkrig.core.engine.factors import square_root
from netkrig.core.engine.problem import NotPositiveDefinite, TrendFit
from netkrig.core.models.common.places import Places
from netkrig.core.models.kriging.effects import effects_of
from netkrig.core.models.kriging.ensemble import Ensemble
from support.kriging import FIXED, scattered
from support.layers import column, point_layer
from support.running import TEMPORARY

XY, VALUES, AREA = scattered(60)


def saved_model(run, folder, covariates=None, **job):
    layer = point_layer(XY, value=VALUES, **(covariates or {}))
    job = {"INPUT": layer, "FIELD": "value", "COVARIATES": list(covariates or {}), **FIXED, **job}
    run("krige", **job, OUTPUT_MODEL=folder / "model.nkm")
    return folder / "model.nkm"


def test_ames_with_all_its_columns_has_its_report(run, shared_data, tmp_path):
    path = shared_data("ames_housing") / "ames_housing.csv"
    header, *rows = csv.reader(path.read_text().splitlines())
    with (tmp_path / "ames.csv").open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows[:400]])
    # The report draws the first covariates, and those of garages and basements share their "none".
    covariates = sorted(header[6:], key=lambda name: not name.startswith(("Garage", "Bsmt")))
    job = {"INPUT": tmp_path / "ames.csv", "FIELD": "log_price", "COVARIATES": covariates}
    run("krige", **job, NUGGET=0.01, SILL=0.003, RANGE=500, REPORT=tmp_path / "report.html")
    assert "What each covariate is worth" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("neighbours", [None, 20])
def test_the_contrast_of_places_with_themselves_is_zero(run, tmp_path, neighbours):
    model = load_model(saved_model(run, tmp_path, NEIGHBOURS=neighbours)).model
    rng = np.random.default_rng(0)
    for count in range(2, 30):
        places = Places(np.tile(rng.uniform(0, 10_000, (count, 2)), (2, 1)))
        size, variance = model.contrast(places, np.repeat([-1, 1], count) / count)
        assert abs(size) < 1e-12
        assert 0 <= variance < 1e-12


def test_a_collinear_category_is_not_drawn_as_having_no_effect(run, tmp_path):
    covariates = {
        "garage": np.array(["attached", "attached", "none"] * 20, dtype=object),
        "finish": np.array(["rough", "fine", "none", "rough", "rough", "none"] * 10, dtype=object),
    }
    model = Ensemble((load_model(saved_model(run, tmp_path, covariates)).model,))
    _, finish = effects_of(model, Places(XY, covariates), SILENT)
    assert [change.end for change in finish.curve] == ["rough", "fine"]


@pytest.mark.parametrize("neighbours", [None, 20])
def test_a_model_with_hardly_a_signal_simulates_its_mean(run, tmp_path, neighbours):
    model = saved_model(run, tmp_path, SILL=1e-18, NEIGHBOURS=neighbours)
    job = {"TARGETS": point_layer(XY[:5] + 10), "OUTPUT_TARGETS": TEMPORARY, "WITH_NUGGET": False}
    layer = run("simulate", MODEL=model, REALISATIONS=300, **job)["OUTPUT_TARGETS"]
    draws = np.array([column(layer, f"sim_{number + 1}") for number in range(300)])
    assert np.ptp(draws, axis=1).max() < 1e-5
    assert draws.mean() == pytest.approx(VALUES.mean(), abs=0.01)
    assert draws.std() == pytest.approx((FIXED["NUGGET"] / len(XY)) ** 0.5, rel=0.15)


def test_a_singular_covariance_has_a_root_and_an_invalid_one_has_none():
    rng = np.random.default_rng(0)
    for rank in range(1, 8):
        factor = rng.normal(size=(8, rank))
        covariance = factor @ factor.T
        root = square_root(covariance, covariance.trace())
        np.testing.assert_allclose(root @ root.T, covariance, atol=1e-10)
        across = np.linalg.svd(factor)[0][:, rank:].T
        assert TrendFit(np.zeros(8), covariance).variance(across).min() >= 0
    with pytest.raises(NotPositiveDefinite):
        square_root(np.array([[1.0, 1.01], [1.01, 1.0]]), 1.0)


def test_gwr_takes_a_covariate_far_from_zero(run):
    def coefficients(offset):
        job = {"INPUT": point_layer(XY, value=VALUES, area=AREA + offset), "FIELD": "value"}
        job |= {"COVARIATES": ["area"], "BANDWIDTH": 5000, "OUTPUT_COEFFICIENTS": TEMPORARY}
        return run("gwr", **job)["OUTPUT_COEFFICIENTS"]

    near, far = coefficients(0), coefficients(1e10)
    for field in ("b_area", "se_area"):
        np.testing.assert_allclose(column(far, field), column(near, field), rtol=1e-4)
    assert (column(far, "cond_num") > 1e7).all()
