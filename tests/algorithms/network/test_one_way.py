"""The one-way rules of OpenStreetMap, in the forms in which its lines reach QGIS."""

import geopandas
import numpy as np
import pytest
from shapely.geometry import LineString, Point

from netkrig import api
from support.layers import column, line_layer, open_layer, point_layer
from support.running import TEMPORARY

# The first is 100 m long. Against it, the way round takes 300 m.
LINES = [[(0, 0), (100, 0)], [(100, 0), (100, 100), (0, 100), (0, 0)]]
ENDS = [(0, 0), (100, 0)]
OSM = """<osm version="0.6">
<node id="1" lat="35" lon="139"/><node id="2" lat="35" lon="139.001"/>
<node id="3" lat="35.002" lon="139.0005"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/>
<tag k="junction" v="roundabout"/></way>
<way id="2"><nd ref="2"/><nd ref="3"/><nd ref="1"/><tag k="highway" v="primary"/></way>
</osm>"""


def tagged(**tags):
    return line_layer(LINES, **{key: [value, ""] for key, value in tags.items()})


def both_ways(run, network, field, ends=None):
    job = {"ORIGINS": ends or point_layer(ENDS), "NETWORK": network, "OUTPUT": TEMPORARY}
    found = run("distancematrix", **job, DIRECTION_FIELD=field)
    return column(found["OUTPUT"], "cost")[1:3].round().tolist(), found.log.text


@pytest.mark.parametrize(
    ("tags", "back"),
    [
        ({"oneway": "", "junction": "roundabout"}, 300),
        ({"oneway": "", "junction": "circular"}, 300),
        ({"oneway": "nan", "HIGHWAY": "motorway"}, 300),
        ({"oneway": "", "fclass": "motorway"}, 300),
        ({"oneway": "", "other_tags": '"lanes"=>"2","junction"=>"roundabout"'}, 300),
        ({"other_tags": '"oneway"=>"yes"'}, 300),
        ({"other_tags": '{"junction":"roundabout"}'}, 300),
        ({"other_tags": '"oneway:bicycle"=>"no"', "highway": "motorway"}, 300),
        ({"highway": "motorway"}, 300),
        ({"other_tags": '"oneway"=>"no"', "highway": "motorway"}, 100),
        ({"oneway": "no", "junction": "roundabout"}, 100),
        ({"oneway": "alternating", "highway": "motorway"}, 100),
        ({"oneway": "", "highway": "motorway_link"}, 100),
        ({"oneway": "", "junction": "jughandle"}, 100),
        ({"oneway": "B", "fclass": "motorway"}, 100),
        ({"oneway": "False", "highway": "motorway"}, 100),
        ({"oneway": "", "highway": "['motorway', 'trunk']"}, 100),
    ],
)
def test_the_way_back(run, tags, back):
    assert both_ways(run, tagged(**tags), next(iter(tags)))[0] == [100, back]


def test_a_stated_direction_overrules_the_implied_one(run):
    assert both_ways(run, tagged(oneway="-1", highway="motorway"), "oneway")[0] == [300, 100]


def test_the_log_says_what_was_done(run):
    network = tagged(oneway="", junction="roundabout")
    assert "1 roundabouts and motorways have no direction" in both_ways(run, network, "oneway")[1]
    costs, log = both_ways(run, network, None)
    assert costs == [100, 100]
    assert 'choose "oneway" as the direction field' in log


def test_an_osm_file_as_gdal_reads_it(run, tmp_path):
    (tmp_path / "map.osm").write_text(OSM)
    ends = point_layer([(139, 35), (139.001, 35)], "EPSG:4326")
    costs, _ = both_ways(run, open_layer(tmp_path / "map.osm", "lines"), "other_tags", ends)
    assert costs == pytest.approx([91, 453], abs=1)


def test_a_tree_goes_round_the_roundabout(run):
    job = {"NETWORK": tagged(oneway="", junction="roundabout"), "ROOTS": point_layer(ENDS[1:])}
    found = run("shortestpathtree", **job, DIRECTION_FIELD="oneway", OUTPUT=TEMPORARY)
    assert column(found["OUTPUT"], "cost_to").max() == pytest.approx(400)


def test_frames_with_empty_cells():
    tags = {"oneway": [np.nan, "no"], "highway": ["motorway", None]}
    lines = geopandas.GeoDataFrame(tags, geometry=list(map(LineString, LINES)), crs=6677)
    ends = geopandas.GeoDataFrame(geometry=list(map(Point, ENDS)), crs=6677)
    found = api.tools.distancematrix(origins=ends, network=lines, direction_field="oneway")
    assert found.output["cost"].tolist() == pytest.approx([0, 100, 300, 0])


@pytest.mark.parametrize(
    "tags", ['"exit_to"=>"1;3;51","maxspeed"=>"36"', '{"ref": "4;7", "maxspeed": "36"}']
)
def test_of_a_list_of_tags_only_maxspeed_is_a_speed(run, tags):
    job = {"ORIGINS": point_layer(ENDS), "NETWORK": tagged(attributes=tags), "OUTPUT": TEMPORARY}
    found = run("distancematrix", **job, SPEED_FIELD="attributes")
    assert column(found["OUTPUT"], "cost")[1] == pytest.approx(10)


def test_lines_that_are_no_roads_are_counted(run):
    network = line_layer(LINES, highway=["primary", None], other_tags=[None, '"railway"=>"rail"'])
    assert "1 lines have no value, so they are no roads" in both_ways(run, network, "")[1]
    assert "no roads" not in both_ways(run, tagged(highway="primary"), "")[1]
