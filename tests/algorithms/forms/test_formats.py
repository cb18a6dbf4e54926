"""Each vector format that QGIS offers holds the whole result, or the run fails."""

from pathlib import Path

import geopandas
import numpy as np
import pytest
from osgeo import ogr, osr
from qgis.core import QgsProcessingException, QgsVectorFileWriter

from netkrig.layers.field_names import fitted_names
from support.layers import column, make_layer, open_layer, point_layer

LOTS = [(0, 0), (900, 100), (300, 800)]
MUST_WORK = {"gpkg", "shp", "SHP", "csv", "geojson", "json", "sqlite", "tab", "xlsx", "ods"}


@pytest.fixture
def access(town):
    return {"name": "stationaccess", "NETWORK": town("railways"), "STATIONS": town("stations")}


@pytest.mark.parametrize("shape", ["points", "table", "empty"])
def test_each_format_on_offer_holds_every_row_or_is_refused(run, town, access, tmp_path, shape):
    lots = make_layer("Point", ["POINT(0 0)", None, "POINT(9 9)"], fid=[1, 1, 2], ogc_fid=[1, 1, 2])
    parameters, output, count = {
        "points": ({**access, "INPUT": lots}, "OUTPUT", 3),
        "table": (
            {
                "name": "distancematrix",
                "NETWORK": town("railways"),
                "ORIGINS": town("stations", "fid < 4"),
            },
            "OUTPUT",
            9,
        ),
        "empty": ({**access, "name": "preparenetwork"}, "OUTPUT_PROBLEMS", 0),
    }[shape]
    written = set()
    # SQL for PostgreSQL cannot be read back.
    for extension in {*QgsVectorFileWriter.supportedFormatExtensions(), "SHP"} - {"sql"}:
        path = tmp_path / extension / f"a.{extension}"
        path.parent.mkdir()
        try:
            assert run(**parameters, **{output: path})[output] == str(path)
        except QgsProcessingException as error:
            message = str(error)
        else:
            written.add(extension)
            assert path.exists(), extension
            assert not count or len(list(open_layer(path).getFeatures())) == count, extension
            continue
        assert "Traceback" not in message
        assert not list(path.parent.iterdir())
    assert written >= MUST_WORK


def read_shapefile(path):
    """QGIS tells GDAL to ignore the .cpg, for the whole process."""
    return geopandas.read_file(path, encoding=Path(path).with_suffix(".cpg").read_text())


def test_a_shapefile_gets_whole_characters_and_distinct_names(run, access, tmp_path):
    names = [
        "最寄駅距離",
        "最寄駅名称",
        "最寄駅路線",
        "Price",
        "price",
        "road_width_m",
        "road_width_ft",
    ]
    lots = point_layer(LOTS, **{name: [number] * 3 for number, name in enumerate(names)})
    results = run(**access, INPUT=lots, OUTPUT=tmp_path / "a.shp")
    frame = read_shapefile(results["OUTPUT"])
    expected = ["最寄駅", "最寄_1", "最寄_2", "Price", "price_1", "road_width", "road_wid_1"]
    assert frame.iloc[0][expected].tolist() == list(range(7))
    assert "最寄駅距離 → 最寄駅, 最寄駅名称 → 最寄_1" in results.log.text


def test_a_text_too_long_for_a_shapefile_is_told(run, access, tmp_path):
    lots = point_layer(LOTS, note=["駅" * 100, "駅" * 84, None])
    results = run(**access, INPUT=lots, OUTPUT=tmp_path / "a.shp")
    assert read_shapefile(results["OUTPUT"])["note"][:2].tolist() == ["駅" * 84] * 2
    assert 'field "note" was cut short (rows: 1)' in results.log.text


def test_plain_names_are_shortened_as_gdal_does(qgis_app, tmp_path):
    names = [f"b_road_width_{number}" for number in range(14)]
    dataset = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource(str(tmp_path / "a.shp"))
    layer = dataset.CreateLayer("a")
    for name in names:
        layer.CreateField(ogr.FieldDefn(name))
    assert fitted_names(names, 10, []) == [field.GetName() for field in layer.schema]


@pytest.mark.parametrize("limit", [10, 31, 63])
def test_any_names_fit_and_differ(limit):
    random = np.random.default_rng(limit)
    names = ["".join(random.choice(list("aA駅é𠮷"), random.integers(1, 30))) for _ in range(400)]
    fitted = fitted_names(names, limit, ["a"])
    assert len({name.lower() for name in fitted} - {"a"}) == len(names)
    assert max(len(name.encode()) for name in fitted) == limit


def test_a_text_wider_than_its_field_says_arrives(run, access, tmp_path):
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(tmp_path / "a.gpkg"))
    field = ogr.FieldDefn("note")
    field.SetWidth(2)
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(6677)
    layer = dataset.CreateLayer("a", crs, ogr.wkbPoint)
    layer.CreateField(field)
    feature = ogr.Feature(layer.GetLayerDefn())
    feature["note"] = "wider"
    feature.SetGeometry(ogr.CreateGeometryFromWkt("POINT(500 500)"))
    layer.CreateFeature(feature)
    del dataset
    output = run(**access, INPUT=tmp_path / "a.gpkg", OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    assert column(output, "note").tolist() == ["wider"]
