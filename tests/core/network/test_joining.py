import numpy as np
import pytest

from netkrig.core.network.joining import join_lines
from netkrig.core.network.prepared import PreparedNetwork, Tolerances
from netkrig.core.network.stations import Stations

EAST = [(0, 0), (1000, 0)]


def pieces(lines, **options):
    network = join_lines([np.array(line, dtype=float) for line in lines], 0.5, **options)
    return len(set(network.pieces[network.tails]))


def prepared(lines, stations, hubs=None, **tolerances):
    lines, stations = [np.array(line, dtype=float) for line in lines], np.array(stations, float)
    return PreparedNetwork.of(lines, stations, hubs, Tolerances(**tolerances))


def between_first_two(network):
    first, second = np.array([0]), np.array([1])
    return network.graph.shortest_paths(first, second)[0, 0], network.graph.resistances(
        first, second
    )[0, 0]


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ([(400, 0), (400, 500)], 1),
        ([(400, 0.2), (400, 500)], 1),
        ([(400, -0.2), (400, 500)], 1),
        ([(1000.3, 0), (2000, 0)], 1),
        ([(400, 2), (400, 500)], 2),
        ([(400, -500), (400, 500)], 2),
        ([(400, -500), (400, 0), (400, 500)], 2),
        ([(7, 7), (7, 7)], 1),
    ],
)
def test_lines_join_where_they_meet_and_not_at_a_bridge(other, expected):
    assert pieces([EAST, other]) == expected


def test_crossings_join_on_request_and_shared_vertices_always():
    assert pieces([EAST, [(400, -500), (400, 500)]], crossings=True) == 1
    assert pieces([[(0, 0), (400, 0), (900, 0)], [(400, -500), (400, 0), (400, 500)]]) == 1


def test_four_ends_that_miss_each_other_make_one_junction():
    ends = [(0.1, 0), (0.12, 0.02), (-0.1, 0), (-0.12, 0.03)]
    assert pieces([[end, far] for end, far in zip(ends, [(9, 0), (0, 9), (-9, 0), (0, -9)])]) == 1


def test_a_ring_that_misses_its_own_start_is_closed():
    network = prepared(
        [[(0, 0), (1000, 0), (1000, 1000), (0, 1000), (0, 0.2)]], [(500, 0), (0, 500)]
    )
    assert between_first_two(network) == pytest.approx((1000, 750), abs=0.3)


@pytest.mark.parametrize(
    "copy", [EAST, EAST[::-1], [(200, 0), (450, 0), (700, 0)], [(0, 0), (333, 0), (1000, 0)]]
)
def test_geometry_drawn_twice_counts_once(copy):
    assert between_first_two(prepared([EAST, copy], [(100, 5), (900, 0)])) == pytest.approx(
        (800, 800)
    )


def test_an_interchange_joins_lines_that_never_meet():
    lines = [EAST, [(1000, 120), (1000, 2000)]]
    network = prepared(lines, [(0, 0), (1000, 2000), (1000, 0), (1000, 120)])
    assert len(network.station_xy) == 3
    assert between_first_two(network) == pytest.approx((3000, 3000))


def test_a_station_at_a_crossing_serves_both_lines():
    network = prepared([EAST, [(400, -500), (400, 500)]], [(0, 0), (400, 500), (400, 0)])
    assert between_first_two(network)[0] == pytest.approx(900)


def test_merging_two_stops_of_one_line_makes_no_shortcut():
    network = prepared([EAST], [(0, 0), (1000, 0), (400, 0), (600, 0)])
    assert between_first_two(network)[0] == pytest.approx(1000)


def test_stations_that_snap_to_one_place_stay_apart():
    network = prepared([EAST], [(500, 200), (500, -200)])
    assert between_first_two(network) == pytest.approx((400, 400))


@pytest.mark.parametrize("seed", range(5))
def test_merging_never_runs_along_a_chain(seed):
    xy = np.random.default_rng(seed).uniform(0, [20_000, 200], (300, 2))
    stations = Stations.merged(xy, 300)
    widths = [np.ptp(xy[stations.of_row == each, 0]) for each in range(len(stations.sizes))]
    assert 200 < max(widths) <= 300
    assert list(dict.fromkeys(stations.of_row)) == list(range(len(widths)))


def test_faults_are_listed_with_their_places():
    lines = [EAST, EAST, [(5, 5), (5, 5)], [(0, 5000), (600, 5000)]]
    hubs = np.array([(0.0, 0.0), (9e4, 0)])
    network = prepared(lines, [(0, 0), (0, 5000), (5e4, 0)], hubs)
    found = {each.kind: each.xy.tolist() for each in network.problems}
    assert found == {
        "zero_length": [[5, 5]],
        "duplicate": [[1000, 0]],
        "far_station": [[5e4, 0]],
        "far_hub": [[9e4, 0]],
        "separate_piece": [[0, 5000]],
        "no_path_to_hub": [[0, 5000], [5e4, 0]],
    }
