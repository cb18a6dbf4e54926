"""A term that one file adds works everywhere, with no change to any other file."""

import importlib
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from qgis.core import QgsApplication

from netkrig import api
from netkrig.core.covariance.kernel import Covariance, Kernel, Scaled
from netkrig.core.covariance.sites import Sites
from netkrig.core.covariance.term import OPTIONAL_TERMS
from netkrig.core.covariance.terms.spatial_field import NUGGET, SILL
from netkrig.core.engine.estimation import estimate
from netkrig.core.engine.problem import Problem
from support import oracles
from support.frames import frame
from support.kriging import krige_at
from support.layers import column, point_layer
from support.running import TEMPORARY

RNG = np.random.default_rng(0)
XY = RNG.uniform(0, 10_000, (650, 2))
GAPS = np.linalg.norm(XY[:, None] - XY, axis=2)
EAST_GAPS = np.abs(XY[:, None, 0] - XY[:, 0])
SIGNAL = 0.3 * np.exp(-GAPS / 1500) + np.exp(-EAST_GAPS / 400)
VALUES = np.linalg.cholesky(SIGNAL + 0.05 * np.eye(650)) @ RNG.standard_normal(650)
TRUTH = {"SILL": 0.3, "RANGE": 1500, "NUGGET": 0.05, "RIDGE_SILL": 1, "RIDGE_WIDTH": 400}


@pytest.fixture(scope="module")
def ridges(qgis_app):
    """The observations and the targets, while the term's file is imported."""
    provider = QgsApplication.processingRegistry().providerById("netkrig")
    term = importlib.import_module("support.toy_term").Ridges
    provider.refreshAlgorithms()
    yield point_layer(XY[:600], value=VALUES[:600]), point_layer(XY[600:])
    OPTIONAL_TERMS.remove(term)
    del sys.modules["support.toy_term"]
    provider.refreshAlgorithms()


@pytest.mark.parametrize("tool", ["krige", "comparemodels", "spacetimekrige", "varyingkrige"])
def test_forms_offer_its_parameters(ridges, tool):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"netkrig:{tool}")
    assert algorithm.parameterDefinition("RIDGES").type() == "boolean"
    assert (
        algorithm.parameterDefinition("RIDGE_WIDTH").description()
        == "Hold fixed: Width of the ridges (m)"
    )


def test_the_studio_has_its_boxes(ridges):
    from netkrig.ui.studio.parameter_boxes import ParameterBoxes

    boxes = ParameterBoxes()
    boxes.show_values({"ridge_width": 400.0})
    assert boxes["ridge_width"].value() == 400


def test_it_fits_and_validates(run, ridges):
    plain = krige_at(*ridges, FAMILY=1)
    fitted = krige_at(*ridges, FAMILY=1, RIDGES=True, REPORT=TEMPORARY)
    assert fitted["RMSE"] < 0.75 * plain["RMSE"]
    assert 0.92 < fitted["COVERAGE"] < 0.98
    assert 0.5 < fitted["FITTED_RIDGE_SILL"] / fitted["FITTED_RIDGE_WIDTH"] * 400 < 2
    assert (
        api.Kriging(family="exponential").fit(frame(ridges[0]), "value", ridges=True).rmse
        == fitted["RMSE"]
    )


def test_it_predicts_as_the_bordered_system_on_both_paths_and_from_a_file(run, ridges, tmp_path):
    matrix = SIGNAL[:600, :600] + 0.05 * np.eye(600)
    ones = np.ones((650, 1))
    expected, _ = oracles.universal_kriging(
        matrix, SIGNAL[:600, 600:], 1.3, ones[:600], ones[600:], VALUES[:600]
    )
    np.testing.assert_allclose(krige_at(*ridges, RIDGES=True, **TRUTH).pred, expected, atol=1e-9)
    near = krige_at(*ridges, RIDGES=True, **TRUTH, NEIGHBOURS=60, OUTPUT_MODEL=tmp_path / "m.nkm")
    assert "Approximate kriging" in near.log.text
    assert np.abs(near.pred - expected).mean() < 0.1 * VALUES.std()
    again = run("predict", MODEL=tmp_path / "m.nkm", TARGETS=ridges[1], OUTPUT_TARGETS=TEMPORARY)
    np.testing.assert_allclose(column(again["OUTPUT_TARGETS"], "pred"), near.pred)


@dataclass(frozen=True)
class Bare(Kernel):
    """It says nothing of neighbours."""

    def evaluate(self, pairs, values, wanted):
        return np.exp(-pairs.distance("xy") / 1500), {}


def test_a_kernel_with_evaluate_alone_fits_on_the_large_data_path():
    values = np.linalg.cholesky(np.exp(-GAPS / 1500) + 0.1 * np.eye(650)) @ RNG.standard_normal(650)
    sites = Sites({"xy": XY, "design": np.ones((650, 1))})
    problem = Problem(Covariance(Scaled("sill", Bare())), sites, values)
    parameters = [SILL.as_variance(1, (0.5,)), NUGGET.as_variance(1, (0.5,))]
    exact, approximate = (estimate(problem, parameters, size).values for size in (None, 30))
    assert approximate == pytest.approx(exact, rel=0.05)
    assert exact["sill"] == pytest.approx(1, rel=0.3)
