"""The largest jobs on networks, and of trips."""

import numpy as np
from osgeo import ogr, osr

from support.layers import line_layer, point_layer, table_layer
from support.running import TEMPORARY

from .layers import GIVEN, SIDE, field, grid, new_path, observed, points, targets


def _zones(count):
    xy, columns = field(count)
    leaving = count * columns["z"] / 10
    arriving = (leaving + leaving[::-1]) / 2
    layer = point_layer(xy, id=range(1, count + 1), leaving=leaving, arriving=arriving)
    totals = {"PRODUCTION_FIELD": "leaving", "ATTRACTION_FIELD": "arriving"}
    return {"INPUT": layer, "ID_FIELD": "id", **totals}


def _streets(count):
    """The path of a grid of about so many lines, each from one crossing to the next."""
    steps = np.linspace(0, SIDE, int((count / 2) ** 0.5)).tolist()
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(6677)
    path = new_path("gpkg")
    file = ogr.GetDriverByName("GPKG").CreateDataSource(path)
    layer = file.CreateLayer("streets", crs, ogr.wkbLineString, ["SPATIAL_INDEX=NO"])
    layer.StartTransaction()
    for at in steps:
        for start, end in zip(steps, steps[1:]):
            for ends in (f"{at} {start}, {at} {end}", f"{start} {at}, {end} {at}"):
                feature = ogr.Feature(layer.GetLayerDefn())
                feature.SetGeometry(ogr.CreateGeometryFromWkt(f"LINESTRING ({ends})"))
                layer.CreateFeature(feature)
    layer.CommitTransaction()
    return path


def _on_streets(network):
    held = {"TERMS": [1], "RESISTANCE_SILL": 1.0, "RESISTANCE_RANGE": 20_000.0, "NUGGET": 0.1}
    return {**observed(50), **held, "NETWORK": network, "SNAP_DISTANCE": SIDE, "OUTPUT": TEMPORARY}


def lines(count):
    """lines to prepare, with their links as a layer"""
    return "preparenetwork", {"NETWORK": _streets(count), "OUTPUT": TEMPORARY}


def kriged_lines(count):
    """lines of a grid to krige on"""
    return "networkkrige", _on_streets(_streets(count))


def pieces(count):
    """pieces of lines to predict on"""
    return "networkkrige", {**_on_streets(grid(11)), "PIECE_LENGTH": 22 * SIDE / count}


def pairs(count):
    """pairs in a distance matrix"""
    job = {"ORIGINS": points(int(count**0.5)), "NETWORK": grid(101), "OUTPUT": TEMPORARY}
    return "distancematrix", job


def stations(count):
    """stations on a grid of lines, in kriging with the network's covariance"""
    network = {"NETWORK": grid(int(count**0.5)), "STATIONS": points(count)}
    held = {"NETWORK_SHARE": 0.3, "R_LINK": 20_000.0, "TRANSFER_DISTANCE": 0}
    return "krige", {**observed(300), **GIVEN, **network, **held, **targets(1000)}


def zones(count):
    """zones, with 9,000 observed flows among a hundred of them, their kriging and a report"""
    rng = np.random.default_rng(0)
    pairs = rng.permutation(np.argwhere(~np.eye(100, dtype=bool)))[:9000] + 1
    flows = table_layer(origin=pairs[:, 0], destination=pairs[:, 1], flow=rng.poisson(1, 9000))
    return "odflows", {**_zones(count), "OBSERVED": flows, "REPORT": TEMPORARY}


def desire_lines(count):
    """zones, with a line for each pair"""
    return "odflows", {**_zones(count), "OUTPUT": TEMPORARY}


def cokriged_zones(count):
    """zones in cokriging, with their desire lines"""
    return "odflows", {**_zones(count), "METHOD": 3, "OUTPUT": TEMPORARY}


def flow_matrix(count):
    """zones with a matrix of observed flows, and a report"""
    ids = np.arange(1, count + 1)
    flows = np.random.default_rng(0).poisson(1, (count, count))
    path = new_path("csv")
    header = ",".join(["origin", *ids.astype(str)])
    np.savetxt(path, np.column_stack([ids, flows]), "%d", ",", header=header, comments="")
    return "odflows", {**_zones(count), "OBSERVED": path, "INTRAZONAL": True, "REPORT": TEMPORARY}


def travel_matrix(count):
    """places in a matrix of travel times"""
    rng = np.random.default_rng(0)
    ends = rng.uniform(0, SIDE, (200, 2, 2))
    minutes = np.hypot(*(ends[:, 0] - ends[:, 1]).T) / 500 * rng.lognormal(0, 0.1, 200)
    job = {"INPUT": line_layer(ends, minutes=minutes), "FIELD": "minutes"}
    return "traveltime", {**job, "PLACES": points(count), "OUTPUT_MATRIX": TEMPORARY}


JOBS = {
    lines: 1_000_000,
    kriged_lines: 440_000,
    pieces: 2_850_000,
    pairs: 5_000_000,
    stations: 100_000,
    zones: 10_000,
    desire_lines: 2000,
    cokriged_zones: 1500,
    flow_matrix: 2000,
    travel_matrix: 1500,
}
