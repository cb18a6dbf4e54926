"""The real point sets, as columns of x and y in metres and a log price."""

import numpy as np

from support import cases
from support.layers import column, coordinates, open_layer, reprojected

from .harness import data, qgis

CRS = {"tokyo": "EPSG:6677", "singapore": "EPSG:3414", "lucas": "EPSG:2834"}


def _table(layer, field, crs):
    return np.column_stack([coordinates(reprojected(layer, crs)), np.log(column(layer, field))])


def tokyo(where=cases.RESIDENTIAL):
    qgis()
    sites = open_layer(data("tokyo_landprice") / "tokyo_landprice.gpkg", "sites_2025", where)
    return _table(sites, "price", CRS["tokyo"])


def singapore():
    qgis()
    sales = open_layer(data("singapore_hdb_mrt") / "singapore_hdb_mrt.gpkg", "sales_2023")
    return _table(sales, "price_m2", CRS["singapore"])


def lucas():
    rows = np.genfromtxt(data("lucas_house_sales") / "sales.csv", delimiter=",", names=True)
    return np.column_stack([rows["x"], rows["y"], np.log(rows["price_usd"])])


def square(known, side, crs):
    """A square grid over the points: its parameters, and its pixels' centres row by row."""
    (left, bottom), width = known[:, :2].min(axis=0), np.ptp(known[:, :2], axis=0).max()
    bottom -= (width - np.ptp(known[:, 1])) / 2
    steps = (np.arange(side) + 0.5) * width / side
    centres = np.column_stack([np.tile(left + steps, side), np.repeat(bottom + steps[::-1], side)])
    extent = f"{left},{left + width},{bottom},{bottom + width} [{crs}]"
    return {"EXTENT": extent, "PIXEL_SIZE": float(width / side)}, centres
