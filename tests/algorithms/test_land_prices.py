"""Simulated L01 and L02 files, with their columns in the order of each edition."""

import numpy as np
import pytest
from qgis.core import QgsCoordinateTransformContext, QgsVectorFileWriter

from support.layers import column, coordinates, point_layer
from support.running import TEMPORARY, refusal

XY = [(139.6, 35.7), (139.7, 35.7), (139.7, 35.6)]
TRUTH = {
    "city_code": ["01101", "13114", "13203"],
    "city": ["札幌中央", "中野", "武蔵野"],
    "station": ["円山公園", "中野", "吉祥寺"],
    "zoning": ["1低専", "商業", "工専"],
    "price": [310_000, 2_400_000, 98_500],
    "lot_area_m2": [165, 90, 3300],
    "road_width_m": [4.5, 22.0, 12.0],
    "station_dist_m": [600, 0, 2100],
    "bcr_pct": [40, 80, 60],
    "far_pct": [80, 600, 200],
}
OTHERS = {
    "use": ["000", "005", "009"],
    "serial": ["012", "003", "001"],
    "change": [1.5, -0.2, 0.0],
    "state": [1, 1, 4],
    "flag": ["false", "true", "false"],
    "address": ["見本町１番", "見本町２番", "見本町３番"],
    "words": ["住宅", "店舗", "工場"],
    "ratio": [1.0, 1.5, 2.0],
    "floors": [2, 10, 0],
    "facing": ["北", "南東", "西"],
    "near": ["_", "駅前広場接面", "_"],
    "around": ["住宅地域", "商業地域", "工業地域"],
    "_": ["_", "_", "_"],
}
NUMBER = "use serial use serial year price "
LOT = "lot_area_m2 words _ words flag flag flag "
ROAD = "_ ratio ratio floors floors words facing road_width_m _ _ facing "
OLD = f"{NUMBER}state {'flag ' * 9}city_code city address {LOT}"
MIDDLE = f"{NUMBER}state {'flag ' * 13}city_code city address {LOT}"
NAMES = "city address address lot_area_m2 words _ serial words flag flag flag "
ROAD_L01 = ROAD.replace("_m _", "_m _ _")
LIMITS = "bcr_pct far_pct flag "
ORDERS = {
    "L01 2008": f"{OLD}station station_dist_m zoning bcr_pct far_pct",
    "L01 2014": f"{OLD}{ROAD_L01}near around station station_dist_m zoning {LIMITS}",
    "L01 2018": f"{MIDDLE}{ROAD_L01}near around station station_dist_m zoning _ words _ _ {LIMITS}",
    "L01 2022": f"{NUMBER}change state {'flag ' * 13}city_code {NAMES}{ROAD_L01}near around "
    f"station station_dist_m zoning _ words _ _ _ {LIMITS}flag",
    "L01 2024": f"city_code use serial city_code use serial year price change state {'flag ' * 13}"
    f"{NAMES}{ROAD_L01}around station near station_dist_m zoning _ words _ _ _ {LIMITS}flag",
    "L02 2020": f"{MIDDLE}{ROAD}around station station_dist_m zoning _ words _ _ {LIMITS}",
    "L02 2021": f"{NUMBER}change state {'flag ' * 11}city_code {NAMES}{ROAD}around station "
    f"station_dist_m zoning _ words _ {LIMITS}flag",
}


def past(year):
    """The sites have had prices for 3, 2 and 1 years."""
    prices = np.zeros((3, year - 1982), dtype=int)
    prices[:, -1] = TRUTH["price"]
    prices[0, -3:-1] = [290_000, 300_000]
    prices[1, -2] = 2_400_000
    return prices


def simulated(order, year, survey="L01", history=None, crs="EPSG:6668", spell=None, **changes):
    contents = {**TRUTH, **OTHERS, "year": [year] * 3, **changes}
    columns = [contents[name] for name in order.split()]
    if not order.endswith("far_pct"):
        history = past(year) if history is None else history
        columns.append(["".join(str(int(price > 0)) for price in row) for row in history])
        columns += history.T.tolist()
        columns += [["10000000000000"] * 3] * (history.shape[1] - 1)
    named = {
        f"{survey}_{number:03}": [spell(value) for value in values] if spell else values
        for number, values in enumerate(columns, 1)
    }
    return point_layer(XY, crs, **named)


def read(run, layer, **more):
    return run("landprices", INPUT=layer, OUTPUT=TEMPORARY, OUTPUT_PANEL=TEMPORARY, **more)


def assert_true_to_the_file(found, lacking=()):
    for field, values in TRUTH.items():
        if field not in lacking:
            assert list(column(found["OUTPUT"], field)) == values, field
    assert column(found["OUTPUT"], "site_id")[0] == "01101-000-012"
    assert list(column(found["OUTPUT"], "land_use")) == ["residential", "commercial", "industrial"]


def as_number(value):
    return float(value) if str(value).isdigit() else value


@pytest.mark.parametrize("spell", [None, str, as_number])
@pytest.mark.parametrize(
    ("edition", "year"),
    [(name, int(name[4:])) for name in list(ORDERS)[1:]] + [("L01 2024", 2026), ("L02 2021", 2025)],
)
def test_each_layout_gives_the_same_sites_and_panel(run, edition, year, spell):
    found = read(run, simulated(ORDERS[edition], year, edition[:3], spell=spell))
    assert_true_to_the_file(found)
    assert found["YEAR"] == year
    assert list(year - column(found["OUTPUT_PANEL"], "year")) == [2, 1, 0, 1, 0, 0]
    assert list(column(found["OUTPUT_PANEL"], "price"))[:3] == [290_000, 300_000, 310_000]
    assert "in a known layout" in found.log.text
    assert not found.log.warnings


@pytest.mark.parametrize("driver", ["ESRI Shapefile", "GeoJSON"])
def test_the_files_are_read_from_disk_and_the_report_names_the_columns(run, tmp_path, driver):
    path = tmp_path / ("L01.geojson" if driver == "GeoJSON" else "L01.shp")
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = driver
    options.fileEncoding = "UTF-8"
    layer = simulated(ORDERS["L01 2018"], 2020, spell=str)
    QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, str(path), QgsCoordinateTransformContext(), options
    )
    found = read(run, path, REPORT=tmp_path / "report.html")
    assert_true_to_the_file(found)
    assert "station_dist_m = L01_046" in found.log.text
    assert "<td>station_dist_m</td><td>L01_046</td>" in (tmp_path / "report.html").read_text()


def test_an_early_edition_has_one_year_no_road_and_no_crs(run):
    found = read(run, simulated(ORDERS["L01 2008"], 2012, crs=None, spell=str))
    assert_true_to_the_file(found, lacking=["road_width_m"])
    assert np.isnan(column(found["OUTPUT"], "road_width_m")).all()
    assert "established for road_width_m." in found.log.text
    assert list(column(found["OUTPUT_PANEL"], "year")) == [2012] * 3
    assert found["OUTPUT"].crs().authid() == "EPSG:4612"
    assert np.allclose(coordinates(found["OUTPUT"]), XY)


def test_the_year_may_follow_the_name_of_its_era(run):
    layer = simulated(ORDERS["L01 2008"], 2013, spell=lambda v: "西暦 2013" if v == 2013 else v)
    assert read(run, layer)["YEAR"] == 2013


@pytest.mark.parametrize(
    "order",
    [
        ORDERS["L02 2021"].replace("around station", "around _ station"),
        # As many columns as a known layout has, in another order.
        ORDERS["L02 2021"].replace("around station", "station").replace("zoning", "zoning _"),
    ],
)
def test_an_unknown_layout_is_read_by_its_contents(run, order):
    found = read(run, simulated(order, 2026, "L02"))
    assert_true_to_the_file(found)
    assert "found by their contents" in found.log.text


def test_what_is_ambiguous_is_left_empty_and_named(run):
    order = ORDERS["L02 2021"].replace("far_pct", "far_pct _ bcr_pct far_pct")
    found = read(run, simulated(order, 2026, "L02"))
    assert_true_to_the_file(found, lacking=["bcr_pct", "far_pct"])
    assert np.isnan(column(found["OUTPUT"], "far_pct")).all()
    assert "established for bcr_pct, far_pct." in found.log.warnings[0]


def test_woodland_is_priced_by_the_square_metre(run):
    found = read(run, simulated(ORDERS["L02 2021"], 2023, "L02", use=["020", "005", "009"]))
    assert list(column(found["OUTPUT_PANEL"], "price"))[:4] == [290, 300, 310, 2_400_000]
    assert "10 ares" in found.log.warnings[0]


@pytest.mark.parametrize("history", [2 * past(2025), past(2024), past(2026)])
def test_a_history_that_does_not_end_with_the_price_and_year_is_refused(history):
    layer = simulated(ORDERS["L01 2024"], 2025, history=history)
    assert "does not run from 1983" in refusal("landprices", INPUT=layer, OUTPUT=TEMPORARY)


def test_other_layers_and_merged_editions_are_refused(town):
    assert "L01_001" in refusal("landprices", INPUT=town("prices"), OUTPUT=TEMPORARY)
    merged = simulated(ORDERS["L01 2008"].replace("year", "years"), 2008, years=[2008, 2009, 2009])
    assert "one year for all sites" in refusal("landprices", INPUT=merged, OUTPUT=TEMPORARY)
