"""The API's short forms give what the Processing tools give."""

import inspect
import operator

import geopandas
import networkx as nx
import numpy as np
import pytest

from netkrig import api
from support import oracles
from support.frames import frame
from support.kriging import krige_at
from support.layers import column
from support.running import TEMPORARY

pytestmark = pytest.mark.usefixtures("one_fold")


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
    prices = town("prices", "site_id <= 200")
    model = api.Kriging("log").fit(
        frame(prices).to_crs(4326), "price", api.Network(*map(frame, rail.values()))
    )
    model.save(tmp_path / "m.nkm")
    theirs = krige_at(prices, town("stations"), FIELD="price", TRANSFORM=1, **rail)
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


RELEASED = {
    "Network": "lines stations hubs transfer_distance",
    "FittedModel": "saved rmse",
    "FittedModel.predict": "self targets time",
    "FittedModel.coefficients": "self targets time",
    "FittedModel.save": "self path",
    "load": "path",
    "Kriging": "transform covariates family given neighbours varying",
    "Kriging.fit": "self points value network",
    "SpaceTimeKriging": "transform covariates structure given",
    "SpaceTimeKriging.fit": "self points value time network",
    "GWR": "transform covariates bisquare adaptive bandwidth kriged",
    "GWR.fit": "self points value",
    "TravelTimes": "log",
    "TravelTimes.fit": "self trips value time",
    "scan": "frame cases population time max_radius replicates seed",
    "gravity_flows": "zones productions attractions mean_cost",
}


@pytest.mark.parametrize("name", RELEASED)
def test_every_released_argument_keeps_its_name_and_place(name):
    arguments = list(inspect.signature(operator.attrgetter(name)(api)).parameters)
    assert arguments[: len(RELEASED[name].split())] == RELEASED[name].split()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"given": {"NUGGET": 0.1}}, "Choose one of: nugget"),
        ({"given": {"transform": 1}}, 'no setting "transform"'),
        ({"given": {"nugget": -1}}, "at least 0"),
        ({"given": {"range": 0}}, "above zero"),
        ({"family": "Matern"}, "matern"),
        ({"transform": "ln"}, "box_cox"),
        ({"varying": "no"}, "True, False"),
    ],
)
def test_a_bad_setting_is_refused(town, settings, message):
    with pytest.raises(api.NetKrigError, match=message):
        api.Kriging(**settings).fit(frame(town("prices")), "price")


def test_a_mistyped_structure_is_refused(town):
    with pytest.raises(api.NetKrigError, match=r"sum \(0\), metric \(1\), separable \(2\)"):
        api.SpaceTimeKriging(structure="Sum").fit(frame(town("price_panel")), "price", "year")


def test_a_polygon_gets_the_mean_of_its_area(run, town, tmp_path):
    areas = town("areas", "area_id < 9")
    prices = frame(town("prices", "site_id <= 200"))
    model = api.Kriging("log").fit(prices, "price", output_model=tmp_path / "m.nkm")
    theirs = run("predict", MODEL=tmp_path / "m.nkm", TARGETS=areas, OUTPUT_TARGETS=TEMPORARY)
    ours = model.predict(frame(areas))
    at_centroids = model.predict(ours.set_geometry(ours.centroid))
    np.testing.assert_allclose(ours["pred"], column(theirs["OUTPUT_TARGETS"], "pred"))
    assert (ours["std_err"] < at_centroids["std_err"]).mean() > 0.8
    assert list(model.predict(frame(areas).head(0)))[-4:] == ["pred", "std_err", "lower", "upper"]


def test_a_model_fitted_in_a_few_cells_predicts_in_all(town):
    """On one branch any r_link is certified, but not around the loop."""
    prices = frame(town("prices"))
    branch = prices[(prices.geometry.x < -3500) & (prices.geometry.y.abs() < 1500)]
    railway = api.Network(frame(town("railways")), frame(town("stations")))
    kriging = api.Kriging("log", given={"r_link": 50_000})
    with pytest.raises(api.NetKrigError, match="not fitted for"):
        kriging.fit(branch, "price", railway, every_cell=False).predict(prices)
    assert kriging.fit(branch, "price", railway).predict(prices)["pred"].notna().all()


def test_a_zone_without_a_total_keeps_its_row(town):
    zones = frame(town("areas"))
    zones.loc[3, "trips_out"] = None
    with pytest.warns(UserWarning, match="skipped|totals differ"):
        flows = api.gravity_flows(zones, "trips_out", "trips_in", mean_cost=4000)
    np.testing.assert_allclose(flows.sum(axis=1), zones["trips_out"].fillna(0), atol=1e-6)


def test_a_fit_keeps_its_summary_for_predictions(town):
    sites = frame(town("prices", "site_id <= 80"))
    model = api.Kriging("log").fit(sites, "price", estimate="mean", quantiles=[10])
    plain = api.Kriging("log").fit(sites, "price")
    expected = plain.predict(sites.head(), estimate="mean", quantiles=[10])
    assert model.predict(sites.head()).equals(expected)


def test_an_extent_is_in_the_crs_of_the_observations_also_for_a_saved_model(town, tmp_path):
    sites = frame(town("prices", "site_id <= 80")).to_crs(4326)
    grid = {"extent": tuple(sites.total_bounds), "pixel_size": 1000}
    path = tmp_path / "new folder" / "m.nkm"
    fitted = api.tools.krige(sites, "price", output_model=path, **grid)
    np.testing.assert_allclose(
        api.tools.predict(path, **grid).output["pred"], fitted.output["pred"]
    )


def test_a_zone_without_productions_still_attracts(town):
    zones = frame(town("areas"))
    zones.loc[1, "trips_out"] = None
    flows = api.gravity_flows(zones, "trips_out", "trips_in")
    assert not flows[1].any()
    assert flows[:, 1].sum() > 0


def test_travel_follows_a_directed_graph():
    ring = nx.cycle_graph(3, nx.MultiDiGraph)
    x, y = [1000, 4000, 4000], [1000, 1000, 5000]
    for node in ring:
        ring.nodes[node].update(x=x[node], y=y[node])
    corners = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(x, y), crs=6677)
    pairs = api.tools.distancematrix(ring, corners).output.set_index(["origin", "destination"])
    assert pairs["cost"][1, 2] == pytest.approx(3000)
    assert pairs["cost"][2, 1] == pytest.approx(9000)


def test_gwr_takes_a_network_with_hubs_and_says_that_they_are_idle(town):
    railway = api.Network(*(frame(town(name)) for name in ("railways", "stations", "hubs")))
    sites = frame(town("prices", "site_id <= 80"))
    with pytest.warns(UserWarning, match="does not use the network's hubs"):
        assert api.GWR("log", bandwidth=8000).fit(sites, "price", railway).rmse > 0


def test_a_missing_file_is_refused_by_name(tmp_path):
    with pytest.raises(api.NetKrigError, match=r"absent\.cas"):
        api.tools.scan(case_file=tmp_path / "absent.cas")
