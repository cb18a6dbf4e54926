"""The largest job that each limit admits, on simulated data, and the peak memory of its process.

A job is a function of its size in ``JOBS``. With NETKRIG_SHARES="0.05 0.1" it runs at those shares
of that size instead, and the peak is extrapolated along the line through the last two.
"""

import os
import sqlite3
from contextlib import closing

import numpy as np
from osgeo import gdal, ogr, osr

from support.layers import line_layer, point_layer, table_layer
from support.running import TEMPORARY

from .harness import ours, qgis, scratch

SIDE = 100_000.0
EXTENT = f"0,{SIDE},0,{SIDE}"
# With the covariance given, no time goes into a fit.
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


def _grid(side):
    steps = np.linspace(0, SIDE, side)
    crossings = np.stack(np.meshgrid(steps, steps), axis=-1)
    return line_layer([*crossings, *crossings.transpose(1, 0, 2)])


def _zones(count):
    layer = point_layer(_columns(count)[0], id=range(1, count + 1), trips=[count] * count)
    totals = {"PRODUCTION_FIELD": "trips", "ATTRACTION_FIELD": "trips"}
    return {"INPUT": layer, "ID_FIELD": "id", **totals}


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
    job = {"ORIGINS": points(int(count**0.5)), "NETWORK": _grid(101), "OUTPUT": TEMPORARY}
    return "distancematrix", job


def stations(count):
    """stations on a grid of lines, in kriging with the network's covariance"""
    network = {"NETWORK": _grid(int(count**0.5)), "STATIONS": points(count)}
    held = {"NETWORK_SHARE": 0.3, "R_LINK": 20_000.0, "TRANSFER_DISTANCE": 0}
    return "krige", {**_observed(300), **GIVEN, **network, **held, **_at(1000)}


def zones(count):
    """zones, with 3,000 observed flows, their kriging and a report"""
    rng = np.random.default_rng(0)
    origins, destinations = rng.integers(1, count + 1, (2, 3000))
    flows = table_layer(origin=origins, destination=destinations, flow=rng.poisson(1, 3000))
    return "odflows", {**_zones(count), "OBSERVED": flows, "REPORT": TEMPORARY}


def desire_lines(count):
    """zones, with a line for each pair"""
    return "odflows", {**_zones(count), "OUTPUT": TEMPORARY}


def windows(count):
    """places in a scan, which make 30 million windows"""
    rng = np.random.default_rng(0)
    places = point_layer(_columns(count)[0], cases=rng.poisson(5, count), people=[100] * count)
    job = {"INPUT": places, "CASES_FIELD": "cases", "POPULATION_FIELD": "people"}
    return "scan", {**job, "REPLICATES": 9, "OUTPUT": TEMPORARY}


def simulated_map(count):
    """pixels in 100 realisations"""
    return "simulate", {"MODEL": _saved_model(), "REALISATIONS": 100, **_map(count)}


def simulated_features(count):
    """features in 1,000 realisations"""
    return "simulate", {"MODEL": _saved_model(), "REALISATIONS": 1000, **_at(count)}


def gwr(count):
    """observations in GWR with 30 coefficients"""
    job = {**_observed(count, numbers=29), "KERNEL": 1, "BANDWIDTH": 16 * SIDE / count**0.5}
    return "gwr", {**job, "OUTPUT_COEFFICIENTS": TEMPORARY}


def gwrk(count):
    """observations in GWR-kriging"""
    job = {**_observed(count, numbers=2), **GIVEN, "KERNEL": 1, "BANDWIDTH": 20_000.0}
    return "gwrk", {**job, "OUTPUT_COEFFICIENTS": TEMPORARY}


def varying(count):
    """observations with 12 varying coefficients, kriged exactly"""
    return "varyingkrige", {**_observed(count, numbers=12), "OUTPUT_COEFFICIENTS": TEMPORARY}


JOBS = {
    observations: 3_150_000,
    features: 3_650_000,
    wide_layer: 830_000,
    csv_cells: 11_000_000,
    neighbours: 3_900_000,
    categories: 260_000,
    covariates: 1_070_000,
    pixels: 100_000_000,
    pixel_times: 100_000_000,
    target_times: 62_000,
    pairs: 5_000_000,
    stations: 100_000,
    zones: 10_000,
    desire_lines: 2000,
    windows: 7700,
    simulated_map: 1_000_000,
    simulated_features: 89_000,
    gwr: 270_000,
    gwrk: 5000,
    varying: 3000,
}
# The usual shares of the jobs that would take hours.
SHARES = {neighbours: "0.02 0.04", pixel_times: "0.01 0.02", gwr: "0.1 0.3"}


def _prepared(job, size):
    # GDAL lets the blocks of a map fill a twentieth of the computer's memory, here one of 4 GB.
    gdal.SetCacheMax(200_000_000)
    return *job(size), len


def _benchmark(job, largest):
    def measure():
        shares = os.environ.get("NETKRIG_SHARES", SHARES.get(job, "1")).split()
        sizes = [round(float(share) * largest) for share in shares]
        peaks = []
        for size in sizes:
            found = ours(_prepared, job, size)
            peaks.append(found.peak)
            print(f"  {size:,}: {found.seconds:.0f} s, peak {found.peak:,.0f} MB", flush=True)
        if len(sizes) > 1 and sizes[-1] < largest:
            slope = (peaks[-1] - peaks[-2]) / (sizes[-1] - sizes[-2])
            peak = peaks[-1] + slope * (largest - sizes[-1])
            print(f"  {largest:,}: {peak:,.0f} MB, extrapolated at {slope * 1000:,.3g} kB each")

    measure.__name__ = f"limit_{job.__name__}"
    measure.__doc__ = f"Peak memory for {largest:,} {job.__doc__}."
    return measure


BENCHMARKS = [_benchmark(job, largest) for job, largest in JOBS.items()]
