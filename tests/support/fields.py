"""Simulated random fields, and models to go with them."""

import numpy as np
from scipy.spatial.distance import cdist

from netkrig.core.covariance.families import Exponential
from netkrig.core.covariance.kernel import Covariance, Mixture, Scaled
from netkrig.core.covariance.links import RESISTANCE, Links
from netkrig.core.covariance.network import NetworkKernel, locate
from netkrig.core.covariance.stationary import Stationary
from netkrig.core.network.stations_graph import StationGraph

HYBRID = {
    "sill": 1.0,
    "nugget": 0.05,
    "range": 700.0,
    "network_share": 0.7,
    "r_link": 4000.0,
    "r_node1": 2500.0,
    "r_node2": 2000.0,
}


def station_graph(xy, network):
    tails, heads, lengths = (np.array(side) for side in zip(*network.edges(data="weight")))
    return StationGraph(xy=xy, node=np.arange(len(xy)), tails=tails, heads=heads, lengths=lengths)


def hybrid_model(graph, metric=RESISTANCE, family=None):
    parts = NetworkKernel(Links(graph, metric)), Stationary(family or Exponential())
    return Covariance(Scaled("sill", Mixture(parts, "network_share")))


def draw(rng, covariance):
    return np.linalg.cholesky(covariance) @ rng.standard_normal(len(covariance))


def hybrid_field(rng, xy, graph, values=HYBRID, metric=RESISTANCE):
    return draw(rng, hybrid_model(graph, metric).matrix(locate(graph, xy), values))


def exponential_field(rng, xy, sill=1.0, range_=2000.0, nugget=0.1):
    return draw(rng, sill * np.exp(-cdist(xy, xy) / range_) + nugget * np.eye(len(xy)))
