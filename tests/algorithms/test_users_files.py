"""CSV files as spreadsheets save them, Japan's official files, and the example models."""

import random

import numpy as np
import pytest
from qgis.core import QgsApplication

from netkrig.core.base.errors import NetKrigError
from netkrig.core.base.parsing.tables import parse_table
from support import cases
from support.kriging import FIXED, scattered
from support.layers import column, open_layer, read_raster
from support.running import TEMPORARY, refusal

pytestmark = pytest.mark.usefixtures("one_fold")
XY, VALUES, _ = scattered(20)
CLEAN = "経度,緯度,地価\n" + "".join(
    f"{139.5 + x / 1e5:.5f},{35.5 + y / 1e5:.5f},{z:.2f}\n" for (x, y), z in zip(XY, VALUES)
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
VARIANTS = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "shift_jis": CLEAN.replace("\n", "\r\n").encode("cp932"),
    "decimal commas": EUROPEAN.encode(),
    "separator line": f"sep=;\n{EUROPEAN}".encode(),
    "title": f"令和7年地価公示,,\n\n{CLEAN}".encode(),
    "empty rows": CLEAN.replace("\n", "\n,,\n\n").encode(),
    "spaces and an empty column": CLEAN.replace(",", " , ").replace("\n", ",\n").encode(),
}


def rmse(run, path, content):
    path.write_bytes(content)
    return run("krige", INPUT=path, FIELD="地価", **FIXED)["RMSE"]


@pytest.mark.parametrize("name", VARIANTS)
def test_each_way_of_saving_gives_the_clean_files_result(run, tmp_path, name):
    assert rmse(run, tmp_path / "a.csv", VARIANTS[name]) == rmse(
        run, tmp_path / "b.csv", CLEAN.encode()
    )


def test_a_file_that_qgis_cannot_open_is_read_and_a_misspelt_category_named(run, tmp_path):
    kinds = ["kind", "Home", *["home"] * 9, *["shop"] * 10]
    rows = ["lon,lat,price", *CLEAN.splitlines()[1:]]
    path = tmp_path / "a.csv"
    path.write_text("".join(f"{a},{b}\n" for a, b in zip(rows, kinds)), encoding="utf-16")
    results = run("krige", INPUT=path, FIELD="price", COVARIATES=["kind"], **FIXED)
    assert 'only one observation has the category "Home"' in results.log.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN + "1,2,3,4\n", "Line 22 has more values"),
        ("a,a\n1,2\n", 'Two columns are called "a"'),
        ("\n", "is empty"),
    ],
)
def test_a_broken_file_is_refused_with_the_cause(run, tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    assert cause in refusal("krige", INPUT=tmp_path / "a.csv", FIELD="地価")


def test_any_text_gives_a_table_or_a_clear_error():
    rng, outcomes = random.Random(1), set()
    for _ in range(3000):
        try:
            names, rows = parse_table("".join(rng.choices('ab1,,;\t"\n\n\r ', k=rng.randrange(25))))
            outcomes.add(all(len(row) == len(names) for row in rows))
        except NetKrigError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize("year", [2023, 2025])
def test_both_editions_of_the_land_price_file_agree_with_the_tidy_data(run, shared_data, year):
    folder = shared_data("tokyo_landprice")
    found = run(
        "landprices",
        INPUT=folder / "raw" / f"L01-{year % 100}_13.shp",
        OUTPUT=TEMPORARY,
        OUTPUT_PANEL=TEMPORARY,
    )
    tidy = {
        f.geometry().asWkt(5): f
        for f in open_layer(folder / "tokyo_landprice.gpkg", "sites_2025").getFeatures()
    }
    pairs = [
        (f, tidy[f.geometry().asWkt(5)])
        for f in found["OUTPUT_PANEL"].getFeatures()
        if f.geometry().asWkt(5) in tidy
    ]
    assert found["YEAR"] == year
    assert len(pairs) > 1000
    assert np.mean([ours["price"] == theirs[f"p{ours['year']}"] for ours, theirs in pairs]) > 0.99
    for name in (
        "land_use",
        "city",
        "station",
        "zoning",
        "lot_area_m2",
        "road_width_m",
        "station_dist_m",
        "bcr_pct",
        "far_pct",
    ):
        assert np.mean([ours[name] == theirs[name] for ours, theirs in pairs]) > 0.9, name


def test_the_raw_files_give_a_map_without_any_editing(run, shared_data):
    sites = run(
        "landprices",
        INPUT=shared_data("tokyo_landprice") / "raw" / "L01-25_13.shp",
        OUTPUT=TEMPORARY,
    )["OUTPUT"]
    rail = {
        "NETWORK": cases.tokyo_rail(shared_data)["NETWORK"],
        "STATIONS": shared_data("tokyo_rail") / "raw" / "N02-19_Station.shp",
    }
    found = run(
        "krige",
        INPUT=sites,
        FIELD="price",
        TRANSFORM=1,
        COVARIATES=["land_use"],
        **rail,
        OUTPUT=TEMPORARY,
        OUTPUT_CELLS=TEMPORARY,
    )
    assert np.isfinite(read_raster(found["OUTPUT"])[0]["pred"]).all()
    assert found["RMSE"] < 0.6 * np.log(column(sites, "price")).std()
    assert "吉祥寺" in column(found["OUTPUT_CELLS"], "station")


@pytest.mark.parametrize(
    ("name", "last", "field"),
    [
        ("example_contours", "Contours", "pred"),
        ("example_districts", "Predictions at features", "pred"),
        ("example_cells", "Clusters", "llr"),
    ],
)
def test_each_example_model_runs_with_temporary_outputs(run, town, name, last, field):
    model = QgsApplication.processingRegistry().algorithmById(f"netkrig:{name}")
    outputs = {each.description(): each.name() for each in model.destinationParameterDefinitions()}
    given = {
        "INPUT": town("events") if name == "example_cells" else town("prices", "site_id <= 150"),
        "FIELD": "price",
        "TIME_FIELD": "date",
        "TARGETS": town("areas"),
    }
    given.update(NETWORK=town("railways"), STATIONS=town("stations"), HUBS=town("hubs"))
    found = run(name, **given, **dict.fromkeys(outputs.values(), TEMPORARY))
    assert 3 < (column(found[outputs[last]], field) > 0).sum() < 1000
