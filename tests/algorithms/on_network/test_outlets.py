"""Where rivers of many shapes and drawings are found to end."""

import numpy as np
import pytest

from support.layers import column, coordinates, line_layer, point_layer
from support.running import TEMPORARY, refusal

HELD = {"NUGGET": 0.1, "TERMS": [5], "TAIL_UP_SILL": 1, "TAIL_UP_RANGE": 3000}
# All are drawn downstream, in hundreds of metres. This one ends at (0, 0) and has three springs.
ARM = [((-9, 18), (-5, 10)), ((-3, 19), (-5, 10)), ((-5, 10), (-2, 4))]
ARM += [((-9, 8), (-2, 4)), ((-2, 4), (0, 0))]
BROOK = [((6, 9), (0, 0))]
MIRRORED = [tuple((-x, y) for x, y in line) for line in ARM]
LAST_LINE = [((0, 0), (0, -8))]
DELTA = [((0, 0), (-3, -8)), ((0, 0), (5, -6)), ((5, -6), (6, -12)), ((5, -6), (11, -9))]


def outlets_of(run, lines, turned=(), weights=None, **more):
    """Sorted, in hundreds of metres; and the run."""
    lines = 100.0 * np.array(lines)
    shares = np.linspace(0.1, 0.9, 6)[:, None, None]
    xy = (lines[:, 0] + shares * (lines[:, 1] - lines[:, 0])).reshape(-1, 2)
    lines[list(turned)] = lines[list(turned), ::-1]
    observed = point_layer(xy, z=np.random.default_rng(0).normal(size=len(xy)))
    if weights:
        more["WEIGHT_FIELD"] = "area"
    network = line_layer(lines, area=weights or [0] * len(lines))
    job = {"INPUT": observed, "FIELD": "z", "NETWORK": network, "OUTPUT_PROBLEMS": TEMPORARY}
    found = run("networkkrige", **job, **HELD, **more)
    layer = found["OUTPUT_PROBLEMS"]
    places = coordinates(layer)[column(layer, "problem") == "outlet"]
    return sorted(map(tuple, (places / 100).round(6).tolist())), found


@pytest.mark.parametrize(
    "other", [BROOK, MIRRORED, [((4, -8), (0, 0))], [*BROOK, ((9, 1), (0, 0))]], ids=range(4)
)
def test_arms_that_end_at_one_mouth_stay_as_drawn(run, other):
    places, found = outlets_of(run, ARM + other)
    assert places == [(0, 0)]
    assert "turned" not in found.log.text
    assert "not drawn downstream" not in found.log.text


def test_the_heavier_of_two_arms_is_no_outlet(run):
    assert outlets_of(run, ARM + BROOK, weights=[1, 1, 3, 1, 5, 20])[0] == [(0, 0)]


@pytest.mark.parametrize("turned", [range(10), [0], [3, 6]])
def test_two_arms_drawn_otherwise_reach_the_same_model(run, turned):
    places, found = outlets_of(run, ARM + MIRRORED, turned)
    assert places == [(0, 0)]
    assert found["RMSE"] == pytest.approx(outlets_of(run, ARM + MIRRORED)[1]["RMSE"])


@pytest.mark.parametrize("weights", [None, [1, 1, 3, 1, 5, 2, 8]])
def test_a_last_line_drawn_backwards_is_no_arm(run, weights):
    assert outlets_of(run, ARM + BROOK + LAST_LINE, [6], weights)[0] == [(0, -8)]


def test_each_basin_has_its_own_outlet(run):
    shapes = [ARM + BROOK, ARM + BROOK + LAST_LINE, ARM + DELTA[:2]]
    lines = [np.add(line, (40 * n, 0)) for n, shape in enumerate(shapes) for line in shape]
    assert outlets_of(run, lines)[0] == [(0, 0), (40, -8), (77, -8), (85, -6)]


def test_a_delta_keeps_its_mouths_but_a_reversed_tributary_makes_none(run):
    places, found = outlets_of(run, ARM + MIRRORED + DELTA)
    assert places == [(-3, -8), (6, -12), (11, -9)]
    assert "divides towards 3 mouths" in found.log.text
    for turned in ([5], [0], [3]):
        assert outlets_of(run, ARM + BROOK + LAST_LINE, turned)[0] == [(0, -8)]


def test_an_outlet_in_the_middle_of_a_line_cuts_it_there(run):
    through = [((-2, 4), (38, 4))]
    halves = [((-2, 4), (13, 4)), ((38, 4), (13, 4))]
    given = {"OUTLETS": point_layer([(1300, 410)]), "OUTPUT": TEMPORARY}
    places, found = outlets_of(run, ARM[:4] + through, **given)
    assert places == [(13, 4)]
    lengths = [
        column(each["OUTPUT"], "length_m").sum()
        for each in (found, outlets_of(run, ARM[:4] + halves, OUTPUT=TEMPORARY)[1])
    ]
    assert lengths[0] == pytest.approx(lengths[1])
    assert set(column(found["OUTPUT"], "line")) == {1, 2, 3, 4, 5}
    two = point_layer([(2500, 400), (1300, 400), (3795, 400)])
    assert outlets_of(run, ARM[:4] + through, OUTLETS=two)[0][0] == (13, 4)


def test_an_outlet_far_from_the_river_is_refused(run):
    job = {"INPUT": point_layer([(n, 0) for n in range(20)], z=np.arange(20.0)), "FIELD": "z"}
    job.update(NETWORK=line_layer([[(0, 0), (100, 0)]]), OUTLETS=point_layer([(50, 900)]))
    assert "1 outlets lie more than 500 m from every line" in refusal("networkkrige", **job)
