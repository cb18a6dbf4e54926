"""The cases on the shared data. Each is defined where those data are described."""

from functools import partial

import numpy as np
import pandas

from support import cases, network_cases, trip_cases
from support.layers import column, coordinates, open_layer, reprojected
from support.running import TEMPORARY

from .. import points
from ..harness import data, qgis
from .case import Case, Split, ahead, by_column, by_role, folds

TOKYO = "EPSG:6677"
OF_FLATS = ("storey_mid", "floor_area_m2", "lease_start")
OF_HOUSES = ("living_sqft", "lot_sqft", "year_built", "day")
OF_BLOCKS = ("median_income", "housing_median_age", "rooms", "bedrooms", "population", "occupancy")
OF_LOTS = ("station_dist_m", "lot_area_m2", "road_width_m")
TOKYO_PLUS = tuple(f"ln_{name}" for name in cases.PLUS)


def _csv(folder, value, name=""):
    rows = pandas.read_csv(data(folder) / f"{name or folder}.csv", keep_default_na=False)
    return rows.rename(columns={value: "value", "date": "time"})


def _frame(layer, crs, value, others=()):
    x, y = coordinates(reprojected(layer, crs)).T
    columns = {name: column(layer, name) for name in others}
    return pandas.DataFrame({"x": x, "y": y, "value": column(layer, value), **columns})


def _prices(job):
    return _frame(job["INPUT"], TOKYO, "price", job.get("COVARIATES", ()))


def _every_twentieth(rows):
    return [Split(rows[::20], rows[10::20])]


def _flats():
    sales = open_layer(data("singapore_hdb_mrt") / "singapore_hdb_mrt.gpkg", "sales_2023")
    return _every_twentieth(_frame(sales, points.CRS["singapore"], "price_m2", OF_FLATS))


def _houses():
    rows = _csv("lucas_house_sales", "price_usd", "sales")
    return _every_twentieth(rows.assign(**{name: np.log(rows[name]) for name in OF_HOUSES[:2]}))


def _ames():
    rows = _csv("ames_housing", "price")
    return by_role(rows.drop(columns=["source_row", "log_price"]))


def _swiss_rain():
    rows = _csv("swiss_rainfall", "z", "gauges")
    return [Split(rows[rows["train"] == 1], rows[rows["train"] == 0])]


def _each_alone(rows, name):
    """Each day or year is a data set of its own, with its folds."""
    return [split for _, part in rows.groupby(name) for split in by_column(part, "fold")]


def _long(job):
    """The rows of a table with a field for each year."""
    years = job["WIDE_FIELDS"]
    wide = _frame(job["INPUT"], TOKYO, years[0], [*years, *job.get("COVARIATES", ())])
    rows = wide.drop(columns="value").melt(wide.columns.difference(["value", *years])).dropna()
    year = rows.pop("variable").str[1:].astype(int)
    return rows.assign(time=year, step=year)[rows["value"] > 0]


def _adachi():
    rows = _long(cases.adachi(data, 1990, 2024))
    for known, later in ahead(rows, (2001, 2020), 11, 5):
        years = later["step"] - known["step"].max()
        yield Split(known, later.assign(part=years.astype(str) + " y")[years.isin([1, 3, 5])])


def _next_edition():
    wards = "city_code IN ('13112', '13115')"

    def edition(year):
        path = data("tokyo_l02") / f"L02-{year}_13.geojson"
        return qgis()("landprices", INPUT=path, OUTPUT=TEMPORARY, OUTPUT_PANEL=TEMPORARY)

    past, sites = edition(22)["OUTPUT_PANEL"], edition(23)["OUTPUT"]
    past.setSubsetString(f"{wards} AND year >= 2011")
    sites.setSubsetString(wards)
    both = _frame(past, TOKYO, "price", ["year"]), _frame(sites, TOKYO, "price").assign(year=2023)
    return [
        Split(*(rows.assign(time=rows["year"].astype(int), step=rows["year"]) for rows in both))
    ]


def _panel(name, folder, value, crs, forecast, cycle, **both):
    """Its gaps, and its forecast from ``forecast``: the first steps, the history, the horizon."""

    def gaps():
        rows = _csv(folder, value)
        return by_role(rows.assign(part=rows["role"]))

    def future():
        return ahead(_csv(folder, value).query("forecast_site == 1"), *forecast)

    yield Case(name, gaps, crs, "spacetimekrige", cycle=cycle, **both)
    yield Case(f"{name} ahead", future, crs, "forecast", cycle=cycle, **both)


def _on_lines(name, job, crs, count=3, is_log=False, covariates=(), **case):
    def splits():
        found = job(data)
        return folds(_frame(found["INPUT"], crs, found["FIELD"], covariates), count)

    def more():
        return {k: v for k, v in job(data).items() if k == "NETWORK" or k.endswith("_FIELD")}

    return Case(name, splits, crs, "networkkrige", covariates, is_log, more=more, **case)


def wight(data):
    path = data("wight_traffic") / "wight_traffic.gpkg"
    return {
        "INPUT": open_layer(path, "counts"),
        "NETWORK": open_layer(path, "roads"),
        "FIELD": "aadt",
    }


def _trips(folder, name, seconds):
    rows = _csv(folder, seconds, name).rename(columns={"pickup_time": "time"})
    return rows.assign(value=rows["value"] / 60)


def _france():
    rows = _trips("france_drive_times", "times", "time_s")
    return [Split(*(rows[part] for part in trip_cases.by_halves_of_the_places(rows, 3)))]


def _taxis():
    rows = _trips("nyc_taxi_2016", "yellow_clean", "duration_s")
    return [Split(rows[::5], rows[2::5])]


def _with_rail(name, splits, covariates=(), **case):
    rail = partial(cases.tokyo_rail, data)
    return Case(name, splits, covariates=covariates, is_log=True, more=rail, **case)


def _covariates_of_ames():
    try:
        return tuple(_ames()[0].known.columns[4:])
    except FileNotFoundError:
        return ()


CASES = [
    _with_rail("Tokyo", lambda: folds(_prices(cases.tokyo(data)), 3, used=1)),
    _with_rail("Tokyo+", lambda: folds(_prices(cases.tokyo_plus(data)), 3, used=1), TOKYO_PLUS),
    _with_rail("Chuo", lambda: folds(_prices(cases.chuo(data, qgis())), 2), is_reserved=True),
    Case("Singapore+", _flats, points.CRS["singapore"], covariates=OF_FLATS, is_log=True),
    Case("Lucas+", _houses, points.CRS["lucas"], covariates=OF_HOUSES, is_log=True),
    Case(
        "California",
        lambda: by_role(_csv("california_housing", "price")),
        "EPSG:3310",
        covariates=OF_BLOCKS,
        is_log=True,
        is_reserved=True,
    ),
    Case(
        "Ames", _ames, "EPSG:32615", covariates=_covariates_of_ames(), is_log=True, is_reserved=True
    ),
    Case("Swiss rain", _swiss_rain),
    Case(
        "Rain",
        lambda: _each_alone(_csv("noaa_rain", "rain_mm").rename(columns={"time": "day"}), "day"),
        "EPSG:5070",
        thresholds=(0, 1),
    ),
    Case(
        "Cod",
        lambda: _each_alone(_csv("pacific_cod", "density"), "year"),
        "EPSG:32609",
        thresholds=(0, 10),
    ),
    Case(
        "Dioxin",
        lambda: by_column(
            _csv("missouri_dioxin", "tcdd").rename(columns={"reported": "written"}), "fold"
        ),
        "EPSG:32615",
        thresholds=(1,),
        is_reserved=True,
    ),
    _on_lines("San Jose", network_cases.san_jose, "EPSG:32610"),
    _on_lines("Brno", network_cases.brno, "EPSG:32633", is_log=True),
    _on_lines("Paris", network_cases.paris, "EPSG:2154", is_log=True, is_reserved=True),
    _on_lines(
        "Middle Fork",
        network_cases.middle_fork,
        "EPSG:32611",
        5,
        covariates=("ELEV_DEM", "AREAWTMAP"),
    ),
    _on_lines(
        "Snake", network_cases.snake, "EPSG:32611", covariates=("ELEV_DEM",), is_reserved=True
    ),
    _on_lines("Wight", wight, "EPSG:27700", 4, is_log=True),
    Case(
        "Wards panel",
        lambda: folds(_long(cases.wards_panel(data)), 10, used=1),
        tool="spacetimekrige",
        covariates=OF_LOTS,
        is_log=True,
    ),
    Case("Adachi", _adachi, tool="forecast", is_log=True),
    Case("L02 ahead", _next_edition, tool="forecast", is_log=True, is_reserved=True),
    *_panel(
        "Melbourne",
        "melbourne_pedestrians",
        "count",
        "EPSG:32755",
        ((336, 384, 408, 456), 192, 24),
        cycle=24,
    ),
    *_panel(
        "Colorado",
        "colorado_temperature",
        "tmax_c",
        "EPSG:32613",
        ((36, 48, 60, 72), 36, 12),
        cycle=12,
        covariates=("elev_m",),
    ),
    *_panel(
        "Ozone",
        "midwest_ozone",
        "ozone_ppb",
        "EPSG:32616",
        ((53, 68, 82), 50, 7),
        7,
        is_reserved=True,
    ),
    Case("France", _france, "EPSG:2154", "traveltime"),
    Case("Taxi", _taxis, "EPSG:32618", "traveltime", is_log=True, is_reserved=True),
]
