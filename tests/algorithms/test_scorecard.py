"""The quick cases of the scorecard, with bounds that a simpler model fails."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks import harness
from benchmarks.scorecard import CASES, named_cases, scored
from benchmarks.scorecard.scoring import _job, score
from support.layers import column
from support.running import TEMPORARY

# The most error as a share of the best simple method's, and what makes the model simpler.
BOUNDS = {
    "Swiss rain": (0.93, {"FAMILY": 1}),
    "Singapore+": (0.52, {"FAMILY": 1}),
    "San Jose": (0.62, {"TERMS": [0]}),
}


@pytest.fixture
def data(run, shared_data):
    """Skips without the shared data."""
    shared_data("swiss_rainfall")


@pytest.mark.parametrize("name", BOUNDS)
def test_the_default_model_beats_a_simpler_one_and_knows_its_error(data, name):
    case, (bound, simpler) = CASES[name], BOUNDS[name]
    found = score(case)[name]
    plain = score(replace(case, more=lambda: {**case.more(), **simpler}))[name]
    assert found["of simple"] < bound < plain["of simple"]
    assert found["interval score"] < plain["interval score"]
    assert 0.92 < found["coverage"] < 0.97
    assert 0.88 < found["stated"] < 1.12
    assert set(found["verdicts"].values()) == {True}


def test_a_case_without_its_data_is_skipped_by_name(run, monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(harness, "SHARED_DATA", tmp_path)
    monkeypatch.setattr("benchmarks.scorecard.qgis", lambda: None)
    assert scored("Cod") == {}
    assert "Cod was skipped for want of" in capsys.readouterr().out


def test_the_chances_of_a_catch_are_right(data):
    found = scored("Cod")["Cod"]
    assert found["brier"][0][0] <= 0.22
    assert max(map(abs, found["chance bias"])) < 0.04


def test_the_report_of_a_catch_draws_the_chance_of_any(data, run):
    case = CASES["Cod"]
    found = run("krige", **_job(case, next(iter(case.splits()))), REPORT=TEMPORARY)
    assert "<td>value &gt; 0</td>" in Path(found["REPORT"]).read_text("utf-8")


def test_wild_covariates_do_not_carry_the_prediction_away(data):
    assert scored("California")["California"]["error"] <= 0.225


def test_side_streets_get_their_own_traffic(run, shared_data):
    job = named_cases.wight(shared_data)
    found = run("networkkrige", **job, TRANSFORM=1, OUTPUT=TEMPORARY)
    classes = column(job["NETWORK"], "highway")[column(found["OUTPUT"], "line").astype(int) - 1]
    assert found["RMSE"] <= 0.65
    assert np.median(column(found["OUTPUT"], "pred")[classes == "residential"]) < 800
    assert "residential (6 observed, 34% of the map)" in found.log.text
    assert "living_street (0 observed" in found.log.text


@pytest.mark.parametrize(
    ("name", "quicker", "bounds"),
    [
        ("Colorado", {"HOLD_OUT": False}, {": gap": 0.817, ": new": 1.56, ": outage": 0.8}),
        ("Colorado ahead", {"ORIGINS": 0}, {"": 2.65}),
    ],
)
def test_every_station_has_its_own_seasons(data, name, quicker, bounds):
    found = score(replace(CASES[name], more=lambda: quicker))
    for part, bound in bounds.items():
        assert found[name + part]["error"] < bound
        assert 0.9 < found[name + part]["coverage"] < 0.98
