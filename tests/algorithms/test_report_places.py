"""A report says where things are, and how to repeat the run."""

import re
from html import escape
from pathlib import Path

import numpy as np
import pytest

from netkrig.reports.colours import BLUE, ORANGE
from support.layers import column, coordinates, point_layer
from support.running import TEMPORARY, project_layers


def page_of(results):
    return Path(results["REPORT"]).read_text("utf-8")


def test_a_kriging_report_has_a_map_the_doubtful_sites_and_its_settings(run):
    rng = np.random.default_rng(1)
    xy = rng.uniform(1000, 5000, (80, 2))
    z = 10 + np.sin(xy[:, 0] / 700) + rng.normal(0, 0.1, 80)
    z[16] += 4
    wells = point_layer(xy, name="wells", well=[f"W{n + 1}" for n in range(80)], z=z)
    wells.setSubsetString("well != 'W80'")
    page = page_of(run("krige", INPUT=wells, FIELD="z", FAMILY=2, NUGGET=0.02, REPORT=TEMPORARY))
    assert page.index("A coarse view of the prediction") < page.index("<h2>Covariance")
    assert re.search(r"Doubtful observations.*?<td[^>]*>17</td><td>W17</td>", page, re.S)
    for setting in (
        "INPUT</td><td>wells (features: 79); filter: well != &#x27;W80&#x27;",
        "FAMILY</td><td>Matérn (2)",
        "NUGGET</td><td>0.02",
    ):
        assert setting in page
    assert "SEED" not in page


def test_a_cluster_is_named_with_its_members_radius_population_and_rate(run):
    xy = np.repeat(
        [[1000, 1000], [3000, 1000], [20_000, 9000], [24_000, 1000], [9000, 30_000]], 2, 0
    )
    names = np.repeat(["Ash", "Birch", "Cedar", "Elm", "Fir"], 2).tolist()
    cases = [10, 40, 10, 40, 10, 10, 10, 10, 10, 10]
    layer = point_layer(xy, town=names, year=[2021, 2022] * 5, n=cases, pop=[20_000] * 10)
    fields = {
        "CASES_FIELD": "n",
        "POPULATION_FIELD": "pop",
        "TIME_FIELD": "year",
        "ID_FIELD": "town",
    }
    page = page_of(
        run("scan", INPUT=layer, **fields, REPLICATES=19, OUTPUT=TEMPORARY, REPORT=TEMPORARY)
    )
    said = re.search(
        r"Cluster 1, around location (?:Ash|Birch): 2 locations within 2 km. Its mean "
        r"population is 40,000, with (\d+) cases per 100,000 people a year where ([\d.]+) were "
        r"expected. Members: (?:Ash, Birch|Birch, Ash)\.",
        page,
    )
    assert [float(each) for each in said.groups()] == pytest.approx([200, 80], abs=0.2)
    assert "The clusters by rank" in page


def test_the_map_of_a_river_has_the_legend_of_its_layer(run, town):
    gauges = town("gauges", "fid <= 40")
    litres = point_layer(coordinates(gauges), litres=1e5 * column(gauges, "temperature"))
    asked = {"OUTPUT": TEMPORARY, "REPORT": TEMPORARY, "PIECE_LENGTH": 1000}
    found = run(
        "networkkrige", load=True, INPUT=litres, FIELD="litres", NETWORK=town("river"), **asked
    )
    drawing = page_of(found).split("</svg>")[0]
    classes = project_layers()["Predicted litres"].renderer().ranges()
    legend = [(each.symbol().color().name(), escape(each.label())) for each in classes]
    entry = r"<use [^>]*fill: ?(#\w{6}).*?<text[^>]*>([^<]*)</text>"
    assert re.findall(entry, drawing, re.S) == legend
    assert re.fullmatch(r"≤ 1,\d00,000", legend[0][1])
    assert ">Predicted litres</text>" in drawing


def test_clusters_that_may_be_chance_are_listed_but_not_described(run, town):
    counts = {"CASES_FIELD": "cases", "POPULATION_FIELD": "population", "REPLICATES": 19}
    found = run("scan", INPUT=town("areas"), **counts, OUTPUT=TEMPORARY, REPORT=TEMPORARY)
    page = page_of(found)
    assert page.split("</table>")[0].count("<tr>") == 1 + found["OUTPUT"].featureCount() == 11
    assert len(re.findall(r"<p>Cluster \d", page)) == found["SIGNIFICANT"] == 1


def test_low_clusters_are_blue_and_those_far_beyond_chance_are_named(run):
    xy = [(1000 * n, 0) for n in range(6)]
    villages = point_layer(xy, cases=[0, *[900] * 5], people=[9000] * 6)
    counts = {"CASES_FIELD": "cases", "POPULATION_FIELD": "people", "REPLICATES": 19}
    found = run("scan", INPUT=villages, **counts, RATES=1, OUTPUT=TEMPORARY, REPORT=TEMPORARY)
    page = page_of(found)
    drawing = page[page.index("<svg") : page.index("</svg>")]
    assert BLUE in drawing
    assert ORANGE not in drawing
    assert "Clusters far beyond the right edge: 1." in page


def test_the_report_of_travel_times_maps_them_from_the_origin(run, town):
    trips = {"INPUT": town("trips", "fid < 60"), "FIELD": "minutes", "PIXEL_SIZE": 300}
    found = run("traveltime", load=True, **trips, ORIGIN="0,0", OUTPUT=TEMPORARY, REPORT=TEMPORARY)
    drawing = page_of(found).split("</svg>")[0]
    assert ">Predicted minutes from the origin</text>" in drawing
    lowest = project_layers()["Predicted minutes"].renderer().legendSymbologyItems()[0][0]
    shown = re.search(r">≤ ([\d.]+)</text>", drawing)[1]
    assert float(shown) == pytest.approx(float(lowest[2:]), rel=0.1)


def test_predict_names_its_model_file_and_the_output_that_maps_a_river(run, town, tmp_path):
    gauges = {"INPUT": town("gauges", "fid <= 40"), "FIELD": "temperature"}
    run("networkkrige", **gauges, NETWORK=town("river"), OUTPUT_MODEL=tmp_path / "river.nkm")
    page = page_of(run("predict", MODEL=tmp_path / "river.nkm", OUTPUT=TEMPORARY, REPORT=TEMPORARY))
    assert "The model was read from river.nkm." in page
    assert "ask for the output &quot;Predictions on the network&quot;" in page
