"""The largest job that each limit admits, on simulated data, and the peak memory of its process.

A job is a function of its size in ``JOBS``. With NETKRIG_SHARES="0.05 0.1" it runs at those shares
of that size instead, and the peak is extrapolated along the line through the last two.
"""

import os
import sqlite3
from contextlib import closing

import numpy as np
from osgeo import ogr, osr

from support.layers import line_layer
from support.running import TEMPORARY

from .harness import ours, qgis, scratch

SIDE = 100_000.0
EXTENT = f"0,{SIDE},0,{SIDE}"
# With the covariance given, no time goes into a fit. The jobs that test a fit leave it out.
GIVEN = {"FAMILY": 1, "SILL": 1.0, "RANGE": 20_000.0, "NUGGET": 0.1}
POINT = np.dtype([("head", "S13"), ("xy", "<f8", 2)])
# Of a GeoPackage's geometry in EPSG:6677, and of a point in WKB.
POINT_HEAD = b"GP\x00\x01" + (6677).to_bytes(4, "little") + b"\x01\x01\x00\x00\x00"


def _columns(count, numbers=0, categories=0, years=0):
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
    """The path of a GeoPackage. QGIS would take minutes to write it, and memory of its own."""
    xy, columns = _columns(count, **fields)
    path = str(scratch() / f"points_{len(list(scratch().iterdir()))}.gpkg")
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


def _observed(count, numbers=0, **fields):
    covariates = _names(numbers) + ["kind"] * ("categories" in fields)
    layer = points(count, numbers=numbers, **fields)
    return {"INPUT": layer, "FIELD": "z", "COVARIATES": covariates}


def _map(pixels):
    return {"EXTENT": EXTENT, "PIXEL_SIZE": SIDE / int(pixels**0.5), "OUTPUT": TEMPORARY}


def _at(count, **fields):
    return {"TARGETS": points(count, **fields), "OUTPUT_TARGETS": TEMPORARY}


def _in_years(count):
    years = ";".join(str(2000 + year) for year in range(count))
    return {**_observed(100, years=5), "TIME_FIELD": "year", "TARGET_TIMES": years}


def _saved_model():
    path = scratch() / "model.nkm"
    return qgis()("krige", **_observed(200), **GIVEN, OUTPUT_MODEL=path)["OUTPUT_MODEL"]


def observations(count):
    """observations, with their validation as a layer"""
    return "krige", {**_observed(count), **GIVEN, "OUTPUT_VALIDATION": TEMPORARY}


def features(count):
    """features to predict at"""
    return "krige", {**_observed(50), **GIVEN, **_at(count)}


def wide_layer(count):
    """features of 100 fields to predict at"""
    return "krige", {**_observed(50), **GIVEN, **_at(count, numbers=98)}


def csv_cells(count):
    """cells in a CSV file of 10 columns, to predict at"""
    xy, columns = _columns(count // 10, numbers=7)
    path = scratch() / "targets.csv"
    header = ",".join(["x", "y", *columns])
    table = np.column_stack([xy, *columns.values()])
    np.savetxt(path, table, "%.4f", ",", header=header, comments="")
    return "krige", {**_observed(50), **GIVEN, "TARGETS": str(path), "OUTPUT_TARGETS": TEMPORARY}


def neighbours(count):
    """observations, each validated from 256 neighbours"""
    return "krige", {**_observed(count), **GIVEN, "NEIGHBOURS": 256}


def categories(count):
    """observations with a covariate of 200 categories"""
    return "krige", {**_observed(count, categories=200), **GIVEN}


def covariates(count):
    """observations with 30 covariates"""
    return "krige", {**_observed(count, numbers=30), **GIVEN, "NEIGHBOURS": 8}


def pixels(count):
    """pixels"""
    return "krige", {**_observed(50), **GIVEN, **_map(count)}


def pixel_times(count):
    """pixels at each of 100 times"""
    return "spacetimekrige", {**_in_years(100), **_map(count)}


def target_times(count):
    """features at each of 100 times"""
    return "spacetimekrige", {**_in_years(100), **_at(count)}


def pairs(count):
    """pairs in a distance matrix"""
    steps = np.linspace(0, SIDE, 101)
    crossings = np.stack(np.meshgrid(steps, steps), axis=-1)
    network = line_layer([*crossings, *crossings.transpose(1, 0, 2)])
    job = {"ORIGINS": points(int(count**0.5)), "NETWORK": network, "OUTPUT": TEMPORARY}
    return "distancematrix", job


def simulated_map(count):
    """pixels in 100 realisations"""
    return "simulate", {"MODEL": _saved_model(), "REALISATIONS": 100, **_map(count)}


def simulated_features(count):
    """features in 1,000 realisations"""
    return "simulate", {"MODEL": _saved_model(), "REALISATIONS": 1000, **_at(count)}


def gwr(count):
    """observations in GWR with 30 coefficients"""
    job = {**_observed(count, numbers=29), "KERNEL": 1, "BANDWIDTH": 8 * SIDE / count**0.5 * 2}
    return "gwr", {**job, "OUTPUT_COEFFICIENTS": TEMPORARY}


def gwrk(count):
    """observations in GWR-kriging"""
    job = {**_observed(count, numbers=2), **GIVEN, "KERNEL": 1, "BANDWIDTH": 20_000.0}
    return "gwrk", {**job, "OUTPUT_COEFFICIENTS": TEMPORARY}


def varying(count):
    """observations with 12 varying coefficients, kriged exactly"""
    return "varyingkrige", {**_observed(count, numbers=12), "OUTPUT_COEFFICIENTS": TEMPORARY}


JOBS = {
    observations: 5_000_000,
    features: 5_000_000,
    wide_layer: 5_000_000,
    csv_cells: 60_000_000,
    neighbours: 5_000_000,
    categories: 5_000_000,
    covariates: 1_000_000,
    pixels: 100_000_000,
    pixel_times: 100_000_000,
    target_times: 5_000_000,
    pairs: 5_000_000,
    simulated_map: 1_000_000,
    simulated_features: 100_000,
    gwr: 5_000_000,
    gwrk: 5000,
    varying: 3000,
}


def _prepared(job, size):
    return *job(size), len


def _benchmark(job, largest):
    def measure():
        shares = map(float, os.environ.get("NETKRIG_SHARES", "1").split())
        sizes = [round(share * largest) for share in shares]
        peaks = []
        for size in sizes:
            found = ours(_prepared, job, size)
            peaks.append(found.peak)
            print(f"  {size:,}: {found.seconds:.0f} s, peak {found.peak:,.0f} MB", flush=True)
        if len(sizes) > 1 and sizes[-1] < largest:
            slope = (peaks[-1] - peaks[-2]) / (sizes[-1] - sizes[-2])
            peak = peaks[-1] + slope * (largest - sizes[-1])
            print(f"  {largest:,}: {peak:,.0f} MB, extrapolated at {slope * 1e6:,.0f} bytes each")

    measure.__name__ = f"limit_{job.__name__}"
    measure.__doc__ = f"Peak memory for {largest:,} {job.__doc__}."
    return measure


BENCHMARKS = [_benchmark(job, largest) for job, largest in JOBS.items()]
