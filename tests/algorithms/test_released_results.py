"""Each tool gives on the simulated town what the release 48b2dc5 gave.

The fixture was recorded with that release, but for the default forecast, the automatic model and
its intervals, and the interval of an area's mean. Change an entry only with its result.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from support import released

FIXTURE = Path(__file__).parent.parent / "fixtures" / "released_results.json"
RECORDED = json.loads(FIXTURE.read_text(encoding="utf-8"))


def tolerance(name, kinds):
    """Other numerical libraries round otherwise, and a raster holds 32-bit floats."""
    if released.rounding_mark() != RECORDED["rounding"]:
        return 1e-3
    return 1e-6 if kinds.get(name.split()[0]) == "rasterDestination" else 1e-8


@pytest.mark.parametrize("case", RECORDED["cases"])
def test_the_results_are_those_of_the_release(run, town, tmp_path, case):
    results, kinds = released.run_case(case, town, tmp_path)
    arrays = released.arrays_of(results, kinds)
    for name, (count, size, mean) in RECORDED["cases"][case].items():
        found = released.digest(arrays[name])
        assert found[0] == count, name
        # Other libraries break ties otherwise, and so list a cluster's members in another order.
        is_ordered = released.rounding_mark() == RECORDED["rounding"] or "MEMBERS" not in name
        expected = [size, mean if is_ordered else found[2]]
        np.testing.assert_allclose(
            found[1:], expected, rtol=0, atol=tolerance(name, kinds) * size, err_msg=name
        )
