"""What every kind of kriging has, because one driver fits them all."""

import numpy as np
import pytest

from netkrig.core.engine import optimiser
from support import oracles
from support.jobs import job
from support.kriging import krige_at
from support.layers import point_layer

FITTING = [
    "krige",
    "networkkrige",
    "spacetimekrige",
    "forecast",
    "traveltime",
    "varyingkrige",
    "gwrk",
    "odflows",
]


@pytest.mark.parametrize("name", FITTING)
def test_a_fit_that_stops_early_says_so(run, town, tmp_path, monkeypatch, name):
    parameters = {**job(name, town, tmp_path, as_recorded=True)[0], "HOLD_OUT": False}
    assert "before it had converged" not in run(name, **parameters).log.text
    monkeypatch.setattr(optimiser, "MAX_EVALUATIONS", 1)
    assert "before it had converged" in run(name, **parameters).log.text


def test_anisotropy_and_a_second_structure_act_in_time(run):
    rng = np.random.default_rng(1)
    xy = rng.uniform(0, 5000, (45, 2))
    times = rng.integers(2001, 2006, 45)
    values = rng.normal(size=45)
    # An azimuth of 90° puts the longest range along x.
    stretched = np.linalg.norm((xy[:, None] - xy) / (2000, 500), axis=2)
    lags = np.abs(times[:, None] - times)
    signal = np.exp(-stretched - lags / 3) + 0.5 * np.exp(-((stretched * 2000 / 900) ** 2))
    ones = np.ones((45, 1))
    expected, _ = oracles.universal_kriging(
        signal[:40, :40] + 0.1 * np.eye(40),
        signal[:40, 40:],
        1.5,
        ones[:40],
        ones[40:],
        values[:40],
    )
    observed = point_layer(xy[:40], value=values[:40], year=times[:40], slope=rng.normal(size=40))
    targets = point_layer(xy[40:], year=times[40:], slope=np.zeros(5))
    model = {"STRUCTURE": 2, "SILL": 1, "RANGE": 2000, "TIME_RANGE": 3, "NUGGET": 0.1}
    timed = {"TIME_FIELD": "year", "TARGET_TIME_FIELD": "year", **model}
    shape = {"ANGLE": 90, "RATIO": 0.25, "FAMILY_2": 3, "SILL_2": 0.5, "RANGE_2": 900}
    found = krige_at(observed, targets, "spacetimekrige", **timed, **shape)
    np.testing.assert_allclose(found.pred, expected, atol=1e-9)
    varying = {**timed, "COVARIATES": ["slope"]}
    plain = krige_at(observed, targets, "varyingkrige", **varying)
    shaped = krige_at(observed, targets, "varyingkrige", **varying, **shape)
    assert (shaped["FITTED_RATIO"], shaped["FITTED_RANGE_2"]) == (0.25, 900)
    assert np.abs(shaped.pred - plain.pred).max() > 0.05
