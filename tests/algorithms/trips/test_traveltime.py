import numpy as np
import pytest
from scipy.spatial.distance import cdist

from support import trip_cases
from support.kriging import krige_at
from support.layers import column, line_layer, point_layer, read_raster, table_layer
from support.running import TEMPORARY, refusal

RNG = np.random.default_rng(0)
TRIPS, NEW = RNG.uniform(0, 10_000, (70, 4)), RNG.uniform(0, 10_000, (9, 4))
FIXED = {"NUGGET": 0.2, "SILL": 3.0, "RANGE": 5000.0}


def lengths(trips):
    return np.hypot(*(trips[:, :2] - trips[:, 2:]).T)


MINUTES = lengths(TRIPS) / 400 * np.exp(0.2 * np.sin(TRIPS[:, 0] / 2000) + RNG.normal(0, 0.05, 70))


def lines(trips, **columns):
    return line_layer(trips.reshape(-1, 2, 2), **columns)


def at(targets, **parameters):
    return krige_at(lines(TRIPS, value=MINUTES), targets, "traveltime", **{**FIXED, **parameters})


def test_predictions_equal_equations_10_and_12(run):
    inverse = np.linalg.inv(3 * np.exp(-cdist(TRIPS, TRIPS) / 5000) + 0.2 * np.eye(70))
    cross, x = 3 * np.exp(-cdist(NEW, TRIPS) / 5000), lengths(TRIPS)
    beta = x @ inverse @ MINUTES / (x @ inverse @ x)
    mean = beta * lengths(NEW) + cross @ inverse @ (MINUTES - beta * x)
    variance = (
        3.2
        - np.diag(cross @ inverse @ cross.T)
        + (lengths(NEW) - cross @ inverse @ x) ** 2 / (x @ inverse @ x)
    )
    found = at(lines(NEW))
    np.testing.assert_allclose([found.pred, found.variance], [mean, variance], atol=1e-9)


def test_without_a_nugget_the_observations_come_back(run):
    found = at(lines(TRIPS), NUGGET=0)
    np.testing.assert_allclose([found.pred, found.variance], [MINUTES, np.zeros(70)], atol=1e-9)


def test_tables_of_coordinates_and_of_ids_equal_lines(run, tmp_path):
    expected, ends = at(lines(NEW)).pred, np.vstack([TRIPS, NEW]).reshape(-1, 2)
    tables = (
        table_layer(**dict(zip(["ox", "oy", "dx", "dy"], t.T)), value=MINUTES[: len(t)])
        for t in (TRIPS, NEW)
    )
    np.testing.assert_allclose(
        krige_at(*tables, "traveltime", **FIXED, **trip_cases.ENDS).pred, expected
    )
    ids = {
        "ORIGIN_ID": "a",
        "DESTINATION_ID": "b",
        "PLACE_ID": "code",
        "PLACES": point_layer(ends, code=[f"{n:04}" for n in range(158)]),
    }
    tables = (
        table_layer(a=range(0, 140, 2), b=range(1, 140, 2), value=MINUTES),
        table_layer(a=range(140, 158, 2), b=range(141, 158, 2)),
    )
    found = krige_at(*tables, "traveltime", **FIXED, **ids, OUTPUT_MODEL=tmp_path / "m.nkm")
    again = run(
        "predict", MODEL=tmp_path / "m.nkm", TARGETS=tables[1], **ids, OUTPUT_TARGETS=TEMPORARY
    )
    np.testing.assert_allclose(
        [found.pred, column(again["OUTPUT_TARGETS"], "pred")], [expected, expected]
    )


@pytest.mark.parametrize("traced", [10_000, 9999])
def test_the_matrix_the_map_and_the_isochrones_agree_with_the_pairs(run, monkeypatch, traced):
    monkeypatch.setattr("netkrig.core.methods.outputs.trips.MOST_TRACED_PIXELS", traced)
    outputs = dict.fromkeys(["OUTPUT", "OUTPUT_MATRIX", "OUTPUT_ISOCHRONES"], TEMPORARY)
    grid = {
        "ORIGIN": "5000,5000",
        "EXTENT": "0,10000,0,10000",
        "PIXEL_SIZE": 100,
        "ISOCHRONES": "5",
    }
    found = at(
        lines(np.array([[5000, 5000, 50, 9950]])),
        **outputs,
        **grid,
        PLACES=point_layer([(5000, 5000), (50, 9950)]),
    )
    assert column(found["OUTPUT_MATRIX"], "pred")[0] == pytest.approx(found.pred[0])
    assert read_raster(found["OUTPUT"])[0]["pred"][0, 0] == pytest.approx(found.pred[0])
    ring = np.array(
        [
            (p.x(), p.y())
            for p in next(found["OUTPUT_ISOCHRONES"].getFeatures()).geometry().asPolyline()
        ]
    )
    np.testing.assert_allclose(
        at(lines(np.column_stack([np.full(ring.shape, 5000), ring]))).pred,
        5,
        atol=0.01 if traced == 10_000 else 0.04,
    )


def test_far_trips_are_flagged_and_the_spherical_family_is_refused(run):
    assert column(
        at(lines(np.array([TRIPS[0] + 9, TRIPS[0] + 3e4])))["OUTPUT_TARGETS"], "far"
    ).tolist() == [0, 1]
    assert "not valid in four dimensions" in refusal(
        "traveltime", INPUT=lines(TRIPS, t=MINUTES), FIELD="t", FAMILY=4
    )


def test_streets_and_departures_help_and_routes_follow_the_streets(run, town, tmp_path):
    job = {"INPUT": town("trips", "fid <= 400"), "FIELD": "minutes", "TRANSFORM": 1}
    streets = {"NETWORK": town("streets"), "SPEED_FIELD": "speed_kmh", "DIRECTION_FIELD": "oneway"}
    targets = {
        "TARGETS": town("trips", "fid > 780"),
        "OUTPUT_TARGETS": TEMPORARY,
        "OUTPUT_ROUTES": TEMPORARY,
    }
    whole = run(
        "traveltime",
        **job,
        **streets,
        **targets,
        TIME_FIELD="departure",
        OUTPUT_MODEL=tmp_path / "m.nkm",
    )
    assert whole["RMSE"] < 0.8 * min(
        run("traveltime", **job, **part)["RMSE"] for part in (streets, {"TIME_FIELD": "departure"})
    )
    streets_near = (
        next(
            run("native:dissolve", INPUT=town("streets"), OUTPUT=TEMPORARY)["OUTPUT"].getFeatures()
        )
        .geometry()
        .buffer(1, 2)
    )
    for route, trip in zip(whole["OUTPUT_ROUTES"].getFeatures(), targets["TARGETS"].getFeatures()):
        assert route.geometry().asPolyline()[0].distance(trip.geometry().asPolyline()[0]) < 1e-6
        assert route.geometry().difference(streets_near).length() < 600
    rush, noon = (
        run("predict", MODEL=tmp_path / "m.nkm", **targets, DEPARTURE=f"2025-10-01 {hour}:00")
        for hour in (8, 13)
    )
    assert (
        column(rush["OUTPUT_TARGETS"], "pred") > 1.2 * column(noon["OUTPUT_TARGETS"], "pred")
    ).all()


def test_france(run, shared_data):
    rmse, coverage, _ = trip_cases.france(shared_data)
    assert rmse <= 17.5
    assert 0.90 <= coverage <= 0.98


def test_taxi(run, shared_data):
    rmse, coverage, _ = trip_cases.taxi(shared_data, TRANSFORM=1, TIME_FIELD="at")
    assert rmse <= 5.4
    assert 0.90 <= coverage <= 0.98


def test_the_raw_taxi_file_gives_a_usable_model_and_a_list_of_what_was_set_aside(
    run, shared_data, tmp_path
):
    folder, ends = (
        shared_data("nyc_taxi_2016"),
        dict(zip(trip_cases.ENDS, ["o_lon", "o_lat", "d_lon", "d_lat"])),
    )
    job = {
        "INPUT": folder / "yellow_all.csv",
        "FIELD": "duration_s",
        **ends,
        "COORDINATES_CRS": "EPSG:4326",
    }
    found = run(
        "traveltime",
        **job,
        TRANSFORM=1,
        TIME_FIELD="pickup_time",
        OUTPUT_SET_ASIDE=TEMPORARY,
        REPORT=tmp_path / "r.html",
    )
    quality, reasons = (column(found["OUTPUT_SET_ASIDE"], name) for name in ("quality", "reason"))
    assert (quality[reasons == "astray"] == "bad_coordinates").sum() >= 158
    assert (quality == "ok").sum() < 60
    assert (column(found["OUTPUT_SET_ASIDE"], "duration_s").astype(float) > 20_000).sum() > 5
    assert found["RMSE"] < 0.35
    assert "trips were set aside" in (tmp_path / "r.html").read_text(encoding="utf-8")
