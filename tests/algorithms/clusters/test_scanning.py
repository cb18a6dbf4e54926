"""The scans on planted clusters and awkward input."""

import datetime as dt

import numpy as np
import pytest
from qgis.core import (
    QgsDateTimeRange,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsVectorLayerTemporalContext,
)
from qgis.PyQt.QtCore import QDateTime

from netkrig.core.sample.town import OUTBREAK_CENTRE
from support import planted
from support.layers import column, line_layer, point_layer, polygon_layer, table_layer
from support.running import TEMPORARY, project_layers, refusal

CELLS = [[(x, 0), (x + 100, 0), (x + 100, 100), (x, 100)] for x in range(0, 800, 100)]
OUT = {"OUTPUT": TEMPORARY, "OUTPUT_MEMBERS": TEMPORARY, "REPLICATES": 99}


def members(results, rank=1):
    layer = results["OUTPUT_MEMBERS"]
    return sorted(column(layer, "id")[column(layer, "rank") == rank])


def strip(**columns):
    return polygon_layer(
        CELLS, **{"code": [f"0{n}" for n in range(8)], "people": [100] * 8, **columns}
    )


@pytest.mark.parametrize(
    ("algorithm", "more"),
    [
        ("scan", {}),
        ("flexiblescan", {"SEARCH": 0, "ALPHA": 0.02}),
        ("flexiblescan", {"SEARCH": 1, "MAX_AREAS": 6}),
        ("flexiblescan", {"SEARCH": 2}),
        ("networkscan", {}),
    ],
)
def test_the_towns_outbreak_is_found(run, town, algorithm, more):
    rail = (
        {"NETWORK": town("railways"), "STATIONS": town("stations")}
        if algorithm == "networkscan"
        else {}
    )
    job = {
        "INPUT": town("events"),
        "TIME_FIELD": "date",
        "AREAS": town("areas"),
        "AREA_POPULATION": "population",
    }
    results = run(algorithm, **job, **rail, **more, **OUT)
    top = next(results["OUTPUT"].getFeatures())
    assert top.geometry().distance(QgsGeometry.fromPointXY(QgsPointXY(*OUTBREAK_CENTRE))) < 300
    assert [str(column(results["OUTPUT"], side)[0]) for side in ("start", "end")] == [
        "2025-06-01",
        "2025-07-31",
    ]
    assert top["p_value"] == 0.01
    assert (
        column(results["OUTPUT_MEMBERS"], "observed")[
            column(results["OUTPUT_MEMBERS"], "rank") == 1
        ].sum()
        == top["observed"]
    )


def test_clusters_are_styled_and_follow_the_temporal_controller(run, town):
    run(
        "scan",
        load=True,
        INPUT=town("events"),
        TIME_FIELD="date",
        MAX_RADIUS=1500,
        MAX_CLUSTERS=1,
        **OUT,
    )
    assert list(project_layers()) == ["Cluster members", "Clusters"]
    for layer in project_layers().values():
        assert layer.renderer().type() == "RuleRenderer"
        context, shown = QgsVectorLayerTemporalContext(), []
        context.setLayer(layer)
        for day in (
            dt.datetime(2025, 5, 31),
            dt.datetime(2025, 7, 31, 12),
            dt.datetime(2025, 8, 1),
        ):
            frame = QgsDateTimeRange(QDateTime(day), QDateTime(day).addSecs(3600))
            rule = layer.temporalProperties().createFilterString(context, frame)
            shown.append(any(layer.getFeatures(QgsFeatureRequest().setFilterExpression(rule))))
        assert shown == [False, True, False]


@pytest.mark.parametrize("algorithm", ["scan", "flexiblescan"])
@pytest.mark.parametrize("cases", [[5] * 8, [5, 6, 5, 4, 5, 7, 5, 5]])
def test_no_significant_cluster_is_a_result(run, tmp_path, algorithm, cases):
    results = run(
        algorithm,
        INPUT=strip(n=cases),
        CASES_FIELD="n",
        POPULATION_FIELD="people",
        **OUT,
        REPORT=tmp_path / "r.html",
    )
    assert results["SIGNIFICANT"] == 0
    assert "No significant cluster." in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_low_rates_and_controls(run):
    job = {
        "INPUT": strip(n=[20, 20, 20, 1, 0, 20, 20, 20]),
        "CASES_FIELD": "n",
        "ID_FIELD": "code",
        **OUT,
    }
    for basis in ({"POPULATION_FIELD": "people"}, {"CONTROLS_FIELD": "people"}, {}):
        assert members(run("flexiblescan", **job, **basis, RATES=1, SEARCH=1)) == ["03", "04"]


def test_a_hierarchical_cluster_may_move(run):
    rows = [(f"{a}", t, 30 if a - t in (1, 2) else 2) for a in range(8) for t in range(6)]
    table = table_layer(code=[r[0] for r in rows], t=[r[1] for r in rows], n=[r[2] for r in rows])
    job = {
        "INPUT": table,
        "CASES_FIELD": "n",
        "TIME_FIELD": "t",
        "AREAS": strip(),
        "AREA_ID": "code",
    }
    results = run("flexiblescan", **job, AREA_POPULATION="people", MAX_DURATION=6, **OUT)
    assert members(results) == [f"0{area}" for area in range(1, 8)]
    assert column(results["OUTPUT_MEMBERS"], "start")[:7].tolist() == [0, 0, 1, 2, 3, 4, 5]
    for cap, limit in [
        ({"MAX_AREAS": 4}, 120),
        ({"MAX_DURATION": 2}, 120),
        ({"MAX_RADIUS": 60}, 120),
    ]:
        capped = run("flexiblescan", **job, AREA_POPULATION="people", **cap, **OUT)
        assert column(capped["OUTPUT"], "observed")[0] == limit


@pytest.mark.parametrize(("trend", "significant"), [(0, True), (1, False), (2, False)])
def test_a_rise_everywhere_is_a_cluster_until_the_trend_is_removed(run, trend, significant):
    table = table_layer(
        code=[a for a in range(8) for _ in range(4)],
        t=[2001, 2002, 2003, 2004] * 8,
        n=[4, 8, 16, 32] * 8,
    )
    job = {
        "INPUT": table,
        "CASES_FIELD": "n",
        "TIME_FIELD": "t",
        "AREAS": strip(),
        "AREA_ID": "code",
        "AREA_POPULATION": "people",
    }
    assert bool(run("scan", **job, TIME_TREND=trend, **OUT)["SIGNIFICANT"]) is significant
    if not trend:
        in_time = run("scan", **job, ANALYSIS=3, **OUT)["OUTPUT"]
        assert (str(column(in_time, "start")[0]), column(in_time, "observed")[0]) == (
            "2003-01-01",
            384,
        )


def test_a_long_table_carries_its_own_changing_population(run):
    people = np.tile([100, 100, 900], 8) * np.repeat([1, 2] * 4, 3)
    layer = polygon_layer(
        [c for c in CELLS for _ in range(3)],
        year=[2001, 2002, 2003] * 8,
        people=people,
        n=people // 10,
    )
    results = run(
        "scan", INPUT=layer, CASES_FIELD="n", POPULATION_FIELD="people", TIME_FIELD="year", **OUT
    )
    assert column(results["OUTPUT"], "llr").max(initial=0) < 0.01


def test_strata_explain_away_a_cluster_of_the_old(run):
    old = np.array([900, 900, 100, 100, 100, 100, 100, 100])
    people = np.concatenate([old, 1000 - old])
    layer = polygon_layer(
        CELLS * 2,
        age=["old"] * 8 + ["young"] * 8,
        people=people,
        n=people // np.repeat([10, 100], 8),
    )
    job = {"INPUT": layer, "CASES_FIELD": "n", "POPULATION_FIELD": "people", **OUT}
    assert run("scan", **job)["SIGNIFICANT"] == 1
    assert run("scan", **job, STRATA=["age"])["SIGNIFICANT"] == 0


def test_a_street_cluster_does_not_leap_to_the_street_behind(run):
    streets = line_layer([[(0, 0), (3000, 0)], [(0, 40), (3000, 40)], [(0, 0), (0, 40)]])
    rng = np.random.default_rng(0)
    x = np.concatenate([rng.uniform(2000, 2200, 40), rng.uniform(0, 3000, 60), [100]])
    y = np.concatenate([np.zeros(40), rng.choice([0, 40], 60), [9000]])
    results = run("networkscan", INPUT=point_layer(np.column_stack([x, y])), NETWORK=streets, **OUT)
    top = next(results["OUTPUT"].getFeatures())
    box = top.geometry().boundingBox()
    assert (top["p_value"], box.yMaximum() < 40) == (0.01, True)
    assert (box.xMinimum(), box.xMaximum()) == pytest.approx((2000, 2200), abs=70)
    assert "too far from any line: 1" in results.log.text


def test_awkward_areas_work_or_are_named(run):
    job = {"CASES_FIELD": "n", "POPULATION_FIELD": "people", "ID_FIELD": "code", **OUT}
    odd = [
        *CELLS[:6],
        [(5000, 0), (5100, 0), (5100, 90)],
        [(600, 0), (700, 100), (700, 0), (600, 100)],
    ]
    layer = polygon_layer(
        odd, code=list("abcdefgh"), people=[100, 0] + [100] * 6, n=[1.5, 0, 2, 30.5, 2, 0, 1, 2]
    )
    results = run("flexiblescan", INPUT=layer, **job)
    assert members(results) == ["d"]
    assert "1 areas have no neighbour" in results.log.text
    barren = strip(people=[100, 0] * 4, n=[1] * 8)
    assert 'cases but no population, the first being "01"' in refusal("scan", INPUT=barren, **job)
    assert "A count is negative" in refusal("scan", INPUT=strip(n=[-1] + [3] * 7), **job)
    fractions = {"INPUT": strip(n=[0.5] * 8), "CASES_FIELD": "n", "CONTROLS_FIELD": "people", **OUT}
    assert "needs whole numbers" in refusal("scan", **fractions)
    assert "Nothing says how many cases" in refusal(
        "scan", INPUT=point_layer([(0, 0), (500, 500)]), **OUT
    )


def test_unmatched_ids_and_events_outside_the_areas_are_counted(run):
    job = {"AREAS": strip(), "AREA_ID": "code", "AREA_POPULATION": "people", **OUT}
    results = run("scan", INPUT=table_layer(code=[3] * 9 + [1, 99]), **job)
    assert members(results) == ["03"]
    assert '1 rows have an id that no location has, such as "99"' in results.log.text
    results = run("scan", INPUT=point_layer([(350, 50)] * 9 + [(350, 100.5), (350, 900)]), **job)
    assert column(results["OUTPUT"], "observed")[0] == 10
    assert "1 events lie outside" in results.log.text


def test_a_scan_too_large_is_refused_before_it_starts(run):
    xy = np.random.default_rng(0).uniform(0, 1e4, (9000, 2))
    assert "Limit the radius" in refusal(
        "scan", INPUT=point_layer(xy, t=np.arange(9000) % 9), TIME_FIELD="t", **OUT
    )
    assert "takes at most 20" in refusal(
        "flexiblescan",
        INPUT=point_layer(xy[:40], t=np.arange(40) % 2),
        TIME_FIELD="t",
        SEARCH=1,
        MAX_AREAS=30,
        **OUT,
    )


def test_along_the_chuo_line_free_shapes_overlap_the_truth_better(run, shared_data):
    chuo = planted.Chuo(shared_data)
    overlaps = {name: chuo.trial(run, name, seed=0, replicates=0)[1] for name in planted.SCANS}
    assert (
        min(overlaps["restricted"], overlaps["hierarchical"], overlaps["network"])
        > overlaps["cylinder"] + 0.1
    )


def test_the_flexible_scan_keeps_its_power_by_default_where_events_are_dense(run, town):
    job = {"INPUT": town("events"), "TIME_FIELD": "date", "AREAS": town("areas"), "REPLICATES": 19}
    results = run("flexiblescan", **job, AREA_POPULATION="population", OUTPUT=TEMPORARY)
    assert column(results["OUTPUT"], "p_gumbel")[0] < 0.001
