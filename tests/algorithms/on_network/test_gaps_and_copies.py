"""Points that belong on a line that the network lacks, and values that were copied along a road."""

import geopandas
import numpy as np
import pytest

from netkrig import api
from netkrig.core.models.common.copied_along import copied_rows
from netkrig.core.models.common.places import Places
from netkrig.core.network.gaps import usual_reach
from support.layers import column, coordinates, line_layer, open_layer, point_layer
from support.running import TEMPORARY

ROAD = [[(0, 0), (6000, 0)], [(3000, 0), (3000, -900)]]
HELD = {"NUGGET": 0.1, "TERMS": [1], "RESISTANCE_SILL": 1, "RESISTANCE_RANGE": 500}


def listed(found, kind):
    layer = found["OUTPUT_PROBLEMS"]
    return coordinates(layer)[column(layer, "problem") == kind]


def beside_the_road(gaps, **columns):
    xy = np.column_stack([np.linspace(100, 5900, len(gaps)), gaps])
    return point_layer(xy, z=np.random.default_rng(0).normal(size=len(gaps)), **columns)


def test_minor_road_counts_stay_off_the_primary_roads_of_wight(run, shared_data):
    path = shared_data("wight_traffic") / "wight_traffic.gpkg"
    job = {"NETWORK": open_layer(path, "roads", "highway = 'primary'"), "FIELD": "aadt"}
    job.update(TRANSFORM=1, OUTPUT=TEMPORARY, PIECE_LENGTH=500, OUTPUT_PROBLEMS=TEMPORARY)

    def vehicle_km(found):
        return column(found["OUTPUT"], "pred") @ column(found["OUTPUT"], "length_m")

    found = run("networkkrige", INPUT=open_layer(path, "counts"), **job)
    by_class = open_layer(path, "counts", "nearest_highway = 'primary'")
    right = vehicle_km(run("networkkrige", INPUT=by_class, **job))
    assert vehicle_km(found) == pytest.approx(right)
    assert len(listed(found, "off_network")) == 18
    assert "10 places lie 62 to 491 m from a line" in found.log.text
    as_asked = run("networkkrige", INPUT=open_layer(path, "counts"), **job, SNAP_DISTANCE=500)
    assert vehicle_km(as_asked) == pytest.approx(0.69 * right, rel=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_errors_of_position_lose_no_point_and_far_points_have_no_say(seed):
    rng = np.random.default_rng(seed)
    for spread in (0, 1, 10, 30, 100):
        gaps = np.abs(rng.normal(0, spread, 200))
        assert usual_reach(gaps, 500) >= gaps.max()
    assert usual_reach(rng.uniform(0, 400, 50), 500) == 500
    assert usual_reach(np.append(np.zeros(5), rng.uniform(60, 400, 500)), 500) == 500
    mostly_far = np.append(np.abs(rng.normal(0, 3, 60)), rng.uniform(60, 500, 140))
    assert usual_reach(mostly_far, 500) == 50


def test_far_targets_get_null_also_from_a_saved_model(run, tmp_path):
    targets = {"TARGETS": beside_the_road([0] * 8 + [30, 120]), "OUTPUT_TARGETS": TEMPORARY}
    job = {"INPUT": beside_the_road(np.zeros(20)), "FIELD": "z", "NETWORK": line_layer(ROAD)}
    for snap, lost in ((None, [9]), (500, [])):
        model = tmp_path / f"{snap}.nkm"
        found = run(
            "networkkrige", **job, **HELD, **targets, SNAP_DISTANCE=snap, OUTPUT_MODEL=model
        )
        for each in (found, run("predict", MODEL=model, **targets)):
            assert np.flatnonzero(np.isnan(column(each["OUTPUT_TARGETS"], "pred"))).tolist() == lost


def test_side_streets_and_service_roads_stay_off_the_road(run):
    starts = np.linspace(100, 2500, 24)
    along = [[(x, 0), (x + 60, 0)] for x in starts[:18]]
    across = [[(x, 0), (x + 5, length)] for x, length in zip(starts[18:22], (8, 20, -50, 90))]
    beside = [[(x, gap), (x + 60, gap)] for x, gap in zip(starts[22:], (16, 6))]
    counts = line_layer([*along, *across, *beside], z=np.random.default_rng(0).normal(size=24))
    job = {"INPUT": counts, "FIELD": "z", "NETWORK": line_layer(ROAD), "TARGETS": counts, **HELD}
    job |= {"OUTPUT_TARGETS": TEMPORARY, "OUTPUT_PROBLEMS": TEMPORARY}
    found = run("networkkrige", **job)
    assert listed(found, "off_network")[:, 1].tolist() == pytest.approx([4, 10, -25, 45, 16])
    assert np.flatnonzero(np.isnan(column(found["OUTPUT_TARGETS"], "pred"))).tolist() == [
        *range(18, 23)
    ]
    as_asked = run("networkkrige", **job, SNAP_DISTANCE=50)
    assert np.isfinite(column(as_asked["OUTPUT_TARGETS"], "pred")).all()


def test_a_point_that_is_used_despite_its_gap_is_named(run):
    job = {"INPUT": beside_the_road([0] * 19 + [30]), "FIELD": "z", "NETWORK": line_layer(ROAD)}
    assert "1 places lie 30 to 30 m from a line" in run("networkkrige", **job, **HELD).log.text


def test_an_observation_that_names_its_line_stays(run):
    observed = beside_the_road([0] * 18 + [120, 120], road=[None] * 19 + [1])
    job = {"INPUT": observed, "FIELD": "z", "NETWORK": line_layer(ROAD, road=[1, 2]), **HELD}
    found = run("networkkrige", **job, EDGE_FIELD="road", OUTPUT_PROBLEMS=TEMPORARY)
    np.testing.assert_allclose(listed(found, "off_network"), coordinates(observed)[[18]])


def test_a_station_unusually_far_from_the_line_is_listed_and_kept(run):
    stations = beside_the_road([0] * 9 + [200])
    job = {"NETWORK": line_layer(ROAD), "STATIONS": stations, "OUTPUT_PROBLEMS": TEMPORARY}
    found = run("preparenetwork", **job, OUTPUT_STATIONS=TEMPORARY)
    np.testing.assert_allclose(listed(found, "doubtful_station"), [(5900, 200)])
    assert set(column(found["OUTPUT_STATIONS"], "piece")) == {1}
    assert run("preparenetwork", **job, SNAP_DISTANCE=300)["OUTPUT_PROBLEMS"].featureCount() == 0


def test_paris_counts_each_counter_once(run, shared_data):
    path = shared_data("paris_traffic") / "paris_traffic.gpkg"
    job = {"INPUT": open_layer(path, "sites"), "NETWORK": open_layer(path, "edges")}
    job.update(FIELD="aadt", TRANSFORM=1, OUTPUT=TEMPORARY, OUTPUT_VALIDATION=TEMPORARY)
    found = run("networkkrige", **job, OUTPUT_PROBLEMS=TEMPORARY)
    assert found["RMSE"] > 0.55, "with the copies, each counter would predict itself"
    assert column(found["OUTPUT_VALIDATION"], "first_of_counter").tolist() == [1] * 820
    assert len(listed(found, "copied_value")) == 1887 - 820


@pytest.mark.parametrize(
    ("name", "layer", "field"),
    [
        ("brno_traffic", "sites", "aadt"),
        ("snake_invertebrates", "sites", "Rich"),
        ("san_jose_speeds", "sites", "speed_mph"),
    ],
)
def test_real_ties_are_no_copies(shared_data, name, layer, field):
    rows = geopandas.read_file(shared_data(name) / f"{name}.gpkg", layer=layer)
    rows = rows.dropna(subset=[field])
    places = Places(np.column_stack([rows.geometry.x, rows.geometry.y]))
    assert not len(copied_rows(places, rows[field].to_numpy(float)))


@pytest.mark.parametrize("seed", range(3))
def test_rounding_zeros_caps_classes_and_contours_are_no_copies(seed):
    xy = np.random.default_rng(seed).uniform(0, 1000, (600, 2))
    smooth = 30 * np.sin(xy[:, 0] / 300) + xy[:, 1] / 30
    for values in (smooth.round(), smooth.round(1), smooth.clip(20), smooth.clip(None, 40)):
        assert not len(copied_rows(Places(xy), values))
    classes = np.array([50, 60, 80, 100, 150, 200, 300, 400, 500, 800, 1300])
    assert not len(copied_rows(Places(xy), classes[(xy[:, 0] // 91).astype(int)]))
    contours = np.mgrid[0:1000:50, 0:300:10].reshape(2, -1).T
    assert not len(copied_rows(Places(contours), contours[:, 0] / 10))


def test_copies_are_those_of_one_time_and_one_neighbourhood():
    x = np.arange(300.0)
    values = np.repeat(np.random.default_rng(0).lognormal(size=100), 3)
    values[-3:] = values[0]
    xy = np.column_stack([x, 0 * x])
    places = Places(np.vstack([xy, xy]), extra={"time": np.repeat([1.0, 2.0], 300)})
    assert copied_rows(places, np.tile(values, 2)).tolist() == [n for n in range(600) if n % 3]


def counted(copies):
    """Thirty counters on the road, each with its value on so many places 40 m apart."""
    x = (200 * np.arange(30)[:, None] + 40.0 * np.arange(copies) + 50).ravel()
    rng = np.random.default_rng(0)
    values, others = np.repeat(rng.normal(size=(2, 30)).cumsum(axis=1), copies, axis=1)
    return np.column_stack([x, np.cos(x)]), values, others


@pytest.mark.parametrize(
    ("tool", "more"),
    [
        ("krige", {}),
        ("varyingkrige", {"COVARIATES": ["w"]}),
        ("gwr", {"COVARIATES": ["w"]}),
        ("gwrk", {"COVARIATES": ["w"]}),
        ("comparemodels", {"OUTPUT": TEMPORARY}),
        ("comparemodels", {"OUTPUT": TEMPORARY, "VALIDATION": 1, "NETWORK": ROAD}),
        ("networkkrige", {"NETWORK": ROAD}),
    ],
)
def test_each_tool_scores_as_without_the_copies(run, tool, more):
    if "NETWORK" in more:
        more = {**more, "NETWORK": line_layer(ROAD)}
    scores = []
    for xy, z, w in (counted(1), counted(4)):
        found = run(tool, INPUT=point_layer(xy, z=z, w=w), FIELD="z", FAMILY=1, **more)
        scores.append([found.get(name, 0) for name in ("RMSE", "RMSE_EUCLIDEAN", "COVERAGE")])
    assert scores[1] == pytest.approx(scores[0])
    assert "90 observations repeat the value of a neighbour" in found.log.text


@pytest.mark.parametrize("tool", ["gwr", "gwrk", "varyingkrige"])
def test_every_copy_gets_its_coefficients(run, tool):
    found = []
    for xy, z, w in (counted(1), counted(4)):
        job = {"INPUT": point_layer(xy, z=z, w=w), "FIELD": "z", "COVARIATES": ["w"], "FAMILY": 1}
        layer = run(tool, **job, OUTPUT_COEFFICIENTS=TEMPORARY)["OUTPUT_COEFFICIENTS"]
        np.testing.assert_array_equal(column(layer, "z"), z)
        found.append(column(layer, "b_w"))
    assert np.isfinite(found[1]).all()
    if tool != "varyingkrige":
        np.testing.assert_allclose(found[1][::4], found[0])


@pytest.mark.parametrize("second", [{}, {"co_field": "w"}])
def test_the_map_still_knows_every_copy(second):
    xy, z, w = counted(4)
    places = geopandas.points_from_xy(*xy.T)
    rows = geopandas.GeoDataFrame({"z": z, "w": w}, geometry=places, crs="EPSG:6677")
    with pytest.warns(UserWarning, match="repeat the value of a neighbour"):
        found = api.tools.krige(rows, "z", targets=rows, exact=True, output=False, **second)
    np.testing.assert_allclose(found.output_targets["pred"], z, atol=1e-6)
    assert len(found.output_validation) == 30


@pytest.mark.parametrize("tool", ["networkkrige", "spacetimekrige"])
def test_a_panel_on_a_road_counts_once_at_each_time(run, tool):
    scores = []
    for xy, z, w in (counted(1), counted(3)):
        years = np.repeat([2020, 2021, 2022], len(z))
        values = np.concatenate([z, z + w / 5, z - w / 4])
        job = {"INPUT": point_layer(np.tile(xy, (3, 1)), z=values, year=years), "FIELD": "z"}
        job.update(TIME_FIELD="year", TARGET_TIMES="2022", OUTPUT=TEMPORARY)
        on_road = {**HELD, "NETWORK": line_layer(ROAD)} if tool == "networkkrige" else {}
        scores.append(run(tool, **job, **on_road, PIXEL_SIZE=200)["RMSE"])
    assert scores[1] == pytest.approx(scores[0])


def test_events_on_a_street_that_the_network_lacks_make_no_cluster(run):
    on_road = np.column_stack([np.linspace(50, 5950, 60), np.zeros(60)])
    side_street = np.column_stack([np.full(25, 1000), np.linspace(100, 400, 25)])
    job = {"INPUT": point_layer(np.vstack([on_road, side_street])), "NETWORK": line_layer(ROAD)}
    job.update(REPLICATES=99, OUTPUT=TEMPORARY)
    found = run("networkscan", **job)
    assert "25 places lie 100 to 400 m from a line" in found.log.text
    assert not (column(found["OUTPUT"], "p_value") < 0.05).any()
    assert column(run("networkscan", **job, SNAP_DISTANCE=500)["OUTPUT"], "p_value")[0] < 0.05
