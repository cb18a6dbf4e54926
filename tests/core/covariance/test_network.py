import math

import networkx as nx
import numpy as np
import pytest

from netkrig.core.base.errors import NetKrigError
from netkrig.core.covariance.links import RESISTANCE, SHORTEST_PATH, Links
from netkrig.core.covariance.network import NetworkKernel, check_node_ranges, locate
from netkrig.core.covariance.sites import Pairs
from netkrig.core.network.stations_graph import StationGraph
from support import oracles
from support.fields import hybrid_model, station_graph


def random_case(seed):
    """A network with loops, perhaps in pieces; points, some on stations; any accepted values."""
    rng = np.random.default_rng(seed)
    stations, network = oracles.random_network(rng, int(rng.integers(4, 14)), 6)
    if seed % 3 == 0:
        network.remove_edges_from(list(network.edges(0)))
    crowd = stations[1] + rng.normal(0, 300, (25, 2))
    xy = np.vstack([rng.uniform(0, 10_000, (30, 2)), crowd, stations])
    r_node1, r_link, r_euclid = 10 ** rng.uniform(2, 5, 3)
    ratio = math.pi / 2 if seed % 2 else rng.uniform(0.02, math.pi / 2)
    values = {"r_link": r_link, "r_node1": r_node1, "r_node2": r_node1 / ratio, "range": r_euclid}
    values.update(sill=1.0, nugget=0.0, network_share=rng.choice([1.0, rng.uniform()]))
    check_node_ranges({"r_node1": values["r_node1"], "r_node2": values["r_node2"]})
    return stations, network, xy, values


@pytest.mark.parametrize("metric", [SHORTEST_PATH, RESISTANCE])
@pytest.mark.parametrize("seed", range(4))
def test_the_covariance_equals_a_double_loop(seed, metric):
    stations, network, xy, values = random_case(seed)
    graph = station_graph(stations, network)
    links = oracles.link_distances(network, metric == RESISTANCE)
    expected = oracles.hybrid_covariance(xy, xy, stations, links, values)
    matrix = hybrid_model(graph, metric).matrix(locate(graph, xy), values)
    np.testing.assert_allclose(matrix, expected, atol=1e-10)


@pytest.mark.parametrize("metric", [SHORTEST_PATH, RESISTANCE])
@pytest.mark.parametrize("seed", range(25))
def test_the_hybrid_distance_is_a_metric(seed, metric):
    stations, network, xy, values = random_case(seed)
    graph = station_graph(stations, network)
    sites = locate(graph, xy)
    distance = NetworkKernel(Links(graph, metric)).distance(Pairs.grid(sites, sites), values)
    np.testing.assert_allclose(distance, distance.T, rtol=1e-12)
    assert not distance.diagonal().any()
    assert (distance[~np.eye(len(xy), dtype=bool)] > 0).all()
    by_way_of_another = (distance[:, :, None] + distance[None, :, :]).min(axis=1)
    assert (distance <= by_way_of_another * (1 + 1e-9)).all()


@pytest.mark.parametrize("seed", range(60))
def test_every_accepted_model_is_positive_definite(seed):
    stations, network, xy, values = random_case(seed)
    graph, every = station_graph(stations, network), np.arange(len(stations))
    longest = Links(graph, SHORTEST_PATH).longest_range(every, values["r_link"])
    for metric, r_link in [(RESISTANCE, values["r_link"]), (SHORTEST_PATH, longest)]:
        matrix = hybrid_model(graph, metric).matrix(locate(graph, xy), {**values, "r_link": r_link})
        assert np.linalg.eigvalsh(matrix).min() > 0


def test_the_certificate_ends_where_an_eigenvalue_turns_negative():
    """On the bipartite graph K(2,3) with unit links, that is at exp(−1/r) = 1/√2."""
    network = nx.complete_bipartite_graph(2, 3)
    nx.set_edge_attributes(network, 1000.0, "weight")
    graph, every = station_graph(np.arange(10.0).reshape(5, 2), network), np.arange(5)
    links, bound = Links(graph, SHORTEST_PATH), 2000 / math.log(2)
    assert 0.995 * bound <= links.longest_range(every, 1e6) <= bound
    assert not links.certifies(every, 1.01 * bound)
    assert links.certifies(every[:4], 1e6)
    assert Links(graph, RESISTANCE).certifies(every, 1e6)


def test_a_ratio_above_half_pi_is_refused_with_both_numbers_and_the_bound():
    with pytest.raises(NetKrigError, match=r"1,580 m.*1,000 m.*1,570\.8 m"):
        check_node_ranges({"r_node1": 1580, "r_node2": 1000})


def test_pairs_keep_the_lags_of_each_graph_apart():
    xy = np.array([(0.0, 0), (1000, 0)])
    ends = np.array([0]), np.array([1])
    graphs = [
        StationGraph(xy, np.arange(2), *ends, np.array([length])) for length in (1000.0, 5000.0)
    ]
    sites = locate(graphs[0], xy)
    pairs = Pairs.grid(sites, sites)
    values = {"r_link": 1000.0, "r_node1": 1.0, "r_node2": 1.0}
    found = [NetworkKernel(Links(graph, SHORTEST_PATH))(pairs, values)[0, 1] for graph in graphs]
    np.testing.assert_allclose(found, np.exp([-1, -5]))
