"""Large simulated layers, and the parameters that give them to a tool."""

import sqlite3
from contextlib import closing

import numpy as np
from osgeo import ogr, osr

from support.layers import line_layer
from support.running import TEMPORARY

from ..harness import scratch

SIDE = 100_000.0
EXTENT = f"0,{SIDE},0,{SIDE}"
# With the covariance given, no time goes into a fit.
GIVEN = {"FAMILY": 1, "SILL": 1.0, "RANGE": 20_000.0, "NUGGET": 0.1}
POINT = np.dtype([("head", "S13"), ("xy", "<f8", 2)])
# Of a GeoPackage's geometry in EPSG:6677, and of a point in WKB.
POINT_HEAD = b"GP\x00\x01" + (6677).to_bytes(4, "little") + b"\x01\x01\x00\x00\x00"


def field(count, numbers=0, categories=0, years=0):
    """Places, and the fields z, x1 … and, if asked for, kind and year."""
    rng = np.random.default_rng(count)
    xy = rng.uniform(0, SIDE, (count, 2))
    columns = {f"x{number + 1}": rng.normal(size=count) for number in range(numbers)}
    waves = np.sin(xy / 9000).sum(axis=1)
    columns["z"] = 10 + waves + sum(columns.values()) + rng.normal(0, 0.3, count)
    if categories:
        columns["kind"] = np.char.add("k", (np.arange(count) % categories).astype(str))
    if years:
        columns["year"] = 2000 + np.arange(count) % years
    return xy, columns


def points(count, **fields):
    xy, columns = field(count, **fields)
    return geopackage(xy, **columns)


def new_path(suffix):
    return str(scratch() / f"input_{len(list(scratch().iterdir()))}.{suffix}")


def geopackage(xy, **columns):
    """The path of a layer of points. QGIS would take minutes to write it, and memory of its own."""
    count = len(xy)
    path = new_path("gpkg")
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(6677)
    file = ogr.GetDriverByName("GPKG").CreateDataSource(path)
    layer = file.CreateLayer("points", crs, ogr.wkbPoint, ["SPATIAL_INDEX=NO"])
    kinds = {"f": ogr.OFTReal, "i": ogr.OFTInteger, "U": ogr.OFTString}
    for name, column in columns.items():
        layer.CreateField(ogr.FieldDefn(name, kinds[column.dtype.kind]))
    del layer, file
    shapes = np.zeros(count, POINT)
    shapes["head"], shapes["xy"] = POINT_HEAD, xy
    cells = [shapes.view(f"V{POINT.itemsize}"), *columns.values()]
    with closing(sqlite3.connect(path)) as database, database:
        for start in range(0, count, 10_000):
            rows = zip(*(column[start : start + 10_000].tolist() for column in cells))
            database.executemany(f"INSERT INTO points VALUES (NULL{', ?' * len(cells)})", rows)
        database.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", [count])
    return path


def _names(count):
    return [f"x{number + 1}" for number in range(count)]


def observed(count, numbers=0, **fields):
    covariates = _names(numbers) + ["kind"] * ("categories" in fields)
    layer = points(count, numbers=numbers, **fields)
    return {"INPUT": layer, "FIELD": "z", "COVARIATES": covariates}


def raster(pixels):
    return {"EXTENT": EXTENT, "PIXEL_SIZE": SIDE / int(pixels**0.5), "OUTPUT": TEMPORARY}


def targets(count, **fields):
    return {"TARGETS": points(count, **fields), "OUTPUT_TARGETS": TEMPORARY}


def grid(side):
    steps = np.linspace(0, SIDE, side)
    crossings = np.stack(np.meshgrid(steps, steps), axis=-1)
    return line_layer([*crossings, *crossings.transpose(1, 0, 2)])
