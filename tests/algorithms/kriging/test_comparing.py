"""comparemodels, and the variograms that gstat has no counterpart of."""

import itertools

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.spatial.distance import cdist

from netkrig.core.engine.validation import Validation
from support import oracles
from support.kriging import FIXED, rail_layers, scattered
from support.layers import column, point_layer
from support.running import TEMPORARY, refusal

XY, VALUES, COVARIATE = scattered()
GROUPS = np.arange(80) % 7


def compare(run, values=VALUES, **parameters):
    layer = point_layer(XY, z=values, c=COVARIATE, g=GROUPS)
    results = run("comparemodels", INPUT=layer, FIELD="z", OUTPUT=TEMPORARY, **parameters)
    results.rows = {row["model"]: row for row in results["OUTPUT"].getFeatures()}
    return results


@pytest.mark.parametrize("groups", [np.arange(80), GROUPS])
def test_each_score_equals_fitting_again_without_the_group(run, groups):
    scheme = {"VALIDATION": 3, "GROUP_FIELD": "g"} if groups is GROUPS else {}
    rows = compare(run, **FIXED, COVARIATES=["c"], **scheme).rows
    design, distances = np.column_stack([np.ones(80), COVARIATE]), cdist(XY, XY)
    covariance, predicted = np.exp(-distances / 2000) + 0.1 * np.eye(80), np.empty((3, 80))
    for row in range(80):
        rest = np.flatnonzero(groups != groups[row])
        near = rest[np.argsort(distances[row, rest])[:12]]
        predicted[0, row] = design[row] @ np.linalg.lstsq(design[rest], VALUES[rest], None)[0]
        predicted[1, row] = np.average(VALUES[near], weights=distances[row, near] ** -2)
        among, cross = covariance[np.ix_(rest, rest)], covariance[rest, row, None]
        predicted[2, row] = oracles.universal_kriging(
            among, cross, 1, design[rest], design[[row]], VALUES[rest]
        )[0][0]
    for name, errors in zip(["least_squares", "inverse_distance", "euclidean"], predicted - VALUES):
        expected = [np.sqrt(np.mean(errors**2)), np.abs(errors).mean(), errors.mean()]
        assert [rows[name][score] for score in ("rmse", "mae", "bias")] == pytest.approx(expected)
        assert rows[name]["diff"] == pytest.approx(rows[name]["rmse"] - rows["euclidean"]["rmse"])


def test_spatial_blocks_are_harder_than_random_folds(run):
    scores = [
        compare(run, **FIXED, COVARIATES=["c"], VALIDATION=scheme, BLOCK_SIZE=5000)["RMSE"]
        for scheme in range(3)
    ]
    assert scores == sorted(scores)


def test_the_hybrid_joins_when_there_is_a_network(run):
    assert set(compare(run, **rail_layers()[0]).rows) == {
        "least_squares",
        "inverse_distance",
        "euclidean",
        "hybrid",
    }


@pytest.mark.parametrize(
    ("best", "values", "parameters"),
    [
        ("euclidean", VALUES, {"COVARIATES": ["c"]}),
        ("least_squares", COVARIATE + np.cos(np.arange(80)), {"COVARIATES": ["c"], **FIXED}),
        ("inverse_distance", XY[:, 0] / 1000, {**FIXED, "RANGE": 1}),
    ],
)
def test_the_best_model_is_saved_whatever_its_kind(run, tmp_path, best, values, parameters):
    results = compare(run, values, **parameters, OUTPUT_MODEL=tmp_path / "m.nkm")
    assert results["BEST"] == best == next(iter(results.rows))
    targets = point_layer(XY + 1, c=COVARIATE)
    output = run(
        "predict",
        MODEL=tmp_path / "m.nkm",
        TARGETS=targets,
        OUTPUT_TARGETS=TEMPORARY,
        OUTPUT=TEMPORARY,
    )
    assert np.std(column(output["OUTPUT_TARGETS"], "pred") - values) < results["RMSE"]


def test_folds_that_cannot_work_are_refused(run):
    job = {
        "INPUT": point_layer(XY, z=VALUES, g=[f"g{g}" for g in GROUPS]),
        "FIELD": "z",
        "OUTPUT": TEMPORARY,
    }
    assert "needs a group field" in refusal("comparemodels", **job, VALIDATION=3)
    assert "one block" in refusal("comparemodels", **job, VALIDATION=2, BLOCK_SIZE=1e6)
    assert "same as the group" in refusal(
        "comparemodels", **job, VALIDATION=3, GROUP_FIELD="g", COVARIATES=["g"]
    )


def test_crps_equals_its_integral():
    below = integrate.quad(lambda x: stats.norm.cdf(x, 0, 2) ** 2, -30, 1.3)[0]
    above = integrate.quad(lambda x: stats.norm.sf(x, 0, 2) ** 2, 1.3, 30)[0]
    assert Validation(np.array([1.3]), np.array([1.3]), np.array([4.0])).crps == pytest.approx(
        below + above
    )


@pytest.mark.parametrize("size", [1, 10])
def test_the_standard_error_of_a_difference_is_its_spread_over_repeats(size):
    rng, groups, found = np.random.default_rng(0), np.arange(400) // size, []
    for _ in range(400):
        shared, first, second = rng.normal(size=(3, 400 // size))[:, groups]
        pair = [Validation(shared, shared + 0.5 * own, np.ones(400)) for own in (first, second)]
        found.append(pair[0].rmse_above(pair[1], groups if size > 1 else None))
    values, errors = np.array(found).T[:2]
    assert errors.mean() == pytest.approx(values.std(), rel=0.12)


def test_the_network_variogram_equals_a_loop_over_pairs(run):
    rail, stations, network = rail_layers()
    table = run(
        "variogram",
        INPUT=point_layer(XY, z=VALUES),
        FIELD="z",
        **rail,
        CUTOFF=9000,
        LAGS=3,
        OUTPUT=TEMPORARY,
    )["OUTPUT"]
    gaps, links, classes = cdist(XY, stations), oracles.link_distances(network), {}
    for i, j in itertools.combinations(range(80), 2):
        through = gaps[i].min() + links[gaps[i].argmin(), gaps[j].argmin()] + gaps[j].min()
        half = (VALUES[i] - VALUES[j]) ** 2 / 2
        if through <= 9000:
            classes.setdefault(("network", through // 3000, 0), []).append(half)
        if through <= 18_000 and (straight := np.hypot(*(XY[i] - XY[j]))) <= 9000:
            classes.setdefault(("crossed", through // 6000, straight // 3000), []).append(half)
    for kind in ("network", "crossed"):
        ours = column(table, "gamma")[column(table, "kind") == kind]
        assert ours == pytest.approx(
            [np.mean(classes[key]) for key in sorted(classes) if key[0] == kind]
        )
