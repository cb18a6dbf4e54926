"""Layers as QGIS shows them, tables with coordinate columns, and outputs for spreadsheets."""

import csv
import zipfile

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
)

from netkrig.core.base.progress import Progress
from netkrig.core.tables.outputs import Matrix
from netkrig.layers.compat import make_field
from netkrig.layers.writing import write_matrix
from support.kriging import FIXED, scattered
from support.layers import PLANE, column, coordinates, open_layer, point_layer, table_layer
from support.running import TEMPORARY, refusal

XY, VALUES, _ = scattered(12)
DEGREES = (XY / 1e5 + (139.5, 35.5)).round(5)
NAMES = [f"{name}{number}" for number, name in enumerate(["Orléans", "Zürich", "Gävle"] * 4)]
ROWS = [
    f"{name},{x},{y},{z:.2f},{number + 1},{1500 + 300 * number}"
    for number, (name, (x, y), z) in enumerate(zip(NAMES, DEGREES, VALUES))
]
CLEAN = "\n".join(["name,lon,lat,Güte,cases,pop", *ROWS, ""])
GERMAN = CLEAN.replace(",", ";").replace(".", ",").replace("lon;lat", "Längengrad;Breitengrad")
MARGINS = {
    "none": "{}",
    "two-cell title": "Survey,,,,,May 2024\n{}",
    "captions": '"Table:","Health"\n"Number:","1"\n\n{}',
    "total and note": "{}Total,,,,78,37800\n\nCounted in May\n",
}


def saved(folder, text, codec="utf-8"):
    (folder / "sites.csv").write_bytes(text.encode(codec))
    return folder / "sites.csv"


def read_back(run, layer, **parameters):
    """Kriging at the observations themselves gives them as they were read."""
    parameters = {"FIELD": "Güte", "TARGETS": layer, "OUTPUT_TARGETS": TEMPORARY, **parameters}
    results = run("krige", INPUT=layer, **FIXED, **parameters)
    results.layer = results["OUTPUT_TARGETS"]
    return results


def outcome(run, layer):
    kriged = read_back(run, layer)
    counts = {"CASES_FIELD": "cases", "POPULATION_FIELD": "pop", "REPLICATES": 9}
    clusters = run("scan", INPUT=layer, **counts, OUTPUT=TEMPORARY)["OUTPUT"]
    return kriged["RMSE"], column(kriged.layer, "name").tolist(), column(clusters, "llr").tolist()


@pytest.fixture(scope="module")
def truth(qgis_app):
    from support.running import run_algorithm

    counts = {"cases": range(1, 13), "pop": range(1500, 5000, 300)}
    layer = point_layer(DEGREES, "EPSG:4326", Güte=VALUES.round(2), **counts)
    rmse = run_algorithm("krige", INPUT=layer, FIELD="Güte", **FIXED)["RMSE"]
    clusters = run_algorithm(
        "scan", INPUT=layer, CASES_FIELD="cases", POPULATION_FIELD="pop", OUTPUT=TEMPORARY
    )
    return pytest.approx(rmse), NAMES, pytest.approx(column(clusters["OUTPUT"], "llr")[0])


@pytest.mark.parametrize("margin", MARGINS)
@pytest.mark.parametrize("codec", ["utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_each_way_of_saving_gives_the_result_of_a_point_layer(
    run, tmp_path, truth, margin, codec, separator
):
    text = MARGINS[margin].format(CLEAN).replace(",", separator).replace("\n", "\r\n")
    if separator == ";":
        text = text.replace(".", ",").replace(";1500", ";1.500").replace(";1800", ";1.800")
    path = saved(tmp_path, text, codec)
    for source in [path] if codec == "utf-16" else [path, open_layer(path)]:
        rmse, names, ratios = outcome(run, source)
        assert (rmse, names, ratios[0]) == truth


@pytest.mark.parametrize("margin", MARGINS)
@pytest.mark.parametrize("by_path", [False, True])
def test_the_crs_that_the_user_set_survives_any_repair(run, tmp_path, margin, by_path):
    path = saved(tmp_path, MARGINS[margin].format(CLEAN), "cp1252")
    layer = QgsProject.instance().addMapLayer(open_layer(path))
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:4301"))
    results = read_back(run, path if by_path else layer)
    assert results.layer.crs().authid() == "EPSG:4301"
    np.testing.assert_array_equal(coordinates(results.layer), DEGREES)
    assert "windows-1252" in results.log.text


def garbled_shapefile(folder):
    """In Windows-1252, without the .cpg that would say so."""
    layer = point_layer(DEGREES, "EPSG:4326", Güte=VALUES, cases=[str(n + 1) for n in range(12)])
    layer.dataProvider().addAttributes([make_field("name", "QString")])
    layer.dataProvider().changeAttributeValues({n + 1: {2: name} for n, name in enumerate(NAMES)})
    layer.updateFields()
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "ESRI Shapefile"
    options.fileEncoding = "windows-1252"
    transforms = QgsProject.instance().transformContext()
    QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(folder / "a.shp"), transforms, options)
    (folder / "a.cpg").unlink(missing_ok=True)
    layer = open_layer(folder / "a.shp")
    layer.setProviderEncoding("UTF-8")
    return layer


@pytest.mark.parametrize("kind", ["csv", "shapefile"])
def test_a_repaired_encoding_keeps_all_that_the_user_did(run, tmp_path, kind):
    layer = open_layer(saved(tmp_path, CLEAN, "cp1252")) if kind == "csv" else None
    layer = QgsProject.instance().addMapLayer(layer or garbled_shapefile(tmp_path))
    assert layer.setSubsetString("cases <> '1'")
    other = QgsProject.instance().addMapLayer(table_layer(key=["2"], extra=["joined"]))
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(other)
    join.setJoinFieldName("key")
    join.setTargetFieldName("cases")
    join.setPrefix("")
    layer.addJoin(join)
    layer.addExpressionField("2 * to_int(cases)", make_field("twice", "Double"))
    ids = [feature.id() for feature in layer.getFeatures()]
    layer.startEditing()
    layer.changeAttributeValue(ids[1], layer.fields().indexOf("name"), "Edited")
    layer.selectByIds(ids[:-1])
    selected = QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)
    found = read_back(run, selected).layer
    layer.rollBack()
    order = np.argsort(column(found, "twice"))
    assert column(found, "twice")[order].tolist() == list(range(4, 24, 2))
    assert column(found, "name")[order].tolist() == [NAMES[1], "Edited", *NAMES[3:-1]]
    assert column(found, "extra")[order][0] == "joined"


def test_an_encoding_that_the_user_set_is_kept(run, tmp_path):
    layer = open_layer(saved(tmp_path, CLEAN, "cp1252"))
    layer.setProviderEncoding("windows-1251")
    assert column(read_back(run, layer, FIELD="Gьte").layer, "name")[0] == "Orlйans0"


def test_a_delimited_text_layer_keeps_its_settings(run, tmp_path):
    address = saved(tmp_path, CLEAN, "cp1252").as_uri()
    layer = QgsVectorLayer(f"{address}?xField=lon&yField=lat&crs=EPSG:4301", "a", "delimitedtext")
    assert layer.setSubsetString("cases > 2")
    found = read_back(run, layer).layer
    assert (found.crs().authid(), column(found, "name").tolist()) == ("EPSG:4301", NAMES[2:])


def test_a_misread_layer_answers_to_the_names_that_its_dialog_offers(run, tmp_path, truth):
    layer = open_layer(saved(tmp_path, MARGINS["two-cell title"].format(CLEAN)))
    assert read_back(run, layer, FIELD="field_4")["RMSE"] == truth[0]


def test_a_filter_on_a_misread_layer_is_not_dropped(run, tmp_path):
    layer = open_layer(saved(tmp_path, MARGINS["two-cell title"].format(CLEAN)))
    assert layer.setSubsetString("field_5 NOT IN ('cases', '1')")
    results = read_back(
        run, layer, FIELD="field_4", X_FIELD="field_2", Y_FIELD="field_3", XY_CRS="EPSG:4326"
    )
    assert results.layer.featureCount() == 11
    assert "read as shown" in results.log.text


def test_german_columns_give_points(run, tmp_path):
    found = read_back(run, saved(tmp_path, GERMAN)).layer
    np.testing.assert_array_equal(coordinates(found), DEGREES)


def test_the_remedy_for_unknown_columns_works(run):
    layer = table_layer(a=[f"{x:.2f}".replace(".", ",") for x in XY[:, 0]], b=XY[:, 1], Güte=VALUES)
    assert "X_FIELD" in refusal("krige", INPUT=layer, FIELD="Güte")
    found = read_back(run, layer, X_FIELD="a", Y_FIELD="b", XY_CRS=PLANE).layer
    assert found.crs().authid() == PLANE
    np.testing.assert_allclose(coordinates(found), XY, atol=0.01)


@pytest.mark.parametrize(
    "columns", [{"x": XY[:, 0] / 200, "y": XY[:, 1] / 200}, {"lon": XY[:, 0], "lat": XY[:, 1]}]
)
def test_metres_are_not_taken_for_degrees(run, columns):
    layer = table_layer(**columns, Güte=VALUES)
    assert "XY_CRS" in refusal("krige", INPUT=layer, FIELD="Güte")
    assert read_back(run, layer, XY_CRS=PLANE).layer.crs().authid() == PLANE


@pytest.mark.parametrize("names", ["XY", "YX"])
def test_degrees_called_x_and_y_are_taken_with_a_warning(run, names):
    results = read_back(run, table_layer(**dict(zip(names, DEGREES.T)), Güte=VALUES))
    np.testing.assert_array_equal(coordinates(results.layer), DEGREES)
    assert "taken as degrees" in results.log.warnings[0]


@pytest.mark.parametrize(("ids", "counted_in"), [([1, 1, 1], 1), ([1, 2, 3], 2)])
def test_events_are_joined_by_an_areas_id_but_not_by_their_own(run, ids, counted_in):
    areas = point_layer(DEGREES[:3], "EPSG:4326", id=[1, 2, 3], pop=[100] * 3)
    events = table_layer(id=ids, lon=DEGREES[[1] * 3, 0], lat=DEGREES[[1] * 3, 1])
    joining = {"AREAS": areas, "AREA_ID": "id", "AREA_POPULATION": "pop", "REPLICATES": 9}
    clusters = run("scan", INPUT=events, **joining, OUTPUT=TEMPORARY)["OUTPUT"]
    centre = next(clusters.getFeatures()).geometry().centroid().asPoint()
    assert (centre.x(), centre.y()) == pytest.approx(DEGREES[counted_in - 1], abs=1e-4)


def test_roads_with_openstreetmaps_values_are_travelled(run, tmp_path):
    text = (
        "Streets of the town\nWKT,maxspeed,oneway\n"
        '"LINESTRING(1000 0,2000 0)",30 mph,reversible\n"LINESTRING(2000 0,3000 0)",0,B\n'
    )
    results = run(
        "distancematrix",
        NETWORK=saved(tmp_path, text),
        ORIGINS=table_layer(east=[1000, 3000], north=[0, 0]),
        SPEED_FIELD="maxspeed",
        DIRECTION_FIELD="oneway",
        OUTPUT=TEMPORARY,
    )
    seconds = 3600 / (30 * 1.609344) + 3600 / 30
    assert np.sort(column(results["OUTPUT"], "cost"))[-2:] == pytest.approx([seconds] * 2)
    assert "1 lines have no speed" in results.log.text
    assert "1 lines have no fixed or known direction" in results.log.text


TEXTS = ["=1+1", "@SUM(A1)", "+A1", "-A1", "\tx", " =1", "-1.5", "+3", "-1,5", "-", "a=b", "of:=1"]


def written(run, path):
    layer = point_layer(XY, Güte=VALUES, **{"=name": TEXTS})
    return read_back(run, layer, OUTPUT_TARGETS=path).log.text


def test_formulas_stay_text_in_a_csv_file(run, tmp_path):
    assert "7 texts" in written(run, tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        found = [row["'=name"] for row in csv.DictReader(file)]
    assert found == [f"'{text}" for text in TEXTS[:6]] + TEXTS[6:]


def test_formulas_stay_text_in_a_matrix(qgis_app, tmp_path):
    said = []
    matrix = Matrix(names=np.array(["=A1", "-2"]), values=np.array([[0, -1], [1, 0]]))
    write_matrix(tmp_path / "a.csv", matrix, Progress(warn=said.append))
    lines = (tmp_path / "a.csv").read_text(encoding="utf-8-sig").splitlines()
    assert lines == ["origin,'=A1,-2", "'=A1,0,-1", "-2,1,0"]
    assert "apostrophe" in said[0]


@pytest.mark.parametrize(
    ("suffix", "member", "formula"),
    [("xlsx", "xl/worksheets/sheet1.xml", b"<f>"), ("ods", "content.xml", b"table:formula")],
)
def test_a_workbook_holds_no_formula(run, tmp_path, suffix, member, formula):
    written(run, tmp_path / f"a.{suffix}")
    with zipfile.ZipFile(tmp_path / f"a.{suffix}") as book:
        assert formula not in book.read(member)
        assert not any(b"'=1+1" in book.read(name) for name in book.namelist())


def test_other_formats_keep_their_texts(run, tmp_path):
    assert "apostrophe" not in written(run, tmp_path / "a.gpkg")
    assert column(tmp_path / "a.gpkg", "=name").tolist() == TEXTS


def test_every_tool_that_reads_points_lets_their_columns_be_chosen(qgis_app):
    tools = QgsApplication.processingRegistry().providerById("netkrig").algorithms()
    without = {tool.name() for tool in tools if tool.parameterDefinition("XY_CRS") is None}
    own = {name for name in without if not name.startswith("example_")}
    assert own == {"landprices", "sampledata", "traveltime"}
