"""A table in a database arrives whole and counted, or the old one stays and the run fails."""

import datetime as dt
import sqlite3
from contextlib import closing, contextmanager

import pytest
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingOutputLayerDefinition,
    QgsRemappingSinkDefinition,
    QgsVectorLayer,
)

from netkrig.algorithms.provider import entries
from netkrig.core.base.progress import Progress
from netkrig.layers import reading, writing
from netkrig.layers.databases import addresses, server, sqlite
from support.jobs import OF_OTHER_JOBS, job
from support.layers import (
    column,
    coordinates,
    open_output,
    point_layer,
    reprojected,
    rows_of,
)
from support.running import TEMPORARY, Log, project_layers, refusal

pytestmark = pytest.mark.usefixtures("one_fold")
KINDS = ["geopackage", "spatialite", "postgis"]
WITHOUT_LAYERS = ("checkcovariance", "updatemodel", "sampledata")


@pytest.fixture
def table(postgis, tmp_path):
    """``table(kind, name)`` is a destination, as the form spells it."""

    def destination(kind, name="out", more=""):
        return {
            "geopackage": f"ogr:dbname='{tmp_path}/b.gpkg' {more} table=\"{name}\" (geom)",
            "spatialite": f"spatialite://dbname='{tmp_path}/b.db' {more} table=\"{name}\" (geom)",
            "postgis": postgis.destination(name, more),
        }[kind]

    yield destination
    for name in postgis.tables():
        postgis.sql(f"DROP TABLE IF EXISTS {server.quoted(name)} CASCADE")


@pytest.fixture
def access(town):
    """A quick tool that copies its input's rows."""
    return {"name": "stationaccess", "NETWORK": town("railways"), "STATIONS": town("stations")}


def lots(count=3, crs="EPSG:6677", **columns):
    return point_layer([(100 * n, 50 * n) for n in range(count)], crs, **columns)


def sinks_of(name):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"netkrig:{name}")
    names = [p.name() for p in algorithm.destinationParameterDefinitions() if p.type() == "sink"]
    return [n for n in names if n not in OF_OTHER_JOBS.get(name, ())]


@pytest.mark.parametrize("name", [e.name for e in entries() if e.name not in WITHOUT_LAYERS])
def test_every_tool_gives_tables_the_rows_of_a_plain_file(run, town, table, tmp_path, name):
    parameters = job(name, town, tmp_path)[0]
    sinks = sinks_of(name)
    plain = run(name, **parameters, **{each: tmp_path / f"{each}.gpkg" for each in sinks})
    # SpatiaLite is written as a GeoPackage is, so a few tools with all kinds of layers try it.
    for kind in KINDS if name in ("scan", "traveltime", "landprices") else KINDS[::2]:
        results = run(name, **parameters, **{each: table(kind, each) for each in sinks})
        assert results.keys() == plain.keys()
        for each in filter(plain.__contains__, sinks):
            names = [n for n in open_output(plain[each]).fields().names() if n != "fid"]
            assert rows_of(results[each], names) == rows_of(plain[each], names), (kind, each)


@pytest.mark.parametrize("name", [e.name for e in entries() if e.name != "sampledata"])
def test_every_tool_reads_postgis_layers_as_it_reads_files(
    run, town, postgis, table, tmp_path, name
):
    parameters, output, field = job(name, town, tmp_path)
    served = {
        key: postgis.load(value, key, "fid") if isinstance(value, QgsVectorLayer) else value
        for key, value in parameters.items()
    }
    asked = {output if field else "OUTPUT_MODEL": TEMPORARY}
    first, second = (run(name, **each, **asked)[output] for each in (parameters, served))
    if field:
        first, second = column(first, field), column(second, field)
    assert second == pytest.approx(first, rel=1e-9)


@pytest.mark.parametrize("key", ["", "key='id'", "key='fid'"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_key_that_repeats_stays_a_field(run, town, postgis, table, tmp_path, kind, key):
    """Two years at each of 52 stations, whose own keys are fid and id."""
    stations = postgis.load(town("stations"), "stations")
    parameters = {**job("forecast", town, tmp_path)[0], "TARGETS": stations}
    results = run(
        "forecast", **parameters, TARGET_TIMES="2026;2027", OUTPUT_TARGETS=table(kind, more=key)
    )
    written = open_output(results["OUTPUT_TARGETS"])
    assert sorted(column(written, "fid")) == sorted([*column(stations, "fid")] * 2)
    assert sorted(column(written, "id")) == sorted([*column(stations, "id")] * 2)
    assert len({feature.id() for feature in written.getFeatures()}) == 104
    assert ": 104." in results.log.text


@pytest.mark.parametrize("kind", KINDS)
def test_awkward_names_and_values_arrive(run, access, table, kind):
    columns = {
        "fid": [1, 1, None],
        "row_id": [2, 2, 2],
        "geom": ["it's", 'a "b"', "back\\slash"],
        "xmin": [1e300, 1e-300, None],
        "Day": [dt.date(1999, 1, 2), None, dt.date(2026, 12, 31)],
        "day": [dt.datetime(2020, 1, 2, 3, 4, 5), None, None],
        "駅" * 22 + "一": ["東京", None, "x" * 1000],
        "駅" * 22 + "二": [2**60 + 1, -1, 0],
    }
    layer = lots(**columns)
    results = run(**access, INPUT=layer, OUTPUT=table(kind, "地価 Lots-2026"))
    written = open_output(results["OUTPUT"])
    names = written.fields().names()[1 : 1 + len(columns)]
    by_position = [tuple(f.attributes()) for f in layer.getFeatures()]
    assert [
        tuple(f.attributes()[1 : 1 + len(columns)]) for f in written.getFeatures()
    ] == by_position
    assert all(
        f"{old} → {new}" in results.log.text for old, new in zip(columns, names) if old != new
    )
    assert written.crs().authid() == "EPSG:6677"


def test_postgresqls_own_types_arrive_anywhere(run, access, postgis, table, tmp_path):
    postgis.sql(
        "CREATE TABLE odd AS SELECT gen_random_uuid() AS id, 1.125::numeric(6, 3) AS share, "
        """'{"駅": [1, null]}'::jsonb AS tags, array[1, 2] AS years, now() AS seen, """
        "ST_Point(139, 35, 4326) AS entrance, ST_PointZ(n, 9, 3, 6677)::geometry(PointZ, 6677) "
        "AS geom FROM generate_series(1, 3) AS n; ALTER TABLE odd ADD PRIMARY KEY (id);"
        "UPDATE odd SET geom = NULL WHERE ST_X(geom) = 3"
    )
    files = [tmp_path / f"a.{extension}" for extension in ("gpkg", "shp", "xlsx")]
    for destination in [TEMPORARY, *files, *map(table, KINDS)]:
        written = run(**access, INPUT=postgis.destination("odd"), OUTPUT=destination)["OUTPUT"]
        feature = next(open_output(written).getFeatures())
        assert (feature["share"], feature["tags"]) == (1.125, '{"駅": [1, null]}'), destination
        assert "139 35" in feature["entrance"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_crs_without_a_code_keeps_its_places(run, access, table, kind):
    local = "PROJ:+proj=tmerc +lat_0=35.1 +lon_0=139.2 +ellps=GRS80 +units=m"
    written = open_output(
        run(**access, INPUT=reprojected(lots(), local), OUTPUT=table(kind))["OUTPUT"]
    )
    assert written.crs() != QgsCoordinateReferenceSystem()
    assert coordinates(reprojected(written, "EPSG:6677")) == pytest.approx(
        coordinates(lots()), abs=1e-3
    )


@pytest.mark.parametrize("kind", KINDS)
def test_a_table_is_replaced_loaded_and_styled_and_its_neighbours_stay(run, town, table, kind):
    cells = {"name": "stationcells", "OUTPUT": table(kind, "cells")}
    neighbour = run(**{**cells, "OUTPUT": table(kind, "other")}, STATIONS=lots(4))["OUTPUT"]
    run(**cells, STATIONS=lots(2), TRANSFER_DISTANCE=1, load=True)
    assert list(project_layers()) == ["Station cells"]
    results = run(**cells, STATIONS=town("stations"), load=True)
    assert "could not be styled" not in results.log.text
    assert open_output(results["OUTPUT"]).featureCount() == 46
    assert open_output(neighbour).featureCount() == 2
    assert {layer.featureCount() for layer in project_layers().values()} == {46}


@pytest.fixture
def old_table(run, access, table, postgis, tmp_path):
    """``with old_table(kind):`` checks that a table of three rows outlives what happens inside."""

    @contextmanager
    def kept(kind):
        old = run(**access, INPUT=lots(old=[7, 8, 9]), OUTPUT=table(kind))["OUTPUT"]
        (tmp_path / "report.html").write_text("earlier")
        yield {**access, "OUTPUT": table(kind), "REPORT": tmp_path / "report.html"}
        if kind == "postgis":
            assert postgis.sql("SELECT old FROM out") == [(7,), (8,), (9,)]
        else:
            assert column(open_output(old), "old").tolist() == [7, 8, 9]
        assert (tmp_path / "report.html").read_text() == "earlier"

    return kept


@pytest.mark.parametrize("kind", KINDS)
def test_rows_that_a_sink_drops_fail_the_run(old_table, postgis, monkeypatch, kind):
    real = writing.Rows.batches
    with old_table(kind) as again:
        monkeypatch.setattr(writing.Rows, "batches", lambda *a: (b[1:] for b in real(*a)))
        assert "only 4 of 5 rows arrived" in refusal(**again, INPUT=lots(5))
    assert postgis.tables() <= {"out"}


@pytest.mark.parametrize("kind", KINDS)
def test_a_late_cancel_leaves_the_old_table(old_table, postgis, kind):
    with old_table(kind) as again:
        assert "Cancelled" in refusal(**again, INPUT=lots(5), log=Log(cancel_at=100))
    assert postgis.tables() <= {"out"}


@pytest.mark.parametrize("moment", ["amid the rows", "before the exchange"])
def test_a_server_that_stops_leaves_the_old_table(run, old_table, postgis, monkeypatch, moment):
    real = writing.Rows.batches
    log = Log()

    def stopping(rows, progress):
        for number, batch in enumerate(real(rows, progress)):
            if number == 2:
                postgis.stop()
            yield batch

    with old_table("postgis") as again, monkeypatch.context() as patch:
        if moment == "amid the rows":
            patch.setattr(writing, "BATCH", 10)
            patch.setattr(writing.Rows, "batches", stopping)
        else:
            log.progressChanged.connect(lambda percent: percent == 100 and postgis.stop())
        try:
            message = refusal(**again, INPUT=lots(50), log=log)
        finally:
            postgis.start()
        assert "cannot be written to postgres (public.out)" in message
    (waiting,) = postgis.tables() - {"out"}
    assert postgis.sql(f"SELECT count(*) FROM {waiting}") == [(20 if "amid" in moment else 50,)]
    assert open_output(run(**again, INPUT=lots(50))["OUTPUT"]).featureCount() == 50
    assert postgis.tables() == {"out"}


@pytest.mark.parametrize("comes_back", [True, False])
def test_an_input_whose_server_stops_is_never_read_in_part(run, access, postgis, table, comes_back):
    postgis.sql(
        "CREATE TABLE many AS SELECT id, ST_Point(id, 9, 6677)::geometry(Point, 6677) AS geom "
        "FROM generate_series(1, 30000) AS id; ALTER TABLE many ADD PRIMARY KEY (id)"
    )
    real = reading.LayerTable._fetched
    stops = []

    def stop_once(progress):
        if not stops:
            stops.append(postgis.stop())
            if comes_back:
                postgis.start()

    def fetched(layer):
        with pytest.MonkeyPatch.context() as patch:
            if layer.name == "many":
                patch.setattr(Progress, "check", stop_once)
            return real(layer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reading.LayerTable, "_fetched", fetched)
        parameters = {**access, "INPUT": postgis.destination("many"), "OUTPUT": TEMPORARY}
        if comes_back:
            assert run(**parameters)["OUTPUT"].featureCount() == 30_000
            return
        try:
            assert "and then 0. Check the connection" in refusal(**parameters)
        finally:
            postgis.start()


@pytest.mark.parametrize("kind", KINDS[:2])
def test_tables_of_one_file_arrive_together(run, town, table, monkeypatch, kind):
    outputs = {"OUTPUT_STATIONS": table(kind, "a"), "OUTPUT_PROBLEMS": table(kind, "b")}
    network = {"name": "preparenetwork", "NETWORK": town("railways"), **outputs}
    old = run(**network, STATIONS=town("stations", "fid < 5"))
    counts = [open_output(old[name]).featureCount() for name in outputs]
    calls = []

    def failing_second(rows, arrived):
        calls.append(arrived)
        if len(calls) == 2:
            raise OSError("disk full")

    monkeypatch.setattr(sqlite, "require_count", failing_second)
    assert "disk full" in refusal(**network, STATIONS=town("stations"))
    assert [open_output(old[name]).featureCount() for name in outputs] == counts


def early_refusal(**parameters):
    log = Log()
    message = refusal(log=log, **parameters)
    assert log.progress() == 0
    return message


def test_what_postgis_would_refuse_is_refused_before_the_work(old_table, postgis):
    with old_table("postgis") as again:
        again = {**again, "INPUT": lots()}
        asked = again.pop("OUTPUT")
        postgis.sql("DROP ROLE IF EXISTS guest; CREATE ROLE guest LOGIN")
        guest = asked.replace("user='owner'", "user='guest' password='s3cret'")
        causes = {
            guest: "permission denied",
            guest.replace("dbname='postgres'", "dbname='absent'"): "refuses the login",
            asked.replace('"public"', '"absent"'): 'schema "absent" does not exist',
            f"postgres://{postgis.login}": "needs the name of a table",
            asked.replace("postgres://", "nosuch://"): "knows no database",
            asked: "view seen depends on table",
        }
        postgis.sql("CREATE VIEW seen AS SELECT * FROM out")
        for destination, cause in causes.items():
            message = early_refusal(**again, OUTPUT=destination)
            assert cause in message
            assert "s3cret" not in message


def test_a_locked_or_foreign_file_is_refused_before_the_work(old_table, tmp_path, monkeypatch):
    with old_table("geopackage") as again:
        monkeypatch.setenv("SQLITE_BUSY_TIMEOUT", "50")
        with closing(sqlite3.connect(tmp_path / "b.gpkg")) as other:
            other.execute("BEGIN IMMEDIATE")
            assert "locked" in early_refusal(**again, INPUT=lots())
        (tmp_path / "notes.gpkg").write_text("no database")
        again["OUTPUT"] = again["OUTPUT"].replace("b.gpkg", "notes.gpkg")
        assert "cannot be written" in early_refusal(**again, INPUT=lots())
        assert (tmp_path / "notes.gpkg").read_text() == "no database"


def test_a_quote_in_a_name_is_kept_or_refused(run, access, table):
    for kind in ("geopackage", "postgis"):
        for _ in range(2):
            written = run(**access, INPUT=lots(), OUTPUT=table(kind, "it's $$"))["OUTPUT"]
        assert len(coordinates(open_output(written))) == 3
    assert "quotation" in early_refusal(**access, INPUT=lots(), OUTPUT=table("spatialite", "it's"))


def test_appending_never_replaces(old_table):
    with old_table("geopackage") as again:
        again["OUTPUT"] = QgsProcessingOutputLayerDefinition(again["OUTPUT"])
        again["OUTPUT"].setRemappingDefinition(QgsRemappingSinkDefinition())
        assert "cannot be appended" in early_refusal(**again, INPUT=lots())


@pytest.mark.parametrize(
    "spelling", ["{}|layername=out", "ogr:{}|layername=out", "ogr://{}|layername=out"]
)
def test_the_source_of_a_layer_names_its_table(run, access, table, tmp_path, spelling):
    other = run(**access, INPUT=lots(2), OUTPUT=table("geopackage", "other"))["OUTPUT"]
    run(**access, INPUT=lots(), OUTPUT=spelling.format(tmp_path / "b.gpkg"))
    assert open_output(f"{tmp_path}/b.gpkg|layername=out").featureCount() == 3
    assert open_output(other).featureCount() == 2


def test_other_servers_take_the_same_care(run, access, old_table, postgis, monkeypatch):
    """PostgreSQL stands in for them, through the calls that QGIS has for any server."""
    monkeypatch.setattr(addresses, "PostGis", server.Server)
    with old_table("postgis") as again:
        refusal(**again, INPUT=lots(5), log=Log(cancel_at=100))
    assert open_output(run(**again, INPUT=lots(5))["OUTPUT"]).featureCount() == 5
    assert postgis.tables() == {"out"}
    monkeypatch.setattr(server.Server, "_can_rename", False)
    assert "cannot safely replace" in early_refusal(**again, INPUT=lots(6))
    again["OUTPUT"] = postgis.destination("new")
    refusal(**again, INPUT=lots(6), log=Log(cancel_at=100))
    assert open_output(run(**again, INPUT=lots(6))["OUTPUT"]).featureCount() == 6
