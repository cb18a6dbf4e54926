import networkx as nx
import numpy as np
import pytest
from scipy.spatial import cKDTree
from shapely.geometry import box
from shapely.ops import unary_union

from netkrig.core.base.grid import Bounds
from netkrig.core.base.shapes import contains
from netkrig.core.network.all_pairs import all_path_costs
from netkrig.core.network.cells import voronoi_cells
from netkrig.core.network.graph import Network, line_length
from netkrig.core.network.index import attach
from netkrig.core.network.paths import Rates, cost_matrix, path_costs
from netkrig.core.network.prepared import PreparedNetwork, Tolerances
from netkrig.core.network.tree import Tree
from support import oracles


@pytest.mark.parametrize("loops", [0, 7])
@pytest.mark.parametrize("seed", range(8))
def test_distances_between_stations_equal_the_oracles(seed, loops):
    xy, network = oracles.random_network(np.random.default_rng(seed), 20, loops)
    lines = [np.linspace(xy[i], xy[j], 4) for i, j in network.edges]
    graph = PreparedNetwork.of(lines, xy[:12], None, Tolerances(transfer=0)).graph
    every = np.arange(12)
    paths, resistances = graph.shortest_paths(every, every), graph.resistances(every[:5], every)
    np.testing.assert_allclose(paths, oracles.link_distances(network)[:12, :12], atol=1e-7)
    np.testing.assert_allclose(
        resistances, oracles.link_distances(network, True)[:5, :12], atol=1e-6
    )
    assert np.allclose(resistances, paths[:5], atol=1e-6) == (loops == 0)


@pytest.mark.parametrize("links", [0, 40, 90, 900])
def test_all_paths_at_once_equal_those_from_each_node(links):
    """From lone nodes, over pieces with loops and free links, to a graph that is all core."""
    rng = np.random.default_rng(links)
    lengths = rng.integers(0, 50, links).astype(float)
    matrix = cost_matrix(60, *rng.integers(60, size=(2, links)), lengths, lengths)
    every = np.arange(60)
    found, expected = (each(matrix, every, every[::-2]) for each in (all_path_costs, path_costs))
    np.testing.assert_allclose(found, expected, atol=1e-9)


def one_way_streets(seed):
    rng = np.random.default_rng(seed)
    xy, network = oracles.random_network(rng, 25, 15)
    tails, heads = np.array(network.edges).T
    pace = rng.uniform(1, 3, len(tails))
    rates = Rates(pace, np.where(rng.random(len(tails)) < 0.25, np.inf, 1.5 * pace), 1.0)
    return Network(xy, tails, heads, np.arange(len(tails))), rates


@pytest.mark.parametrize("seed", range(8))
def test_directed_costs_equal_networkx_also_after_links_are_cut(seed):
    network, rates = one_way_streets(seed)
    oracle, (forward, backward) = nx.DiGraph(), rates.costs(network)
    oracle.add_weighted_edges_from(zip(network.tails, network.heads, forward))
    oracle.add_weighted_edges_from(zip(network.heads, network.tails, backward))
    cut = attach(network, np.random.default_rng(seed).uniform(0, 1e4, (60, 2)), np.inf)[0]
    nodes = np.arange(25)
    costs = path_costs(rates.matrix(cut), nodes, nodes)
    np.testing.assert_allclose(costs, nx.floyd_warshall_numpy(oracle, range(25)))


@pytest.mark.parametrize("seed", range(8))
def test_the_extended_tree_gives_every_place_its_least_cost(seed):
    network, rates = one_way_streets(seed)
    roots = np.array([3, -1, 11])
    branches = Tree.grown(network, rates.matrix(network), roots).branches()
    cut, tips, _ = attach(
        network, np.array([b.xy[-2] + 0.999 * (b.xy[-1] - b.xy[-2]) for b in branches]), 1
    )
    costs = path_costs(rates.matrix(cut), roots, tips)
    ends = np.array([branch.cost_to for branch in branches])
    assert (costs.min(axis=0) <= ends).all()
    np.testing.assert_allclose(costs.min(axis=0), ends, atol=0.001 * 4.5 * 15_000)
    assert costs.argmin(axis=0).tolist() == [branch.root for branch in branches]
    for branch in branches:
        assert branch.cost_from == (0 if branch.parent < 0 else branches[branch.parent].cost_to)
    reached = np.isfinite(path_costs(rates.matrix(network), roots, np.arange(25)).min(axis=0))
    open_links = reached[network.tails] | (reached[network.heads] & np.isfinite(rates.backward))
    covered = sum(line_length(branch.xy) for branch in branches)
    assert covered == pytest.approx(network.lengths[open_links].sum())


LAYOUTS = {
    "one": [(5, 5)],
    "two": [(1, 5), (900, 5)],
    "collinear": [(x, x) for x in range(0, 1000, 50)],
    "lattice": [(x, y) for x in range(0, 1001, 250) for y in range(0, 1001, 250)],
    "nearly coincident": [(500, 500), (500.002, 500), (500, 500.002), (20, 30)],
    "some outside": [(500, 500), (1400, 500), (9000, 9000)],
    **{
        f"random {seed}": np.random.default_rng(seed).uniform(0, 1000, (80, 2)) for seed in range(4)
    },
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_cells_tile_the_area_and_hold_what_is_nearest(name):
    corner = np.array([3e5, 4e6])
    xy, bounds = corner + LAYOUTS[name], Bounds(*corner, *corner + 1000)
    cells = voronoi_cells(xy, bounds)
    assert sum(cell.area for cell in cells) == pytest.approx(1e6, rel=1e-9)
    assert unary_union(cells).symmetric_difference(box(*bounds)).area < 1e-3
    probes = corner + np.random.default_rng(9).uniform(0, 1000, (500, 2))
    nearest = cKDTree(xy).query(probes)[1]
    for number in np.unique(nearest):
        assert contains(cells[number], probes[nearest == number]).all()
