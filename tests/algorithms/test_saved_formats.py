"""A model of each kind, as format 1 saved it, predicts what it did then."""

import json
from pathlib import Path

import numpy as np
import pytest

from support.layers import column, line_layer, point_layer
from support.running import TEMPORARY

FIXTURES = Path(__file__).parent.parent / "fixtures"
KINDS = ["forecast", "gwr", "gwrk", "varyingkrige", "traveltime"]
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
