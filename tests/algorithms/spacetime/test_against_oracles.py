"""Space-time kriging against gstat, dense solves and the named cases."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from netkrig.core.base.caching import cached
from netkrig.core.base.storage import load_model
from netkrig.core.engine.exact import ExactSolver
from netkrig.core.models.common.places import Places
from support import cases, oracles
from support.fields import HYBRID
from support.kriging import krige_at, rail_layers
from support.layers import column
from support.panels import SEPARABLE, panel_layer, separable, simulated_panel
from support.r_peers import run_r
from support.running import TEMPORARY, refusal

ROWS, VALUES = simulated_panel()
NEW = np.column_stack([np.random.default_rng(1).uniform(0, 10_000, (9, 2)), np.arange(2003, 2012)])
TIMED = {"TIME_FIELD": "year", "TARGET_TIME_FIELD": "year"}
ONES, NOISE = np.ones((len(ROWS), 1)), 0.05 * np.eye(len(ROWS))


def at_new(algorithm="spacetimekrige", rows=ROWS, values=VALUES, **parameters):
    return krige_at(
        panel_layer(rows, value=values), panel_layer(NEW), algorithm, **TIMED, **parameters
    )


@pytest.fixture(scope="module")
def gstat():
    script = """
        suppressMessages({library(sp); library(spacetime)})
        at <- function(p) list(SpatialPoints(p[, 1:2]),
            as.POSIXct('2000-01-01', 'UTC') + 86400 * (p$t - 2000))
        d <- d[order(d$t), ]
        known <- STIDF(at(d)[[1]], at(d)[[2]], d['z'])
        k <- function(model) {
            attr(model, 'temporal unit') <- 'days'
            krigeST(z ~ 1, known, STI(at(new)[[1]], at(new)[[2]]), model, computeVar=TRUE)@data
        }
        give('exponential', k(vgmST('metric', joint=vgm(1, 'Exp', 3000, 0.05), stAni=420)))
        give('gaussian', k(vgmST('metric', joint=vgm(1, 'Gau', 3000, 0.05), stAni=420)))
        give('separable', k(vgmST('separable', space=vgm(1, 'Exp', 3000),
            time=vgm(1, 'Exp', 4), sill=1)))
    """
    return run_r(
        "gstat", script, d={**dict(zip("xyt", ROWS.T)), "z": VALUES}, new=dict(zip("xyt", NEW.T))
    )


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("exponential", {"STRUCTURE": 1, "PHI": 420, "TIME_RANGE": None}),
        ("gaussian", {"STRUCTURE": 1, "FAMILY": 3, "TIME_RANGE": 3000 / 420}),
        ("separable", {"NUGGET": 0}),
    ],
)
def test_metric_and_separable_models_equal_krigest(run, gstat, name, parameters):
    ours = at_new(**{**SEPARABLE, **parameters})
    np.testing.assert_allclose([ours.pred, ours.variance], gstat[name].T, atol=1e-8)


def test_the_hybrid_sum_model_equals_a_dense_solve(run):
    rail, stations, network = rail_layers()
    own = {
        "TIME_SILL": 0.4,
        "TIME_RANGE": 5,
        "JOINT_SILL": 0.2,
        "JOINT_RANGE": 900,
        "JOINT_TIME_RANGE": 2,
        "SITE_SILL": 0.3,
    }
    ours = at_new(
        **rail,
        **own,
        **{k.upper(): v for k, v in HYBRID.items()},
        LINK_METRIC=2,
        STATION_TREND=False,
    )

    def covariance(a, b):
        apart, lag = cdist(a[:, :2], b[:, :2]), np.abs(a[:, 2:] - b[:, 2])
        lasting = oracles.hybrid_covariance(
            a[:, :2], b[:, :2], stations, oracles.link_distances(network, True), HYBRID
        )
        courses = 0.4 * (1 + lag / 5) * np.exp(-lag / 5) + 0.2 * (1 + lag / 2) * np.exp(
            -lag / 2 - apart / 900
        )
        return lasting + courses + 0.3 * (apart == 0)

    expected = oracles.universal_kriging(
        covariance(ROWS, ROWS) + NOISE, covariance(ROWS, NEW), 1.95, ONES, ONES[:9], VALUES
    )
    np.testing.assert_allclose([ours.pred, ours.variance], expected, atol=1e-8)


def asymmetric(rows, values, target, mean):
    """The paper's bordered system, whole."""
    symmetric, cross = (
        separable(rows, rows) + 0.05 * np.eye(len(rows)),
        separable(rows, target[None])[:, 0],
    )
    ones = np.ones((len(rows), 1))
    bordered = np.block([[symmetric * (rows[:, 2:] <= rows[:, 2]), ones], [ones.T, 0]])
    weights = np.linalg.solve(bordered, np.append(cross * (rows[:, 2] <= target[2]), 1))[:-1]
    return mean + weights @ (
        values - mean
    ), 1.05 - 2 * weights @ cross + weights @ symmetric @ weights


@pytest.mark.parametrize("neighbours", [None, 20])
def test_asymmetric_kriging_equals_the_papers_system(run, tmp_path, neighbours):
    ours = at_new(
        "forecast",
        **SEPARABLE,
        METHOD=1,
        ORIGINS=0,
        NEIGHBOURS=neighbours,
        OUTPUT_MODEL=tmp_path / "m.nkm",
    )
    used, kriging = [np.arange(len(ROWS))] * 9, load_model(tmp_path / "m.nkm").model.inner
    if neighbours:
        used = kriging.solver.search.find(
            kriging.sites(Places(NEW[:, :2], extra={"time": NEW[:, 2]}))[1], 20
        )
    expected = [
        asymmetric(ROWS[rows], VALUES[rows], target, 3.0) for rows, target in zip(used, NEW)
    ]
    np.testing.assert_allclose([ours.pred, ours.variance], np.transpose(expected), atol=1e-8)
    assert "inside the observed period" in ours.log.text


@pytest.mark.parametrize("scheme", [0, 1, 2])
def test_each_validation_equals_solving_again_without(run, scheme):
    found = at_new(**SEPARABLE, VALIDATION=scheme, OUTPUT_VALIDATION=TEMPORARY)
    groups, expected = [np.arange(len(ROWS)), ROWS[:, 0], ROWS[:, 2]][scheme], np.empty(len(ROWS))
    for group in np.unique(groups):
        out, rest = groups == group, groups != group
        among = (separable(ROWS, ROWS) + NOISE)[np.ix_(rest, rest)]
        cross = separable(ROWS[rest], ROWS[out])
        expected[out] = oracles.universal_kriging(
            among, cross, 1, ONES[rest], ONES[out], VALUES[rest]
        )[0]
    np.testing.assert_allclose(column(found["OUTPUT_VALIDATION"], "pred"), expected, atol=1e-8)


@pytest.mark.parametrize("report", [None, TEMPORARY])
@pytest.mark.parametrize("method", [0, 1])
def test_an_update_equals_a_full_solve(run, tmp_path, method, report):
    path, is_old = tmp_path / "m.nkm", ROWS[:, 2] < 2008
    job = {**SEPARABLE, "METHOD": method, "ORIGINS": 0}
    at_new("forecast", ROWS[is_old], VALUES[is_old], **job, OUTPUT_MODEL=path)
    update = {
        "MODEL": path,
        "INPUT": panel_layer(ROWS[~is_old], value=VALUES[~is_old]),
        "TIME_FIELD": "year",
        "OUTPUT_MODEL": path,
    }
    assert run("updatemodel", **update, REPORT=report)["ADDED"] == (~is_old).sum()
    after = run(
        "predict",
        MODEL=path,
        TARGETS=panel_layer(NEW),
        TARGET_TIME_FIELD="year",
        OUTPUT_TARGETS=TEMPORARY,
    )
    whole, saved = at_new("forecast", **job), path.read_bytes()
    for name in ("pred", "std_err"):
        np.testing.assert_allclose(
            *(column(each["OUTPUT_TARGETS"], name) for each in (after, whole)), atol=1e-8
        )
    assert "already has" in refusal("updatemodel", **update)
    assert path.read_bytes() == saved


@pytest.mark.parametrize("method", [0, 1])
def test_appending_to_the_factors_equals_factorising_anew(run, tmp_path, method):
    is_old, places = ROWS[:, 2] < 2008, Places(NEW[:, :2], extra={"time": NEW[:, 2]})
    job = {**SEPARABLE, "METHOD": method, "ORIGINS": 0}
    at_new("forecast", ROWS[is_old], VALUES[is_old], **job, OUTPUT_MODEL=tmp_path / "m.nkm")
    model = load_model(tmp_path / "m.nkm").model
    model.predict(places)
    extended = model.extended(
        Places(ROWS[~is_old, :2], extra={"time": ROWS[~is_old, 2]}), VALUES[~is_old]
    )
    assert isinstance(cached(extended.inner, "solver"), ExactSolver)
    found, whole = extended.predict(places), at_new("forecast", **job)
    np.testing.assert_allclose(
        [found.centre, found.variance], [whole.pred, whole.variance], atol=1e-8
    )


@pytest.mark.parametrize(("structure", "limit"), [(1, 0.033), (0, 0.011)])
def test_wards_panel(run, shared_data, structure, limit):
    results = run(
        "spacetimekrige",
        **cases.wards_panel(shared_data),
        STRUCTURE=structure,
        HOLD_OUT=False,
        OUTPUT_VALIDATION=TEMPORARY,
    )
    assert results["OUTPUT_VALIDATION"].featureCount() == 2633
    assert results["RMSE"] <= limit


def test_the_large_data_path_keeps_a_sites_past_among_its_neighbours(run, shared_data):
    job = cases.wards_panel(shared_data)
    assert run("spacetimekrige", **job, NEIGHBOURS=48, HOLD_OUT=False)["RMSE"] <= 0.011


@pytest.mark.parametrize("origin", [2000, 2019])
def test_adachi_forecasts_beat_the_last_value(run, shared_data, origin):
    results = run("forecast", **cases.adachi(shared_data, origin - 10, origin + 1), ORIGINS=1)
    assert results["RMSE_LAST_VALUE"] == pytest.approx(
        {2000: 0.074, 2019: 0.044}[origin], abs=0.001
    )
    assert results["RMSE"] <= 0.6 * results["RMSE_LAST_VALUE"]
