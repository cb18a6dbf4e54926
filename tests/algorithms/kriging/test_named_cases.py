"""The unrepaired real data, with default settings. A simpler model fails each bound."""

import pytest

from support import cases
from support.layers import column
from support.running import TEMPORARY, refusal


def test_tokyo(run, shared_data):
    results = run("krige", **cases.tokyo(shared_data), HOLD_OUT=True, OUTPUT_VALIDATION=TEMPORARY)
    assert results["OUTPUT_VALIDATION"].featureCount() == 1613
    assert results["RMSE"] <= 0.1683
    assert results["RMSE_EUCLIDEAN"] == pytest.approx(0.169, abs=0.001)
    assert 0.93 <= results["COVERAGE"] <= 0.97


def test_tokyo_with_covariates(run, shared_data):
    """Straight effects give 0.136, and varying coefficients 0.122."""
    assert run("krige", **cases.tokyo_plus(shared_data), HOLD_OUT=False)["RMSE"] <= 0.116


def test_chuo(run, shared_data):
    case = cases.chuo(shared_data, run)
    assert case["INPUT"].featureCount() == pytest.approx(240, abs=15)
    results = run("krige", **case, OUTPUT=TEMPORARY)
    assert results["RMSE"] <= 0.1207 < results["RMSE_EUCLIDEAN"]


def test_singapore_with_repeated_locations(run, shared_data):
    case = cases.singapore(shared_data)
    assert len(set(column(case["INPUT"], "block_id"))) < 1700
    results = run("krige", **case, HOLD_OUT=True)
    assert (
        results["RMSE"]
        < 0.6 * column(case["INPUT"], "price_m2").std() / column(case["INPUT"], "price_m2").mean()
    )
    assert 0.93 <= results["COVERAGE"] <= 0.97


def test_the_papers_range_is_invalid_on_all_of_tokyos_stations(run, shared_data):
    rail = {**cases.tokyo_rail(shared_data), "R_LINK": 4420}
    forced = run("checkcovariance", **rail, LINK_METRIC=1)
    assert not forced["VALID"]
    assert 2000 < forced["MAX_R_LINK"] < 4420
    assert run("checkcovariance", **rail)["VALID"]
    everywhere = {"TARGETS": rail["STATIONS"], "OUTPUT_TARGETS": TEMPORARY, "LINK_METRIC": 1}
    message = refusal("krige", **{**cases.chuo(shared_data, run), **rail}, **everywhere)
    assert "r_link = 4,420 m is not a valid covariance" in message
