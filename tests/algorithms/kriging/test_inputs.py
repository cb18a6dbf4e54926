"""Input as users bring it, through the main job."""

import numpy as np
import pytest
from qgis.core import (
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
)

from support.kriging import FIXED, krige_at, rail_layers, scattered
from support.layers import (
    PLANE,
    column,
    make_layer,
    point_layer,
    polygon_layer,
    raster_layer,
    read_raster,
    reprojected,
)
from support.running import TEMPORARY, project_layers, refusal

XY, VALUES, COVARIATE = scattered()
NEW_XY = scattered(10, seed=1)[0]


@pytest.fixture
def expected(run):
    return krige_at(point_layer(XY, value=VALUES), point_layer(NEW_XY), **FIXED).pred


def refused(xy=XY, crs=PLANE, parameters=None, **columns):
    layer = point_layer(xy, crs, "sites", **{"value": VALUES, **columns})
    return refusal("krige", INPUT=layer, FIELD="value", **(parameters or {}))


@pytest.mark.parametrize(
    "crs",
    ["EPSG:4326", "EPSG:3857", "PROJ:+proj=tmerc +lat_0=36 +lon_0=139.8 +datum=WGS84 +units=ft"],
)
def test_any_crs_gives_the_answer_in_metres(run, crs):
    (rail, _, _), observations = rail_layers(), point_layer(XY, value=VALUES)
    fixed = {**FIXED, "NETWORK_SHARE": 0.5, "R_LINK": 900, "R_NODE1": 900, "R_NODE2": 900}
    metric = krige_at(observations, point_layer(NEW_XY), **rail, **fixed)
    rail["NETWORK"] = reprojected(rail["NETWORK"], "EPSG:32654")
    targets = reprojected(point_layer(NEW_XY), "EPSG:6668")
    other = krige_at(
        reprojected(observations, crs), targets, **rail, **fixed, OUTPUT=TEMPORARY, PIXEL_SIZE=500
    )
    np.testing.assert_allclose(other.pred, metric.pred, atol=1e-3)
    assert other["OUTPUT_TARGETS"].crs().authid() == "EPSG:6668"
    raster = QgsRasterLayer(other["OUTPUT"])
    assert not raster.crs().isGeographic()
    assert (raster.rasterUnitsPerPixelX(), raster.width()) == (500, 21)


def test_data_across_the_antimeridian(run, expected):
    fiji = "PROJ:+proj=tmerc +lat_0=-17 +lon_0=179.95 +datum=WGS84"
    layers = point_layer(XY, fiji, value=VALUES), point_layer(NEW_XY, fiji)
    degrees = [reprojected(layer, "EPSG:4326") for layer in layers]
    assert degrees[0].extent().width() > 359
    np.testing.assert_allclose(krige_at(*degrees, **FIXED).pred, expected, atol=1e-4)


def test_no_crs_means_metres_unless_it_looks_like_degrees(run, expected):
    results = krige_at(
        point_layer(XY, None, value=VALUES), point_layer(NEW_XY, None), **FIXED, OUTPUT=TEMPORARY
    )
    np.testing.assert_allclose(results.pred, expected)
    assert "taken as metres" in results.log.text
    assert "look like degrees" in refused(XY / 1e4 + (139, 35), None)
    assert "not longitude and latitude" in refused(XY, "EPSG:4326")


def test_missing_values_and_geometry_are_skipped_and_counted(run, expected, tmp_path):
    wkts = (
        [f"POINT({x!r} {y!r})" for x, y in XY.tolist()] + ["POINT(1 1)"] * 3 + [None, "POINT EMPTY"]
    )
    layer = make_layer("Point", wkts, value=[*VALUES.tolist(), None, np.nan, np.inf, 1.0, 2.0])
    results = krige_at(layer, point_layer(NEW_XY), **FIXED, REPORT=tmp_path / "r.html")
    np.testing.assert_allclose(results.pred, expected)
    for text in (results.log.text, (tmp_path / "r.html").read_text(encoding="utf-8")):
        assert "2 features without a usable geometry" in text
        assert "3 features with an empty or infinite value" in text


@pytest.mark.parametrize(
    ("kind", "template"),
    [
        ("MultiPoint", "MULTIPOINT(({w} {y}), ({e} {y}))"),
        ("PointZM", "POINT ZM({x} {y} 5 6)"),
        (
            "CurvePolygon",
            "CURVEPOLYGON(CIRCULARSTRING({w} {y}, {x} {n}, {e} {y}, {x} {s}, {w} {y}))",
        ),
        ("Polygon", "POLYGON(({w} {s}, {e} {s}, {e} {n}, {w} {n}, {w} {s}))"),
    ],
)
def test_other_geometries_count_at_their_centroids(run, expected, kind, template):
    wkts = [template.format(x=x, y=y, w=x - 9, e=x + 9, s=y - 9, n=y + 9) for x, y in XY.tolist()]
    results = krige_at(
        make_layer(kind, wkts, value=VALUES),
        point_layer(NEW_XY),
        **FIXED,
        OUTPUT_VALIDATION=TEMPORARY,
    )
    np.testing.assert_allclose(results.pred, expected, atol=1e-6)


def test_selections_and_filters_are_obeyed(run, expected):
    layer = point_layer([*XY, (5000, 5000)], value=[*VALUES, 999.0])
    QgsProject.instance().addMapLayer(layer)
    layer.selectByExpression("value < 999")
    selected = QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)
    np.testing.assert_allclose(krige_at(selected, point_layer(NEW_XY), **FIXED).pred, expected)
    layer.setSubsetString("value < 999")
    np.testing.assert_allclose(krige_at(layer, point_layer(NEW_XY), **FIXED).pred, expected)


def test_numbers_stored_as_text(run, expected):
    layer = point_layer(XY, 地価=[f"{value * 1e5:,.6f} " for value in VALUES])
    results = krige_at(layer, point_layer(NEW_XY), FIELD="地価", **FIXED)
    np.testing.assert_allclose(results.pred, expected * 1e5)
    assert 'Layer "sites", field "value": In "1,234"' in refused(value=["1,234"] * len(XY))


def test_a_numpy_number_as_a_parameter_is_not_read_as_zero(run):
    found = krige_at(
        point_layer(XY, value=VALUES),
        point_layer([(1e5, 1e5)]),
        **FIXED,
        KNOWN_MEAN=np.float64(7.5),
    )
    assert found.pred == pytest.approx(7.5)


def test_repeated_locations(run):
    targets, twice = point_layer(NEW_XY), np.vstack([XY, XY])
    once = krige_at(point_layer(XY, value=VALUES), targets)
    copied = krige_at(point_layer(twice, value=np.tile(VALUES, 2)), targets, DROP_COPIES=True)
    np.testing.assert_allclose([copied.pred, copied.variance], [once.pred, once.variance])
    assert "80 exact copies were left out" in copied.log.text
    noisy = np.tile(VALUES, 2) + np.random.default_rng(0).normal(0, 0.5, 160)
    assert krige_at(point_layer(twice, value=noisy), targets)["FITTED_NUGGET"] == pytest.approx(
        0.25, rel=0.4
    )
    assert "nugget above zero" in refused(twice, parameters={"NUGGET": 0}, value=noisy)


def test_data_that_cannot_be_kriged_are_refused_with_the_cause(run):
    assert "All values are equal to 7" in refused(value=[7.0] * len(XY))
    assert "too few usable observations: 4, where this model needs at least 6" in refused(
        XY[:4], value=VALUES[:4]
    )
    assert "one place" in refused(np.ones_like(XY) * 500)
    assert "2 values are zero or negative" in refused(
        value=[0.0, -1.0, *VALUES[2:]], parameters={"TRANSFORM": 1}
    )
    assert "explain the values exactly" in refused(c=2 * VALUES, parameters={"COVARIATES": ["c"]})
    assert 'no field "area". Its fields are: value' in refused(parameters={"COVARIATES": ["area"]})
    assert "80 categories" in refused(
        c=[f"n{n}" for n in range(80)], parameters={"COVARIATES": ["c"]}
    )
    assert "both its lines and its stations" in refused(parameters={"STATIONS": point_layer(XY)})
    assert "must be above zero" in refused(parameters={"RANGE": 0})
    assert "semicolons" in refused(parameters={"THRESHOLDS": "high"})


def test_billions_of_pixels_are_refused_before_the_fit(run):
    assert "limit is 100,000,000" in refused(parameters={"PIXEL_SIZE": 0.01, "OUTPUT": TEMPORARY})


def test_constant_and_collinear_covariates_are_named_and_left_out(run):
    layer = point_layer(XY, value=VALUES, a=COVARIATE, flat=[3] * len(XY), b=2 * COVARIATE + 1)
    targets = point_layer(NEW_XY, a=COVARIATE[:10])
    results = krige_at(layer, targets, **FIXED, COVARIATES=["a", "flat", "b"])
    assert '"flat" is constant' in results.log.text
    assert '"b" is collinear' in results.log.text
    np.testing.assert_allclose(
        results.pred, krige_at(layer, targets, **FIXED, COVARIATES=["a"]).pred
    )


def test_weak_models_draw_a_warning_with_a_remedy(run):
    rng, targets = np.random.default_rng(3), point_layer(NEW_XY)
    assert "pure nugget" in krige_at(point_layer(XY, value=rng.normal(size=80)), targets).log.text
    smooth = {"FAMILY": 3, "NUGGET": 1e-11, "SILL": 1, "RANGE": 6000}
    assert "ill-conditioned" in krige_at(point_layer(XY, value=VALUES), targets, **smooth).log.text
    spiky = point_layer(XY, value=np.exp(3 * (VALUES - 12)))
    results = krige_at(spiky, targets, **{**smooth, "NUGGET": 0.001, "RANGE": 2000})
    assert results.pred.min() < 0
    assert "choose the automatic transform" in results.log.text
    assert not krige_at(point_layer(XY, value=VALUES), targets).log.warnings


def test_text_is_categories_and_an_unseen_one_lies_between_them(run):
    kinds = np.where(COVARIATE > 5, "<script>", "=1+1")
    targets = point_layer(
        NEW_XY[[0, 0, 0, 0]], kind=["<script>", "=1+1", "new", None], dummy=[1, 0, 0, 0]
    )
    layer = point_layer(XY, value=VALUES, kind=kinds, dummy=(COVARIATE > 5) * 1)
    text, coded = (
        krige_at(layer, targets, **FIXED, COVARIATES=[name]) for name in ("kind", "dummy")
    )
    first, second = coded.pred[:2]
    at_the_mean = second + (first - second) * np.mean(COVARIATE > 5)
    np.testing.assert_allclose(text.pred, [first, second, (first + second) / 2, at_the_mean])
    assert "2 features have a covariate that is empty, rare, new" in text.log.text


def test_a_raster_holds_covariates_at_the_median_or_a_stated_value(run):
    layer = point_layer(XY, value=VALUES, c=COVARIATE)
    job = {
        **FIXED,
        "COVARIATES": ["c"],
        "OUTPUT": TEMPORARY,
        "EXTENT": "0,1000,0,1000",
        "PIXEL_SIZE": 1000,
    }
    for stated, held in [("", float(np.median(COVARIATE))), ("c = 9", 9.0)]:
        results = krige_at(
            layer, point_layer([(500, 500)], c=[held]), **job, COVARIATE_VALUES=stated
        )
        assert read_raster(results["OUTPUT"])[0]["pred"][0, 0] == pytest.approx(results.pred[0])
        assert "holds covariates at: c = " in results.log.text
    assert 'lacks the covariate "c"' in refusal(
        "krige",
        INPUT=layer,
        FIELD="value",
        **job,
        TARGETS=point_layer(NEW_XY),
        OUTPUT_TARGETS=TEMPORARY,
    )


def test_a_covariate_from_a_raster_equals_the_same_from_a_field(run, tmp_path):
    heights = np.random.default_rng(0).normal(size=(1000, 1000))
    heights[-1, 0] = np.nan
    at = [
        heights[999 - (xy[:, 1] // 10).astype(int), (xy[:, 0] // 10).astype(int)]
        for xy in (XY, NEW_XY)
    ]
    fields = point_layer(XY, value=VALUES + at[0], h=at[0]), point_layer(NEW_XY, h=at[1])
    bare = point_layer(XY, value=VALUES + at[0]), point_layer([*NEW_XY, (5, 5), (-50, 0)])
    by_raster = krige_at(
        *bare, **FIXED, COVARIATE_RASTERS=[raster_layer(tmp_path / "h.tif", heights, 10)]
    )
    by_field = krige_at(*fields, **FIXED, COVARIATES=["h"])
    np.testing.assert_allclose(by_raster.pred[:-2], by_field.pred)
    assert column(by_raster["OUTPUT_TARGETS"], "unusual")[-2:].tolist() == ["h", "h"]
    wider = {"EXTENT": "-1000,1000,0,1000", "PIXEL_SIZE": 1000, "OUTPUT": TEMPORARY}
    mapped = krige_at(*bare, **FIXED, **wider, COVARIATE_RASTERS=[str(tmp_path / "h.tif")])
    assert np.isnan(read_raster(mapped["OUTPUT"])[0]["pred"]).tolist() == [[True, False]]


def test_the_mask_clips_the_raster_and_the_cells(run):
    triangle = polygon_layer([[(0, 0), (8000, 0), (0, 8000)]])
    job = {"INPUT": point_layer(XY, z=VALUES), "FIELD": "z", **rail_layers()[0], **FIXED}
    results = run(
        "krige", **job, MASK=triangle, PIXEL_SIZE=100, OUTPUT=TEMPORARY, OUTPUT_CELLS=TEMPORARY
    )
    assert np.isfinite(read_raster(results["OUTPUT"])[0]["pred"]).mean() == pytest.approx(
        0.5, abs=0.01
    )
    assert column(results["OUTPUT_CELLS"], "area_m2").sum() == pytest.approx(32e6)


def test_outputs_arrive_as_named_styled_layers(run):
    job = {
        "INPUT": point_layer(XY, price=VALUES),
        "FIELD": "price",
        "TRANSFORM": 1,
        **rail_layers()[0],
    }
    outputs = dict.fromkeys(
        ["OUTPUT", "OUTPUT_VALIDATION", "OUTPUT_CELLS", "OUTPUT_TARGETS"], TEMPORARY
    )
    run("krige", load=True, **job, **outputs, THRESHOLDS="13", PIXEL_SIZE=200)
    assert {name: layer.renderer().type() for name, layer in project_layers().items()} == {
        "Validation residuals of ln(price)": "graduatedSymbol",
        "Station cells": "singleSymbol",
        "Predicted price": "singlebandpseudocolor",
        "Standard error of ln(price)": "singlebandpseudocolor",
        "P(price > 13)": "singlebandpseudocolor",
    }
