"""Trips as operators publish them give what the same trips give as lines with minutes."""

import datetime as dt

import numpy as np
import pandas
import pytest
from qgis.core import QgsVectorLayer

from netkrig import api
from support.layers import column, line_layer, open_layer, point_layer, table_layer
from support.running import TEMPORARY, refusal, run_algorithm

RNG = np.random.default_rng(0)
ENDS = (RNG.uniform(0, 0.1, (40, 4)) + np.tile([139.7, 35.6], 2)).round(6)
LENGTHS = np.hypot(*(ENDS[:, :2] - ENDS[:, 2:]).T)
SECONDS = (100 + 20_000 * LENGTHS * RNG.lognormal(0, 0.1, 40)).astype(int).tolist()
NAMES = ["start_lng", "start_lat", "end_lng", "end_lat"]
FIXED = {"NUGGET": 0.2, "SILL": 3.0, "RANGE": 5000.0}


def trips(names=NAMES, ends=ENDS):
    clocks = [str(dt.timedelta(seconds=each)) for each in SECONDS]
    return pandas.DataFrame({**dict(zip(names, ends.T)), "t": clocks})


def predicted(layer, **more):
    job = {"INPUT": layer, "TARGETS": layer, "FIELD": "t", **FIXED, **more}
    results = run_algorithm("traveltime", **job, OUTPUT_TARGETS=TEMPORARY)
    return column(results["OUTPUT_TARGETS"], "pred"), results.log.text


def lines(**columns):
    return line_layer(ENDS.reshape(-1, 2, 2), "EPSG:4326", t=np.divide(SECONDS, 60), **columns)


@pytest.fixture(scope="module")
def expected(qgis_app):
    # Tables and lines centre their planes alike, on the origins.
    return pytest.approx(predicted(lines())[0], rel=1e-6)


def test_a_csv_as_a_path_as_a_table_and_as_points(run, tmp_path, expected):
    path = tmp_path / "trips.csv"
    trips().to_csv(path, index=False)
    found, log = predicted(path, OUTPUT_MODEL=tmp_path / "m.nkm", REPORT=tmp_path / "r.html")
    assert found == expected
    assert 'from "start_lng, start_lat" to "end_lng, end_lat"' in log
    assert "Durations were read as minutes" in log
    uri = f"{path.as_uri()}?xField=start_lng&yField=start_lat&crs=EPSG:4326&detectTypes=no"
    for layer in (open_layer(path), QgsVectorLayer(uri, "trips", "delimitedtext")):
        assert predicted(layer)[0] == expected
    others = table_layer(**trips(["乗車経度", "乗車緯度", "降車経度", "降車緯度"]))
    again = run("predict", MODEL=tmp_path / "m.nkm", TARGETS=others, OUTPUT_TARGETS=TEMPORARY)
    assert column(again["OUTPUT_TARGETS"], "pred") == expected


def test_a_field_of_qt_times(run, tmp_path, expected):
    # GDAL 3.10 reads a time only if its hour has two digits.
    trips().assign(t=trips()["t"].str.zfill(8)).to_csv(tmp_path / "trips.csv", index=False)
    (tmp_path / "trips.csvt").write_text("Real,Real,Real,Real,Time")
    layer = open_layer(tmp_path / "trips.csv")
    assert layer.fields().field("t").typeName() == "Time"
    assert predicted(layer)[0] == expected


def test_chosen_fields_need_no_crs_if_they_are_degrees(run, expected):
    options = ["ORIGIN_X", "ORIGIN_Y", "DESTINATION_X", "DESTINATION_Y"]
    layer = table_layer(**trips(list("abce")))
    assert predicted(layer, **dict(zip(options, "abce")))[0] == expected
    assert "named like start_lng" in refusal("traveltime", INPUT=layer, FIELD="t")


def test_x_and_y_as_surveyors_have_them_and_in_doubt(run, expected):
    names = ["from_y", "from_x", "to_y", "to_x"]
    assert predicted(table_layer(**trips(names)))[0] == expected
    small = table_layer(**trips(names, RNG.integers(0, 80, (40, 4))))
    assert "COORDINATES_CRS" in refusal("traveltime", INPUT=small, FIELD="t")


def test_ids_of_places_are_found_by_name(run, expected):
    places = point_layer(np.vstack([ENDS[:, :2], ENDS[:, 2:]]), "EPSG:4326", code=range(80))
    layer = table_layer(end_id=range(40, 80), start_id=range(40), t=trips()["t"])
    found = predicted(layer, PLACES=places, PLACE_ID="code")[0]
    assert found == pytest.approx(expected.expected, rel=1e-4)


def test_arrivals_less_departures(run):
    starts = [dt.datetime(2024, 4, 1, 23, 50) + dt.timedelta(hours=5 * n) for n in range(40)]
    ends = [str(start + dt.timedelta(seconds=s)) for start, s in zip(starts, SECONDS)]
    layer = lines(started_at=starts, ended_at=ends)
    found = predicted(layer, FIELD="ended_at", TIME_FIELD="started_at")[0]
    assert found == pytest.approx(predicted(layer, TIME_FIELD="started_at")[0], rel=1e-6)
    assert "also choose the departure" in refusal("traveltime", INPUT=layer, FIELD="ended_at")


def test_routes_that_would_not_fit_are_refused(run, town, monkeypatch):
    monkeypatch.setattr("netkrig.core.methods.outputs.trips.VERTEX_BYTES", 10**8)
    trips = town("trips", "fid <= 40")
    job = {"INPUT": trips, "TARGETS": trips, "FIELD": "minutes", "NETWORK": town("streets")}
    assert "Most is for the routes" in refusal("traveltime", **job, OUTPUT_ROUTES=TEMPORARY)


def test_timedeltas_in_python(run, expected):
    frame = trips().assign(t=pandas.to_timedelta(SECONDS, "s"))
    fixed = {name.lower(): value for name, value in FIXED.items()}
    assert api.TravelTimes().fit(frame, "t", **fixed).predict(frame)["pred"].to_numpy() == expected


def test_a_round_trip_is_marked(run, town):
    trips = town("trips", "fid <= 60")
    start = next(trips.getFeatures()).geometry().vertexAt(0)
    targets = line_layer([[(start.x(), start.y())] * 2])
    found = run(
        "traveltime", INPUT=trips, FIELD="minutes", TARGETS=targets, OUTPUT_TARGETS=TEMPORARY
    )
    assert column(found["OUTPUT_TARGETS"], "far").tolist() == [1]
    assert "1 trips end where they start" in found.log.text
