"""Kriging on networks that are made here, or simulated in the town."""

from pathlib import Path

import networkx
import numpy as np
import pytest
from shapely.geometry import LineString

from netkrig import api
from netkrig.core.base.language import set_language
from netkrig.core.covariance import sites
from support import edge_oracles, oracles
from support.layers import column, coordinates, line_layer, point_layer, read_raster
from support.running import TEMPORARY, refusal

# A river with an island, whose southern arm is much the longer and is drawn in three lines.
CORNERS = np.array(
    [(0, 9), (0, -9), (10, 0), (20, 0), (22, -9), (28, -9), (30, 0), (45, 0), (31, 9), (37, 0)]
)
RIVER = [(0, 2), (1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (3, 6), (6, 9), (8, 9), (9, 7)]
AREAS = np.array([3, 2, 6, 2, 2, 2, 5, 8, 1, 10.0])
HELD = {"NUGGET": 0.1, "TERMS": [1], "RESISTANCE_SILL": 1, "RESISTANCE_RANGE": 2000}


def gauges(town):
    return {"INPUT": town("gauges"), "FIELD": "temperature", "NETWORK": town("river")}


def counts(town):
    layers = {"INPUT": town("counts"), "NETWORK": town("streets")}
    return {**layers, "FIELD": "vehicles", "TRANSFORM": 1}


def predictions(run, targets, **job):
    found = run("networkkrige", **job, TARGETS=targets, OUTPUT_TARGETS=TEMPORARY)
    return np.array([column(found["OUTPUT_TARGETS"], name) for name in ("pred", "std_err")])


def problems(found, kind):
    layer = found["OUTPUT_PROBLEMS"]
    return coordinates(layer)[column(layer, "problem") == kind]


def on_lines(lines, count, seed=0):
    """Random edges, shares of the way along them, and the places there."""
    rng = np.random.default_rng(seed)
    edges = rng.integers(len(lines), size=count)
    shares = rng.uniform(0.1, 0.9, count)
    return edges, shares, lines[edges, 0] + shares[:, None] * np.diff(lines[edges], axis=1)[:, 0]


@pytest.mark.parametrize("turned", [[], [0, 4, 5, 9], list(range(10))])
def test_a_braided_river_drawn_any_way_gives_the_dense_answer(run, turned):
    lines = 100.0 * CORNERS[np.array(RIVER)]
    lengths = np.linalg.norm(np.diff(lines, axis=1)[:, 0], axis=1)
    edges, shares, xy = on_lines(lines, 40)
    values = np.random.default_rng(1).normal(size=30)
    network = [(a, b, length) for (a, b), length in zip(RIVER, lengths)]
    signal = edge_oracles.tail_up(network, list(zip(edges, shares * lengths[edges])), 3000, AREAS)
    ones = np.ones((40, 1))
    mean, variance = oracles.universal_kriging(
        signal[:30, :30] + 0.1 * np.eye(30), signal[:30, 30:], 1.1, ones[:30], ones[30:], values
    )
    lines[turned] = lines[turned, ::-1]
    job = {"INPUT": point_layer(xy[:30], z=values), "NETWORK": line_layer(lines, area=AREAS)}
    job.update(FIELD="z", WEIGHT_FIELD="area", TERMS=[5], NUGGET=0.1)
    job.update(TAIL_UP_SILL=1, TAIL_UP_RANGE=3000)
    found = predictions(run, point_layer(xy[30:]), **job)
    np.testing.assert_allclose(found, [mean, variance**0.5], atol=1e-8)
    listed = run("networkkrige", **job, OUTPUT_PROBLEMS=TEMPORARY)
    assert len(problems(listed, "turned_line")) == len(turned)
    np.testing.assert_allclose(problems(listed, "outlet"), [(4500, 0)])
    assert "never divides" in refusal("networkkrige", **{**job, "TERMS": [7]})


def test_given_outlets_decide_and_a_kept_circle_is_refused(run):
    lines = 100.0 * CORNERS[np.array(RIVER)]
    lines[6] = lines[6, ::-1]
    observed = point_layer(on_lines(lines, 30)[2], z=np.random.default_rng(1).normal(size=30))
    job = {"INPUT": observed, "FIELD": "z", "NETWORK": line_layer(lines)}
    found = run("networkkrige", **job, OUTLETS=point_layer([(5, 890)]), OUTPUT_PROBLEMS=TEMPORARY)
    np.testing.assert_allclose(problems(found, "outlet"), [(0, 900)])
    assert "in a circle on 4 lines" in refusal("networkkrige", **job, KEEP_DIRECTION=True)
    assert "need a river" in refusal("networkkrige", **job, KIND=1, TERMS=[5])


def carriageways(gap):
    """Fast traffic eastwards and slow traffic westwards, under a bridge."""
    x = np.arange(50, 4000, 100.0)
    lines = [[(0, 0), (4000, 0)], [(4000, gap), (0, gap)], [(2020, -500), (2020, 500)]]
    noise = np.random.default_rng(0).normal(0, 1, 80)
    sensors = {"z": np.repeat([90, 30], 40) + noise, "way": ["EB"] * 40 + ["西行き"] * 40}
    xy = np.column_stack([np.tile(x, 2), np.repeat([0, gap], 40)])
    observed = point_layer(xy, road=["01"] * 40 + ["2"] * 40, **sensors)
    return {"INPUT": observed, "FIELD": "z", "NETWORK": line_layer(lines, road=[1, 2, 3])}


@pytest.mark.parametrize(
    ("gap", "hint"), [(12, {}), (0, {"HEADING_FIELD": "way"}), (0, {"EDGE_FIELD": "road"})]
)
def test_carriageways_stay_apart(run, tmp_path, gap, hint):
    model = tmp_path / "m.nkm"
    found = run("networkkrige", **carriageways(gap), **hint, OUTPUT=TEMPORARY, OUTPUT_MODEL=model)
    pred, error, line = (column(found["OUTPUT"], name) for name in ("pred", "std_err", "line"))
    # Without a gap the two meet at their ends, beyond the last sensors.
    np.testing.assert_allclose(pred[line == 1][5:-5], 90, atol=3)
    np.testing.assert_allclose(pred[line == 2][5:-5], 30, atol=3)
    assert error[line == 3].min() > 10 * np.median(error[line < 3])
    assert column(found["OUTPUT"], "length_m").sum() == pytest.approx(9000)
    targets = point_layer([(700, gap), (700, 0), (700, 900)], way=[270, 90, 0], road=[2, 1, 1])
    later = run("predict", MODEL=model, TARGETS=targets, OUTPUT_TARGETS=TEMPORARY)
    np.testing.assert_allclose(column(later["OUTPUT_TARGETS"], "pred"), [30, 90, np.nan], atol=3)
    assert (
        "1 features are off the network, and got NULL. The snap distance is 500 m" in later.log.text
    )


def test_doubtful_and_far_observations_are_listed(run):
    job = carriageways(12)
    xy = coordinates(job["INPUT"])
    xy[[3, 5], 1] = 5, -800
    job["INPUT"] = point_layer(xy, z=column(job["INPUT"], "z"))
    found = run("networkkrige", **job, OUTPUT_PROBLEMS=TEMPORARY, OUTPUT_VALIDATION=TEMPORARY)
    np.testing.assert_allclose(problems(found, "doubtful_snap"), xy[[3]])
    np.testing.assert_allclose(problems(found, "off_network"), xy[[5]])
    assert found["OUTPUT_VALIDATION"].featureCount() == 79


def test_node_ids_and_lengths_overrule_the_drawing(run):
    lines = 100.0 * CORNERS[np.array(RIVER)]
    edges, shares, xy = on_lines(lines, 40)
    lengths = np.linalg.norm(np.diff(lines, axis=1)[:, 0], axis=1)
    values = np.random.default_rng(1).normal(size=30)

    def at(xy, network, **more):
        job = {"INPUT": point_layer(xy[:30], z=values), "FIELD": "z", "NETWORK": network, "KIND": 3}
        return predictions(run, point_layer(xy[30:]), **job, **HELD, **more)

    short = lines + 0.1 * (lines[:, ::-1] - lines)
    moved = short[edges, 0] + shares[:, None] * np.diff(short[edges], axis=1)[:, 0]
    short[[2, 7]] = short[[2, 7], ::-1]
    first, second = np.array(RIVER).T
    network = line_layer(short, a=first, b=[f"0{node}" for node in second], metres=lengths)
    found = at(moved, network, FROM_NODE_FIELD="a", TO_NODE_FIELD="b", LENGTH_FIELD="metres")
    np.testing.assert_allclose(found, at(xy, line_layer(lines)), atol=1e-9)


def test_roads_that_are_drawn_in_scraps_are_no_river(run, town):
    x = 20_000 + 100 * np.arange(3000)
    scraps = [[(each, 0), (each + 50, 0)] for each in x]
    streets = [
        [(p.x(), p.y()) for p in each.geometry().vertices()]
        for each in town("streets").getFeatures()
    ]
    job = {**counts(town), "NETWORK": line_layer(streets + scraps), **HELD}
    assert run("networkkrige", **job)["NETWORK_KIND"] == "roads"


def test_lines_with_values_count_at_their_middles(run):
    """The centroid of each bend lies nearer to the bend within it."""
    bends = [np.array([(-s, 0), (-s, s), (s, s), (s, 0)]) for s in 100.0 * np.arange(1, 15)]
    values = np.random.default_rng(0).normal(size=14)
    lines = line_layer([*bends, [(-1400, 0), (1400, 0)]], z=[*values.tolist(), None])
    middles = point_layer([(0, line[1, 1]) for line in bends], z=values)
    job = {"FIELD": "z", "NETWORK": lines, **HELD}
    by_lines = predictions(run, lines, INPUT=lines, **job)
    np.testing.assert_allclose(by_lines[:, :14], predictions(run, middles, INPUT=middles, **job))


def test_the_town_gives_back_its_truth_with_a_covariate_from_the_lines(run, town, tmp_path):
    asked = {"LINE_COVARIATES": ["speed_kmh"], "OUTPUT": TEMPORARY, "REPORT": tmp_path / "r.html"}
    found = run("networkkrige", **counts(town), **asked)
    assert "Kind of network: Roads" in found.log.text
    assert found["RMSE"] < 0.7 * found["RMSE_EUCLIDEAN"]
    assert found["FITTED_SAME_ROAD_SILL"] == pytest.approx(0.35, rel=0.4)
    speeds = column(town("streets"), "speed_kmh")[column(found["OUTPUT"], "line").astype(int) - 1]
    logs = np.log(column(found["OUTPUT"], "pred"))
    assert logs[speeds == 50].mean() - logs[speeds == 25].mean() == pytest.approx(1, abs=0.4)
    assert "Same road</td>" in (tmp_path / "r.html").read_text(encoding="utf-8")
    named = run("networkkrige", **counts(town), COVARIATES=["speed_kmh"])
    assert named["RMSE"] == pytest.approx(found["RMSE"])


@pytest.mark.parametrize("term", range(1, 9))
def test_each_term_is_fitted_saved_and_simulated(run, town, tmp_path, term):
    job = {**gauges(town), "TERMS": [term], "PIECE_LENGTH": 2000, "OUTPUT": TEMPORARY}
    found = run("networkkrige", **job, OUTPUT_MODEL=tmp_path / "m.nkm")
    pred, error = (column(found["OUTPUT"], name) for name in ("pred", "std_err"))
    saved = {"MODEL": tmp_path / "m.nkm", "PIECE_LENGTH": 2000, "OUTPUT_NETWORK": TEMPORARY}
    np.testing.assert_allclose(column(run("predict", **saved)["OUTPUT_NETWORK"], "pred"), pred)
    drawn = run("simulate", **saved, REALISATIONS=30)["OUTPUT_NETWORK"]
    z = (np.array([column(drawn, f"sim_{n}") for n in range(1, 31)]) - pred) / error
    assert (z.mean(), z.std()) == pytest.approx((0, 1), abs=0.12)


def test_a_raster_of_a_saved_model_follows_the_lines(run, town, tmp_path):
    run("networkkrige", **gauges(town), OUTPUT_MODEL=tmp_path / "m.nkm")
    asked = {"MODEL": tmp_path / "m.nkm", "PIXEL_SIZE": 150, "OUTPUT": TEMPORARY}
    pred = read_raster(run("predict", **asked)["OUTPUT"])[0]["pred"]
    drawn = read_raster(run("simulate", **asked, REALISATIONS=1)["OUTPUT"])[0]["sim_1"]
    assert 0.3 < np.isfinite(pred).mean() < 0.95
    np.testing.assert_array_equal(np.isnan(drawn), np.isnan(pred))


@pytest.mark.parametrize("terms", [[], [1, 5], [2], [8]])
def test_neighbourhoods_come_close_to_exact_kriging(run, town, monkeypatch, terms):
    job = {**gauges(town), "TERMS": terms}
    exact = predictions(run, town("river"), **job)
    monkeypatch.setattr(sites, "MAX_TABLE", 0)
    near = predictions(run, town("river"), **job, NEIGHBOURS=40)
    assert np.sqrt(np.mean(((near[0] - exact[0]) / exact[1]) ** 2)) < 0.15
    np.testing.assert_allclose(near[1], exact[1], rtol=0.1)


def test_with_times_the_network_carries_the_changes(run, tmp_path):
    xy = coordinates(carriageways(12)["INPUT"])[::4]
    years = np.repeat(np.arange(2018, 2024), 20)
    slopes = np.tile(np.repeat([4, -4], 10), 6)
    values = 60 + slopes * (years - 2017) + np.random.default_rng(0).normal(0, 0.5, 120)
    job = {**carriageways(12), "INPUT": point_layer(np.tile(xy, (6, 1)), z=values, year=years)}
    asked = {"TARGET_TIMES": "2018; 2023", "PIECE_LENGTH": 1000, "OUTPUT_MODEL": tmp_path / "m.nkm"}
    pieces = run("networkkrige", **job, TIME_FIELD="year", **asked, OUTPUT=TEMPORARY)["OUTPUT"]
    pred = column(pieces, "pred").reshape(2, 9)
    np.testing.assert_allclose(pred[:, :8], np.repeat([[64, 56], [84, 36]], 4, axis=1), atol=1.5)
    saved = {"MODEL": tmp_path / "m.nkm", "PIECE_LENGTH": 1000, "OUTPUT_NETWORK": TEMPORARY}
    np.testing.assert_allclose(column(run("predict", **saved)["OUTPUT_NETWORK"], "pred"), pred[1])


def test_comparemodels_ranks_the_network_first(run, town, tmp_path):
    found = run("comparemodels", **gauges(town), OUTPUT=TEMPORARY, OUTPUT_MODEL=tmp_path / "m.nkm")
    assert found["BEST"] == "network"
    assert found["RMSE"] == pytest.approx(run("networkkrige", **gauges(town))["RMSE"])
    assert run("predict", MODEL=tmp_path / "m.nkm", OUTPUT_NETWORK=TEMPORARY)["OUTPUT_NETWORK"]


def test_krige_points_here(run, town):
    assert "networkkrige" in refusal("krige", **gauges(town))


def test_a_rivers_report_in_japanese(run, town, tmp_path):
    set_language("ja_JP")
    try:
        page = run("networkkrige", **gauges(town), REPORT=tmp_path / "r.html")["REPORT"]
    finally:
        set_language("en")
    assert "流れでつながらないペア</text>" in Path(page).read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:Observations that may belong")
def test_a_graph_as_osmnx_makes_it_equals_its_lines():
    town = api.tools.sampledata().output
    graph = networkx.MultiDiGraph(crs="epsg:4326")
    streets = town["streets"].to_crs(4326)
    for number, (line, is_one_way) in enumerate(zip(streets.geometry, streets["oneway"])):
        ends = list(line.coords)
        graph.add_nodes_from((end, {"x": end[0], "y": end[1]}) for end in ends)
        attributes = {"osmid": [number, -number] if number % 3 else number, "oneway": is_one_way}
        graph.add_edge(*ends, **attributes)
        if not is_one_way:
            graph.add_edge(*ends[::-1], geometry=LineString(ends[::-1]), **attributes)
    job = {"input": town["counts"], "field": "vehicles", "transform": "log"}
    from_graph = api.tools.networkkrige(**job, network=graph)
    from_lines = api.tools.networkkrige(**job, network=town["streets"], direction_field="oneway")
    assert from_graph.rmse == pytest.approx(from_lines.rmse, rel=1e-4)
    assert len(from_graph.output) == len(from_lines.output)
