"""The named cases on real data, as parameters of ``krige``."""

import numpy as np
from qgis.core import QgsFeatureRequest

from support.layers import column, coordinates, open_layer, point_layer

RESIDENTIAL = "land_use = 'residential' AND station_dist_m < 4000"
CHUO_STATIONS = (
    "中野 高円寺 阿佐ケ谷 阿佐ヶ谷 荻窪 西荻窪 吉祥寺 三鷹 "
    "武蔵境 東小金井 武蔵小金井 国分寺 西国分寺 国立 立川"
)
PLUS = {"station_dist_m": 100, "lot_area_m2": 0, "road_width_m": 1, "far_pct": 50}


def tokyo_rail(data):
    rail = data("tokyo_rail") / "tokyo_rail.gpkg"
    return {
        "NETWORK": open_layer(rail, "rail_lines"),
        "STATIONS": open_layer(rail, "stations"),
        "HUBS": open_layer(rail, "stations", "station = '東京'"),
    }


def tokyo(data):
    sites = open_layer(data("tokyo_landprice") / "tokyo_landprice.gpkg", "sites_2025", RESIDENTIAL)
    return {"INPUT": sites, "FIELD": "price", "TRANSFORM": 1, **tokyo_rail(data)}


def tokyo_plus(data, *categories):
    case = tokyo(data)
    sites = case["INPUT"]
    logs = {f"ln_{name}": np.log(column(sites, name) + add) for name, add in PLUS.items()}
    logs.update(
        {name: [each[name] or "none" for each in sites.getFeatures()] for name in categories}
    )
    layer = point_layer(coordinates(sites), "EPSG:6668", price=column(sites, "price"), **logs)
    return {**case, "INPUT": layer, "COVARIATES": list(logs)}


def chuo(data, run):
    """Tokyo, in the cells of stations within 5 km by rail of those from Nakano to Tachikawa."""
    case, names = tokyo(data), ", ".join(f"'{name}'" for name in CHUO_STATIONS.split())
    line = open_layer(data("tokyo_rail") / "tokyo_rail.gpkg", "stations", f"station IN ({names})")
    layers = {name: case[name] for name in ("INPUT", "NETWORK", "STATIONS")}
    access = run("stationaccess", **layers, HUBS=line, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    near = access.materialize(QgsFeatureRequest().setFilterExpression("hub_m <= 5000"))
    return {**case, "INPUT": near}


def sample(layer, count, seed=1):
    ids = np.random.default_rng(seed).choice(sorted(layer.allFeatureIds()), count, replace=False)
    return layer.materialize(QgsFeatureRequest().setFilterFids(ids.tolist()))


def singapore(data):
    file = data("singapore_hdb_mrt") / "singapore_hdb_mrt.gpkg"
    return {
        "INPUT": sample(open_layer(file, "sales_2023"), 2000),
        "FIELD": "price_m2",
        "TRANSFORM": 1,
        "NETWORK": open_layer(file, "links"),
        "STATIONS": open_layer(file, "stations"),
    }


def _sites(data, where):
    file = data("tokyo_landprice") / "tokyo_landprice.gpkg"
    return open_layer(file, "sites_2025", f"land_use = 'residential' AND {where}")


def _years(first, last):
    return {"WIDE_FIELDS": [f"p{year}" for year in range(first, last + 1)], "TRANSFORM": 1}


def wards_panel(data):
    covariates = ["station_dist_m", "lot_area_m2", "road_width_m"]
    sites = _sites(data, "city_code <= 13123 AND lot_area_m2 < 150")
    return {"INPUT": sites, **_years(2000, 2012), "COVARIATES": covariates}


def adachi(data, first, last):
    return {"INPUT": _sites(data, "city_code IN (13121, 13122)"), **_years(first, last)}
