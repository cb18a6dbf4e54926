"""Slow, plain versions of the methods, which share no code with the plugin."""

import math

import networkx as nx
import numpy as np


def random_network(rng, count=12, extra_links=4, size=10_000.0):
    """Stations, and straight links between them: a spanning tree and some that close loops."""
    xy = rng.uniform(0, size, (count, 2))
    complete = nx.Graph()
    complete.add_weighted_edges_from(
        (i, j, math.dist(xy[i], xy[j])) for i in range(count) for j in range(i)
    )
    network = nx.minimum_spanning_tree(complete)
    spare = sorted(set(complete.edges) - set(network.edges) - {e[::-1] for e in network.edges})
    for number in rng.permutation(len(spare))[:extra_links]:
        network.add_edge(*spare[number], **complete.edges[spare[number]])
    return xy, network


def link_distances(network, resistance=False):
    nodes = sorted(network)
    paths = np.array(nx.floyd_warshall_numpy(network, nodes))
    if not resistance:
        return paths
    laplacian = np.zeros((len(nodes), len(nodes)))
    for i, j, length in network.edges(data="weight"):
        laplacian[[i, j, i, j], [i, j, j, i]] += np.array([1, 1, -1, -1]) / length
    green = np.linalg.pinv(laplacian, rcond=1e-12, hermitian=True)
    drops = green.diagonal()[:, None] + green.diagonal() - 2 * green
    return np.where(np.isfinite(paths), drops, np.inf)


def hybrid_distance(p, q, stations, links, r_link, r_node1, r_node2):
    a = min(range(len(stations)), key=lambda s: math.dist(p, stations[s]))
    b = min(range(len(stations)), key=lambda s: math.dist(q, stations[s]))
    rho_p, rho_q = math.dist(p, stations[a]), math.dist(q, stations[b])
    if a != b:
        return (rho_p + rho_q) / r_node1 + links[a][b] / r_link
    u, v = np.subtract(p, stations[a]), np.subtract(q, stations[a])
    theta = math.atan2(abs(u[0] * v[1] - u[1] * v[0]), u @ v)
    around = abs(rho_p - rho_q) / r_node1 + min(rho_p, rho_q) * theta / r_node2
    return min(around, (rho_p + rho_q) / r_node1)


def hybrid_covariance(first, second, stations, links, values):
    """Without the nugget."""
    ranges = [values[name] for name in ("r_link", "r_node1", "r_node2")]
    share, matrix = values["network_share"], np.empty((len(first), len(second)))
    for i, p in enumerate(first):
        for j, q in enumerate(second):
            network = math.exp(-hybrid_distance(p, q, stations, links, *ranges))
            straight = math.exp(-math.dist(p, q) / values["range"])
            matrix[i, j] = values["sill"] * (share * network + (1 - share) * straight)
    return matrix


def universal_kriging(covariance, cross, prior, design, target_design, observed):
    """Predictions and variances from the bordered system. ``cross`` has targets in columns."""
    terms = design.shape[1]
    bordered = np.block([[covariance, design], [design.T, np.zeros((terms, terms))]])
    right = np.vstack([cross, target_design.T])
    solution = np.linalg.solve(bordered, right)
    return solution[: len(observed)].T @ observed, prior - (solution * right).sum(axis=0)


def restricted_log_likelihood(covariance, design, observed):
    inverse = np.linalg.inv(covariance)
    normal = design.T @ inverse @ design
    residuals = observed - design @ np.linalg.solve(normal, design.T @ inverse @ observed)
    determinants = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(normal)[1]
    constant = (len(observed) - design.shape[1]) * math.log(2 * math.pi)
    return -(constant + determinants + residuals @ inverse @ residuals) / 2


def conditional_covariance(observed_xy, xy, range_, nugget):
    """Of new observations after ordinary kriging with an exponential covariance of sill 1."""

    def between(a, b):
        return np.exp(-np.linalg.norm(a[:, None] - b, axis=2) / range_)

    ones = np.ones((len(observed_xy), 1))
    among = between(observed_xy, observed_xy) + nugget * np.eye(len(ones))
    right = np.vstack([between(observed_xy, xy), np.ones(len(xy))])
    explained = right.T @ np.linalg.solve(np.block([[among, ones], [ones.T, 0]]), right)
    return between(xy, xy) + nugget * np.eye(len(xy)) - explained
