"""An observation model in one file works in every kriging tool, with no change to any other."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from qgis.core import QgsApplication
from scipy import stats

from netkrig.core.base.storage import saved
from netkrig.core.methods import krige
from netkrig.core.models.common.observation_model import ObservationModel
from netkrig.core.models.common.transforms import OFFERS, Offer
from support.kriging import FIXED, krige_at
from support.layers import column, line_layer, point_layer
from support.running import TEMPORARY


def new_counts(centre, variance):
    """The distribution of a count plus a half: its own noise is added to that of its rate."""
    return stats.lognorm(np.sqrt(variance + np.exp(-centre)), scale=np.exp(centre))


@saved("toy_counts")
@dataclass(frozen=True)
class Counts(ObservationModel):
    """Poisson counts, whose logarithm has a variance of about one over the count."""

    is_normal = False

    def forward(self, values):
        return np.log(values + 0.5)

    def inverse(self, scores):
        return np.exp(scores)

    def errors(self, values):
        return (values + 0.5) ** -0.5

    def scale_name(self, field):
        return f"ln(rate of {field})"

    def quantile(self, centre, variance, share):
        return np.floor(new_counts(centre, variance).ppf(share))

    def exceedance(self, centre, variance, threshold):
        return new_counts(centre, variance).sf(threshold + 1)

    def scored(self, validation):
        """A rule that no normal interval has."""
        return replace(validation, is_inside=validation.errors > 0)


RNG = np.random.default_rng(0)
XY = np.column_stack([RNG.uniform(0, 9000, 60), RNG.uniform(0, 20, 60)])
SIZE = RNG.normal(size=60)
OBSERVED = RNG.poisson(np.exp(2 + np.sin(XY[:, 0] / 1500) + 0.2 * SIZE)) + 1.0
PANEL = {"TIME_FIELD": "year"}
TOOLS = {
    "krige": {},
    "networkkrige": {},
    "varyingkrige": {"COVARIATES": ["size"], "FAMILY": 1},
    "spacetimekrige": PANEL,
    "forecast": {**PANEL, "ORIGINS": 1},
    "gwrk": {"FAMILY": 1},
    "traveltime": {},
}


@pytest.fixture(scope="module")
def offered(qgis_app):
    provider = QgsApplication.processingRegistry().providerById("netkrig")
    OFFERS["counts"] = Offer("Counts", Counts)
    provider.refreshAlgorithms()
    yield
    del OFFERS["counts"]
    provider.refreshAlgorithms()


def choice_in(tool):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"netkrig:{tool}")
    return algorithm.parameterDefinition("TRANSFORM").options().index("Counts")


def layers_for(tool):
    if tool == "traveltime":
        trips = np.stack([XY, XY[::-1] + 300], axis=1)
        return line_layer(trips, value=OBSERVED), line_layer(trips[:4] + 50)
    xy = np.tile(XY[:12], (5, 1)) if "TIME_FIELD" in TOOLS[tool] else XY
    years = np.repeat(np.arange(2020, 2025), 12)
    return point_layer(xy, value=OBSERVED, size=SIZE, year=years), point_layer(
        XY[:4] + 40, size=SIZE[:4]
    )


@pytest.mark.parametrize("tool", TOOLS)
def test_it_gives_the_intervals_the_chances_and_the_score(run, offered, tool):
    observations, targets = layers_for(tool)
    job = {**TOOLS[tool], "TRANSFORM": choice_in(tool), "THRESHOLDS": "9", "REPORT": TEMPORARY}
    if tool == "networkkrige":
        job["NETWORK"] = line_layer([[(0, 0), (9100, 0)]])
    job |= {"OUTPUT_MODEL": TEMPORARY, "OUTPUT_VALIDATION": TEMPORARY}
    found = krige_at(observations, targets, tool, **job)
    counts = new_counts(np.log(found.pred), found.variance)
    again = run(
        "predict",
        MODEL=found["OUTPUT_MODEL"],
        TARGETS=targets,
        THRESHOLDS="9",
        OUTPUT_TARGETS=TEMPORARY,
    )
    for layer in (found["OUTPUT_TARGETS"], again["OUTPUT_TARGETS"]):
        assert column(layer, "lower").tolist() == np.floor(counts.ppf(0.025)).tolist()
        assert column(layer, "upper").tolist() == np.floor(counts.ppf(0.975)).tolist()
        np.testing.assert_allclose(column(layer, "p_gt_9"), counts.sf(10), atol=1e-6)
    if "COVERAGE" in found:
        assert found["COVERAGE"] == np.mean(column(found["OUTPUT_VALIDATION"], "residual") > 0)


def test_its_noise_weighs_the_observations_as_known_errors_do(run, offered):
    scores = point_layer(XY, value=np.log(OBSERVED + 0.5), error=(OBSERVED + 0.5) ** -0.5)
    observations, targets = layers_for("krige")
    found = krige_at(observations, targets, TRANSFORM=choice_in("krige"), **FIXED)
    expected = krige_at(scores, targets, ERROR_FIELD="error", **FIXED)
    np.testing.assert_allclose(
        [np.log(found.pred), found.variance], [expected.pred, expected.variance]
    )


def test_the_studio_offers_it(offered, monkeypatch):
    from netkrig.ui.studio import data_step, model_step

    # The studio reads the options when it is imported, which another test may have done.
    monkeypatch.setitem(data_step.OPTIONS, "transform", krige.Settings.options()["transform"])
    assert model_step.ModelStep().transform.findData("counts") == choice_in("krige")
