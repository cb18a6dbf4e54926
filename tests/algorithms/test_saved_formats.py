"""A model of each kind, as format 1 saved it, predicts what it did then."""

import json
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

from support.layers import column, line_layer, point_layer
from support.running import TEMPORARY

FIXTURES = Path(__file__).parent.parent / "fixtures"
KINDS = ["forecast", "gwr", "gwrk", "varyingkrige", "traveltime"]
OF_761827C = FIXTURES / "format_1_761827c"
RECORDED = json.loads((OF_761827C / "predictions.json").read_text())
ENDS = [(0.0, 0.0), (-3200.0, 700.0)]


def predicted(run, kind):
    targets = line_layer([ENDS]) if kind == "traveltime" else point_layer(ENDS, road_width=[6, 4])
    model = FIXTURES / f"format_1_{kind}.nkm"
    found = run("predict", MODEL=model, TARGETS=targets, OUTPUT_TARGETS=TEMPORARY)
    return [column(found["OUTPUT_TARGETS"], field).tolist() for field in ("pred", "std_err")]


@pytest.mark.parametrize("kind", KINDS)
def test_it_opens_and_predicts_the_same(run, kind):
    expected = json.loads((FIXTURES / "format_1.json").read_text())[kind]
    np.testing.assert_allclose(predicted(run, kind), expected, rtol=1e-5)


@pytest.mark.parametrize("name", RECORDED)
def test_so_do_the_classes_that_the_second_release_added(run, name):
    places = RECORDED[name]["places"]
    targets = point_layer(places, road_width=[6.0, 4.0, 8.0])
    if name == "routed_trips":
        targets = line_layer([places[:2], places[1:]])
    model = OF_761827C / f"{name}.nkm"
    found = run("predict", MODEL=model, TARGETS=targets, OUTPUT_TARGETS=TEMPORARY)
    for field in ("pred", "std_err", "lower", "upper"):
        values = column(found["OUTPUT_TARGETS"], field)
        np.testing.assert_allclose(values, RECORDED[name][field], rtol=1e-5, atol=1e-9)


def test_the_fixtures_hold_each_of_the_classes_that_761827c_writes():
    classes = set()
    for path in FIXTURES.rglob("*.nkm"):
        with zipfile.ZipFile(path) as archive:
            classes.update(re.findall(r'"class": "(\w+)"', archive.read("model.json").decode()))
    assert len(classes) >= 74
