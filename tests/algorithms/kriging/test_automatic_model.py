"""The model that users get by default: an average, with curves and honest errors."""

import re
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsApplication
from scipy.spatial.distance import cdist

from netkrig.core.base.storage import load_model
from netkrig.reports import spatial
from support.kriging import rail_layers, scattered
from support.layers import column, line_layer, point_layer, polygon_layer
from support.running import TEMPORARY

AUTOMATIC = 5


def draw(rng, xy, reach=1500.0):
    """A simulated exponential field of variance 1, the same at repeated places."""
    places, which = np.unique(xy, axis=0, return_inverse=True)
    factor = np.linalg.cholesky(np.exp(-cdist(places, places) / reach))
    return (factor @ rng.standard_normal(len(places)))[which.ravel()]


def predict(run, xy, z, targets, fields=None, **more):
    """The results, and the predictions with their bounds. ``fields`` span both sets of rows."""
    known = {name: each[: len(xy)] for name, each in (fields or {}).items()}
    unseen = {name: each[len(xy) :] for name, each in (fields or {}).items()}
    found = run(
        "krige",
        INPUT=point_layer(xy, z=z, **known),
        FIELD="z",
        COVARIATES=list(known),
        TARGETS=point_layer(targets, **unseen),
        OUTPUT_TARGETS=TEMPORARY,
        **{"HOLD_OUT": False, **more},
    )
    return found, *(column(found["OUTPUT_TARGETS"], name) for name in ("pred", "lower", "upper"))


def rmse(first, second):
    return float(np.sqrt(np.mean((first - second) ** 2)))


@pytest.mark.parametrize("transform", [0, AUTOMATIC])
def test_swiss_rainfall_is_no_worse_than_gstat(run, shared_data, transform):
    rows = np.genfromtxt(shared_data("swiss_rainfall") / "gauges.csv", delimiter=",", names=True)
    xy = np.column_stack([rows["x"], rows["y"]])
    known = rows["train"] == 1
    _, pred, lower, upper = predict(
        run, xy[known], rows["z"][known], xy[~known], TRANSFORM=transform
    )
    truth = rows["z"][~known]
    assert rmse(pred, truth) <= 55.1
    assert 0.92 <= np.mean((lower <= truth) & (truth <= upper)) <= 0.98
    assert lower.min() >= 0 or not transform


def test_fifteen_points_give_intervals_that_hold(run):
    held = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        xy = rng.uniform(1000, 6000, (115, 2))
        z = draw(rng, xy) + rng.normal(0, 0.3, 115)
        _, _, lower, upper = predict(run, xy[:15], z[:15], xy[15:])
        held.append(np.mean((lower <= z[15:]) & (z[15:] <= upper)))
    assert 0.93 <= np.mean(held) <= 0.98


def _repeated(rng):
    return np.repeat(rng.uniform(1000, 9000, (120, 2)), 2, axis=0)


SAMPLES = {
    "repeated": _repeated,
    "jittered": lambda rng: _repeated(rng) + rng.normal(0, 3, (240, 2)),
    "clustered": lambda rng: np.repeat(rng.uniform(1000, 9000, (24, 2)), 10, 0)
    + rng.normal(0, 120, (240, 2)),
    "large gaps": lambda rng: rng.uniform(1000, 9000, (240, 2)) * (0.3, 1)
    + [[0, 0], [6300, 0]] * 120,
}


@pytest.mark.parametrize("sample", SAMPLES)
def test_the_error_at_new_places_is_that_at_unseen_ones(run, sample):
    told, true, flattered = [], [], []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        xy = np.vstack([SAMPLES[sample](rng), rng.uniform(1000, 9000, (400, 2))])
        z = draw(rng, xy) + 0.3 * draw(rng, xy, reach=30) + rng.normal(0, 0.03, 640)
        found, pred, _, _ = predict(run, xy[:240], z[:240], xy[240:], HOLD_OUT=not seed)
        told.append(found["RMSE_NEW_PLACES"])
        flattered.append(found["RMSE"])
        true.append(rmse(pred, z[240:]))
    assert np.mean(told) == pytest.approx(np.mean(true), rel=0.2)
    assert np.mean(flattered) < 0.8 * np.mean(true)


def test_intervals_follow_the_place(run, tmp_path):
    rng = np.random.default_rng(1)
    xy = rng.uniform(1000, 9000, (2400, 2))
    is_rough = xy[:, 0] < 3500
    z = 0.5 * draw(rng, xy, 4000) + rng.normal(0, np.where(is_rough, 0.8, 0.2))

    def coverage(**more):
        job = {"REPORT": TEMPORARY, "HOLD_OUT": True, **more}
        found, _, lower, upper = predict(run, xy[:600], z[:600], xy[600:], **job)
        held = (lower <= z[600:]) & (z[600:] <= upper)
        return (
            held[is_rough[600:]].mean(),
            held[~is_rough[600:]].mean(),
            Path(found["REPORT"]).read_text("utf-8"),
        )

    rough, calm, page = coverage()
    assert 0.9 <= rough <= 0.98
    assert 0.92 <= calm <= 0.99
    assert "intervals can be trusted" in page
    rough, _, page = coverage(FAMILY=1)
    assert rough < 0.85
    assert re.search("Do not trust the 95% intervals everywhere.*west", page)


RAILWAY = np.column_stack([np.arange(0.0, 6000, 1000), np.full(6, 2500.0)])


@pytest.mark.parametrize("has_railway", [False, True])
def test_a_smooth_field_holds_new_draws_at_its_own_sites(run, has_railway):
    network = {"NETWORK": line_layer([RAILWAY]), "STATIONS": point_layer(RAILWAY)}
    held = []
    for seed in (1, 6, 13):
        rng = np.random.default_rng(seed)
        xy = rng.uniform(0, 5000, (2, 100)).T
        first, *later = np.sin(xy[:, 0] / 900) + rng.normal(0, 0.1, (20, 100))
        _, _, lower, upper = predict(run, xy, first, xy, **(network if has_railway else {}))
        held.append(np.mean((lower <= later) & (later <= upper)))
    assert min(held) >= 0.9
    assert np.mean(held) <= 0.98


def test_pure_noise_is_not_taken_for_a_field_of_tiny_range(run):
    held = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        xy = rng.uniform(0, 5000, (60, 2))
        first, *later = rng.normal(size=(20, 60))
        _, _, lower, upper = predict(run, xy, first, xy)
        held.append(np.mean((lower <= later) & (later <= upper)))
    assert min(held) >= 0.85


def test_two_wild_values_do_not_make_a_direction(run):
    rng = np.random.default_rng(0)
    xy = rng.uniform(1000, 9000, (120, 2))
    xy[:2] = [[4000, 4000], [4500, 4500]]
    z = draw(rng, xy) + rng.normal(0, 0.3, 120) + 12 * (np.arange(120) < 2)
    found = run("krige", INPUT=point_layer(xy, z=z), FIELD="z")
    assert (found.get("FITTED_RATIO") or 1) > 0.4


def test_no_step_in_accuracy_where_the_large_data_path_begins(run):
    rng = np.random.default_rng(1)
    places = rng.uniform(1000, 9000, (350, 2))
    truth = draw(rng, places, 3000)
    rows = np.arange(3001) % 50
    z = truth[rows] + rng.normal(0, 1, 3001)
    held = {"FAMILY": 1, "NUGGET": 1, "SILL": 1, "RANGE": 3000}
    exact, local = (
        rmse(predict(run, places[rows[:count]], z[:count], places[50:], **held)[1], truth[50:])
        for count in (3000, 3001)
    )
    assert local == pytest.approx(exact, rel=0.01)


@pytest.fixture(scope="module")
def lots():
    """Simulated prices, whose log has a peak in the width and rises by 0.3 for a doubled area."""
    rng = np.random.default_rng(1)
    xy = rng.uniform(1000, 9000, (600, 2))
    fields = {
        "width": rng.uniform(2, 12, 600),
        "area": rng.lognormal(5, 0.6, 600),
        "zone": rng.choice(["A", "B", "C"], 600).tolist(),
    }
    bend = -0.02 * (fields["width"] - 7) ** 2 + 0.3 * np.log2(fields["area"])
    logs = 0.3 * draw(rng, xy, 4000) + bend + 0.2 * np.equal(fields["zone"], "B")
    return xy, np.exp(logs + rng.normal(0, 0.05, 600)), fields


def test_with_curved_effects_the_variograms_line_lies_among_its_dots(run, lots, monkeypatch):
    xy, price, fields = lots
    drawn = []
    monkeypatch.setattr(spatial, "draw_variogram", lambda _, each, **more: drawn.append(each))
    job = {"TRANSFORM": 1, "CURVED": 1, "HOLD_OUT": False, "REPORT": TEMPORARY}
    predict(run, xy[:300], price[:300], xy[300:], fields, **job)
    assert drawn[0].modelled[0][:4] == pytest.approx(drawn[0].classical[:4], rel=0.35)


@pytest.mark.parametrize("more", [{}, {"NEIGHBOURS": 40}])
def test_effects_bend_where_that_validates_better(run, lots, more, tmp_path):
    xy, price, fields = lots
    job = {"TRANSFORM": 1, **more}
    files = {"REPORT": TEMPORARY, "OUTPUT_MODEL": tmp_path / "m.nkm", "HOLD_OUT": False}
    found, curved, _, _ = predict(run, xy[:300], price[:300], xy[300:], fields, **job, **files)
    straight = predict(run, xy[:300], price[:300], xy[300:], fields, **job, CURVED=2)[1]
    truth = np.log(price[300:])
    assert rmse(np.log(curved), truth) < 0.7 * rmse(np.log(straight), truth)
    page = Path(found["REPORT"]).read_text("utf-8")
    said = re.search(r"With area twice as large [^<]*? changes by \+([\d.]+)%", page)
    assert float(said[1]) == pytest.approx(100 * np.expm1(0.3), abs=4)
    targets = point_layer(xy[300:], **{name: each[300:] for name, each in fields.items()})
    again = run("predict", MODEL=tmp_path / "m.nkm", TARGETS=targets, OUTPUT_TARGETS=TEMPORARY)
    np.testing.assert_allclose(column(again["OUTPUT_TARGETS"], "pred"), curved)


def test_a_straight_effect_stays_straight(run):
    rng = np.random.default_rng(2)
    xy = rng.uniform(1000, 9000, (200, 2))
    fields = {"a": rng.normal(size=200)}
    z = draw(rng, xy[:150]) + fields["a"][:150] + rng.normal(0, 0.3, 150)
    automatic, never = (predict(run, xy[:150], z, xy[150:], fields, CURVED=n)[1] for n in (0, 2))
    np.testing.assert_array_equal(automatic, never)


def test_an_average_is_saved_simulated_and_taken_over_polygons(run, tmp_path):
    rng = np.random.default_rng(3)
    xy = rng.uniform(1000, 9000, (90, 2))
    z = draw(rng, xy[:80]) + rng.normal(0, 0.3, 80)
    model = tmp_path / "m.nkm"
    found, pred, lower, upper = predict(
        run, xy[:80], z, xy[80:], OUTPUT_MODEL=model, REPORT=TEMPORARY
    )
    assert "Weight (%)" in Path(found["REPORT"]).read_text("utf-8")
    job = {"MODEL": model, "OUTPUT_TARGETS": TEMPORARY}
    drawn = run("simulate", **job, TARGETS=point_layer(xy[80:]), REALISATIONS=800)["OUTPUT_TARGETS"]
    draws = np.array([column(drawn, f"sim_{n}") for n in range(1, 801)])
    np.testing.assert_allclose(draws.mean(axis=0), pred, atol=0.12)
    np.testing.assert_allclose(draws.std(axis=0), (upper - lower) / 3.92, rtol=0.12)
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    areas = run("predict", **job, TARGETS=polygon_layer([each + corners for each in xy[80:]]))
    np.testing.assert_allclose(column(areas["OUTPUT_TARGETS"], "pred"), pred, atol=0.01)


@pytest.mark.parametrize(
    ("spell", "scale"),
    [
        (np.exp, "ln(z)"),
        # The shift is the lower quartile, which for a standard normal z is 8·exp(−0.67).
        (lambda z: np.floor(8 * np.exp(z)), "ln(z + 4)"),
        (lambda z: z + 3.5, "z"),
        (lambda z: z, "z"),
        (lambda z: 1.0 * (z > 1), "z"),
    ],
)
def test_the_automatic_transform_finds_the_scale(run, spell, scale):
    rng = np.random.default_rng(4)
    xy = rng.uniform(1000, 9000, (250, 2))
    z = spell(draw(rng, xy[:200]) + rng.normal(0, 0.3, 200))
    found, _, lower, _ = predict(run, xy[:200], z, xy[200:], TRANSFORM=AUTOMATIC)
    assert f"The automatic transform models {scale}." in found.log.text
    assert ("pred is a median" if "ln" in scale else "pred is a mean") in found.log.text
    assert (lower.min() >= 0) == (z.min() >= 0)


def test_a_dialog_opens_on_the_automatic_transform_and_a_script_gets_none():
    algorithm = QgsApplication.processingRegistry().algorithmById("netkrig:krige")
    parameter = algorithm.parameterDefinition("TRANSFORM")
    assert (parameter.defaultValueForGui(), parameter.defaultValue()) == (AUTOMATIC, 0)


def test_the_networks_verdict_has_three_figures(run, town):
    job = {"INPUT": town("prices", "site_id <= 120"), "FIELD": "price", "TRANSFORM": 1, "FAMILY": 1}
    network = {"NETWORK": town("railways"), "STATIONS": town("stations"), "HUBS": town("hubs")}
    said = re.search(
        r"was ([\d.]+), against ([\d.]+) without the network.* trend alone it was ([\d.]+\d)",
        run("krige", **job, **network, REPORT=TEMPORARY).log.text,
    )
    expected = [
        float(
            re.search(
                r"whole fit, its RMSE in \S+ was ([\d.]+)",
                run("krige", **job, **more, HOLD_OUT=True).log.text,
            )[1]
        )
        for more in (network, {}, {**network, "NETWORK_SHARE": 0})
    ]
    assert [float(each) for each in said.groups()] == pytest.approx(expected, abs=1e-3)


def test_the_report_compares_with_no_network_when_that_shifts_the_curved_terms(run):
    xy, values, size = scattered(420)
    job = {"INPUT": point_layer(xy, value=values, size=size), "FIELD": "value", "FAMILY": 1}
    found = run("krige", **job, **rail_layers()[0], COVARIATES=["size"], CURVED=1, REPORT=TEMPORARY)
    assert "without the network: a change" in Path(found["REPORT"]).read_text(encoding="utf-8")


@pytest.mark.parametrize(("smoothness", "tried"), [(0.5, 3), (2.5, 5)])
def test_smoother_families_are_skipped_only_once_the_data_refuse_one(run, smoothness, tried):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 10_000, (1510, 2))
    h = cdist(xy, xy) / 700
    truth = np.exp(-h) * (1 if smoothness == 0.5 else 1 + h + h * h / 3)
    factor = np.linalg.cholesky(truth + 0.002 * np.eye(1510))
    layer = point_layer(xy, value=factor @ rng.standard_normal(1510))
    page = Path(
        run("krige", INPUT=layer, FIELD="value", HOLD_OUT=False, REPORT=TEMPORARY)["REPORT"]
    )
    table = page.read_text(encoding="utf-8").split("Family tried")[1].split("</table>")[0]
    assert table.count("<tr") == tried


def test_no_error_is_promised_for_a_map_that_lies_mostly_beyond_any_test(run):
    xy, values, _ = scattered()
    job = {"INPUT": point_layer(xy, value=values), "FIELD": "value", "FAMILY": 1}
    wide = {"EXTENT": "0,60000,0,60000", "PIXEL_SIZE": 3000, "OUTPUT": TEMPORARY}
    said = run("krige", **job, **wide).log.text
    assert "the error is unknown" in said
    assert "Half of the predictions" not in said
    assert "can be trusted." not in said


def test_a_collapsed_nugget_promises_no_exactness_at_the_observed_places(run):
    xy, values, _ = scattered()
    layer = point_layer(xy, value=values)
    job = {"INPUT": layer, "FIELD": "value", "FAMILY": 1, "NUGGET": 1e-6}
    found = run("krige", **job, TARGETS=layer, OUTPUT_TARGETS=TEMPORARY)
    assert 0.2 < found["RMSE_NEW_PLACES"] / found["RMSE"] < 1


def test_no_member_of_the_average_is_a_circle_with_a_direction(run, tmp_path):
    ratios = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        xy = rng.uniform(0, 10_000, (100, 2))
        layer = point_layer(xy, z=draw(rng, xy * (1, 1 + seed % 2 * 2)))
        run("krige", INPUT=layer, FIELD="z", OUTPUT_MODEL=tmp_path / f"{seed}.nkm")
        members = load_model(tmp_path / f"{seed}.nkm").model.members
        ratios += [each.values["ratio"] for each in members if "ratio" in each.values]
    assert 0 < max(ratios) < 0.96
