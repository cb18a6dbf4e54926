"""A job that would not fit in memory is refused before the work, and the work holds few copies."""

import re
import resource
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from netkrig.core.base import memory
from netkrig.core.base.errors import NetKrigError
from netkrig.core.base.memory import COMPUTING, GIGABYTE, KEPT, WRITING, Budget
from netkrig.core.base.storage import load_model
from netkrig.core.methods.inputs import sizes
from netkrig.core.models.common.places import Places
from netkrig.layers.reading import LayerTable
from support.kriging import FIXED, scattered
from support.layers import column, line_layer, point_layer
from support.running import TEMPORARY, Log, refusal

XY, VALUES, AREA = scattered(40)
MANY = np.random.default_rng(0).uniform(0, 10_000, (12_000, 2))


@pytest.fixture(scope="module")
def many(qgis_app):
    kinds = [f"k{row % 200}" for row in range(len(MANY))]
    return point_layer(MANY, name="lots", value=np.sin(MANY[:, 0]), kind=kinds, note=kinds)


@pytest.fixture
def allow(monkeypatch):
    """So many megabytes beside QGIS's own."""

    def set_limit(megabytes):
        limit = (memory.BASE_BYTES + 1e6 * megabytes) / GIGABYTE
        monkeypatch.setenv(memory.LIMIT_VARIABLE, str(limit))

    return set_limit


def model_of(run, folder, **job):
    layer = point_layer(XY, value=VALUES)
    path = folder / "model.nkm"
    run("krige", INPUT=layer, FIELD="value", **FIXED, **job, OUTPUT_MODEL=path)
    return path


def test_what_is_kept_adds_up_with_the_greater_stage():
    budget = Budget()
    budget.claim(KEPT, "layer", 3 * GIGABYTE, "Less of the layer.")
    budget.claim(KEPT, "layer", GIGABYTE, "Less of the layer.")
    budget.claim(COMPUTING, "fit", 2.5 * GIGABYTE, "Less of the fit.")
    budget.claim(WRITING, "first", 2 * GIGABYTE, "Less of the first.")
    with pytest.raises(NetKrigError, match=r"4\.5 GB .* limit is 4 GB\. Less of the first\."):
        budget.claim(WRITING, "second", GIGABYTE, "Less of the second.")


@pytest.mark.parametrize("text", ["much", "0", "nan"])
def test_a_limit_that_is_no_size_is_refused(monkeypatch, text):
    monkeypatch.setenv(memory.LIMIT_VARIABLE, text)
    with pytest.raises(NetKrigError, match="number of gigabytes"):
        Budget().claim(KEPT, "layer", 1, "")


def test_targets_at_many_times_are_refused_before_any_layer_is_read(run, many, monkeypatch):
    monkeypatch.delattr(LayerTable, "features")
    job = {"INPUT": point_layer(XY, value=VALUES, year=[2020, 2021] * 20), "FIELD": "value"}
    job |= {"TIME_FIELD": "year", "TARGET_TIMES": ";".join(map(str, range(2000, 2100)))}
    job |= {"TARGETS": many, "QUANTILES": ";".join(map(str, range(1, 100)))}
    message = refusal("spacetimekrige", **job, OUTPUT_TARGETS=TEMPORARY)
    assert (
        'limit is 4 GB. Most is for an output of 1,200,000 rows and 108 fields, from layer "lots"'
        in message
    )


@pytest.mark.parametrize(
    ("tool", "times"),
    [
        ("krige", {}),
        ("spacetimekrige", {"TIME_FIELD": "note"}),
        ("gwr", {}),
    ],
)
def test_observations_are_refused_before_they_are_read(run, many, monkeypatch, tool, times):
    monkeypatch.setattr(sizes, "OBSERVATION_BYTES", {KEPT: 200_000, COMPUTING: 200_000})
    monkeypatch.delattr(LayerTable, "features")
    message = refusal(tool, INPUT=many, FIELD="value", COVARIATES=["kind"], **times)
    assert "12,000 observations with 2 coefficients" in message


def test_simulations_at_too_many_features_are_refused(run, many, tmp_path, allow):
    model = model_of(run, tmp_path)
    allow(500)
    job = {"MODEL": model, "TARGETS": many, "REALISATIONS": 1000, "OUTPUT_TARGETS": TEMPORARY}
    assert "12,000 rows and 1,003 fields" in refusal("simulate", **job)


def test_too_many_local_regressions_are_refused(run, many):
    message = refusal("gwr", INPUT=many, FIELD="value", COVARIATES=["kind"])
    assert "12,000 local regressions with 200 coefficients" in message


def test_too_large_a_trend_is_refused(run, many, allow):
    allow(50)
    message = refusal("krige", INPUT=many, FIELD="value", COVARIATES=["kind"])
    assert "12,000 observations with 200 coefficients" in message


def test_a_layer_is_weighed_with_its_texts(run, allow):
    allow(20)
    layer = point_layer(MANY, name="lots", value=MANY[:, 0], note=["x" * 1000] * len(MANY))
    message = refusal("krige", INPUT=layer, FIELD="value")
    assert '12,000 features and 2 fields of layer "lots"' in message


def test_too_large_a_csv_file_is_refused(run, tmp_path, allow):
    np.savetxt(tmp_path / "lots.csv", MANY, "%.2f", ",", header="x,y", comments="")
    allow(2)
    message = refusal("krige", INPUT=tmp_path / "lots.csv", FIELD="x")
    assert re.search(r"lots\.csv: .* Convert it to a GeoPackage", message)


def test_long_ids_count_in_a_distance_matrix(run):
    origins = point_layer(MANY[:2200], name="origins", id=[f"{row:x>200}" for row in range(2200)])
    job = {"ORIGINS": origins, "NETWORK": line_layer([XY[:2]]), "OUTPUT": TEMPORARY}
    assert "4,840,000 pairs" in refusal("distancematrix", **job, ORIGIN_ID="id")


def test_under_a_cap_on_the_process_desire_lines_are_admitted_only_to_a_file(run, tmp_path):
    zones = point_layer(MANY[:1200], id=range(1200), trips=[5.0] * 1200)
    job = {"INPUT": zones, "ID_FIELD": "id", "PRODUCTION_FIELD": "trips"}
    job["ATTRACTION_FIELD"] = "trips"
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (in_use + 900_000_000, before[1]))
    try:
        assert "this process is allowed only" in refusal("odflows", **job, OUTPUT=TEMPORARY)
        assert "Cancelled" in refusal("odflows", log=Log(20), **job, OUTPUT=tmp_path / "a.gpkg")
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


def peak_of(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_simulation_holds_its_draws_twice(run, tmp_path):
    model = load_model(model_of(run, tmp_path, TRANSFORM=2)).model
    assert peak_of(lambda: model.simulate(Places(MANY), 1000, 1, True)) < 2.6 * 8 * len(MANY) * 1000


def test_gwr_in_strips_is_weighted_least_squares(run, monkeypatch):
    monkeypatch.setattr(memory, "ENTRIES_AT_ONCE", 40)
    job = {"INPUT": point_layer(XY, value=VALUES, area=AREA), "FIELD": "value", "BANDWIDTH": 5000}
    layer = run("gwr", **job, COVARIATES=["area"], OUTPUT_COEFFICIENTS=TEMPORARY)
    roots = np.exp(-((XY[:, None] - XY) ** 2).sum(axis=2) / 5000**2) ** 0.5
    slopes = [np.polyfit(AREA, VALUES, 1, w=each)[0] for each in roots]
    np.testing.assert_allclose(column(layer["OUTPUT_COEFFICIENTS"], "b_area"), slopes)
