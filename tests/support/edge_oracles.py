"""Covariances on a network from dense matrices, with every site made a vertex.

An edge is (tail, head, length), and a site (edge, metres from the tail). No code is the plugin's.
"""

import numpy as np


def cut_at(edges, sites):
    """The edges cut at the sites, each with the edge that it was; and the sites' vertices."""
    count = 1 + max(max(a, b) for a, b, _ in edges)
    parts = []
    for number, (a, b, length) in enumerate(edges):
        own = sorted((x, count + n) for n, (edge, x) in enumerate(sites) if edge == number)
        stops = [(0, a), *own, (length, b)]
        parts += [(u, v, y - x, number) for (x, u), (y, v) in zip(stops, stops[1:])]
    return parts, count + np.arange(len(sites))


def _assembled(parts, size, own, between):
    matrix = np.zeros((size, size))
    for a, b, length, _ in parts:
        np.add.at(matrix, ([a, b], [a, b]), own(length))
        np.add.at(matrix, ([a, b], [b, a]), between(length))
    return matrix


def resistance(edges, sites, reach):
    parts, at = cut_at(edges, sites)
    laplacian = _assembled(parts, at[-1] + 1, lambda x: 1 / x, lambda x: -1 / x)
    green = np.linalg.pinv(laplacian, rcond=1e-12, hermitian=True)
    is_joined = (np.eye(len(green)) - green @ laplacian)[np.ix_(at, at)] > 1e-6
    green = green[np.ix_(at, at)]
    return is_joined * np.exp((2 * green - green.diagonal() - green.diagonal()[:, None]) / reach)


def whittle_matern(edges, sites, reach, alpha):
    parts, at = cut_at(edges, sites)
    size = at[-1] + 1
    k = 1 / reach
    ends = np.diag(_assembled(parts, size, lambda _: 1, lambda _: 0).diagonal() == 1)
    precision = _assembled(parts, size, lambda x: k / np.tanh(k * x), lambda x: -k / np.sinh(k * x))
    inverse = np.linalg.inv(precision + k * ends)
    if alpha == 1:
        return 2 * k * inverse[np.ix_(at, at)]
    slope = ends + _assembled(
        parts,
        size,
        lambda x: 1 / np.tanh(k * x) - k * x / np.sinh(k * x) ** 2,
        lambda x: (k * x / np.tanh(k * x) - 1) / np.sinh(k * x),
    )
    return 2 * k * k * (inverse @ slope @ inverse)[np.ix_(at, at)]


def _shares(parts, weights, side):
    totals = np.bincount([part[side] for part in parts], [weights[part[3]] for part in parts])
    return [weights[part[3]] / totals[part[side]] for part in parts]


def tail_up(edges, sites, reach, weights):
    parts, at = cut_at(edges, sites)
    steps = np.zeros((at[-1] + 1,) * 2)
    for (a, b, length, _), q, p in zip(parts, *(_shares(parts, weights, n) for n in (0, 1))):
        steps[b, a] += np.sqrt(p * q) * np.exp(-length / reach)
    routes = np.linalg.inv(np.eye(len(steps)) - steps)[np.ix_(at, at)]
    return routes + routes.T - np.eye(len(at))


def directed_flow(edges, sites, reach, weights, power):
    parts, at = cut_at(edges, sites)
    steps = np.zeros((at[-1] + 1,) * 2)
    noise = 1.0 - np.isin(np.arange(len(steps)), [part[1] for part in parts])
    for (a, b, length, _), p in zip(parts, _shares(parts, weights, 1)):
        steps[b, a] += p**power * np.exp(-length / reach)
        noise[b] += p ** (2 * power) * (1 - np.exp(-2 * length / reach))
    routes = np.linalg.inv(np.eye(len(steps)) - steps)[at]
    return routes * noise @ routes.T


def spherical_tail_down(edges, sites, reach):
    parts, at = cut_at(edges, sites)
    below = {a: (b, length) for a, b, length, _ in parts}
    ways = []
    for vertex in at:
        way = {vertex: 0.0}
        while vertex in below:
            way[below[vertex][0]] = way[vertex] + below[vertex][1]
            vertex = below[vertex][0]
        ways.append(way)
    matrix = np.zeros((len(at), len(at)))
    for i, j in np.ndindex(matrix.shape):
        junction = next((vertex for vertex in ways[i] if vertex in ways[j]), None)
        if junction is not None:
            a, b = sorted([ways[i][junction] / reach, ways[j][junction] / reach])
            matrix[i, j] = (1 - 1.5 * a + 0.5 * b) * (1 - b) ** 2 * (b < 1)
    return matrix
