"""The scripting API gives what the Processing tools give."""

import geopandas
import networkx as nx
import numpy as np
import pytest
from shapely import wkt

from netkrig import api
from netkrig.layers.compat import to_python
from support import oracles
from support.kriging import krige_at
from support.layers import column
from support.running import TEMPORARY


def frame(layer):
    features = list(layer.getFeatures())
    columns = {name: [to_python(f[name]) for f in features] for name in layer.fields().names()}
    return geopandas.GeoDataFrame(
        columns, geometry=[wkt.loads(f.geometry().asWkt()) for f in features], crs=6677
    )


@pytest.mark.parametrize(
    ("settings", "algorithm"),
    [
        (api.Kriging, "krige"),
        (api.GWR, "gwr"),
        (lambda *a: api.GWR(*a, kriged=True), "gwrk"),
        (lambda *a: api.Kriging(*a, varying=True), "varyingkrige"),
    ],
)
def test_spatial_models(run, town, tmp_path, settings, algorithm):
    sites, targets = town("prices", "site_id <= 150"), town("prices", "site_id > 490")
    theirs = krige_at(
        sites, targets, algorithm, FIELD="price", TRANSFORM=1, COVARIATES=["road_width"]
    )
    model = settings("log", ["road_width"]).fit(frame(sites), "price")
    model.save(tmp_path / "m.nkm")
    assert model.rmse == pytest.approx(theirs["RMSE"])
    np.testing.assert_allclose(
        api.load(tmp_path / "m.nkm").predict(frame(targets).to_crs(4326))["pred"],
        theirs.pred,
        rtol=1e-6,
    )
    assert ("b_road_width" in model.coefficients(frame(targets))) == (algorithm != "krige")


def test_a_hybrid_model_fitted_in_degrees_is_read_by_predict(run, town, tmp_path):
    rail = {"NETWORK": town("railways"), "STATIONS": town("stations"), "HUBS": town("hubs")}
    model = api.Kriging("log").fit(
        frame(town("prices")).to_crs(4326), "price", api.Network(*map(frame, rail.values()))
    )
    model.save(tmp_path / "m.nkm")
    theirs = krige_at(town("prices"), town("stations"), FIELD="price", TRANSFORM=1, **rail)
    again = run(
        "predict", MODEL=tmp_path / "m.nkm", TARGETS=town("stations"), OUTPUT_TARGETS=TEMPORARY
    )
    np.testing.assert_allclose(column(again["OUTPUT_TARGETS"], "pred"), theirs.pred, rtol=2e-3)


def test_a_networkx_graph_is_a_network():
    xy, graph = oracles.random_network(np.random.default_rng(0))
    nx.set_node_attributes(graph, {node: {"x": x, "y": y} for node, (x, y) in enumerate(xy)})
    stations = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(*xy.T), crs=6677)
    np.testing.assert_allclose(
        api.Network(graph, stations, transfer_distance=0).distances(), oracles.link_distances(graph)
    )


def test_space_time_and_trips(run, town):
    panel, trips = town("price_panel", "site_id < 25"), town("trips", "fid < 200")
    model = api.SpaceTimeKriging("log").fit(frame(panel), "price", "year")
    theirs = krige_at(
        panel,
        town("hubs"),
        "spacetimekrige",
        FIELD="price",
        TRANSFORM=1,
        TIME_FIELD="year",
        TARGET_TIMES="2027",
    )
    assert model.predict(frame(town("hubs")).assign(year=2027), "year")["pred"][0] == pytest.approx(
        theirs.pred[0]
    )
    with pytest.raises(api.NetKrigError, match="needs times"):
        model.predict(frame(town("hubs")))
    times = (
        api.TravelTimes(log=True)
        .fit(frame(trips), "minutes", "departure")
        .predict(frame(trips), "departure")
    )
    theirs = krige_at(
        trips, trips, "traveltime", FIELD="minutes", TRANSFORM=1, TIME_FIELD="departure"
    )
    np.testing.assert_allclose(times["pred"], theirs.pred)


def test_scans_and_flows(run, town):
    areas = town("areas")
    ours = api.scan(frame(areas), "cases", "population", replicates=0)
    theirs = run(
        "scan",
        INPUT=areas,
        CASES_FIELD="cases",
        POPULATION_FIELD="population",
        REPLICATES=0,
        OUTPUT=TEMPORARY,
    )
    np.testing.assert_allclose(ours.groupby("rank")["llr"].first(), column(theirs["OUTPUT"], "llr"))
    assert str(
        api.scan(frame(town("events")), time="date", max_radius=1200, replicates=0)["start"].iloc[0]
    ).startswith("2025-06-01")
    flows = api.gravity_flows(frame(areas), "trips_out", "trips_in", mean_cost=4000)
    np.testing.assert_allclose(flows.sum(axis=0), column(areas, "trips_in"), atol=1e-6)
