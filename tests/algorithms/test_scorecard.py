"""The quick cases of the scorecard, with bounds that a simpler model fails."""

from dataclasses import replace

import pytest

from benchmarks import harness
from benchmarks.scorecard import CASES, scored
from benchmarks.scorecard.scoring import score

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
