import json

import numpy as np
import pytest
from qgis.core import QgsRenderContext
from scipy import stats
from scipy.spatial.distance import cdist

from support import oracles
from support.kriging import krige_at, rail_layers, scattered
from support.layers import column, line_layer, point_layer, read_raster
from support.running import TEMPORARY, project_layers, refusal

XY, VALUES, COVARIATE = scattered()
KERNELS = ["fixed_gaussian", "fixed_bisquare", "adaptive_gaussian", "adaptive_bisquare"]
GEORGIA = ["PctRural", "PctPov", "PctBlack"]


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def kernel(name, bandwidth=None):
    """The peers' fixed Gaussian bandwidth is ours over √2."""
    size = bandwidth and bandwidth * (2**0.5 if name == "fixed_gaussian" else 1)
    return {"KERNEL": int("bisquare" in name), "ADAPTIVE": "adaptive" in name, "BANDWIDTH": size}


def georgia(folder):
    rows = table(folder / "georgia.csv")
    layer = point_layer(
        np.column_stack([rows["X"], rows["Y"]]), None, **{n: rows[n] for n in ["PctBach", *GEORGIA]}
    )
    return {"INPUT": layer, "FIELD": "PctBach", "COVARIATES": GEORGIA}


@pytest.mark.parametrize("name", KERNELS)
def test_georgia_equals_gwr4_and_the_search_is_no_worse(run, shared_data, name):
    folder = shared_data("georgia_gwr")
    case, theirs = (
        json.loads((folder / "expected.json").read_text())["cases"][name],
        table(folder / f"gwr4_{name}.csv"),
    )
    found = run(
        "gwr",
        **georgia(folder),
        **kernel(name, case["gwr4"]["bandwidth"]),
        OUTPUT_COEFFICIENTS=TEMPORARY,
    )
    fields = {
        f"{a}_{term}": f"{b}_{term}"
        for term in ["Intercept", *GEORGIA]
        for a, b in [("b", "est"), ("se", "se")]
    }
    for ours, their_name in {**fields, "local_r2": "localR2", "residual": "residual"}.items():
        np.testing.assert_allclose(
            column(found["OUTPUT_COEFFICIENTS"], ours), theirs[their_name], atol=1e-5
        )
    assert (found["AICC"], found["RMSE"] ** 2) == pytest.approx(
        (case["gwr4"]["aicc"], case["gwr4"]["cv"]), abs=1e-5
    )
    searched = run("gwr", **georgia(folder), **kernel(name), CRITERION=1)["AICC"]
    peers = [
        case["gwr4"]["aicc"],
        case["mgwr"]["own_search_aicc"],
        case["mgwr"].get("exhaustive_k_10_to_159", {}).get("aicc", np.inf),
    ]
    assert searched <= min(peers) + 1e-6


@pytest.mark.parametrize(
    ("name", "size", "in_time"),
    [("fixed_gaussian", 5000, 5000 * 2**0.5 / 2), ("adaptive_bisquare", 100, 2)],
)
def test_space_time_equals_mgtwr(run, shared_data, name, size, in_time):
    folder = shared_data("lucas_house_sales")
    rows = table(folder / "sales_1000.csv")
    columns = {
        "price": rows["price_usd"],
        "a": np.log(rows["living_sqft"]),
        "b": rows["year_built"] - 1950,
        "day": rows["day"],
    }
    layer = point_layer(np.column_stack([rows["x"], rows["y"]]), "EPSG:2834", **columns)
    job = {
        "INPUT": layer,
        "FIELD": "price",
        "TRANSFORM": 1,
        "COVARIATES": ["a", "b"],
        "TIME_FIELD": "day",
    }
    found = run(
        "gwr", **job, **kernel(name, size), TIME_BANDWIDTH=in_time, OUTPUT_COEFFICIENTS=TEMPORARY
    )
    ours = np.column_stack(
        [column(found["OUTPUT_COEFFICIENTS"], f"b_{term}") for term in ("Intercept", "a", "b")]
    )
    np.testing.assert_allclose(
        ours, np.loadtxt(folder / f"mgtwr_{name}.csv", delimiter=",", skiprows=1), atol=1e-6
    )
    assert run("gwr", **job, **kernel(name), CRITERION=1)["AICC"] < found["AICC"]


def plain_gwr(distances, at):
    """Predictions with a Gaussian kernel of 4 km, one weighted regression at a time."""
    design = np.column_stack([np.ones(80), COVARIATE])
    roots = np.exp(-((distances / 4000) ** 2) / 2)
    return [
        np.linalg.lstsq(design * r[:, None], VALUES * r, None)[0] @ (1, x)
        for r, x in zip(roots, at)
    ]


@pytest.mark.parametrize("by", ["straight line", "stations", "streets"])
def test_predictions_by_each_distance_equal_weighted_least_squares(run, by):
    (rail, stations, network), xy, distances = rail_layers(), XY, cdist(XY[:9], XY)
    if by == "stations":
        gaps, cells = cdist(XY, stations).min(axis=1), cdist(XY, stations).argmin(axis=1)
        through = gaps[:9, None] + gaps + oracles.link_distances(network)[np.ix_(cells[:9], cells)]
        distances = np.where(cells[:9, None] == cells, distances, through)
    elif by == "streets":
        along = 2 * XY[:, 0]
        xy = np.column_stack([np.minimum(along, 10_000), np.maximum(along - 10_000, 0)])
        rail, distances = (
            {"NETWORK": line_layer([[(0, 0), (10_000, 0), (10_000, 10_000)]])},
            np.abs(along[:9, None] - along),
        )
    layers = point_layer(xy, value=VALUES, c=COVARIATE), point_layer(xy[:9], c=np.arange(9))
    found = krige_at(
        *layers, "gwr", COVARIATES=["c"], BANDWIDTH=4000, **({} if by == "straight line" else rail)
    )
    np.testing.assert_allclose(found.pred, plain_gwr(distances, range(9)), atol=1e-7)


def test_the_search_finds_the_least_cross_validation_error(run):
    job = {"INPUT": point_layer(XY, z=VALUES, c=COVARIATE), "FIELD": "z", "COVARIATES": ["c"]}
    tried = [
        run("gwr", **job, BANDWIDTH=float(size))["RMSE"] for size in np.geomspace(900, 20_000, 25)
    ]
    assert run("gwr", **job)["RMSE"] <= min(tried)


def test_a_covariate_that_is_zero_nearly_everywhere_is_named(run):
    rare = (XY[:, 0] < 1500) * COVARIATE
    job = {
        "INPUT": point_layer(XY, z=VALUES, c=COVARIATE, rare=rare),
        "FIELD": "z",
        "COVARIATES": ["c", "rare"],
        "KERNEL": 1,
    }
    assert '"rare" does not vary' in "".join(run("gwr", **job).log.warnings)
    assert '"rare" does not vary' in refusal("gwr", **job, BANDWIDTH=4000)


def test_many_coincident_points_skip_the_narrow_bandwidths(run):
    layer = point_layer(XY[np.arange(80) % 4], z=VALUES, c=COVARIATE, x=XY[np.arange(80) % 4, 0])
    found = run("gwr", INPUT=layer, FIELD="z", COVARIATES=["c", "x"], ADAPTIVE=True, KERNEL=1)
    assert found["FITTED_BANDWIDTH"] > 20
    assert '"x" does not vary' in found.log.text


def test_coefficient_layers_fade_by_the_corrected_t_value(run, shared_data):
    run(
        "gwr",
        load=True,
        **georgia(shared_data("georgia_gwr")),
        **kernel("fixed_gaussian", 87308.29847),
        OUTPUT_COEFFICIENTS=TEMPORARY,
    )
    layers = project_layers()
    assert list(layers) == [f"Coefficient of {name}" for name in [*GEORGIA, "Intercept"]]
    renderer = layers["Coefficient of PctPov"].renderer()
    rule = (
        renderer.symbols(QgsRenderContext())[0]
        .dataDefinedProperties()
        .property(0)
        .expressionString()
    )
    assert renderer.classAttribute() == "b_PctPov"
    assert f'abs("t_PctPov") > {stats.t.ppf(1 - 0.025 * 4 / 16.304601, 158):.6f}' in rule


def test_the_coefficient_map_and_the_condition_number(run):
    layer = point_layer([*XY, (500, 500)], z=[*VALUES, 12], c=[*COVARIATE, 5])
    outputs = {
        "OUTPUT_COEFFICIENTS": TEMPORARY,
        "OUTPUT_COEFFICIENT_MAP": TEMPORARY,
        "EXTENT": "0,1000,0,1000",
        "PIXEL_SIZE": 1000,
    }
    found = run("gwr", INPUT=layer, FIELD="z", COVARIATES=["c"], BANDWIDTH=4000, **outputs)
    for name, band in read_raster(found["OUTPUT_COEFFICIENT_MAP"])[0].items():
        assert band[0, 0] == pytest.approx(column(found["OUTPUT_COEFFICIENTS"], name)[-1])
    roots = np.exp(-((cdist([(500, 500)], [*XY, (500, 500)]) / 4000) ** 2) / 2).T
    design = roots * np.column_stack([np.ones(81), [*COVARIATE, 5]])
    expected = np.linalg.cond(design / np.linalg.norm(design, axis=0))
    assert column(found["OUTPUT_COEFFICIENTS"], "cond_num")[-1] == pytest.approx(expected)


def test_a_nearly_singular_place_keeps_its_standard_error(run):
    """With a covariate of 0 or 1, a prediction is the weighted mean of its own group."""
    xy = np.random.default_rng(0).uniform(0, 1000, (80, 2))
    covariate = (np.arange(80) % 2) * 1.0
    values = covariate + np.random.default_rng(1).normal(size=80)
    lone = np.array([[2500.0, 500.0], [2500.0, 520.0]])
    xy = np.vstack([xy, lone, lone + np.array([400, 0])])
    covariate = np.append(covariate, [1, 1, 0, 0])
    values = np.append(values, [1.0, 2.0, 0.0, 0.5])
    targets = np.column_stack([np.linspace(1950, 2350, 9), np.full(9, 510.0)])
    found = run(
        "gwr",
        INPUT=point_layer(xy, z=values, c=covariate),
        FIELD="z",
        COVARIATES=["c"],
        KERNEL=0,
        ADAPTIVE=False,
        BANDWIDTH=170,
        TARGETS=point_layer(targets, c=np.zeros(9)),
        OUTPUT_TARGETS=TEMPORARY,
    )
    weights = np.exp(-((cdist(targets, xy) / 170) ** 2)) * (1 - covariate)
    spread = (weights**2).sum(axis=1) / weights.sum(axis=1) ** 2
    noise = column(found["OUTPUT_TARGETS"], "std_err") ** 2 / (1 + spread)
    assert noise == pytest.approx(noise[-1], rel=1e-3)
