"""Every kind of CRS gives metres on the ground, through both doors, or is refused by name."""

import re

import numpy as np
import pyproj
import pytest
from geopandas import GeoDataFrame, GeoSeries, points_from_xy
from qgis.core import QgsCoordinateReferenceSystem

from netkrig import api
from netkrig.core.base.errors import NetKrigError
from support.layers import column, line_layer, open_layer, point_layer, raster_layer
from support.running import TEMPORARY, refusal

BESSEL = "+ellps=bessel +towgs84=-146.414,507.337,680.507,0,0,0,0"
BOUND = f"+proj=longlat {BESSEL} +no_defs"
SITE_GRID = 'LOCAL_CS["Quarry",UNIT["{}",{}]]'
TOKYO = (139.7, 35.7)
PARIS = (2.3, 48.8)
KINDS = {
    "bound": (BOUND, TOKYO),
    "bound, with heights": (f"{BOUND} +geoidgrids=@none.gtx +vunits=m", TOKYO),
    "bound and projected": (f"+proj=tmerc +lat_0=36 +lon_0=139.8 {BESSEL}", TOKYO),
    "bound, in kilometres": (f"+proj=tmerc +lat_0=36 +lon_0=139.8 {BESSEL} +units=km", TOKYO),
    "with heights": ("EPSG:6697", TOKYO),
    "three dimensions": ("EPSG:4979", TOKYO),
    "rotated pole": ("+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +datum=WGS84", PARIS),
    "grads": ("EPSG:4807", PARIS),
    "seconds of arc": (
        'GEOGCS["Seconds",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
        'PRIMEM["Greenwich",0],UNIT["arc-second",4.84813681109536E-06]]',
        TOKYO,
    ),
    "feet, with heights": ("EPSG:8767", (-74, 40.7)),
    "miles near the rim": ("+proj=ortho +lat_0=0 +lon_0=0 +datum=WGS84 +units=mi", (78, 0)),
}
STEPS = np.array([(0, 0), (0.02, 0.01), (0.01, 0.03)])


def frame(xy, crs, **columns):
    return GeoDataFrame(columns, geometry=points_from_xy(*xy.T), crs=crs)


def layer(xy, crs, **columns):
    made = point_layer(xy, None, **columns)
    made.setCrs(QgsCoordinateReferenceSystem.fromWkt(pyproj.CRS(crs).to_wkt()))
    assert made.crs().isValid()
    return made


@pytest.mark.parametrize("kind", KINDS)
def test_distances_are_those_on_the_ellipsoid(run, kind):
    crs, middle = KINDS[kind]
    degrees = middle + STEPS
    to_own = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    xy = np.column_stack(to_own.transform(*degrees.T))
    truth = pyproj.Geod(ellps="WGS84").inv(*degrees[[0, 0]].T, *degrees[1:].T)[2]
    found = run(
        "stationaccess", INPUT=layer(xy[1:], crs), STATIONS=layer(xy[:1], crs), OUTPUT=TEMPORARY
    )
    assert column(found["OUTPUT"], "station_m") == pytest.approx(truth, rel=1e-3)
    assert found.log.warnings == []
    found = api.tools.stationaccess(frame(xy[1:], crs), stations=frame(xy[:1], crs))
    assert found.output["station_m"].tolist() == pytest.approx(truth, rel=1e-3)


def test_a_geopackage_as_r_wrote_it_has_the_range_of_the_tokyo_datum(run, tmp_path):
    rng = np.random.default_rng(0)
    xy = TOKYO + rng.uniform(-1, 1, (60, 2))
    z = np.sin(3 * xy[:, 0]) + np.cos(4 * xy[:, 1]) + rng.normal(0, 0.1, 60)
    frame(xy, BOUND, z=z).to_file(tmp_path / "r.gpkg")
    bound, coded = (
        run("krige", INPUT=each, FIELD="z", FAMILY=1, OUTPUT_VALIDATION=TEMPORARY)
        for each in (open_layer(tmp_path / "r.gpkg"), point_layer(xy, "EPSG:4301", z=z))
    )
    assert bound["FITTED_RANGE"] == pytest.approx(coded["FITTED_RANGE"], rel=1e-3)
    assert bound["FITTED_RANGE"] > 10_000
    assert bound.log.warnings == coded.log.warnings


XY = np.array([(1000.0, 2000.0), (1300.0, 2400.0)])
QUARRY = SITE_GRID.format("metre", 1)


@pytest.mark.parametrize(
    ("first", "second", "name"),
    [
        ("EPSG:6677", QUARRY, "Quarry"),
        (QUARRY, "EPSG:6677", "Quarry"),
        ("ESRI:104905", "ESRI:104905", "Mars"),
        ("+proj=longlat +ellps=bessel +nadgrids=absent.gsb", "EPSG:4326", "Bessel"),
        ("EPSG:4978", "EPSG:4978", "centre of the Earth"),
    ],
)
def test_a_transform_that_cannot_be_made_is_refused_by_name(run, first, second, name):
    xy = XY / 100
    asked = {"INPUT": layer(xy, first), "STATIONS": layer(xy, second), "OUTPUT": TEMPORARY}
    assert re.match(f'Layer "points": .*{name}', refusal("stationaccess", **asked))
    with pytest.raises(NetKrigError, match=name):
        api.tools.stationaccess(frame(xy, first), stations=frame(xy, second))


def test_so_it_is_for_lines_and_rasters(run, tmp_path):
    xy = np.random.default_rng(0).uniform(0, 5000, (30, 2))
    raster = raster_layer(tmp_path / "height.tif", np.eye(10), 1000)
    job = {"INPUT": layer(xy, QUARRY, z=xy[:, 0]), "FIELD": "z", "OUTPUT_VALIDATION": TEMPORARY}
    assert "Quarry" in refusal("krige", **job, COVARIATE_RASTERS=[raster])
    assert "Quarry" in refusal("networkkrige", **job, NETWORK=line_layer([XY]))
    line = GeoSeries.from_wkt(["LINESTRING(0 0, 5000 5000)"], crs=6677)
    with pytest.raises(NetKrigError, match="Quarry"):
        api.tools.networkkrige(frame(xy, QUARRY, z=xy[:, 0]), field="z", network=line)


@pytest.mark.parametrize(("unit", "size"), [("metre", 1), ("foot", 0.3048)])
def test_one_site_grid_serves_all_layers_and_another_unit_is_named(run, unit, size):
    crs = SITE_GRID.format(unit, size)
    found = run(
        "stationaccess", INPUT=layer(XY[1:], crs), STATIONS=layer(XY[:1], crs), OUTPUT=TEMPORARY
    )
    assert column(found["OUTPUT"], "station_m") == pytest.approx([500])
    assert ("its own unit (foot)" in found.log.text) == (unit == "foot")
