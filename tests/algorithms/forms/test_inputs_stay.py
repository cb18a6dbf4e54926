"""No destination may be an input or another output, however either is spelt."""

import os
import shutil
import sqlite3
from contextlib import closing

import pytest
from qgis.core import (
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterFeatureSource,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
    QgsVirtualLayerDefinition,
)

from support.jobs import job
from support.layers import open_layer, open_output, point_layer
from support.running import TEMPORARY, Log, refusal

LOTS = [(0, 0), (900, 100), (300, 800), (700, 600)]


@pytest.fixture
def access(run, town, tmp_path, monkeypatch):
    """A quick tool that copies its input's rows, run in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return {"name": "stationaccess", "NETWORK": town("railways"), "STATIONS": town("stations")}


@pytest.fixture
def save(run, access):
    return lambda where: run(**access, INPUT=point_layer(LOTS, n=[1, 2, 3, 4]), OUTPUT=where)[
        "OUTPUT"
    ]


def in_file(path, table="prices"):
    return f"ogr:dbname='{path}' table=\"{table}\" (geom)"


def assert_refused(access, sources, destinations):
    for source in sources:
        for destination in destinations:
            message = refusal(**access, INPUT=source, OUTPUT=destination)
            assert "would overwrite" in message, (source, destination)


def test_filtered_prices_are_not_replaced_by_their_validation(run, town, tmp_path):
    path = shutil.copy(town("prices").source().split("|")[0], tmp_path)
    parameters = {"INPUT": open_layer(path, "prices", "site_id <= 60"), "FIELD": "price"}
    assert "would overwrite" in refusal("krige", **parameters, OUTPUT_VALIDATION=in_file(path))
    run("krige", **parameters, FAMILY=1, OUTPUT_VALIDATION=in_file(path, "checked"))
    assert open_layer(path, "prices").featureCount() == 500
    assert open_layer(path, "checked").featureCount() == 60


def test_a_table_of_a_geopackage(access, save, tmp_path):
    source = save(in_file("a.gpkg"))
    with closing(sqlite3.connect("a.gpkg")) as database:
        database.executescript(
            "CREATE VIEW few AS SELECT * FROM prices WHERE n < 4;"
            "CREATE VIEW fewer AS SELECT * FROM few WHERE n < 3;"
        )
    os.symlink("a.gpkg", "link.gpkg")
    os.link("a.gpkg", "twin.gpkg")
    (tmp_path / "below").mkdir()
    layer = QgsProject.instance().addMapLayer(open_layer("a.gpkg", "prices"))
    virtual = QgsVirtualLayerDefinition()
    virtual.addSource("t", source, "ogr")
    joining = point_layer(LOTS, m=[1, 2, 3, 4])
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(layer)
    join.setJoinFieldName("n")
    join.setTargetFieldName("m")
    assert joining.addJoin(join)
    (tmp_path / "a.vrt").write_text(
        '<OGRVRTDataSource><OGRVRTLayer name="prices">'
        f"<SrcDataSource>{tmp_path}/a.gpkg</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    sources = [
        "a.gpkg",
        "a.gpkg|layerid=0",
        "a.gpkg|layername=fewer",
        'a.gpkg|subset=SELECT * FROM "prices" WHERE n > 1',
        "a.vrt",
        layer.id(),
        QgsProcessingFeatureSourceDefinition(layer.id(), False, 2),
        QgsVectorLayer(virtual.toString(), "embedding", "virtual"),
        QgsVectorLayer("?query=SELECT * FROM prices", "querying", "virtual"),
        joining,
    ]
    assert_refused(access, sources, [in_file("a.gpkg"), "a.gpkg"])
    spellings = [
        in_file(tmp_path / "a.gpkg", "PRICES"),
        *map(in_file, ["link.gpkg", "twin.gpkg", "below/../a.gpkg"]),
        "a.gpkg|layername=prices",
        "spatialite://dbname='a.gpkg' table=\"prices\" (geom)",
        "twin.gpkg",
        "a",
    ]
    assert_refused(access, [source], spellings)
    assert open_output(source).featureCount() == 4


def test_a_table_that_a_filter_merely_resembles_is_free(run, access, save):
    source = save(in_file("a.gpkg"))
    for _ in range(2):
        output = run(**access, INPUT=f"{source}|subset=n > 1", OUTPUT=in_file("a.gpkg", "n"))
    assert open_output(output["OUTPUT"]).featureCount() == 3


def test_a_table_of_spatialite(access, save):
    source = save("spatialite://dbname='a.sqlite' table=\"prices\" (geom)")
    query = source.replace('"prices"', '"(SELECT * FROM prices)"')
    assert_refused(
        access,
        [source, query, "a.sqlite|layername=prices"],
        [source, in_file("a.sqlite"), "a.sqlite"],
    )
    assert open_output(source).featureCount() == 4


def test_a_table_of_postgis(run, access, save, postgis, tmp_path, monkeypatch):
    source = save(postgis.destination("prices"))
    postgis.sql("CREATE VIEW few AS SELECT * FROM prices WHERE n < 4; CREATE SCHEMA other")
    os.symlink(postgis.folder, "socket")
    (tmp_path / "services").write_text(
        f"[own]\nhost={postgis.folder}\ndbname=postgres\nuser=owner\n"
    )
    monkeypatch.setenv("PGSERVICEFILE", str(tmp_path / "services"))
    sources = [
        source + " sql=n > 1",
        source.replace('"public"."prices"', '"few"'),
        source.replace('"public"."prices"', '"(SELECT * FROM prices WHERE n > 1)"'),
        QgsVectorLayer(f"PG:{postgis.login}|layername=prices", "by GDAL", "ogr"),
    ]
    try:
        assert_refused(access, sources, [source])
        spellings = [
            source.replace("postgres://", "postgis:"),
            source.replace('"public".', ""),
            source.replace(str(postgis.folder), str(tmp_path / "socket")),
            "postgres://service='own' table=\"prices\" (geom)",
        ]
        assert_refused(access, [source], spellings)
        for other in ('"other"."prices"', '"public"."Prices"'):
            assert run(**access, INPUT=source, OUTPUT=source.replace('"public"."prices"', other))
        assert postgis.sql("SELECT count(*) FROM prices") == [(4,)]
    finally:
        postgis.sql('DROP TABLE IF EXISTS prices, "Prices" CASCADE; DROP SCHEMA other CASCADE')


def test_text_files_and_the_parts_of_a_shapefile(access, save, tmp_path):
    (tmp_path / "lots.csv").write_text("x,y\n0,0\n900,100\n")
    uri = f"{(tmp_path / 'lots.csv').as_uri()}?xField=x&yField=y&crs=EPSG:6677"
    assert_refused(access, ["lots.csv", QgsVectorLayer(uri, "lots", "delimitedtext")], ["lots.csv"])
    save("a.shp")
    assert_refused(access, ["a.dbf", f"{tmp_path}|layername=a"], ["a.shp"])
    assert "would overwrite" in refusal(**access, INPUT="a.shp", OUTPUT=TEMPORARY, REPORT="a.dbf")


def test_outputs_share_a_file_only_as_tables_of_other_names(run, town, access):
    network = {**access, "name": "preparenetwork", "OUTPUT_STATIONS": in_file("a.gpkg")}
    for second in (in_file("./a.gpkg", "Prices"), "a.gpkg"):
        assert "would overwrite" in refusal(**network, OUTPUT_PROBLEMS=second)
    assert run(**network, OUTPUT_PROBLEMS=in_file("./a.gpkg", "problems"))


def test_a_model_is_replaced_only_by_its_update(run, town, tmp_path):
    update = job("updatemodel", town, tmp_path)[0]
    path = update["MODEL"]
    assert "would overwrite" in refusal(
        "updatemodel", **update, OUTPUT_MODEL=TEMPORARY, REPORT=path
    )
    assert run("updatemodel", **update, OUTPUT_MODEL=path)["ADDED"] > 0


@pytest.mark.parametrize("kind", ["a.shp", "geopackage", "postgis"])
def test_a_layer_that_is_being_edited_is_not_replaced(run, access, save, postgis, kind):
    where = {"geopackage": in_file("a.gpkg"), "postgis": postgis.destination("edited")}
    destination = where.get(kind, kind)
    layer = QgsProject.instance().addMapLayer(open_output(save(destination)))
    parameters = {**access, "INPUT": point_layer(LOTS[:2]), "OUTPUT": destination}
    assert layer.startEditing()
    assert "which is being edited" in refusal(**parameters)
    assert layer.rollBack()
    run(**parameters)
    assert layer.featureCount() == 2
    postgis.sql("DROP TABLE IF EXISTS edited")


def test_a_later_step_does_not_replace_the_input_of_its_model(run, town, save):
    source = save(in_file("a.gpkg"))
    model = QgsProcessingModelAlgorithm("model")
    model.addModelParameter(
        QgsProcessingParameterFeatureSource("lots"), QgsProcessingModelParameter("lots")
    )
    given = QgsProcessingModelChildParameterSource
    first = QgsProcessingModelChildAlgorithm("native:extractbyexpression")
    first.setChildId("first")
    first.addParameterSources("INPUT", [given.fromModelParameter("lots")])
    first.addParameterSources("EXPRESSION", [given.fromStaticValue("n < 3")])
    second = QgsProcessingModelChildAlgorithm("netkrig:stationcells")
    second.setChildId("second")
    second.addParameterSources("STATIONS", [given.fromChildOutput("first", "OUTPUT")])
    output = QgsProcessingModelOutput("cells")
    output.setChildId("second")
    output.setChildOutputName("OUTPUT")
    second.setModelOutputs({"cells": output})
    model.addChildAlgorithm(first)
    model.addChildAlgorithm(second)
    model.updateDestinationParameters()
    (cells,) = (each.name() for each in model.destinationParameterDefinitions())
    layer = QgsProject.instance().addMapLayer(open_output(source))
    for lots in (source, layer, QgsProcessingFeatureSourceDefinition(layer.id(), False, 3)):
        log = Log()
        with pytest.raises(QgsProcessingException) as raised:
            run(model, log, lots=lots, **{cells: in_file("a.gpkg")})
        assert "lots, an input of the model" in f"{raised.value} {log.text}"
    for _ in range(2):
        assert run(model, lots=source, **{cells: in_file("a.gpkg", "cells")})
    assert open_output(source).featureCount() == 4
