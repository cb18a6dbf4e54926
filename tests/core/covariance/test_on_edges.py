"""The terms on a network's edges, on seeded random graphs."""

import numpy as np
import pytest

from netkrig.core.covariance import sites as sites_module
from netkrig.core.covariance.edge_terms import EDGE_TERMS
from netkrig.core.covariance.on_edges import LinearNetwork
from netkrig.core.covariance.sites import Pairs, Sites
from netkrig.core.network import dissection
from netkrig.core.network.edges import EdgeGraph
from netkrig.core.network.rivers import Shares
from support import edge_oracles

VERTICES = 70
REACH = 900.0
SHAPES = {
    "mesh": ["resistance", "whittle_matern_1", "whittle_matern_2", "same_road", "directed_flow"],
    "tree": ["tail_up", "tail_down", "tail_down_spherical", "directed_flow"],
    "braid": ["tail_up", "tail_down", "directed_flow"],
}
CASES = [(shape, key) for shape, keys in SHAPES.items() for key in keys]


@pytest.fixture(autouse=True)
def deep_dissection(monkeypatch):
    monkeypatch.setattr(dissection, "LEAF", 3)
    monkeypatch.setattr(dissection, "ROWS_IN_A_TABLE", 7)


class Network:
    """Two trees that drain to the vertices 0 and 1, with further edges if it is no tree."""

    def __init__(self, shape, seed):
        rng = np.random.default_rng(seed)
        self.shape = shape
        self.xy = rng.uniform(0, 1000, (VERTICES, 2))
        pairs = [(v, v - 2 * rng.integers(1, min(v // 2, 4) + 1)) for v in range(2, VERTICES)]
        if shape != "tree":
            pairs += [(v, v - 2 * rng.integers(1, 5)) for v in rng.integers(10, VERTICES, 25)]
            pairs += pairs[5:7]
        if shape == "mesh":
            pairs = [pair[:: rng.choice([1, -1])] for pair in pairs] + [(9, 9)]
        self.edges = [(a, b, rng.uniform(30, 600)) for a, b in pairs]
        self.lines = [np.array([self.xy[a], self.xy[b] + (a == b)]) for a, b in pairs]
        self.weights = rng.uniform(1, 9, len(pairs))
        chosen = [*rng.integers(len(pairs), size=45), *[len(pairs) - 1] * 3]
        self.sites = [(edge, rng.uniform(0.02, 0.98) * self.edges[edge][2]) for edge in chosen]

    def cut(self, edge):
        """In two at the middle."""
        a, b, length = self.edges[edge]
        middle = 1 + max(max(each[:2]) for each in self.edges)
        start, end = self.lines[edge]
        self.edges[edge] = (a, middle, length / 2)
        self.edges.append((middle, b, length / 2))
        self.lines[edge] = np.array([start, (start + end) / 2])
        self.lines.append(np.array([(start + end) / 2, end]))
        self.weights = np.append(self.weights, self.weights[edge])
        self.sites = [
            (len(self.edges) - 1, x - length / 2) if e == edge and x > length / 2 else (e, x)
            for e, x in self.sites
        ]

    def kernel(self, key):
        tails, heads, lengths = map(np.array, zip(*self.edges))
        graph = EdgeGraph.drawn(self.lines, np.arange(len(tails)), tails, heads)
        graph = graph.with_lengths(lengths)
        shares = None if self.shape == "mesh" else Shares.of(graph, self.weights)
        return EDGE_TERMS[key](LinearNetwork(graph, shares)).correlation("r")

    def located(self):
        edges, along = map(np.array, zip(*self.sites))
        return Sites({"edge": edges, "along": along})

    def matrix(self, key, reach=REACH):
        sites = self.located()
        return self.kernel(key)(Pairs.grid(sites, sites), {"r": reach})

    def oracle(self, key):
        common = self.edges, self.sites, REACH
        mixing = (np.ones(len(self.edges)), 1) if self.shape == "mesh" else (self.weights, 0.5)
        return {
            "resistance": lambda: edge_oracles.resistance(*common),
            "tail_down": lambda: edge_oracles.resistance(*common),
            "whittle_matern_1": lambda: edge_oracles.whittle_matern(*common, 1),
            "whittle_matern_2": lambda: edge_oracles.whittle_matern(*common, 2),
            "tail_up": lambda: edge_oracles.tail_up(*common, self.weights),
            "tail_down_spherical": lambda: edge_oracles.spherical_tail_down(*common),
            "directed_flow": lambda: edge_oracles.directed_flow(*common, *mixing),
        }[key]()


def test_every_term_is_tried():
    assert {key for _, key in CASES} == set(EDGE_TERMS)


@pytest.mark.parametrize(("shape", "key"), [case for case in CASES if case[1] != "same_road"])
def test_it_equals_the_dense_formula_with_sites_as_vertices(shape, key):
    for seed in range(3):
        network = Network(shape, seed)
        np.testing.assert_allclose(network.matrix(key), network.oracle(key), atol=1e-8)


@pytest.mark.parametrize(("shape", "key"), CASES)
def test_it_is_positive_semi_definite(shape, key):
    for seed, reach in enumerate([0.1, 30, 300, 3000, 1e5, 1e7]):
        matrix = Network(shape, seed).matrix(key, reach)
        np.testing.assert_allclose(matrix, matrix.T, atol=1e-9)
        assert np.linalg.eigvalsh(matrix).min() > -1e-9 * matrix.max()


@pytest.mark.parametrize(("shape", "key"), CASES)
def test_cutting_edges_in_two_changes_nothing(shape, key):
    network = Network(shape, 7)
    before = network.matrix(key)
    for edge in {edge for edge, _ in network.sites[::4]}:
        network.cut(edge)
    np.testing.assert_allclose(network.matrix(key), before, atol=1e-9)


@pytest.mark.parametrize(("shape", "key"), CASES)
def test_its_slope_is_that_of_its_values(shape, key):
    network = Network(shape, 8)
    sites = network.located()
    slope = network.kernel(key).evaluate(Pairs.grid(sites, sites), {"r": REACH}, ["r"])[1]["r"]
    expected = (network.matrix(key, REACH + 0.5) - network.matrix(key, REACH - 0.5)) / 1.0
    np.testing.assert_allclose(slope, expected, atol=2e-4 * np.abs(expected).max())


@pytest.mark.parametrize(("shape", "key"), CASES)
def test_listed_pairs_equal_the_table(shape, key, monkeypatch):
    network = Network(shape, 9)
    matrix = network.matrix(key)
    monkeypatch.setattr(sites_module, "MAX_TABLE", 0)
    sites = network.located()
    rows = np.arange(len(sites))[:, None]
    partners = np.random.default_rng(0).integers(-1, len(sites), (len(sites), 6))
    kernel = network.kernel(key)
    listed = kernel(Pairs(sites, rows, sites, partners), {"r": REACH})
    np.testing.assert_allclose(listed, matrix[rows, partners], atol=1e-10)
    np.testing.assert_allclose(kernel(Pairs.diagonal(sites), {"r": REACH}), matrix.diagonal())


def test_a_road_goes_straight_on_and_a_ring_has_two_ways():
    square = [(5000, 0), (5100, 0), (5100, 100), (5000, 100), (5000, 0)]
    lines = [[(-100, 0), (0, 0)], [(100, 20), (0, 0)], [(0, 0), (0, 100)], square]
    tails, heads = np.array([[0, 2, 1, 4], [1, 1, 3, 4]])
    graph = EdgeGraph.drawn([np.array(x, float) for x in lines], np.arange(4), tails, heads)
    sites = Sites({"edge": np.array([0, 1, 2, 3, 3]), "along": np.array([40, 0, 10, 50, 350.0])})
    kernel = EDGE_TERMS["same_road"](LinearNetwork(graph)).correlation("r")
    expected = np.eye(5)
    expected[0, 1] = expected[1, 0] = np.exp(-(60 + np.hypot(100, 20)) / 200)
    expected[3, 4] = expected[4, 3] = np.exp(-(300 * 100 / 400) / 200)
    np.testing.assert_allclose(kernel(Pairs.grid(sites, sites), {"r": 200}), expected)
