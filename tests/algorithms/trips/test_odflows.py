import json

import numpy as np
import pytest

from support.kriging import FIXED, krige_at, scattered
from support.layers import column, line_layer, point_layer
from support.r_peers import run_r
from support.running import TEMPORARY, refusal
from support.trip_cases import Leeds, read_csv

XY, VALUES, COVARIATE = scattered(30)
PRODUCED, ATTRACTED = VALUES, COVARIATE**2 * VALUES.sum() / (COVARIATE**2).sum()
COREGION = {
    **FIXED,
    "CO_SILL_RATIO": 4,
    "CO_CORRELATION": 0.6,
    "CO_NUGGET_RATIO": 9,
    "CO_NUGGET_CORRELATION": -0.2,
}
FIELDS = {"ID_FIELD": "id", "PRODUCTION_FIELD": "p", "ATTRACTION_FIELD": "a"}


def zones(xy=XY, produced=PRODUCED, attracted=ATTRACTED):
    return {
        "INPUT": point_layer(xy, id=range(len(xy)), p=produced, a=attracted),
        **FIELDS,
        "OUTPUT": TEMPORARY,
    }


def matrix(results, count=30):
    flows, (origins, destinations, values) = (
        np.zeros((count, count)),
        (column(results["OUTPUT"], n) for n in ("origin", "destination", "flow")),
    )
    flows[origins.astype(int), destinations.astype(int)] = values
    return flows


@pytest.fixture(scope="module")
def gstat():
    script = """
        co <- function(first, second, targets) {
            sp::coordinates(first) <- ~x+y
            sp::coordinates(second) <- ~x+y
            g <- gstat(NULL, 'p', p ~ 1, first, model=vgm(1, 'Exp', 2000, 0.1))
            g <- gstat(g, 'a', a ~ 1, second, model=vgm(4, 'Exp', 2000, 0.9))
            g <- gstat(g, c('p', 'a'), model=vgm(1.2, 'Exp', 2000, -0.06))
            predict(g, sp::SpatialPoints(targets), debug.level=0)@data[, 1:2]
        }
        give('same', co(d[1:20, ], d, d[, 1:2] + 300))
        give('apart', co(d[1:20, ], d[21:30, ], d[, 1:2] + 300))
        give('weights', t(sapply(1:10, function(k) sapply(1:10, function(j) {
            unit <- transform(d[1:10, ], p=0, a=as.numeric(1:10 == j))[-k, ]
            co(unit, unit, d[k, 1:2])[[1]]
        }))))"""
    return run_r("gstat", script, d={"x": XY[:, 0], "y": XY[:, 1], "p": PRODUCED, "a": ATTRACTED})


def test_cokriging_in_krige_equals_gstat(run, gstat):
    layer, targets = (
        point_layer(XY, value=[*PRODUCED[:20], *[None] * 10], a=ATTRACTED),
        point_layer(XY + 300),
    )
    same = krige_at(layer, targets, **COREGION, CO_FIELD="a", REPORT=TEMPORARY)
    apart = krige_at(
        layer,
        targets,
        **COREGION,
        CO_INPUT=point_layer(XY[20:], a=ATTRACTED[20:]),
        CO_INPUT_FIELD="a",
    )
    for ours, theirs in [(same, gstat["same"]), (apart, gstat["apart"])]:
        np.testing.assert_allclose([ours.pred, ours.variance], theirs.T, atol=1e-8)


@pytest.mark.parametrize("neighbours", [None, 40])
def test_a_dense_second_variable_improves_a_sparse_first(run, tmp_path, neighbours):
    xy, values, covariate = scattered(400, 3)
    field = values - 0.5 * covariate
    layers = point_layer(xy[:40], value=field[:40]), point_layer(xy[300:])
    second = point_layer(xy[40:300], s=-20 * field[40:300])
    both = krige_at(
        *layers,
        CO_INPUT=second,
        CO_INPUT_FIELD="s",
        NEIGHBOURS=neighbours and 39,
        OUTPUT_MODEL=tmp_path / "m.nkm",
    )
    assert np.std(both.pred - field[300:]) < 0.85 * np.std(krige_at(*layers).pred - field[300:])
    again = run("predict", MODEL=tmp_path / "m.nkm", TARGETS=layers[1], OUTPUT_TARGETS=TEMPORARY)
    np.testing.assert_array_equal(column(again["OUTPUT_TARGETS"], "pred"), both.pred)


def test_cokriged_flows_follow_from_gstats_weights(run, gstat):
    produced = PRODUCED[:10]
    attracted = ATTRACTED[:10] * produced.sum() / ATTRACTED[:10].sum()
    shares = np.maximum(gstat["weights"], 0) * attracted
    job = {**zones(XY[:10], produced, attracted), **COREGION}
    by_origin, by_destination = (matrix(run("odflows", **job, METHOD=each), 10) for each in (1, 2))
    np.testing.assert_allclose(
        by_origin, shares / shares.sum(axis=1)[:, None] * produced[:, None], atol=1e-7
    )
    np.testing.assert_allclose(by_destination, shares / shares.sum(axis=0) * attracted, atol=1e-7)


@pytest.mark.parametrize("method", range(4))
def test_each_method_meets_its_totals_with_idle_zones_and_unequal_sums(run, method):
    produced, attracted = PRODUCED * (np.arange(30) > 1), 3 * ATTRACTED * (np.arange(30) % 9 > 0)
    results = run("odflows", **zones(XY, produced, attracted), METHOD=method, REPORT=TEMPORARY)
    flows = matrix(results)
    if method != 2:
        np.testing.assert_allclose(flows.sum(axis=1), produced, atol=1e-6)
    if method != 1:
        np.testing.assert_allclose(
            flows.sum(axis=0), attracted * produced.sum() / attracted.sum(), atol=1e-6
        )
    assert not flows.diagonal().any()
    assert "attractions were multiplied by" in results.log.text
    assert "1 zones have no trips" in results.log.text


def test_what_cannot_work_gets_a_clear_message(run):
    proportional = {**COREGION, "CO_NUGGET_RATIO": 4, "CO_NUGGET_CORRELATION": 0.6}
    assert "variograms are proportional" in refusal("odflows", **zones(), **proportional, METHOD=1)
    assert "variograms are proportional" in refusal(
        "odflows", **zones(XY, PRODUCED, 2 * PRODUCED), METHOD=1
    )
    lopsided = zones(XY[:3], [90, 5, 5], [90, 5, 5])
    assert "No flows can meet both totals" in refusal("odflows", **lopsided)
    assert matrix(run("odflows", **lopsided, INTRAZONAL=True), 3)[0, 0] > 80
    assert "zero in every zone" in refusal("odflows", **zones(XY[:3], [0, 0, 0], [1, 1, 1]))
    assert "cannot be met" in refusal("odflows", **zones(), MEAN_COST=6)


def test_costs_run_along_the_network_and_ids_stay_text_in_the_csv(run, tmp_path):
    corners = [(0, 0), (0, 5000), (400, 5000), (400, 0)]
    layer = point_layer(corners, id=["=1+1", "b", "c", "007"], p=[10] * 4, a=[10] * 4)
    results = run(
        "odflows",
        INPUT=layer,
        **FIELDS,
        NETWORK=line_layer([corners]),
        OUTPUT=TEMPORARY,
        OUTPUT_MATRIX=tmp_path / "m.csv",
    )
    assert column(results["OUTPUT"], "cost")[:3] == pytest.approx([5000, 5400, 10_400])
    header, first, *_ = (
        line.split(",")
        for line in (tmp_path / "m.csv").read_text(encoding="utf-8-sig").splitlines()
    )
    assert header == ["origin", "'=1+1", "b", "c", "007"]
    assert list(map(float, first[2:])) == pytest.approx(column(results["OUTPUT"], "flow")[:3])


@pytest.mark.parametrize(("deterrence", "name"), [(0, "pow"), (2, "exp")])
def test_gravity_equals_spint_on_leeds(run, shared_data, deterrence, name):
    leeds = Leeds(shared_data)
    theirs = json.loads((leeds.folder / "expected.json").read_text())["spint"][name]
    expected = read_csv(leeds.folder / "expected_flows.csv")[f"spint_{name}"].astype(float)
    for basis in (
        {"OBSERVED": leeds.observed(slice(None))},
        {"MEAN_COST": 1000 * theirs["mean_cost"]},
    ):
        np.testing.assert_allclose(
            leeds.flows(DETERRENCE=deterrence, **basis)[0], expected, rtol=2e-3, atol=1e-3
        )


def test_kriged_gravity_on_leeds_and_the_ranking_of_methods(run, shared_data, tmp_path):
    leeds = Leeds(shared_data)
    seen = np.arange(len(leeds.trips)) % 5 == 0
    flows, _ = leeds.flows(OBSERVED=leeds.observed(seen), REPORT=tmp_path / "r.html")
    assert leeds.common_part(flows, ~seen) >= 0.865
    origins = np.unique(leeds.pairs["origin"], return_inverse=True)[1]
    np.testing.assert_allclose(
        np.bincount(origins, flows), np.bincount(origins, leeds.trips), atol=1e-6
    )
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    order = [
        page.index(f"<td>{title}</td>")
        for title in ("Kriged gravity", "Gravity", "No distance at all", "Cokriging by origin")
    ]
    assert order == sorted(order)
