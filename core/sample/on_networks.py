"""Simulated values on the town's networks: traffic on its streets, and a river's temperature."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..covariance.kernel import Covariance, Sum
from ..covariance.on_edges import EdgeTerm, LinearNetwork
from ..covariance.sites import Sites
from ..covariance.terms.resistance import Resistance
from ..covariance.terms.same_road import SameRoad
from ..covariance.terms.tail_up import TailUp
from ..network.edges import EdgeGraph
from ..network.joining import join_lines
from ..network.rivers import Shares
from .layout import TOWN, Layer

COUNTS = 300
TRAFFIC_COVARIANCE = {
    "resistance_sill": 0.15,
    "resistance_range": 1500.0,
    "same_road_sill": 0.35,
    "same_road_range": 12_000.0,
    "nugget": 0.02,
}
GAUGES = 120
WATER_COVARIANCE = {
    "resistance_sill": 0.5,
    "resistance_range": 15_000.0,
    "tail_up_sill": 2.0,
    "tail_up_range": 40_000.0,
    "nugget": 0.03,
}
# The river runs south between the two streets that have few bridges.
RIVER_EAST = 5250.0
REACHES = 14
# A tributary forks so many times, and each fork is shorter than its stem by this factor.
FORKS = 2
FORK_FACTOR = 0.6
POINTS_IN_A_REACH = 6


def traffic_counts(rng: np.random.Generator, roads: Layer) -> Layer:
    """Vehicles a day on some streets: more on the main roads, and alike along each road."""
    ways = LinearNetwork(_graph(roads))
    sites, field = _field(rng, [Resistance(ways), SameRoad(ways)], TRAFFIC_COVARIANCE, COUNTS)
    speeds = np.array(roads.columns["speed_kmh"])[ways.graph.rows[sites["edge"]]]
    vehicles = np.exp(6.7 + 0.04 * speeds + field).round(-1).astype(int)
    return Layer("points", sites["xy"], {"vehicles": vehicles})


def river(rng: np.random.Generator) -> Layer:
    """A main stream, with a forking tributary from each side in turn. All is drawn downstream."""
    north = np.linspace(TOWN.top, TOWN.bottom, REACHES + 1)
    stem = np.column_stack([RIVER_EAST + rng.uniform(-60, 60, len(north)), north]).round(1)
    lines = [_reach(rng, upper, lower) for upper, lower in zip(stem, stem[1:])]
    for number, mouth in enumerate(stem[2:-1], start=2):
        angle = np.radians(20 if number % 2 else 160)
        lines += _tributary(rng, mouth, angle, rng.uniform(1300, 2000), FORKS)
    names = ["main"] * REACHES + ["tributary"] * (len(lines) - REACHES)
    return Layer("lines", lines, {"stream": names})


def gauges(rng: np.random.Generator, streams: Layer) -> Layer:
    """Summer temperatures in °C, which the water carries downstream and mixes."""
    graph = _graph(streams)
    ways = LinearNetwork(graph, Shares.of(graph, np.full(len(graph), np.nan)))
    sites, field = _field(rng, [Resistance(ways), TailUp(ways)], WATER_COVARIANCE, GAUGES)
    return Layer("points", sites["xy"], {"temperature": (17 + field).round(2)})


def _graph(lines: Layer) -> EdgeGraph:
    return EdgeGraph.joined(join_lines(lines.shapes, tolerance=0.0), np.arange(len(lines.shapes)))


def _field(
    rng: np.random.Generator, terms: list[EdgeTerm], values: dict[str, float], count: int
) -> tuple[Sites, Array]:
    """Random sites away from the junctions, and one draw of the terms' sum there."""
    graph = terms[0].network.graph
    edges = rng.integers(len(graph), size=count)
    shares = rng.uniform(0.15, 0.85, count)
    xy = graph.places(edges, shares).round(1)
    sites = Sites({"xy": xy, "edge": edges, "along": shares * graph.lengths[edges]})
    matrix = Covariance(Sum(tuple(term.kernel() for term in terms))).matrix(sites, values)
    return sites, np.linalg.cholesky(matrix) @ rng.standard_normal(count)


def _tributary(
    rng: np.random.Generator, mouth: Array, angle: float, length: float, forks: int
) -> list[Array]:
    head = (mouth + length * np.array([np.cos(angle), np.sin(angle)])).round(1)
    lines = [_reach(rng, head, mouth)]
    for side in (-1, 1) if forks else ():
        turn = side * rng.uniform(0.25, 0.45)
        lines += _tributary(rng, head, angle + turn, FORK_FACTOR * length, forks - 1)
    return lines


def _reach(rng: np.random.Generator, upper: Array, lower: Array) -> Array:
    line = np.linspace(upper, lower, POINTS_IN_A_REACH)
    line[1:-1] += rng.normal(0, 0.02 * np.hypot(*(lower - upper)), (POINTS_IN_A_REACH - 2, 2))
    return line.round(1)
