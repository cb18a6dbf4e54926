"""The data are looked over before a fit: places, codes, ids and repeats."""

import re
from pathlib import Path

import numpy as np
import pyproj
import pytest

from netkrig.core.tables.checks import far_rows
from netkrig.core.tables.globe import geodesic
from netkrig.core.tables.inspection import looks_like_ids, missing_codes, stray_rows
from support.layers import column, line_layer, open_layer, point_layer, polygon_layer, read_raster
from support.running import TEMPORARY, refusal

CASES = Path(__file__).parents[1] / "fixtures" / "cases"
CITIES = np.loadtxt(CASES / "cities.csv", delimiter=",", skiprows=1, usecols=(1, 2))
NEW_YORK_TO_CHICAGO = 1_147_772


def field(count=60, seed=1):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(1000, 4000, (count, 2))
    return xy, 10 + np.sin(xy[:, 0] / 500) + rng.normal(0, 0.2, count)


def krige(run, layer, **more):
    job = {"INPUT": layer, "FIELD": "z", "HOLD_OUT": False, "OUTPUT_VALIDATION": TEMPORARY}
    return run("krige", **{**job, **more})


def test_geodesics_agree_with_proj():
    starts, ends = np.random.default_rng(1).uniform((-180, -89), (180, 89), (2, 2000, 2))
    true = pyproj.Geod(ellps="WGS84").inv(*starts.T, *ends.T)[2]
    near = true < 1.5e7
    np.testing.assert_allclose(geodesic(starts, ends)[near], true[near], rtol=1e-5)
    np.testing.assert_allclose(geodesic(starts, ends), true, rtol=2e-3)
    assert not geodesic(starts, starts).any()


def test_flows_and_access_are_measured_over_the_globe(run):
    cities = point_layer(CITIES, "EPSG:4326", id=range(len(CITIES)), n=[10] * len(CITIES))
    totals = {"ID_FIELD": "id", "PRODUCTION_FIELD": "n", "ATTRACTION_FIELD": "n"}
    lines = run("odflows", INPUT=cities, **totals, OUTPUT=TEMPORARY)["OUTPUT"]
    costs = {(each["origin"], each["destination"]): each["cost"] for each in lines.getFeatures()}
    assert costs[7, 8] == pytest.approx(NEW_YORK_TO_CHICAGO, abs=5)
    stations = point_layer(CITIES[:-1], "EPSG:4326")
    access = run("stationaccess", INPUT=cities, STATIONS=stations, OUTPUT=TEMPORARY)["OUTPUT"]
    assert column(access, "station_m")[-1] == pytest.approx(NEW_YORK_TO_CHICAGO, abs=5)


@pytest.mark.parametrize("name", ["krige", "gwr", "scan"])
def test_a_tool_that_needs_a_plane_says_how_far_it_distorts(run, name):
    def job(reach):
        xy, z = field()
        degrees = (xy - 2500) / 1500 * reach + (-98, 20)
        layer = point_layer(degrees, "EPSG:4326", z=z.round() + (z > 10.6), pop=[100] * len(z))
        if name == "scan":
            return {
                "INPUT": layer,
                "CASES_FIELD": "z",
                "POPULATION_FIELD": "pop",
                "OUTPUT": TEMPORARY,
            }
        return {"INPUT": layer, "FIELD": "z"}

    assert "globe" not in run(name, **job(8)).log.text
    assert re.search("wrong by up to [2-9]%", run(name, **job(22)).log.text)
    assert "wrong by up to" in refusal(name, **job(60))


def test_a_row_at_zero_is_named_and_the_map_is_of_the_study(run):
    found = krige(run, CASES / "sites_null_island.csv", OUTPUT=TEMPORARY)
    assert "rows 1 (s0). They were left out" in found.log.text
    assert "without a usable geometry" not in found.log.text
    assert read_raster(found["OUTPUT"])[1][1] <= 20
    assert found["OUTPUT_VALIDATION"].featureCount() == 19


def test_a_remote_site_is_kept_but_does_not_stretch_the_map(run):
    xy, z = field()
    xy[7] = 80_000, 60_000
    found = krige(run, point_layer(xy, z=z), OUTPUT=TEMPORARY)
    assert re.search(r"rows 8\. They were kept", found.log.text)
    assert read_raster(found["OUTPUT"])[1][1] <= 20
    assert found["OUTPUT_VALIDATION"].featureCount() == len(z)


def test_targets_in_the_wrong_zone_are_named(run):
    xy, z = field()
    xy += 380_000, 3_950_000
    targets = {"TARGETS": point_layer(xy[:3], "EPSG:32653"), "OUTPUT_TARGETS": TEMPORARY}
    found = krige(run, point_layer(xy, "EPSG:32654", z=z), **targets)
    assert re.search("3 features lie at least 5.. km from every.*UTM zone", found.log.text)


def test_degrees_under_a_projected_crs_are_named(run):
    xy, z = field()
    found = krige(run, point_layer(xy / 1e5 + (139.7, 35.6), "EPSG:6677", z=z))
    assert "look like longitude and latitude" in found.log.text


def test_a_map_far_from_the_observations_is_named(run):
    xy, z = field()
    extent = "50000,51000,50000,51000 [EPSG:6677]"
    found = krige(run, point_layer(xy, z=z), EXTENT=extent, PIXEL_SIZE=500, OUTPUT=TEMPORARY)
    assert "The map lies far from every observation" in found.log.text


@pytest.mark.parametrize("code", [-9999, -999, 9999, 999.9, -32768, -3.4028234663852886e38])
def test_a_code_for_missing_is_named_and_skipped(run, code):
    xy, z = field()
    clean = krige(run, point_layer(xy[3:], z=z[3:]))
    z[:3] = code
    found = krige(run, point_layer(xy, name="wells", site=[f"s{n}" for n in range(60)], z=z))
    assert "3 features have it: rows 1 (s0), 2 (s1), 3 (s2). They were skipped" in found.log.text
    assert found["RMSE"] == pytest.approx(clean["RMSE"])
    assert found.log.text.count("skipped") == 1


def test_empty_values_are_counted_apart_from_codes(run):
    xy, z = field()
    found = krige(run, point_layer(xy, z=[-9999.0, None, None, *z[3:].tolist()]), FAMILY=1)
    assert "2 features with an empty or infinite value" in found.log.text


def test_a_code_in_a_covariate_is_named(run):
    xy, z = field()
    height = np.where(np.arange(60) == 4, -9999, xy[:, 1] / 100)
    found = krige(run, point_layer(xy, z=z, height=height), COVARIATES=["height"])
    assert 'field "height": -9999 looks like a code' in found.log.text


@pytest.mark.parametrize(
    ("name", "values"), [("n", range(501, 561)), ("SiteID", range(0, 600, 10))]
)
def test_an_id_chosen_as_the_value_is_named(run, name, values):
    found = krige(run, point_layer(field()[0], **{name: list(values)}), FIELD=name)
    assert "look like ids" in found.log.text


@pytest.mark.parametrize("seed", range(30))
def test_ordinary_data_draw_no_suspicion(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.choice([12, 40, 300, 3000]))
    towns = rng.uniform(0, 50_000, (5, 2))
    xy = towns[rng.integers(5, size=count)] + rng.normal(0, 2000, (count, 2))
    assert not len(stray_rows(xy))
    assert not len(far_rows(xy, towns)[0])
    for values in (
        rng.lognormal(8, 1, count).round(),
        rng.normal(0, 30, count).round(),
        rng.normal(5, 4, count).round(1),
        rng.integers(0, 100, count),
        rng.poisson(3, count),
    ):
        assert not missing_codes(values.astype(float))[0].any()
        assert not looks_like_ids("value", values.astype(float))


@pytest.mark.parametrize(
    ("folder", "layer", "name"),
    [("tokyo_landprice", "sites_2025", "price"), ("georgia_gwr", "points", "PctBach")],
)
def test_real_data_draw_no_suspicion(run, shared_data, folder, layer, name):
    source = open_layer(next(shared_data(folder).glob("*.gpkg")), layer)
    log = run("variogram", INPUT=source, FIELD=name, OUTPUT=TEMPORARY).log
    assert not log.warnings


def test_equal_answers_at_one_place_are_real(run):
    rng = np.random.default_rng(1)
    villages = rng.uniform(1000, 30_000, (80, 2))
    answers = (rng.random(960) < 0.14).astype(int)
    layer = point_layer(np.repeat(villages, 12, axis=0), z=answers)
    found = krige(run, layer, FAMILY=1, PIXEL_SIZE=2000, OUTPUT=TEMPORARY)
    assert read_raster(found["OUTPUT"])[0]["pred"].mean() == pytest.approx(answers.mean(), abs=0.01)
    assert "copies" not in found.log.text


def test_trips_in_whole_minutes_are_all_used(run):
    rng = np.random.default_rng(1)
    places = rng.uniform(1000, 9000, (8, 2))
    ends = places[np.array([rng.choice(8, 2, replace=False) for _ in range(400)])]
    minutes = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1) / 500 + 3 + rng.normal(0, 0.6, 400)
    job = {"INPUT": line_layer(ends, z=minutes.round()), "FIELD": "z", "CLEAN": False}
    found = run("traveltime", **job, OUTPUT_VALIDATION=TEMPORARY)
    assert found["OUTPUT_VALIDATION"].featureCount() == 400


def test_copies_are_named_and_do_not_drive_the_nugget_to_zero(run):
    xy, z = field()
    rows = np.append(np.arange(60), np.arange(10))
    once = krige(run, point_layer(xy, z=z), FAMILY=1)
    kept = krige(run, point_layer(xy[rows], z=z[rows]), FAMILY=1)
    dropped = krige(run, point_layer(xy[rows], z=z[rows]), FAMILY=1, DROP_COPIES=True)
    assert "10 observations repeat" in kept.log.text
    assert kept["OUTPUT_VALIDATION"].featureCount() == 70
    assert kept["FITTED_NUGGET"] == pytest.approx(once["FITTED_NUGGET"], rel=1e-3)
    assert dropped["RMSE"] == pytest.approx(once["RMSE"])


def test_the_interval_of_an_areas_mean_is_that_of_the_same_mean(run):
    """The truth is the mean of a simulated log-normal field over each square."""
    rng = np.random.default_rng(3)
    lattice = np.stack(np.meshgrid(*[np.arange(250, 20_000, 500)] * 2), -1).reshape(-1, 2) + 1000
    sites = rng.uniform(1000, 21_000, (400, 2))
    every = np.vstack([sites, lattice])
    covariance = np.exp(-np.linalg.norm(every[:, None] - every, axis=2) / 3000)
    signal = np.linalg.cholesky(covariance) @ rng.standard_normal(len(every))
    square = ((lattice - 1000) // 5000) @ (1, 4)
    truth = np.bincount(square, np.exp(signal[400:] + 0.2 / 2)) / 100
    corners = [1000 + 5000 * np.array([n % 4, n // 4]) for n in range(16)]
    rings = [
        corner + 5000 * np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) for corner in corners
    ]
    layer = point_layer(sites, z=np.exp(signal[:400] + rng.normal(0, 0.2**0.5, 400)))
    targets = {"TARGETS": polygon_layer(rings), "OUTPUT_TARGETS": TEMPORARY}
    found = krige(run, layer, TRANSFORM=1, ESTIMATE=1, FAMILY=1, **targets)["OUTPUT_TARGETS"]
    lower, pred, upper = (column(found, name) for name in ("lower", "pred", "upper"))
    np.testing.assert_allclose(np.sqrt(lower * upper), pred, rtol=0.03)
    assert ((lower < truth) & (truth < upper)).sum() >= 13


@pytest.mark.parametrize("more", [{}, {"NEIGHBOURS": 12}])
def test_too_smooth_a_model_is_called_ill_conditioned(run, more):
    xy, z = field(40)
    found = krige(run, point_layer(xy, z=z), FAMILY=3, NUGGET=0, SILL=1, RANGE=2000, **more)
    assert "ill-conditioned" in found.log.text
    assert "pure nugget" not in found.log.text


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("krige", {}),
        ("krige", {"COVARIATES": ["a"], "ANISOTROPY": True}),
        ("krige", {"NUGGET": 0.1, "SILL": 1, "RANGE": 500}),
        ("varyingkrige", {"COVARIATES": ["a"]}),
        ("gwr", {"COVARIATES": ["a"]}),
        ("gwrk", {"COVARIATES": ["a"]}),
        ("spacetimekrige", {"TIME_FIELD": "t"}),
        ("spacetimekrige", {"TIME_FIELD": "t", "STRUCTURE": 1}),
        ("spacetimekrige", {"TIME_FIELD": "t", "STRUCTURE": 2}),
    ],
)
def test_the_true_minimum_is_named_at_once(run, name, more):
    def job(count):
        xy, z = field(count)
        layer = point_layer(xy, z=z, a=np.cos(np.arange(count)), t=np.arange(count) % 3)
        return {"INPUT": layer, "FIELD": "z", **more}

    least = int(re.search(r"at least (\d+)", refusal(name, **job(2)))[1])
    assert f"at least {least}." in refusal(name, **job(least - 1))
    assert run(name, **job(least))["RMSE"] > 0


def test_events_without_an_address_make_no_cluster_at_zero(run):
    xy, _ = field(200)
    degrees = xy / 1e5 + (139.7, 35.6)
    degrees[:15] = 0
    days = np.where(np.arange(200) < 15, 3, np.arange(200) % 20)
    job = {"INPUT": point_layer(degrees, "EPSG:4326", day=days), "TIME_FIELD": "day"}
    found = run("scan", **job, REPLICATES=99, OUTPUT=TEMPORARY)
    assert "15 features lie at least" in found.log.text
    assert found["SIGNIFICANT"] == 0


def test_a_code_among_counts_is_named(run):
    xy, z = field()
    cases = np.where(np.arange(60) == 2, 999, z.round())
    job = {"INPUT": point_layer(xy, cases=cases, pop=[500] * 60), "CASES_FIELD": "cases"}
    found = run("scan", **job, POPULATION_FIELD="pop", REPLICATES=9, OUTPUT=TEMPORARY)
    assert '999 looks like a code for "missing"' in found.log.text


def test_a_code_is_skipped_in_a_scan_of_values(run):
    xy, z = field()
    z[:2] = -9999
    found = run("scan", INPUT=point_layer(xy, z=z), VALUE_FIELD="z", REPLICATES=9, OUTPUT=TEMPORARY)
    assert column(found["OUTPUT"], "mean_out")[0] == pytest.approx(10, abs=1)


def test_known_errors_keep_the_automatic_transform_on_their_own_scale(run):
    xy, z = field()
    layer = point_layer(xy, z=np.exp(2 * z - 15), error=0.1 * np.exp(2 * z - 15))
    automatic, none = (krige(run, layer, ERROR_FIELD="error", TRANSFORM=n) for n in (5, 0))
    assert automatic["RMSE"] == pytest.approx(none["RMSE"])
