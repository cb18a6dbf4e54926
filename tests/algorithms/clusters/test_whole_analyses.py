"""Values, parameter files, overdispersion and secondary clusters, through Processing."""

import re
import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsRenderContext

from netkrig.core.scan import restricted
from support.layers import column, point_layer, table_layer
from support.running import TEMPORARY, project_layers, refusal
from support.scans import noisy_alarms

CASES = Path(__file__).parents[2] / "fixtures" / "cases"
OUT = {"OUTPUT": TEMPORARY, "OUTPUT_MEMBERS": TEMPORARY, "REPLICATES": 39}
GRID = 100.0 * np.indices((8, 8)).reshape(2, -1).T
CORNER = (GRID <= 200).all(axis=1)
COUNTS = {"CASES_FIELD": "n", "POPULATION_FIELD": "people", **OUT}
PRM = """[Input]
CaseFile=C:\\Data\\ordinal.cas
CoordinatesFile=Ordinal.GEO
PrecisionCaseTimes=0
StartDate=2000/1/1
EndDate=2000/12/31
CoordinatesType=0
AnalysisType=1
ModelType=3
"""


def members(results, rank=1):
    layer = results["OUTPUT_MEMBERS"]
    return set(column(layer, "id")[column(layer, "rank") == rank])


def areas(counts):
    return point_layer(GRID, n=counts, people=np.ones(64))


@pytest.fixture
def prm(tmp_path):
    def write(more=""):
        for name in ("ordinal.cas", "ordinal.geo"):
            shutil.copyfile(CASES / name, tmp_path / name)
        (tmp_path / "a.prm").write_text(PRM + more)
        return tmp_path / "a.prm"

    return write


@pytest.mark.parametrize(
    ("report", "name"),
    [
        ("normal", "FakeSpatialNormal"),
        ("tokyo_change", "FakeSpatialNormal"),
        ("ordinal", "MarylandSpatialOrdinal"),
        ("multinomial", "MarylandSpatialOrdinal"),
        ("exponential", "FakeSpaceTimeExponential"),
    ],
)
def test_every_cluster_of_satscans_reports_is_reproduced(run, shared_data, report, name):
    folder = shared_data("satscan_models")
    tokyo = {"CASE_FILE": folder / f"{report}.cas", "COORDINATES_FILE": folder / f"{report}.geo"}
    more = {"tokyo_change": tokyo, "multinomial": {"MODEL": 6}}.get(report, {})
    found = run("scan", PARAMETER_FILE=folder / f"{name}.prm", **more, **{**OUT, "REPLICATES": 0})
    text = (folder / "satscan_output" / f"{report}.txt").read_text()
    ratios = [float(each) for each in re.findall(r"likelihood ratio\.*: (\S+)", text)]
    assert column(found["OUTPUT"], "llr")[: len(ratios)] == pytest.approx(ratios, rel=1e-5)
    for rank, ids in enumerate(re.findall(r"included\.:(.*?)Coordinates", text, re.S), start=1):
        assert members(found, rank) == set(ids.replace(",", " ").split())
    periods = re.findall(r"Time frame\.*: (\S+) to (\S+)", text)
    assert len(periods) == 3 * (report == "exponential")
    for period, *ours in zip(periods, *(column(found["OUTPUT"], end) for end in ("start", "end"))):
        assert [str(date(*map(int, day.split("/")))) for day in period] == list(map(str, ours))


@pytest.mark.parametrize(
    ("name", "llr"),
    [("nm_brain_cancer", 10.979758), ("nyc_fever", 3.84542), ("north_humberside", 4.83652)],
)
def test_the_parameter_files_of_counts_run(run, shared_data, name, llr):
    found = run("scan", PARAMETER_FILE=next(shared_data(name).glob("*.prm")), **OUT)["OUTPUT"]
    assert column(found, "llr")[0] == pytest.approx(llr, rel=1e-5)
    if name == "nyc_fever":
        assert column(found, "recurrence") == pytest.approx(1 / column(found, "p_value"))


def test_categories_in_a_case_file_are_scanned_on_request(run, prm):
    files = {"CASE_FILE": CASES / "ordinal.cas", "COORDINATES_FILE": CASES / "ordinal.geo", **OUT}
    assert "ordinal or the multinomial" in run("scan", **files).log.warnings[0]
    found = run("scan", **files, MODEL=5)
    assert "id, count, category." in found.log.text
    assert members(found) == {"B"}
    mailing = run("scan", PARAMETER_FILE=prm("EmailAlwaysSummary=y\nScanAreas=2\n"), **OUT)
    assert members(mailing) == {"A"}
    assert "never sends" in mailing.log.text


@pytest.mark.parametrize(
    "lines",
    [
        "UseGridFile=y",
        "ModelType=8",
        "CaseFile2=b.cas",
        "Novel=3",
        "ModelType=5 ReportGiniClusters=y",
    ],
)
def test_a_setting_that_we_lack_is_refused_by_name(run, prm, lines):
    path = prm(lines.replace(" ", "\n"))
    assert lines.split()[-1] in refusal("scan", PARAMETER_FILE=path, **OUT)


def test_a_shortest_duration_of_one_step_is_no_restriction(run, prm, tmp_path):
    weekly = "TimeAggregationUnits=3\nTimeAggregationLength=7\nMinimumTemporalClusterSize=7\n"
    path = prm("CaseFile=b.cas\nModelType=2\nAnalysisType=3\nPrecisionCaseTimes=3\n" + weekly)
    (tmp_path / "b.cas").write_text("A 9 2000/12/31\nB 9 2000/1/5\nC 20 2000/1/5")
    found = run("scan", PARAMETER_FILE=path, **OUT)
    assert members(found) == {"A"}
    assert str(column(found["OUTPUT"], "start")[0]) == "2000-12-25"
    path.write_text(path.read_text() + "MaxTemporalSize=1")
    assert "MaxTemporalSize" in refusal("scan", PARAMETER_FILE=path, **OUT)


def test_a_single_low_value_is_no_cluster(run, prm, tmp_path):
    path = prm("CaseFile=b.cas\nModelType=5\nScanAreas=3\nMinimumCasesInLowRateClusters=2\n")
    (tmp_path / "b.cas").write_text("A 1 -90\nB 3 1\nC 3 2")
    assert min(column(run("scan", PARAMETER_FILE=path, **OUT)["OUTPUT"], "count")) >= 2


def test_a_parameter_file_takes_periods_without_rows_as_empty_and_warns(run, prm, tmp_path):
    path = prm("CaseFile=b.cas\nPopulationFile=b.pop\nModelType=0\nAnalysisType=3\n")
    path.write_text(path.read_text() + "PrecisionCaseTimes=2\nTimeAggregationUnits=2\n")
    rows = [f"{place} 50 2000/{month}" for place in "ABC" for month in (1, 2, 3, 10, 11, 12)]
    (tmp_path / "b.cas").write_text("\n".join(rows))
    (tmp_path / "b.pop").write_text("\n".join(f"{place} 2000 100" for place in "ABC"))
    found = run("scan", PARAMETER_FILE=path, **OUT)
    assert found["SIGNIFICANT"] > 0
    assert "look unobserved" in found.log.text


@pytest.mark.parametrize(
    ("algorithm", "more"),
    [("scan", {}), *(("flexiblescan", {"SEARCH": search}) for search in range(3))],
)
def test_a_rise_in_values_is_found(run, tmp_path, algorithm, more):
    values = np.random.default_rng(0).normal(0, 0.3, 64) + 5 * CORNER
    job = {"INPUT": point_layer(GRID, change=values), "VALUE_FIELD": "change", **OUT, **more}
    found = run(algorithm, **job, REPORT=tmp_path / "r.html")
    assert members(found) == {str(row + 1) for row in np.flatnonzero(CORNER)}
    assert column(found["OUTPUT"], "mean_in")[0] == pytest.approx(values[CORNER].mean())
    assert "null hypothesis" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_overdispersion_is_told_and_allowed_for(run, tmp_path):
    rng = np.random.default_rng(0)
    counts = rng.poisson(300 * rng.gamma(25, 1 / 25, 64))
    found = run("scan", INPUT=areas(counts), **COUNTS, REPORT=tmp_path / "r.html")
    assert found["SIGNIFICANT"] > 0
    assert found["SIGNIFICANT_ADJUSTED"] == 0
    assert found["OVERDISPERSION"] == pytest.approx(0.2, abs=0.06)
    assert "overdispersed" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_mere_overdispersion_is_drawn_as_chance(run):
    rng = np.random.default_rng(0)
    run("scan", load=True, INPUT=areas(rng.poisson(300 * rng.gamma(25, 1 / 25, 64))), **COUNTS)
    clusters = project_layers()["Clusters"]
    assert min(column(clusters, "p_value")) <= 0.05
    for rule in clusters.renderer().rootRule().children():
        drawn = list(clusters.getFeatures(rule.filterExpression()))
        assert len(drawn) == (clusters.featureCount() if rule.label() == "May be chance" else 0)


def test_adjusted_p_values_keep_their_level_and_their_power():
    plain, adjusted, _ = noisy_alarms(50, areas=40, noise=0.2)
    assert plain > 0.9
    assert adjusted <= 0.1
    assert noisy_alarms(15, areas=40, noise=0.2, risk=2)[1] >= 0.8


def test_ginis_choice_splits_a_cluster_that_holds_two(run):
    peaks = [(GRID[:, 0] == x) & (GRID[:, 1] <= 100) for x in (0, 200)]
    layer = areas(100 + 100 * (peaks[0] | peaks[1]) + 10 * CORNER)
    assert len(members(run("scan", INPUT=layer, **COUNTS))) > 4
    found = run("scan", INPUT=layer, **COUNTS, SECONDARY=1)
    left, right = ({str(row + 1) for row in np.flatnonzero(peak)} for peak in peaks)
    clusters = [members(found, rank) for rank in column(found["OUTPUT"], "rank")]
    assert set().union(*clusters) >= left | right
    assert not any(each & left and each & right for each in clusters)


def test_the_iterative_scan_finds_what_a_strong_cluster_hides(run):
    counts = 100 + 900 * CORNER
    counts[-1] = 190
    assert run("scan", INPUT=areas(counts), **COUNTS)["SIGNIFICANT"] == 1
    found = run("scan", INPUT=areas(counts), **COUNTS, SECONDARY=2)
    assert members(found, 2) == {"64"}
    assert column(found["OUTPUT"], "expected")[1] == pytest.approx(counts[~CORNER].mean())


def test_a_bounded_restricted_search_says_so(run, monkeypatch):
    monkeypatch.setattr(restricted, "MAX_BRANCHES", 0)
    counts = np.random.default_rng(0).poisson(100 + 150 * (GRID[:, 0] < 400))
    found = run("flexiblescan", INPUT=areas(counts), **COUNTS, SEARCH=2, MAX_SHARE=30)
    assert "search was bounded" in found.log.text
    assert found["SIGNIFICANT"] > 0


def test_a_low_member_of_a_high_cluster_is_drawn_as_high(run):
    counts = 100 + 300 * CORNER
    counts[9] = 0
    run("scan", load=True, INPUT=areas(counts), **COUNTS, MAX_CLUSTERS=1)
    layer = project_layers()["Cluster members"]
    (low,) = layer.getFeatures("observed = 0")
    context = QgsRenderContext()
    context.expressionContext().setFeature(low)
    renderer = layer.renderer()
    renderer.startRender(context, layer.fields())
    keys = renderer.legendKeysForFeature(low, context)
    renderer.stopRender(context)
    labels = [rule.label() for rule in renderer.rootRule().children() if rule.ruleKey() in keys]
    assert labels == ["p (adjusted) ≤ 0.05"]


def test_a_table_without_ids_is_sent_to_the_id_fields(run):
    job = {"INPUT": table_layer(code=[1, 2]), "AREAS": areas(np.ones(64)), **OUT}
    assert "(AREA_ID)" in refusal("scan", **job)
