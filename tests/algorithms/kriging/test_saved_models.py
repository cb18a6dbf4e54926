import json
import subprocess
import sys

import numpy as np
import pytest

from netkrig.core.engine import simulation
from support import oracles
from support.kriging import FIXED, krige_at, rail_layers, scattered
from support.layers import column, point_layer, read_raster, reprojected
from support.running import TEMPORARY, refusal

XY, VALUES, COVARIATE = scattered()
NEW_XY = scattered(12, seed=1)[0]
ELSEWHERE = """
import json, pathlib, sys, numpy
from netkrig.core.models.common.places import Places
from netkrig.core.base.storage import load_model
model = load_model(pathlib.Path(sys.argv[1])).model
found = model.predict(Places(numpy.array(json.loads(sys.argv[2]))))
errors = numpy.sqrt(found.variance)
print(json.dumps([found.centre.tolist(), errors.tolist(), "qgis" in sys.modules]))
"""


@pytest.mark.parametrize(
    "options",
    [
        {"TRANSFORM": 1, "COVARIATES": ["c", "kind"], "EXACT": True},
        {"TRANSFORM": 2, "ANISOTROPY": True, "FAMILY": 2, "FAMILY_2": 4, "ERROR_FIELD": "e"},
        {"TRANSFORM": 3, "NEIGHBOURS": 12},
        {"TRANSFORM": 4, "KNOWN_MEAN": 0.5, "STATION_TREND": False},
    ],
)
def test_predict_repeats_krige_exactly(run, tmp_path, options):
    kinds = np.where(COVARIATE > 6, "住宅", "商業")
    layer = point_layer(XY, value=VALUES, c=COVARIATE, kind=kinds, e=np.full(80, 0.01))
    targets = reprojected(
        point_layer([*NEW_XY, XY[0]], c=COVARIATE[:13], kind=kinds[:13]), "EPSG:3857"
    )
    asked = {
        "TARGETS": targets,
        "OUTPUT_TARGETS": TEMPORARY,
        "OUTPUT": TEMPORARY,
        "PIXEL_SIZE": 900,
    }
    job = {"INPUT": reprojected(layer, "EPSG:4326"), "FIELD": "value", **rail_layers()[0]}
    fitted = run("krige", **job, **options, **asked, OUTPUT_MODEL=tmp_path / "m.nkm")
    again = run("predict", MODEL=tmp_path / "m.nkm", **asked)
    for name in ("pred", "std_err", "lower", "upper"):
        np.testing.assert_array_equal(
            *(column(each["OUTPUT_TARGETS"], name) for each in (again, fitted))
        )
        np.testing.assert_array_equal(
            *(read_raster(each["OUTPUT"])[0][name] for each in (again, fitted))
        )


def test_a_model_predicts_the_same_in_a_new_process_without_layers_or_qgis(run, tmp_path):
    path = tmp_path / "m.nkm"
    here = krige_at(
        point_layer(XY, value=VALUES), point_layer(NEW_XY), **rail_layers()[0], OUTPUT_MODEL=path
    )
    command = [sys.executable, "-c", ELSEWHERE, path, json.dumps(NEW_XY.tolist())]
    there = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert there == [here.pred.tolist(), column(here["OUTPUT_TARGETS"], "std_err").tolist(), False]


def test_a_foreign_file_is_refused_by_name(run, tmp_path):
    (tmp_path / "notes.nkm").write_text("import os")
    assert "notes.nkm is damaged" in refusal(
        "predict", MODEL=tmp_path / "notes.nkm", OUTPUT=TEMPORARY
    )


def test_targets_beyond_the_certificate_are_refused(run, tmp_path):
    rail, stations, _ = rail_layers(0, 30, 25)
    r_link = 3 * run("checkcovariance", **rail)["MAX_R_LINK"]
    near = point_layer(stations[0] + (XY - 5000) / 100, z=VALUES)
    run(
        "krige",
        INPUT=near,
        FIELD="z",
        **rail,
        LINK_METRIC=1,
        R_LINK=r_link,
        OUTPUT_MODEL=tmp_path / "m.nkm",
    )
    message = refusal(
        "predict", MODEL=tmp_path / "m.nkm", TARGETS=rail["STATIONS"], OUTPUT_TARGETS=TEMPORARY
    )
    assert "cells that the model was not fitted for" in message


@pytest.mark.parametrize(("joint_limit", "neighbours"), [(2500, None), (0, None), (0, 60)])
def test_simulations_have_the_kriging_mean_variance_and_covariance(
    run, tmp_path, monkeypatch, joint_limit, neighbours
):
    monkeypatch.setattr(simulation, "MAX_JOINT", joint_limit)
    xy = np.vstack([NEW_XY, NEW_XY + 150, NEW_XY[:1], [(25_000, 0), (25_000, 9000)]])
    path, targets, count = tmp_path / "m.nkm", point_layer(xy), 1000
    kriged = krige_at(
        point_layer(XY, value=VALUES), targets, **FIXED, NEIGHBOURS=neighbours, OUTPUT_MODEL=path
    )
    output = run(
        "simulate", MODEL=path, TARGETS=targets, REALISATIONS=count, OUTPUT_TARGETS=TEMPORARY
    )["OUTPUT_TARGETS"]
    draws = np.array([feature.attributes() for feature in output.getFeatures()])
    assert np.abs((draws.mean(axis=1) - kriged.pred) / np.sqrt(kriged.variance / count)).max() < 4
    np.testing.assert_allclose(draws.var(axis=1), kriged.variance, rtol=4 * (2 / count) ** 0.5)
    expected = oracles.conditional_covariance(XY, xy, FIXED["RANGE"], FIXED["NUGGET"])
    scale = np.sqrt(np.outer(kriged.variance, kriged.variance))
    assert np.abs((np.cov(draws) - expected) / scale).max() < 0.18
    assert (expected / scale)[0, 12] > 0.4


def test_a_simulated_raster_is_seeded_and_as_rough_as_the_model(run, tmp_path):
    run(
        "krige",
        INPUT=point_layer(XY, z=VALUES),
        FIELD="z",
        **FIXED,
        OUTPUT_MODEL=tmp_path / "m.nkm",
    )
    job = {
        "MODEL": tmp_path / "m.nkm",
        "PIXEL_SIZE": 100,
        "EXTENT": "0,8000,0,8000",
        "REALISATIONS": 2,
    }
    first, same, other = (
        read_raster(
            run("simulate", **job, SEED=seed, WITH_NUGGET=False, OUTPUT=TEMPORARY)["OUTPUT"]
        )[0]["sim_2"]
        for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first, same)
    error = (first - other) / np.sqrt(2)
    pixels = [(x, y) for y in range(7950, 0, -100) for x in range(50, 8000, 1000)]
    covariance = oracles.conditional_covariance(XY, np.array(pixels), 2000, 0.1) - 0.1 * np.eye(640)
    for lag in (1, 4, 12):
        expected = covariance.diagonal().mean() - covariance.diagonal(8 * lag).mean()
        assert np.mean((error[lag:] - error[:-lag]) ** 2) / 2 == pytest.approx(expected, rel=0.15)
    assert "too many" in refusal("simulate", **{**job, "PIXEL_SIZE": 2}, OUTPUT=TEMPORARY)


def test_the_report_of_a_saved_model_names_its_parameters_in_words(run, tmp_path):
    run("krige", INPUT=point_layer(XY, z=VALUES), FIELD="z", OUTPUT_MODEL=tmp_path / "m.nkm")
    run("predict", MODEL=tmp_path / "m.nkm", OUTPUT=TEMPORARY, REPORT=tmp_path / "r.html")
    text = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Range r_euclid (m)" in text
    assert ">nugget<" not in text
