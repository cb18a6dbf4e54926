"""Kriging on real roads and rivers: the peers' answers, and the automatic model."""

import json

import networkx
import numpy as np
import pytest

from support import network_cases as cases
from support.layers import column, line_layer, open_layer, point_layer
from support.running import TEMPORARY

TERMS = {"resistance": 1, "wm1": 2, "wm2": 3, "tailup": 5, "taildown": 6, "taildown_spherical": 7}
HELD = {
    "resistance": "RESISTANCE_",
    "wm1": "WHITTLE_MATERN_1_",
    "wm2": "WHITTLE_MATERN_2_",
    "tailup": "TAIL_UP_",
    "taildown": "TAIL_DOWN_",
    "taildown_spherical": "TAIL_DOWN_SPHERICAL_",
    "gauss": "",
}
AS_PREPARED = {**cases.NODE_IDS, "LENGTH_FIELD": "length_m", "EDGE_FIELD": "edge"}


def peers_fit(shared_data, name, number):
    """Its parameters, all held, and what it published."""
    fit = json.loads((shared_data(name) / "expected.json").read_text())["fits"][number]
    held = {"NUGGET": fit["nugget"], "TERMS": [TERMS.get(t["type"], 0) for t in fit["terms"]]}
    for term in fit["terms"]:
        held[f"{HELD[term['type']]}SILL"] = term["sill"]
        held[f"{HELD[term['type']]}RANGE"] = 1000 * term["range_km"]
    return held, fit["published"]


def vertices(layer):
    return [[(p.x(), p.y()) for p in each.geometry().vertices()] for each in layer.getFeatures()]


def at_fractions(job):
    """The place at each site's fraction of its edge, and the heading there."""
    shapes = {each["edge"]: each.geometry() for each in job["NETWORK"].getFeatures()}
    places, headings = [], []
    for site in job["INPUT"].getFeatures():
        line = shapes[site["edge"]]
        along = site["fraction"] * line.length()
        places.append(line.interpolate(along).asPoint())
        headings.append(line.interpolateAngle(along))
    return np.array([(place.x(), place.y()) for place in places]), np.degrees(headings)


def bare(job, reversed_share=0.0, seed=0):
    """With lines that have no attributes, and of which some are reversed."""
    lines = vertices(job["NETWORK"])
    is_reversed = np.random.default_rng(seed).random(len(lines)) < reversed_share
    lines = [line[::-1] if turn else line for line, turn in zip(lines, is_reversed)]
    return {**job, "NETWORK": line_layer(lines, job["NETWORK"].crs().toWkt())}


@pytest.mark.parametrize(("number", "digits"), [(0, 4), (1, 4), (2, 3)])
def test_metricgraphs_scores_on_san_jose(run, shared_data, number, digits):
    held, published = peers_fit(shared_data, "san_jose_speeds", number)
    job = {**cases.san_jose(shared_data), **AS_PREPARED, **held}
    # MetricGraph puts a sensor at its fraction, which is up to 36 m from where it is drawn.
    columns = {name: column(job["INPUT"], name) for name in ("speed_mph", "edge")}
    job["INPUT"] = point_layer(at_fractions(job)[0], "EPSG:32610", **columns)
    # With the mean held, the restricted likelihood is the plain one that MetricGraph prints.
    found = run("networkkrige", **job, KNOWN_MEAN=published["intercept"])
    assert found["RMSE"] == pytest.approx(published["rmse"], abs=0.5 * 10**-digits)
    if number == 0:
        assert found["LOG_LIKELIHOOD"] == pytest.approx(published["log_likelihood"], abs=5e-4)


def test_ssn2s_scores_on_middle_fork(run, shared_data):
    held, published = peers_fit(shared_data, "middle_fork_temperature", 0)
    job = {**cases.middle_fork(shared_data), **AS_PREPARED, "WEIGHT_FIELD": "h2oAreaKm2"}
    found = run("networkkrige", **job, **held, FAMILY=3)
    assert found["LOG_LIKELIHOOD"] == pytest.approx(published["log_likelihood"], abs=0.05)
    assert found["RMSE"] == pytest.approx(published["rmse"], abs=5e-5)
    alone = run("networkkrige", **job, TERMS=[TERMS["taildown_spherical"]])
    assert alone["LOG_LIKELIHOOD"] == pytest.approx(-65.1, abs=0.05)


def test_ssn2s_scores_on_snake(run, shared_data):
    """The lines lack the tributaries without a site, so stubs stand for the water they bring."""
    held, published = peers_fit(shared_data, "snake_invertebrates", 0)
    job = {**cases.snake(shared_data), **AS_PREPARED}
    edges = job["NETWORK"]
    table = {name: column(edges, name) for name in ("edge", "from_node", "to_node", "length_m")}
    area = dict(zip(column(job["INPUT"], "edge"), column(job["INPUT"], "afvArea")))
    river = networkx.DiGraph()
    for edge, a, b, _ in zip(*table.values()):
        river.add_edge(a, b, edge=edge)
    lines = vertices(edges)
    start = dict(zip(table["from_node"], (line[0] for line in lines)))
    rows = []
    for node in networkx.topological_sort(river):
        inflow = sum(area[edge] for *_, edge in river.in_edges(node, "edge"))
        for *_, edge in river.out_edges(node, "edge"):
            if area.setdefault(edge, inflow) > inflow > 0:
                rows.append((-1 - edge, -1 - edge, node, 1.0, area[edge] - inflow))
                lines.append([np.add(start[node], 1), start[node]])
    rows = [*zip(*table.values(), map(area.get, table["edge"])), *rows]
    job["NETWORK"] = line_layer(lines, "EPSG:5070", **dict(zip([*table, "area"], zip(*rows))))
    found = run("networkkrige", **job, **held, WEIGHT_FIELD="area")
    assert found["RMSE"] == pytest.approx(published["rmse"], abs=0.005)
    assert found["COVERAGE"] == pytest.approx(published["coverage_95"], abs=5e-4)


@pytest.mark.parametrize(
    ("case", "kind", "mark", "reversed_share"),
    [
        (cases.san_jose, "roads", 8.3, 0),
        (cases.brno, "roads", 0.53, 0),
        (cases.middle_fork, "rivers", 0.50, 0),
        (cases.middle_fork, "rivers", 0.50, 0.5),
        (cases.middle_fork, "rivers", 0.50, 1),
    ],
)
def test_the_automatic_model_from_bare_lines(run, shared_data, case, kind, mark, reversed_share):
    found = run("networkkrige", **bare(case(shared_data), reversed_share), HOLD_OUT=True)
    assert found["NETWORK_KIND"] == kind
    assert found["RMSE"] < mark < 0.7 * found["RMSE_EUCLIDEAN"]
    # Middle Fork has only 45 sites.
    assert 0.85 <= found["COVERAGE"] <= 0.97


def test_paris_by_its_node_ids(run, shared_data):
    found = run("networkkrige", **cases.paris(shared_data), HOLD_OUT=True)
    assert found["RMSE"] < 0.57
    assert 0.89 <= found["COVERAGE"] <= 0.97


def test_snake_is_no_worse_than_straight_lines(run, shared_data):
    found = run("networkkrige", **cases.snake(shared_data), HOLD_OUT=True)
    assert found["RMSE"] <= found["RMSE_EUCLIDEAN"]
    assert 0.89 <= found["COVERAGE"] <= 0.97


def test_ids_and_headings_mend_sensors_that_are_10_m_off(run, shared_data):
    job = cases.san_jose(shared_data)
    sites = job["INPUT"]
    xy, headings = at_fractions(job)
    xy = xy + np.random.default_rng(0).normal(0, 10, (len(xy), 2))
    columns = {name: column(sites, name) for name in ("speed_mph", "edge")}
    job["INPUT"] = point_layer(xy, "EPSG:32610", heading=headings, **columns)
    blind = run("networkkrige", **job, OUTPUT_PROBLEMS=TEMPORARY)
    assert (column(open_layer(blind["OUTPUT_PROBLEMS"]), "problem") == "doubtful_snap").sum() > 150
    assert blind["RMSE"] > 10
    assert run("networkkrige", **job, HEADING_FIELD="heading")["RMSE"] < 9
    assert run("networkkrige", **job, EDGE_FIELD="edge")["RMSE"] < 8.3
