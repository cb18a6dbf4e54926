"""Fits to simulated fields whose parameters are known."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from support.fields import HYBRID, draw, exponential_field, hybrid_field, station_graph
from support.kriging import FIXED, krige_at, rail_layers, scattered
from support.layers import column, point_layer, polygon_layer
from support.running import TEMPORARY, refusal


def test_reml_recovers_a_hybrid_field_and_beats_the_euclidean_model(run):
    truth, fits, inside, gains = {**HYBRID, "nugget": 0.15}, [], [], []
    for seed in range(6):
        rng, (rail, stations, network) = np.random.default_rng(seed), rail_layers(seed, 60, 6)
        xy = rng.uniform(0, 10_000, (1100, 2))
        values = hybrid_field(rng, xy, station_graph(stations, network), truth)
        layers = point_layer(xy[:700], value=values[:700]), point_layer(xy[700:])
        hybrid = krige_at(*layers, **rail, LINK_METRIC=2, FAMILY=1)
        euclidean = krige_at(*layers, FAMILY=1)
        assert hybrid["RMSE"] < hybrid["RMSE_EUCLIDEAN"]
        fits.append([hybrid[f"FITTED_{name.upper()}"] for name in HYBRID])
        lower, upper = (column(hybrid["OUTPUT_TARGETS"], name) for name in ("lower", "upper"))
        inside.append((lower <= values[700:]) & (values[700:] <= upper))
        gains.append(np.std(hybrid.pred - values[700:]) / np.std(euclidean.pred - values[700:]))
    np.testing.assert_allclose(np.median(fits, axis=0), list(truth.values()), rtol=0.3)
    assert 0.93 <= np.mean(inside) <= 0.97
    assert max(gains) < 1


@pytest.mark.parametrize("is_hybrid", [False, True])
def test_the_verdict_says_whether_the_network_helped(run, tmp_path, is_hybrid):
    rng, (rail, stations, network) = np.random.default_rng(1), rail_layers(1, 40, 4)
    xy = rng.uniform(0, 10_000, (380, 2))
    strong = {**HYBRID, "network_share": 0.95, "r_node1": 20_000.0, "r_node2": 20_000.0}
    graph = station_graph(stations, network)
    values = hybrid_field(rng, xy, graph, strong) if is_hybrid else exponential_field(rng, xy)
    run(
        "krige",
        INPUT=point_layer(xy, z=values),
        FIELD="z",
        **rail,
        FOLDS=5,
        FAMILY=1,
        REPORT=tmp_path / "r.html",
    )
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    verdict = "The network helped." if is_hybrid else "The network did not clearly help."
    order = ["The 95% intervals", verdict, "r_node1", "t value", "Variogram", "5 random folds"]
    positions = [page.index(text) for text in order]
    assert positions == sorted(positions)
    assert "src=" not in page


def test_a_smooth_field_gets_a_smooth_family(run, tmp_path):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 10_000, (300, 2))
    values = draw(rng, np.exp(-((cdist(xy, xy) / 1500) ** 2)) + 0.01 * np.eye(300))
    results = run("krige", INPUT=point_layer(xy, z=values), FIELD="z", REPORT=tmp_path / "r.html")
    assert "The Euclidean part is Gaussian" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert results["FITTED_RANGE"] == pytest.approx(1500, rel=0.1)


def test_anisotropy_is_recovered(run):
    rng, turn = np.random.default_rng(0), np.radians(60)
    xy = rng.uniform(0, 10_000, (600, 2))
    along, across = xy @ (np.sin(turn), np.cos(turn)), xy @ (np.cos(turn), -np.sin(turn))
    values = exponential_field(rng, np.column_stack([along, across / 0.3]), nugget=0.02)
    results = run("krige", INPUT=point_layer(xy, z=values), FIELD="z", FAMILY=1, ANISOTROPY=True)
    assert results["FITTED_ANGLE"] == pytest.approx(60, abs=8)
    assert results["FITTED_RATIO"] == pytest.approx(0.3, abs=0.08)


def test_two_scales_are_told_apart(run):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 10_000, (700, 2))
    smooth = draw(rng, 3 * np.exp(-((cdist(xy, xy) / 3000) ** 2)) + 1e-6 * np.eye(700))
    values = smooth + exponential_field(rng, xy, 1.0, 250, 0.02)
    results = run("krige", INPUT=point_layer(xy, z=values), FIELD="z", FAMILY=1, FAMILY_2=3)
    assert results["FITTED_RANGE"] == pytest.approx(250, rel=0.4)
    assert results["FITTED_RANGE_2"] == pytest.approx(3000, rel=0.4)


@pytest.mark.parametrize("transform", [1, 2, 3])
def test_transforms_come_back_with_the_right_quantiles_mean_and_chances(run, transform):
    rng = np.random.default_rng(transform)
    xy = rng.uniform(0, 10_000, (2400, 2))
    values = 100 * np.exp(exponential_field(rng, xy, 0.4, 500, 0.2))
    layers, truth = (point_layer(xy[:400], value=values[:400]), point_layer(xy[400:])), values[400:]
    asked = {"TRANSFORM": transform, "FAMILY": 1, "QUANTILES": "10, 50", "THRESHOLDS": "150; -1"}
    median, mean = (krige_at(*layers, **asked, ESTIMATE=choice) for choice in (0, 1))
    output = median["OUTPUT_TARGETS"]
    np.testing.assert_allclose(column(output, "q_50"), median.pred)
    for name, share in [("lower", 0.025), ("q_10", 0.1), ("pred", 0.5), ("upper", 0.975)]:
        assert np.mean(truth < column(output, name)) == pytest.approx(
            share, abs=0.07 * (2 * share * (1 - share)) ** 0.5
        )
    assert mean.pred.mean() == pytest.approx(truth.mean(), rel=0.06)
    assert median.pred.mean() < 0.88 * truth.mean()
    assert column(output, "p_gt_150").mean() == pytest.approx(np.mean(truth > 150), abs=0.04)
    assert (column(output, "p_gt_m1") == 1).all()


def test_the_mean_of_a_district_is_the_mean_of_its_points_in_the_users_units(run):
    xy, values, _ = scattered()
    observations = point_layer(xy, value=np.exp(values))
    district = polygon_layer([[(0, 0), (6000, 0), (6000, 6000), (0, 6000)]])
    lattice = point_layer([(x, y) for x in range(250, 6000, 500) for y in range(250, 6000, 500)])
    whole, each = (
        krige_at(observations, t, **FIXED, TRANSFORM=1, ESTIMATE=1) for t in (district, lattice)
    )
    assert whole.pred[0] == pytest.approx(each.pred.mean())
    assert whole.variance[0] < each.variance.mean() / 10


def test_a_planted_outlier_is_flagged(run):
    xy, values, _ = scattered(150)
    values[17] += 9
    results = run("krige", INPUT=point_layer(xy, z=values), FIELD="z", OUTPUT_VALIDATION=TEMPORARY)
    assert np.flatnonzero(column(results["OUTPUT_VALIDATION"], "suspicious")).tolist() == [17]


@pytest.mark.parametrize("given", [{}, {"R_NODE1": 9000}, {"R_NODE2": 100}])
def test_a_fit_stays_inside_the_rule_of_half_pi(run, given):
    (xy, values, _), (rail, _, _) = scattered(), rail_layers()
    results = run("krige", INPUT=point_layer(xy, z=values), FIELD="z", **rail, **given)
    assert results["FITTED_R_NODE1"] <= np.pi / 2 * results["FITTED_R_NODE2"] * (1 + 1e-12)
    assert all(results[f"FITTED_{name}"] == value for name, value in given.items())


def test_a_ratio_above_half_pi_is_refused_and_one_above_two_over_pi_noted(run):
    (xy, values, _), (rail, _, _) = scattered(), rail_layers()
    job = {"INPUT": point_layer(xy, z=values), "FIELD": "z", **rail, "R_NODE2": 1000}
    assert "(π/2)·r_node2 = 1,570.8 m" in refusal("krige", **job, R_NODE1=1571)
    assert "way through the station" in run("krige", **job, R_NODE1=1570).log.text
    assert "way through the station" not in run("krige", **job, R_NODE1=630).log.text
    assert not run("checkcovariance", **rail, R_NODE1=1571, R_NODE2=1000)["VALID"]
    assert run("checkcovariance", **rail, R_NODE1=1570, R_NODE2=1000)["VALID"]


def test_the_link_metric_follows_the_certificate(run):
    rng, (rail, stations, network) = np.random.default_rng(0), rail_layers(0, 30, 25)
    xy, longest = rng.uniform(0, 10_000, (300, 2)), run("checkcovariance", **rail)["MAX_R_LINK"]
    truth = {**HYBRID, "r_link": 30 * longest, "network_share": 0.99}
    observations = point_layer(xy, z=hybrid_field(rng, xy, station_graph(stations, network), truth))
    job = {
        "INPUT": observations,
        "FIELD": "z",
        **rail,
        "TARGETS": rail["STATIONS"],
        "HOLD_OUT": False,
        "OUTPUT_TARGETS": TEMPORARY,
    }
    assert "by the shortest path" in run("krige", **job, R_LINK=0.9 * longest).log.text
    assert "by resistance distance" in run("krige", **job, R_LINK=1.1 * longest).log.text
    assert "not a valid covariance" in refusal("krige", **job, R_LINK=1.1 * longest, LINK_METRIC=1)
    assert "by resistance distance" in run("krige", **job).log.text
    assert run("krige", **job, LINK_METRIC=1)["FITTED_R_LINK"] == pytest.approx(longest, rel=0.01)
