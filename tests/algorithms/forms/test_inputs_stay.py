"""No destination may be an input or another output, however either is spelt."""

import os
import shutil
import sqlite3
from contextlib import closing

import pytest
from qgis.core import (
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
    QgsVirtualLayerDefinition,
)

from support.jobs import job
from support.layers import open_layer, open_output, point_layer
from support.running import TEMPORARY, refusal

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
