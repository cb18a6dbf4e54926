"""SaTScan's files as its own window saves them, through Processing and the API."""

import json
import math
import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely.geometry import LineString, MultiPolygon, Point, box

from netkrig import api
from netkrig.core.base.errors import NetKrigError
from support.layers import column, point_layer
from support.running import TEMPORARY, refusal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SAVED = Path(__file__).parents[2] / "fixtures" / "satscan_saved"
OUT = {"OUTPUT": TEMPORARY, "OUTPUT_MEMBERS": TEMPORARY, "REPLICATES": 9}
LLR = 32.491881
# The fixtures' ten places: id, cases, x and y. Each has 1,000 people.
PLACES = [(name, 3 if y else 30, y * y, y) for y, name in enumerate("abcdefghij")]
DAILY = "ModelType=2 AnalysisType=3 PrecisionCaseTimes=3 TimeAggregationUnits=3 EndDate=2000/1/14"
OUTBREAK = "a 9 2000/1/3\nb 4 2000/1/7\nb 4 2000/1/8\nb 4 2000/1/9\n" + "".join(
    f"j 4 2000/1/{day}\n" for day in range(1, 15)
)


def poisson_llr(cases, expected, total):
    rest = total - cases
    return cases * math.log(cases / expected) + rest * math.log(rest / (total - expected))


@pytest.fixture
def prm(tmp_path):
    """Write plain.prm with other settings, which blanks or a list keep apart, and other files."""
    shutil.copytree(SAVED, tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)

    def write(settings=(), **files):
        lines = settings.split() if isinstance(settings, str) else list(settings)
        plain = [line for line in (SAVED / "plain.prm").read_text().splitlines() if "=" in line]
        merged = dict(line.split("=", 1) for line in plain + lines)
        text = "".join(f"{name}={value}\n" for name, value in merged.items())
        for name, content in {"a_prm": text, **files}.items():
            (tmp_path / name.replace("_", ".")).write_text(content, encoding="utf-8")
        return tmp_path / "a.prm"

    return write


def scan(path, **settings):
    return api.tools.scan(parameter_file=path, **{"replicates": 0, **settings})


def mapped(name, cases, population, coordinates, **source):
    """The wizard's lines for one file that holds everything."""
    maps = {"Case": cases, "Population": population, "Coordinates": coordinates}
    return [
        line
        for role, columns in maps.items()
        for line in [
            f"{role}File=C:\\Users\\someone\\{name}",
            f"{role}File-SourceFieldMap={columns}",
            *(f"{role}File-Source{key}={value}" for key, value in source.items()),
        ]
    ]


@pytest.mark.parametrize("name", ["plain", "no_network", "identity_map", "unspecified"])
def test_the_saved_forms_of_one_analysis_agree(run, name):
    found = run("scan", PARAMETER_FILE=SAVED / f"{name}.prm", **OUT)
    assert column(found["OUTPUT"], "llr")[0] == pytest.approx(LLR, abs=1e-6)
    assert scan(SAVED / f"{name}.prm").output["llr"][0] == pytest.approx(LLR, abs=1e-6)


@pytest.mark.parametrize("name", ["mosquito_traps", "state_lung", "nyc_fever_csv"])
def test_users_analyses_give_satscans_cluster(run, shared_data, name):
    folder = shared_data("satscan_users")
    best = json.loads((folder / "expected.json").read_text())[name]["most_likely"]
    path = next((folder / name).glob("*.prm"))
    found = run("scan", PARAMETER_FILE=path, **OUT)
    members = found["OUTPUT_MEMBERS"]
    assert set(column(members, "id")[column(members, "rank") == 1]) == set(best["locations"])
    assert column(found["OUTPUT"], "llr")[0] == pytest.approx(best["llr"], abs=1e-6)
    assert scan(path).output["llr"][0] == pytest.approx(best["llr"], abs=1e-6)


@pytest.mark.parametrize(
    ("top", "row", "source"),
    [
        ("", "{y} x {n} {id} {x} 1000", {"Delimiter": '" "'}),
        ("", '{y}\t"x, z"\t{n}\t{id}\t{x}\t1000', {"Delimiter": ""}),
        ("y,,n,id,x,1\n", '{y},,{n}, "{id}, ""N""",{x},1000,,', {"Delimiter": ",", "Skip": 1}),
        ("1\n\n2;3\n", "{y},0;'x;z';{n};{id} b;{x};1000", {"Delimiter": ";", "Grouper": "'"}),
        ("y|2|n|id|x|p\n", "{y}|0|{n}|{id}|{x}|1000", {"Delimiter": "|", "Type": 0}),
    ],
)
def test_columns_are_found_where_the_wizard_mapped_them(prm, top, row, source):
    if "Grouper" in source:
        source = {**source, "Skip": 2, "FirstRowHeader": "y"}
    rows = "".join(row.format(id=name, n=n, x=x, y=y) + "\n" for name, n, x, y in PLACES)
    lines = mapped("all.csv", "4,3,", "4,unspecifiedPopDate,6", "4,5,1", **source)
    assert scan(prm(lines, all_csv=top + rows)).output["llr"][0] == pytest.approx(LLR)


def test_a_list_of_cases_may_count_one_each_and_repeat_its_places(prm):
    rows = "".join(f"{name},{x},{y}\n" * n for name, n, x, y in PLACES)
    lines = mapped("all.csv", "1,oneCount", "", "1,2,3", Delimiter=",")
    path = prm([line for line in lines if "Population" not in line], all_csv=rows)
    assert scan(path).output["llr"][0] == pytest.approx(LLR)
    path.with_name("all.csv").write_text(rows + "c,0,7\n")
    with pytest.raises(NetKrigError, match='"c" is at several places'):
        scan(path)


@pytest.mark.parametrize("shape", ["points", "polygons"])
def test_a_shapefile_gives_its_columns_and_centres(run, prm, tmp_path, shape):
    def holed(x, y):
        ring = box(x, y, x + 0.4, y + 0.3).difference(box(x + 0.1, y + 0.1, x + 0.2, y + 0.2))
        return MultiPolygon([ring, box(x - 0.2, y, x - 0.1, y + 0.1)])

    make = {"points": Point, "polygons": holed}[shape]
    shapes = [make(139 + x / 20, 35 + y / 20) for _, _, x, y in PLACES]
    columns = {"name": [f"{each[0]}町の北" for each in PLACES], "n": [each[1] for each in PLACES]}
    layer = gpd.GeoDataFrame({**columns, "people": 1000.0}, geometry=shapes, crs=4326)
    layer.to_file(tmp_path / "all.shp", encoding="cp932")
    lines = mapped("all.shp", "1,2", "1,unspecifiedPopDate,3", "1,shapeX,shapeY", Type=2)
    found = run("scan", PARAMETER_FILE=prm([*lines, "CoordinatesType=1"]), **OUT)
    assert column(found["OUTPUT"], "llr")[0] == pytest.approx(LLR)
    member = next(found["OUTPUT_MEMBERS"].getFeatures())
    point = member.geometry().asPoint()
    assert member["id"] == "a町の北"
    assert (point.x(), point.y()) == pytest.approx(shapes[0].centroid.coords[0], abs=1e-6)


def test_a_shapefile_of_lines_is_sent_to_centroids(run, prm, tmp_path):
    gpd.GeoSeries([LineString([(0, 0), (1, 1)])], crs=4326).to_file(tmp_path / "all.shp")
    lines = mapped("all.shp", "1,oneCount", "1,unspecifiedPopDate,1", "1,shapeX,shapeY", Type=2)
    assert "Centroids" in refusal("scan", PARAMETER_FILE=prm(lines), **OUT)


def test_a_dbase_table_gives_its_dates_and_generated_ids(prm, tmp_path):
    from osgeo import ogr

    table = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource(str(tmp_path / "all.dbf"))
    layer = table.CreateLayer("all", geom_type=ogr.wkbNone)
    for name, kind in {"x": ogr.OFTReal, "day": ogr.OFTDate}.items():
        layer.CreateField(ogr.FieldDefn(name, kind))
    for x, day in [(0, 3), (1, 3), (50, 9), (51, 10), (52, 11), (53, 12)]:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature["x"], feature["day"] = x, f"2000/01/{day:02}"
        layer.CreateFeature(feature)
    del layer, table
    lines = mapped("ALL.DBF", "generatedId,oneCount,2", "", "generatedId,1,1", Type=1)
    found = scan(prm([*lines, *DAILY.split()]), output_members=True)
    assert str(found.output["start"][0].date()) == "2000-01-03"
    assert found.output["llr"][0] == pytest.approx(poisson_llr(2, 2 / 3, 6))
    assert list(found.output_members["id"][:2]) == ["location1", "location2"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("CaseFile-SourceFieldMap=1,7", "t.cas: Line 1 has 2 values, where 7"),
        ("CaseFile-SourceFieldMap=1", "maps 1 of its columns"),
        ("CaseFile-SourceFieldMap=1,0", "SourceFieldMap=1,0 cannot be read"),
        ("CaseFile-SourceDelimiter=ab", "SourceDelimiter=ab cannot be read"),
        ("CaseFile-SourceSkip=99", "t.cas: The file is empty"),
        ("CaseFile=bad.dbf", "bad.dbf: It is damaged"),
        ("CaseFile=lone.shp", "lone.dbf is missing"),
    ],
)
def test_a_mapping_that_does_not_fit_is_named(run, prm, settings, words):
    assert words in refusal("scan", PARAMETER_FILE=prm(settings, bad_dbf="x", lone_shp=""), **OUT)


def test_a_file_is_found_in_a_folder_beside_the_parameter_files(prm, tmp_path):
    path = prm("CaseFile=D:\\Work\\DATA\\T.cas PopulationFile=../year.pop CoordinatesFile=../t.geo")
    for folder, name in (("data", "t.cas"), ("runs", path.name)):
        (tmp_path / folder).mkdir()
        (tmp_path / name).rename(tmp_path / folder / name)
    assert scan(tmp_path / "runs" / path.name).output["llr"][0] == pytest.approx(LLR)


def test_no_output_replaces_a_file_that_the_parameter_file_names(run, prm, tmp_path):
    path = prm("CaseFile=C:\\Work\\cases.csv")
    cases = shutil.copy(tmp_path / "t.cas", tmp_path / "cases.csv")
    assert "would overwrite" in refusal("scan", PARAMETER_FILE=path, OUTPUT=cases)
    with pytest.raises(NetKrigError, match="would overwrite"):
        api.tools.scan(parameter_file=path, report=tmp_path / "year.pop")


@pytest.mark.parametrize(
    "settings",
    [
        "UseMetaLocationsFile=y MultipleCoordinatesType=1 GridFile-SourceFieldMap=3,4",
        "RiskLimitHighClusters=y RiskThresholdHighClusters=1 RiskLimitLowClusters=y",
        "IncludePurelyTemporal=y MinimumTemporalClusterSize=7 AdjustForWeeklyTrends=y",
        "MinimumCasesInLowRateClusters=40 CaseFile2= PopulationFile2=b.pop",
        "UseGridFile=y GridFile=t.geo",
        "UseReportOnlySmallerClusters=y",
        "ReportGiniClusters=y GiniIndexClustersPValueCutOff=0,05 EllipseShapes=1,5,2,3,4,5",
        "Version=4.0.3 NumberOfEllipses=0 MaxGeographicSize=50 MaxSpatialSizeInterpretation=0",
        "montecarloreps=9 PValues2PrespecifiedLLRs=n LLR1=3 EventGroupByKML=x",
    ],
)
def test_an_idle_setting_is_no_obstacle(prm, settings):
    found = scan(prm(settings))
    assert found.output["llr"][0] == pytest.approx(LLR)
    assert not found.warnings


@pytest.mark.parametrize(
    "settings",
    [
        "PerformStandardDrilldown=y",
        "CalculateOliveira=y",
        "PerformPowerEvaluation=y",
        "Version=10.1.0 MaxSpatialSize=5",
    ],
)
def test_a_setting_that_leaves_the_clusters_alone_is_named(prm, settings):
    found = scan(prm(settings))
    assert found.output["llr"][0] == pytest.approx(LLR)
    assert settings.split()[-1] in found.warnings[0]


@pytest.mark.parametrize(
    "settings",
    [
        "RiskThresholdHighClusters=1.5 RiskLimitHighClusters=y",
        "ScanAreas=3 RiskThresholdLowClusters=0.5 RiskLimitLowClusters=y",
        "UseLocationsNetworkFile=y",
        "UseNeighborsFile=y",
        "UseAdjustmentsByRRFile=y",
        "IsotonicScan=1",
        "SimulatedDataMethodType=2",
        "MultipleLocationsFile=m.txt MultipleCoordinatesType=1",
        "MaxGeographicSize=9 MaxSpatialSizeInterpretation=2",
        "PerformPowerEvaluation=y PowerEvaluationsMethod=1",
        "Version=11.0.0 Novel=y",
        f"{DAILY} IntervalStartRange=2000/1/5,2000/1/14 IncludeClusters=2",
        f"{DAILY} ModelType=0 AdjustForWeeklyTrends=y",
        f"{DAILY} ModelType=0 TimeTrendPercentage=3 TimeTrendAdjustmentType=2",
        f"{DAILY} AnalysisType=4 ProspectiveStartDate=2000/1/9 AdjustForEarlierAnalyses=y",
    ],
)
def test_a_setting_that_would_change_the_answer_is_refused(prm, settings):
    with pytest.raises(NetKrigError, match=f"would change the answer: {settings.split()[-1]}\\."):
        scan(prm(settings))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("MaxGeographicSize=10", "MaxSpatialSizeInPopulationAtRisk=10"),
        (
            "MaxGeographicSize=2 MaxSpatialSizeInterpretation=1",
            "UseDistanceFromCenterOption=y MaxSpatialSizeInDistanceFromCenter=2",
        ),
        (
            "NumberOfEllipses=5 DuczmalCompactnessCorrection=n",
            "SpatialWindowShapeType=1 NonCompactnessPenalty=0",
        ),
    ],
)
def test_old_settings_act_as_their_successors(prm, old, new):
    files = {
        "t_cas": "a 30\nb 30\nc 30\n" + "".join(f"{name} 3\n" for name in "defghij"),
        "t_geo": "a 0 0\nb 2 0\nc 5 0\nd 2 1.5\ne 0 2.1\nf 5 2\ng 9 9\nh 20 9\ni 9 30\nj 40 40",
    }
    by_old, by_new, usual = (scan(prm(each, **files)).output for each in (old, new, ""))
    assert list(by_old["statistic"]) == list(by_new["statistic"]) != list(usual["statistic"])


def test_smaller_clusters_are_reported_but_tested_against_all(prm):
    cases = "a 9\nb 9\n" + "".join(f"{name} 3\n" for name in "cdefghij")
    only = "UseReportOnlySmallerClusters=y MaxSpatialSizeInPopulationAtRisk_Reported=10"
    reported, small = (
        scan(prm(each, t_cas=cases), replicates=199).output
        for each in (only, "MaxSpatialSizeInPopulationAtRisk=10")
    )
    assert reported["llr"][0] == pytest.approx(poisson_llr(9, 4.2, 42))
    assert reported["p_value"][0] > small["p_value"][0]


def test_the_files_lower_limits_hold(prm):
    found = scan(prm("MinimumCasesInHighRateClusters=31")).output
    assert found["llr"][0] == pytest.approx(poisson_llr(33, 11.4, 57))
    low = scan(prm("ScanAreas=2 MinimumCasesInLowRateClusters=13")).output
    assert list(low["observed"]) == [15]
    assert scan(prm(DAILY, t_cas=OUTBREAK)).output["observed"][0] == 9
    found = scan(prm(f"{DAILY} MinimumTemporalClusterSize=3", t_cas=OUTBREAK)).output
    assert ((found["end"] - found["start"]).dt.days >= 2).all()
    assert found["llr"][0] == pytest.approx(poisson_llr(12, 12 * 24 / 77, 77))


@pytest.mark.parametrize(
    ("algorithm", "more"), [("scan", {}), *(("flexiblescan", {"SEARCH": n}) for n in range(3))]
)
def test_the_lower_limits_are_parameters_too(run, algorithm, more):
    place, week = np.indices((9, 8)).reshape(2, -1)
    cases = 5 + 12 * ((place == 0) & (week == 1)) + 6 * ((place == 8) & (week >= 5))
    xy = 100.0 * np.column_stack(np.divmod(place, 3))
    layer = point_layer(xy, n=cases, week=week, people=np.ones(72))
    job = {"INPUT": layer, "CASES_FIELD": "n", "POPULATION_FIELD": "people", "TIME_FIELD": "week"}
    for limit, observed in [({}, 17), ({"MIN_DURATION": 3}, 33), ({"MIN_CASES": 28}, 33)]:
        found = run(algorithm, **job, **more, **limit, **OUT)["OUTPUT"]
        assert column(found, "observed")[0] == observed
    assert "MIN_DURATION" in refusal(algorithm, **job, **more, MIN_DURATION=5, **OUT)


def test_the_day_of_the_week_is_a_stratum_of_the_permutation(prm):
    mondays = OUTBREAK + "a 9 2000/1/10\n"
    labelled = "".join(
        f"{line} {pd.Timestamp(line.split()[2]).day_name()}\n" for line in mondays.splitlines()
    )
    adjusted = scan(prm(f"{DAILY} AdjustForWeeklyTrends=y", t_cas=mondays)).output["llr"]
    assert list(adjusted) == pytest.approx(list(scan(prm(DAILY, t_cas=labelled)).output["llr"]))
    assert adjusted[0] < scan(prm(DAILY, t_cas=mondays)).output["llr"][0]


@pytest.mark.parametrize("form", ["1-{}-2000", "2000.1.{}", "01*{}*2000"])
def test_dates_may_be_in_any_of_satscans_forms(prm, form):
    cases = "".join(f"{name} 9 {form.format(day)}\n" for name, day in ["a3", "i8", "j9"])
    found = scan(prm(DAILY, t_cas=cases + f"a 1 {form.format(9)}")).output
    assert {str(day.date()) for day in found["start"]} <= {f"2000-01-0{day}" for day in "389"}
    assert found["observed"][0] == 9


def test_a_scan_in_time_needs_neither_coordinates_nor_population(run, prm):
    path = prm(
        f"{DAILY} ModelType=0 AnalysisType=2 CoordinatesFile= PopulationFile=", t_cas=OUTBREAK
    )
    found = run("scan", PARAMETER_FILE=path, **OUT, REPORT=path.with_suffix(".html"))["OUTPUT"]
    assert column(found, "llr")[0] == pytest.approx(poisson_llr(13, 77 / 14, 77))


def test_the_recurrence_interval_follows_the_frequency_of_analyses(prm):
    monthly = f"{DAILY} AnalysisType=4 ProspectiveFrequencyType=3 ProspectiveFrequency=2"
    found = scan(prm(monthly, t_cas=OUTBREAK), replicates=9).output
    assert list(found["recurrence"] * found["p_value"]) == pytest.approx([60.875] * len(found))


def test_a_part_of_a_year_counts_as_a_part_in_the_longest_duration(prm):
    years = "AnalysisType=3 PrecisionCaseTimes=1 TimeAggregationUnits=1 StartDate=1997/7/1"
    found = scan(prm(years, t_cas="a 9 1999\na 9 2000\nj 2 1998")).output
    assert found["observed"][0] == 9  # Half of three and a half years holds only one.


def test_a_census_without_a_row_found_nobody(prm):
    rows = [f"{name} {year} 1000" for name, *_ in PLACES for year in (1990, 2010)]
    absent = scan(prm(year_pop="\n".join(rows[1:])))
    zero = scan(prm(year_pop="\n".join(["a 1990 0", *rows[1:]])))
    assert absent.output["llr"][0] == zero.output["llr"][0] > LLR + 1
    assert "nobody lives there" in absent.warnings[0]


def test_degrees_are_measured_on_satscans_sphere(prm):
    # On the ellipsoid c is the nearer to a, and on the sphere b.
    places = "a 0 0\nb 0 1\nc 1.003 0\nd 0 1.5\ne 1.5 0\nf 40 150\ng -40 -150"
    files = {"t_geo": places, "t_cas": "a 30\nb 30\nc 3\nd 3\ne 3\nf 3\ng 3"}
    people = "".join(f"{name} 2000 1000\n" for name in "abcdefg")
    found = scan(prm("CoordinatesType=1", year_pop=people, **files))
    assert found.output["llr"][0] == pytest.approx(poisson_llr(60, 150 / 7, 75))


@pytest.mark.parametrize(
    "limit", ["", "UseDistanceFromCenterOption=y MaxSpatialSizeInDistanceFromCenter=5"]
)
def test_of_equally_far_places_the_lesser_coordinate_enters_first(prm, limit):
    others = "".join(f"{name} 9 {y}\n" for y, name in enumerate("efghij"))
    cases = "a 30\nb 30\n" + "".join(f"{name} 3\n" for name in "cdefghij")
    for side, observed in ((-1, 60), (1, 63)):
        places = f"a 0 0\nc {-2 * side} 0\nb {2 * side} 0\nd {3 * side} 0\n"
        found = scan(prm(limit, t_geo=places + others, t_cas=cases))
        assert found.output["observed"][0] == observed


def test_a_year_may_come_as_a_decimal_number(prm):
    people = "".join(f"{name} 2000.0 1000\n" for name, *_ in PLACES)
    assert scan(prm(year_pop=people)).output["llr"][0] == pytest.approx(LLR)
