"""A map's short cuts, beside the same map with every pixel kriged on its own."""

import numpy as np
import pytest

from netkrig.core.base.grid import TILE_SIDE
from netkrig.core.engine import far_field
from support.kriging import fast_and_exact_maps, krige_at, rail_layers
from support.layers import point_layer, polygon_layer, raster_layer, read_raster
from support.running import TEMPORARY

SIDE = 2 * TILE_SIDE
PIXEL = 10_000 / SIDE
GRID = {"EXTENT": "0,10000,0,10000", "PIXEL_SIZE": PIXEL}
HELD = {"FIELD": "value", "NUGGET": 0.05, "SILL": 1.0, "RANGE": 1500.0}
OF_NETWORK = {"NETWORK_SHARE": 0.6, "R_LINK": 4000, "R_NODE1": 2500, "R_NODE2": 2000}


def surface(xy):
    waves = np.random.default_rng(0).normal(0, 1 / 700, (2, 40))
    return np.cos(xy @ waves + np.arange(40)).sum(axis=1) / 20**0.5


def observed(count, seed=0):
    """Half of them in a town, half all over."""
    rng = np.random.default_rng(seed)
    town = rng.normal((3000, 6000), 900, (count // 2, 2))
    xy = np.vstack([town, rng.uniform(0, 10_000, (count // 2, 2))])
    return point_layer(xy, value=surface(xy) + rng.normal(0, 0.2, count))


def both_maps(run, algorithm="krige", **job):
    return fast_and_exact_maps(run, algorithm, **GRID, **job)


@pytest.fixture
def eager(monkeypatch):
    """Few observations are hardly worth a short cut, unless it costs nothing to begin."""
    monkeypatch.setattr(far_field, "OVERHEAD", 0)


CASES = {
    "exponential": lambda: {"FAMILY": 1},
    "matern": lambda: {"FAMILY": 2, "SMOOTHNESS": 2.5, "RANGE": 600},
    "gaussian": lambda: {"FAMILY": 3, "RANGE": 900},
    "spherical": lambda: {"FAMILY": 4, "RANGE": 2500},
    "anisotropic": lambda: {"FAMILY": 1, "ANISOTROPY": True, "ANGLE": 30, "RATIO": 0.25},
    "hybrid": lambda: {"FAMILY": 1, "LINK_METRIC": 2, **OF_NETWORK, **rail_layers(1, 30, 6)[0]},
    "masked": lambda: {"FAMILY": 1, "MASK": polygon_layer([[(0, 0), (9e3, 2e3), (4e3, 1e4)]])},
}


@pytest.mark.parametrize("case", CASES)
def test_the_far_field_changes_a_map_by_a_thousandth(run, eager, case):
    fast, exact = both_maps(run, INPUT=observed(600), **{**HELD, **CASES[case]()})
    np.testing.assert_array_equal(np.isnan(fast), np.isnan(exact))
    assert np.nanmax(np.abs(fast[0] - exact[0]) / exact[1]) < 1e-3
    assert np.nanmax(np.abs(fast[1] / exact[1] - 1)) < 2e-3
    assert np.nanmax(np.abs(fast[0] - exact[0])) > 0


def test_a_few_odd_pixels_of_a_covariate_are_not_overlooked(run, eager, tmp_path):
    """Their covariance with far observations follows no polynomial, yet no sample hits them."""
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 10_000, (500, 2))
    size = rng.normal(size=500)
    values = size * surface(xy / 4) + rng.normal(0, 0.1, 500)
    sizes = np.zeros((SIDE, SIDE))
    sizes[[21, 90, 101], [38, 13, 77]] = 2
    job = {"INPUT": point_layer(xy, value=values, size=size), **HELD, "COVARIATES": ["size"]}
    rasters = [raster_layer(tmp_path / "size.tif", sizes, PIXEL)]
    fast, exact = both_maps(run, "varyingkrige", **job, COVARIATE_RASTERS=rasters)
    assert np.max(np.abs(fast - exact) / exact[1]) < 1e-3


def test_a_model_on_lines_takes_no_short_cuts(run, eager, tmp_path):
    lines = rail_layers(1, 30, 6)[0]["NETWORK"]
    job = {"INPUT": observed(400), **HELD, "NETWORK": lines, "SNAP_DISTANCE": 5000, "KIND": 1}
    held = {"TERMS": [0, 4], "SAME_ROAD_SILL": 0.3, "SAME_ROAD_RANGE": 5000}
    model = run("networkkrige", **job, **held, OUTPUT_MODEL=tmp_path / "roads.nkm")["OUTPUT_MODEL"]
    np.testing.assert_array_equal(*both_maps(run, "predict", MODEL=model))


def test_an_exact_map_equals_the_predictions_at_features(run, eager):
    job = {**HELD, "FAMILY": 1}
    exact = both_maps(run, INPUT=observed(600), **job)[1]
    steps = np.arange(0, SIDE, 5)
    diagonal = np.column_stack([(steps + 0.5) * PIXEL, 10_000 - (steps + 0.5) * PIXEL])
    found = krige_at(observed(600), point_layer(diagonal), **job)
    np.testing.assert_allclose(exact[:, steps, steps], [found.pred, found.variance**0.5], atol=3e-7)


@pytest.mark.parametrize("case", ["exponential", "hybrid"])
def test_shared_neighbourhoods_are_as_accurate_and_leave_no_seam(run, case):
    job = {"INPUT": observed(1500), **HELD, **CASES[case](), "NEIGHBOURS": 32}
    fast, exact = both_maps(run, **job)
    steps = (np.arange(SIDE) + 0.5) * PIXEL
    centres = np.stack(np.meshgrid(steps, steps[::-1]), axis=-1).reshape(-1, 2)
    errors = [np.mean((each[0].ravel() - surface(centres)) ** 2) ** 0.5 for each in (fast, exact)]
    assert 0 < abs(errors[0] / errors[1] - 1) < 0.005
    assert np.percentile(np.abs(fast[1] / exact[1] - 1), 99) < 0.01
    # Where the tiles' borders fall changes nothing.
    shifted = {**GRID, "EXTENT": f"{-21 * PIXEL},10000,0,{10_000 + 27 * PIXEL}"}
    bands = read_raster(run("krige", **shifted, **job, OUTPUT=TEMPORARY)["OUTPUT"])[0]
    inside = [bands[name][27:, 21:] for name in ("pred", "std_err")]
    np.testing.assert_allclose(inside, fast, atol=1e-6)


def test_neighbourhoods_are_not_shared_across_the_grain(run):
    thin = {"ANISOTROPY": True, "ANGLE": 30, "RATIO": 0.05, "RANGE": 4000, "NEIGHBOURS": 32}
    fast, exact = both_maps(run, INPUT=observed(1000), **{**HELD, **thin}, FAMILY=1)
    assert np.max(np.abs(fast[1] / exact[1] - 1)) < 0.1


def test_shared_neighbourhoods_keep_their_digits_beside_a_huge_sill(run):
    smooth = {"NUGGET": 2e-5, "SILL": 2e4, "RANGE": 2e6, "SMOOTHNESS": 2.5, "NEIGHBOURS": 24}
    fast, exact = both_maps(run, INPUT=observed(40), **{**HELD, **smooth}, FAMILY=2)
    np.testing.assert_allclose(fast[1], exact[1], rtol=0.2)
