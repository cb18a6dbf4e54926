import numpy as np
import pytest
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsPointXY

from support import cases, oracles
from support.layers import (
    column,
    line_layer,
    make_layer,
    open_layer,
    point_layer,
    polygon_layer,
)
from support.running import TEMPORARY, refusal

SQUARE = [
    [(0, 0), (1000, 0)],
    [(1000, 0), (1000, 1000)],
    [(1000, 1000), (0, 1000)],
    [(0, 1000), (0, 0)],
]


def costs(run, network, xy, **parameters):
    table = run(
        "distancematrix", NETWORK=network, ORIGINS=point_layer(xy), OUTPUT=TEMPORARY, **parameters
    )
    return column(table["OUTPUT"], "cost").reshape(len(xy), -1), table.log


def test_coquimbo_route_times(run, shared_data):
    folder = shared_data("coquimbo_streets")
    expected = np.genfromtxt(folder / "expected_times.csv", delimiter=",", names=True)
    ids, firsts = np.unique(expected["origin"].astype(int), return_index=True)
    xy = np.column_stack([expected["ox"], expected["oy"]])[firsts]
    table = run(
        "distancematrix",
        NETWORK=folder / "streets.gpkg",
        ORIGINS=point_layer(xy, "EPSG:32719", node=ids),
        ORIGIN_ID="node",
        DIRECTION_FIELD="oneway",
        SPEED_FIELD="speed_kmh",
        OUTPUT=TEMPORARY,
    )["OUTPUT"]
    times = {(row["origin"], row["destination"]): row["cost"] for row in table.getFeatures()}
    ours = [times[row["origin"], row["destination"]] for row in expected]
    assert len(ours) == 9900
    np.testing.assert_allclose(ours, expected["time_s"], rtol=1e-3)


def test_directions_speeds_and_costs(run):
    streets = line_layer(
        SQUARE, way=["yes", "", "B", "-1"], speed=[36, None, 72, 36], toll=[5.0, 0.0, 7.0, None]
    )
    corners = [(0, 0), (1000, 0), (0, 1000)]
    one_way, _ = costs(run, streets, corners, DIRECTION_FIELD="way")
    np.testing.assert_array_equal(one_way, [[0, 1000, 1000], [np.nan, 0, 2000], [np.nan, 2000, 0]])
    seconds, log = costs(run, streets, corners, SPEED_FIELD="speed", DEFAULT_SPEED=360)
    assert seconds[1] == pytest.approx([100, 0, 60])
    assert "1 lines have no speed" in log.text
    tolls, log = costs(run, streets, corners, COST_FIELD="toll")
    assert tolls[0] == pytest.approx([0, 5, 12])
    assert "unusable speed or cost: 1" in log.text


def test_a_line_with_a_negative_speed_is_closed_and_reported(run):
    streets = line_layer(SQUARE, speed=[-5, 36, 36, 36])
    seconds, log = costs(run, streets, [(0, 0), (1000, 0)], SPEED_FIELD="speed")
    assert seconds[0, 1] == pytest.approx(300)
    assert "unusable speed or cost: 1" in log.text


def test_an_unknown_direction_is_refused_by_value(run):
    streets = line_layer(SQUARE, way=["up", "", "", ""])
    message = refusal(
        "distancematrix",
        NETWORK=streets,
        ORIGINS=point_layer([(0, 0)]),
        DIRECTION_FIELD="way",
        OUTPUT=TEMPORARY,
    )
    assert 'field "way": "up" is not a direction' in message


def test_resistance_and_points_off_the_network(run):
    matrix, log = costs(run, line_layer(SQUARE), [(0, 0), (1000, -20), (9000, 0)], METRIC=1)
    np.testing.assert_allclose(matrix[:2], [[0, 750, np.nan], [750, 0, np.nan]])
    assert "Points too far from any line: 1" in log.text


def test_the_hybrid_distance_equals_the_oracle(run):
    rng = np.random.default_rng(0)
    stations, network = oracles.random_network(rng, 6, 2)
    lines, xy = (
        line_layer([stations[list(edge)] for edge in network.edges]),
        rng.uniform(0, 1e4, (15, 2)),
    )
    ranges = {"R_LINK": 3000, "R_NODE1": 900, "R_NODE2": 700}
    matrix, _ = costs(run, lines, xy, METRIC=2, STATIONS=point_layer(stations), **ranges)
    links = oracles.link_distances(network)
    expected = [
        [oracles.hybrid_distance(p, q, stations, links, *ranges.values()) for q in xy] for p in xy
    ]
    np.testing.assert_allclose(matrix, expected, atol=1e-9)


def test_too_many_pairs_are_refused(run):
    origins = point_layer(np.zeros((2300, 2)))
    assert "limit of 5,000,000 pairs" in refusal(
        "distancematrix", NETWORK=line_layer(SQUARE), ORIGINS=origins, OUTPUT=TEMPORARY
    )


@pytest.mark.parametrize("root", [(0, 0), (300, -10)])
def test_the_tree_spreads_both_ways_and_is_cut_where_they_meet(run, root):
    roots = point_layer([root], code=["A"])
    tree = run(
        "shortestpathtree",
        NETWORK=line_layer(SQUARE),
        ROOTS=roots,
        ROOT_ID="code",
        OUTPUT=TEMPORARY,
    )["OUTPUT"]
    assert column(tree, "cost_to") == pytest.approx([2000, 2000])
    assert column(tree, "root").tolist() == ["A", "A"]
    assert np.isnan(column(tree, "parent")).all()
    for branch in tree.getFeatures():
        assert branch.geometry().asPolyline()[-1].distance(1000 - root[0], 1000) < 1e-6


@pytest.mark.parametrize(
    ("kind", "template"),
    [
        ("Point", "POINT({x} 0)"),
        ("LineString", "LINESTRING({w} 0, {e} 0)"),
        ("Polygon", "POLYGON(({w} -9, {e} -9, {e} 9, {w} 9, {w} -9))"),
    ],
)
def test_stations_of_any_shape_are_merged_by_distance_and_not_by_name(run, kind, template):
    wkts = [template.format(x=x, w=x - 50, e=x + 50) for x in (100, 180, 5000)]
    stations = make_layer(kind, wkts, name="stations", station=["栄町", "栄町", "栄町"])
    lines = line_layer([[(0, 0), (6000, 0)]])
    hubs = point_layer([(5010, 0)])
    merged = run(
        "preparenetwork", NETWORK=lines, STATIONS=stations, HUBS=hubs, OUTPUT_STATIONS=TEMPORARY
    )
    assert column(merged["OUTPUT_STATIONS"], "rows").tolist() == [2, 1]
    assert column(merged["OUTPUT_STATIONS"], "hub_m") == pytest.approx([4860, 0])


def test_access_gives_null_where_no_path_leads_to_a_hub(run):
    sites = make_layer("Point", ["POINT(30 40)", "POINT(0 5100)", None], value=[1, 2, 3])
    results = run(
        "stationaccess",
        INPUT=sites,
        NETWORK=line_layer([*SQUARE, [(0, 5000), (900, 5000)]], speed=[60] * 5),
        STATIONS=point_layer([(0, 0), (1000, 1000), (0, 5000)], station=["A", "B", "C"]),
        HUBS=point_layer([(1000, 1000)]),
        SPEED_FIELD="speed",
        OUTPUT=TEMPORARY,
        OUTPUT_PROBLEMS=TEMPORARY,
    )
    output = results["OUTPUT"]
    assert column(output, "near_stn").tolist() == ["A", "C", None]
    np.testing.assert_allclose(column(output, "station_m"), [50, 100, np.nan])
    np.testing.assert_allclose(column(output, "hub_m"), [2000, np.nan, np.nan])
    np.testing.assert_allclose(column(output, "hub_cost"), [120, np.nan, np.nan])
    assert set(column(results["OUTPUT_PROBLEMS"], "problem")) == {
        "separate_piece",
        "no_path_to_hub",
    }


def test_cells_fill_an_invalid_mask(run):
    bow_tie = polygon_layer([[(0, 0), (2000, 2000), (2000, 0), (0, 2000)]])
    stations = point_layer([(200, 1000), (1800, 1000)])
    cells = run("stationcells", STATIONS=stations, MASK=bow_tie, OUTPUT=TEMPORARY)["OUTPUT"]
    assert column(cells, "area_m2") == pytest.approx([1e6, 1e6])


def test_a_river_without_a_bridge_divides_walking_catchments(run):
    banks = [[(x, 0), (x, 3000)] for x in (0, 400)] + [[(0, 3000), (400, 3000)]]
    mask = polygon_layer([[(-200, 0), (600, 0), (600, 3000), (-200, 3000)]])
    parameters = {"STATIONS": point_layer([(0, 0), (400, 2000)]), "MASK": mask, "OUTPUT": TEMPORARY}
    across_the_river = QgsGeometry.fromPointXY(QgsPointXY(400, 100))
    for streets, owner in [(None, 1), (line_layer(banks), 2)]:
        cells = run("stationcells", STREETS=streets, **parameters)["OUTPUT"]
        assert column(cells, "area_m2").sum() == pytest.approx(2.4e6)
        holders = [
            c["station_id"] for c in cells.getFeatures() if c.geometry().contains(across_the_river)
        ]
        assert holders == [owner]


def test_tokyo_as_it_is(run, shared_data):
    rail = cases.tokyo_rail(shared_data)
    assert run("preparenetwork", NETWORK=rail["NETWORK"], JOIN_DISTANCE=0)[
        "PIECES"
    ] == pytest.approx(22, abs=1)
    stations = run("preparenetwork", **rail, OUTPUT_STATIONS=TEMPORARY)["OUTPUT_STATIONS"]
    to_tokyo = dict(zip(column(stations, "station"), column(stations, "hub_m")))
    assert np.isfinite(column(stations, "hub_m")).mean() > 0.98
    # The timetable distances of the Chuo line are 14.7 and 37.5 km; the subway cuts a corner.
    assert 11_000 < to_tokyo["中野"] < 14_700
    assert to_tokyo["立川"] - to_tokyo["中野"] == pytest.approx(22_800, abs=400)


def test_raw_platform_lines_are_read_as_shift_jis_or_draw_a_hint(run, shared_data):
    platforms = open_layer(shared_data("tokyo_rail") / "raw" / "N02-19_Station.shp")
    results = run("stationcells", STATIONS=platforms, OUTPUT=TEMPORARY)
    assert 1200 < results["OUTPUT"].featureCount() < 1400
    assert "吉祥寺" in column(results["OUTPUT"], "station")
    assert not results.log.warnings
    garbled = platforms.materialize(QgsFeatureRequest())
    assert "Shift_JIS" in run("stationcells", STATIONS=garbled, OUTPUT=TEMPORARY).log.text
