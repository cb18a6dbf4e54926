"""Kriging through Processing against PyKrige, gstat, nlme and a double loop."""

import numpy as np
import pytest
from pykrige import OrdinaryKriging, UniversalKriging

from support import oracles
from support.fields import HYBRID, exponential_field
from support.kriging import FIXED, krige_at, rail_layers, scattered
from support.layers import column, point_layer, polygon_layer, read_raster
from support.r_peers import run_r
from support.running import TEMPORARY

XY, VALUES, COVARIATE = scattered()
NEW_XY, _, NEW_COVARIATE = scattered(20, seed=1)
NEW_XY[0], NEW_COVARIATE[0] = XY[0], COVARIATE[0]
ERRORS = np.random.default_rng(2).uniform(0.1, 0.8, len(XY))
FRAMES = {
    "d": {"x": XY[:, 0], "y": XY[:, 1], "z": VALUES, "c": COVARIATE, "e": ERRORS},
    "new": {"x": NEW_XY[:, 0], "y": NEW_XY[:, 1], "c": NEW_COVARIATE},
}
EXPONENTIAL = "vgm(1, 'Exp', 2000, 0.1)"
# Our parameters, and the same in gstat's words.
MODELS = {
    "exponential": ({}, f"z~1, model={EXPONENTIAL}"),
    "matern": ({"FAMILY": 2}, "z~1, model=vgm(1, 'Mat', 2000, 0.1, kappa=1.5)"),
    "rough": ({"FAMILY": 2, "SMOOTHNESS": 0.8}, "z~1, model=vgm(1, 'Mat', 2000, 0.1, kappa=0.8)"),
    "gaussian": ({"FAMILY": 3}, "z~1, model=vgm(1, 'Gau', 2000, 0.1)"),
    "spherical": ({"FAMILY": 4}, "z~1, model=vgm(1, 'Sph', 2000, 0.1)"),
    "anisotropic": (
        {"ANGLE": 30, "RATIO": 0.5},
        "z~1, model=vgm(1, 'Exp', 2000, 0.1, anis=c(30, 0.5))",
    ),
    "nested": (
        {"FAMILY_2": 4, "SILL_2": 0.5, "RANGE_2": 6000},
        f"z~1, model=vgm(0.5, 'Sph', 6000, add.to={EXPONENTIAL})",
    ),
    "drift": ({"COVARIATES": ["c"]}, f"z~c, model={EXPONENTIAL}"),
    "simple": ({"KNOWN_MEAN": 12}, f"z~1, model={EXPONENTIAL}, beta=12"),
    "indicator": ({"TRANSFORM": 4, "TRANSFORM_VALUE": 12.5}, f"I(z>12.5)~1, model={EXPONENTIAL}"),
}
SQUARES = [
    [(x, y), (x + 1200, y), (x + 1200, y + 1200), (x, y + 1200)] for x, y in NEW_XY[:5] - 600
]


@pytest.fixture(scope="module")
def gstat():
    script = [
        "k <- function(...) krige(..., locations=~x+y, data=d, newdata=new, debug.level=0)[, 3:4]",
        *(f"give('{name}', k(formula={call}))" for name, (_, call) in MODELS.items()),
        f"give('errors', k(formula=z~1, model={EXPONENTIAL}, weights=1/d$e^2))",
        "side <- seq(-550, 550, 100)",
        f"give('block', k(formula=z~1, model={EXPONENTIAL}, block=expand.grid(x=side, y=side)))",
        f"give('cv', krige.cv(z~c, ~x+y, d, model={EXPONENTIAL}, verbose=FALSE)[, 1:2])",
        "v <- function(...) variogram(z~c, ~x+y, d, cutoff=6000, width=500, ...)",
        "give('variogram', cbind(v()[, 1:3], v(cressie=TRUE)$gamma))",
        "give('directions', v(alpha=c(0, 45, 90, 135))[, 1:4])",
        "give('default', variogram(z~1, ~x+y, d)[, 1:3])",
    ]
    return run_r("gstat", "\n".join(script), **FRAMES)


@pytest.fixture
def layers(run):
    return point_layer(XY, value=VALUES, c=COVARIATE, e=ERRORS), point_layer(
        NEW_XY, c=NEW_COVARIATE
    )


@pytest.mark.parametrize("with_drift", [False, True])
def test_euclidean_kriging_equals_pykrige(layers, with_drift):
    model = {
        "variogram_model": "exponential",
        "variogram_parameters": {"psill": 1.0, "range": 3 * 2000.0, "nugget": 0.1},
    }
    if with_drift:
        peer = UniversalKriging(
            *XY.T, VALUES, drift_terms=["specified"], specified_drift=[COVARIATE], **model
        )
        expected = peer.execute("points", *NEW_XY.T, specified_drift_arrays=[NEW_COVARIATE])
    else:
        expected = OrdinaryKriging(*XY.T, VALUES, **model).execute("points", *NEW_XY.T)
    ours = krige_at(*layers, **FIXED, EXACT=True, COVARIATES=["c"] * with_drift)
    np.testing.assert_allclose([ours.pred, ours.variance], expected, atol=1e-9, rtol=0)


@pytest.mark.parametrize("name", MODELS)
def test_each_model_equals_gstat(layers, gstat, name):
    ours, expected = krige_at(*layers, **FIXED, **MODELS[name][0], EXACT=True), gstat[name].T
    if name == "indicator":
        expected[0] = expected[0].clip(0, 1)
    # gstat keeps the rotation of an anisotropy in single precision.
    tolerance = 1e-6 if name == "anisotropic" else 1e-8
    np.testing.assert_allclose([ours.pred, ours.variance], expected, atol=tolerance, rtol=0)


def test_known_errors_equal_gstat_weights(layers, gstat):
    ours = krige_at(*layers, **FIXED, ERROR_FIELD="e")
    np.testing.assert_allclose([ours.pred[1:], ours.variance[1:]], gstat["errors"][1:].T, atol=1e-8)


@pytest.mark.parametrize("neighbours", [None, 79])
def test_block_kriging_equals_gstat(layers, gstat, neighbours):
    ours = krige_at(layers[0], polygon_layer(SQUARES), **FIXED, NEIGHBOURS=neighbours)
    tolerance = 1e-6 if neighbours is None else 1e-3
    np.testing.assert_allclose([ours.pred, ours.variance], gstat["block"][:5].T, atol=tolerance)


def test_leave_one_out_equals_gstat(layers, gstat):
    results = krige_at(*layers, **FIXED, COVARIATES=["c"], OUTPUT_VALIDATION=TEMPORARY)
    ours = [column(results["OUTPUT_VALIDATION"], name) for name in ("pred", "std_err")]
    np.testing.assert_allclose([ours[0], ours[1] ** 2], gstat["cv"].T, atol=1e-8)
    assert results["RMSE"] == pytest.approx(np.sqrt(np.mean((gstat["cv"][:, 0] - VALUES) ** 2)))


def test_variograms_equal_gstat(run, layers, gstat):
    def table(kind, fields, **parameters):
        output = run("variogram", INPUT=layers[0], FIELD="value", OUTPUT=TEMPORARY, **parameters)[
            "OUTPUT"
        ]
        return np.column_stack([column(output, name) for name in fields])[
            column(output, "kind") == kind
        ]

    given, fields = (
        {"COVARIATES": ["c"], "CUTOFF": 6000, "LAGS": 12, "DIRECTIONS": 4},
        ["pairs", "distance", "gamma"],
    )
    np.testing.assert_allclose(
        table("euclidean", [*fields, "gamma_rob"], **given), gstat["variogram"], atol=1e-8
    )
    np.testing.assert_allclose(
        table("direction", [*fields, "direction"], **given), gstat["directions"], atol=1e-8
    )
    np.testing.assert_allclose(table("euclidean", fields), gstat["default"], atol=1e-8)


@pytest.mark.parametrize(("family", "structure"), [(1, "corExp"), (3, "corGaus"), (4, "corSpher")])
def test_reml_equals_nlme(run, family, structure):
    rng = np.random.default_rng(4)
    xy, covariate = rng.uniform(0, 10_000, (150, 2)), rng.normal(size=150)
    values = covariate + exponential_field(rng, xy, range_=1200, nugget=0.3)
    ours = run(
        "krige",
        INPUT=point_layer(xy, z=values, c=covariate),
        FIELD="z",
        COVARIATES=["c"],
        FAMILY=family,
    )
    script = f"""
        start <- {structure}(c({1.1 * ours["FITTED_RANGE"]}, 0.3), form=~x+y, nugget=TRUE)
        fit <- gls(z~c, d, correlation=start, method='REML')
        p <- coef(fit$modelStruct$corStruct, unconstrained=FALSE)
        give('fit', c(p[1], fit$sigma^2 * p[2], fit$sigma^2 * (1 - p[2])))"""
    frame = {"x": xy[:, 0], "y": xy[:, 1], "z": values, "c": covariate}
    fitted = [ours[f"FITTED_{name}"] for name in ("RANGE", "NUGGET", "SILL")]
    np.testing.assert_allclose(fitted, run_r("nlme", script, d=frame)["fit"], rtol=1e-3)


@pytest.mark.parametrize("metric", [1, 2])
@pytest.mark.parametrize("r_node2", [2000.0, 5000.0])
def test_hybrid_kriging_equals_a_double_loop(run, layers, metric, r_node2):
    rail, stations, network = rail_layers()
    values = {**HYBRID, "r_node2": r_node2, "r_link": 2500.0}
    ours = krige_at(
        *layers,
        **rail,
        **{name.upper(): value for name, value in values.items()},
        HUBS=point_layer(stations[:1]),
        LINK_METRIC=metric,
        EXTENT="0,10000,0,10000",
        PIXEL_SIZE=2500,
        OUTPUT=TEMPORARY,
    )
    pixels = [(x, y) for y in (8750, 6250, 3750, 1250) for x in (1250, 3750, 6250, 8750)]
    targets, to_hub = np.vstack([NEW_XY, pixels]), oracles.link_distances(network)[0]

    def design(xy):
        gaps = np.linalg.norm(xy[:, None] - stations, axis=2)
        return np.column_stack([np.ones(len(xy)), gaps.min(axis=1), to_hub[gaps.argmin(axis=1)]])

    links = oracles.link_distances(network, resistance=metric == 2)
    among, cross = (
        oracles.hybrid_covariance(XY, xy, stations, links, values) for xy in (XY, targets)
    )
    among += values["nugget"] * np.eye(len(XY))
    prior = values["sill"] + values["nugget"]
    mean, variance = oracles.universal_kriging(
        among, cross, prior, design(XY), design(targets), VALUES
    )
    np.testing.assert_allclose(
        [ours.pred, ours.variance], [mean[:20], variance[:20]], atol=1e-9, rtol=0
    )
    bands, _ = read_raster(ours["OUTPUT"])
    assert list(bands) == ["pred", "std_err", "lower", "upper"]
    np.testing.assert_allclose(bands["pred"].ravel(), mean[20:], rtol=1e-6)
    np.testing.assert_allclose(
        bands["upper"].ravel(), (mean + 1.959964 * variance**0.5)[20:], rtol=1e-6
    )
