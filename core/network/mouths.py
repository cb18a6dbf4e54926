"""Mouths that are no single dead end: where arms meet, in a delta, and in the middle of a line."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph

from ..base.arrays import Array
from .edges import Cuts, EdgeGraph
from .graph import least_by_key
from .rivers import Shares, gathered, in_cycles, steps_down
from .snapping import Snapped

# The cosine between an arm and the others' mean bearing, below which it carries their water on.
STRAIGHT_ON = -0.7
# The same between an arm of a delta and the water that comes to its fork.
FORWARD = -0.3
# An outlet is meant for an end of its edge within so many metres and this share of the edge.
NEAR_AN_END = 50.0
NEAR_AN_END_SHARE = 0.1


def shared_mouths(graph: EdgeGraph, weights: Array) -> Array:
    """The vertices at which several arms end, and to which all of their piece is drawn.

    A last line that is drawn backwards looks the same, but shows itself by its weight or bearing.
    """
    sinks = np.setdiff1d(graph.heads, graph.tails)
    pieces = graph.pieces[sinks]
    is_only = np.bincount(pieces, minlength=1)[pieces] == 1
    is_only &= ~np.isin(pieces, graph.pieces[graph.tails[in_cycles(graph)]])
    sinks = sinks[is_only & (graph.degrees[sinks] > 1)]
    return np.setdiff1d(sinks, graph.heads[_may_lead_out(graph, weights)])


def _may_lead_out(graph: EdgeGraph, weights: Array) -> Array:
    """Whether each edge, if its head is a sink, may be the way on to a dead end."""
    has_one_spring = _above(graph, graph.degrees == 1)[graph.tails] < 1.5
    is_confluence = graph.degrees[graph.heads] > 2
    bearings = graph.bearings(np.inf)[len(graph) :] @ (1, 1j)
    others = _sums(graph, graph.heads, bearings)[graph.heads] - bearings
    goes_on = is_confluence & (_cosines(bearings, others) < STRAIGHT_ON)
    own = np.nan_to_num(weights)
    at_head = _sums(graph, graph.heads, own)[graph.heads]
    takes_all = is_confluence & (2 * own >= at_head)
    # An arm cannot be heavier farther up.
    runs = graph.runs()
    heaviest = np.zeros(len(graph.degrees))
    np.maximum.at(heaviest, graph.heads, own)
    grows = own[least_by_key(runs, -own)][runs] > heaviest[graph.heads]
    return has_one_spring & np.where(at_head > 0, takes_all | grows, goes_on)


def delta_mouths(graph: EdgeGraph) -> Array:
    """The ends of pieces that are drawn to gather all their water, and then to fan out.

    A tributary that is drawn backwards also makes a second end, but it misses some of the water,
    or it leaves against the current.
    """
    count = len(graph.degrees)
    pieces = graph.pieces
    sinks = np.setdiff1d(graph.heads, graph.tails)
    springs = np.bincount(np.setdiff1d(graph.tails, graph.heads), minlength=count)
    ends = np.bincount(pieces[sinks], minlength=pieces.max() + 1)
    water = np.bincount(pieces, springs)
    may_be_delta = (ends > 1) & (water > ends)
    may_be_delta[pieces[graph.tails[in_cycles(graph)]]] = False
    necks = np.flatnonzero(may_be_delta[pieces] & (_above(graph, springs) > water[pieces] - 1e-6))
    if not len(necks):
        return necks
    down = steps_down(graph, np.ones(len(graph))).T
    is_below = np.isfinite(csgraph.dijkstra(down, indices=necks, min_only=True))
    outward, inward = np.split(graph.bearings(np.inf) @ (1, 1j), 2)
    is_arm = is_below[graph.tails] & (np.bincount(graph.tails)[graph.tails] > 1)
    turns_back = _cosines(outward, _sums(graph, graph.heads, inward)[graph.tails]) > FORWARD
    may_be_delta[pieces[graph.tails[is_arm & turns_back]]] = False
    may_be_delta[pieces[sinks[~is_below[sinks]]]] = False
    return sinks[may_be_delta[pieces[sinks]]]


def with_mouths(graph: EdgeGraph, places: Snapped) -> tuple[EdgeGraph, Array]:
    """The graph with a vertex at each of these places, and the distinct vertices."""
    lengths = graph.lengths[places.edges]
    slack = places.gaps + np.minimum(NEAR_AN_END, NEAR_AN_END_SHARE * lengths)
    is_inner = np.minimum(places.along, lengths - places.along) > slack
    ends = np.where(
        2 * places.along < lengths, graph.tails[places.edges], graph.heads[places.edges]
    )
    inner = np.unique(np.column_stack([places.edges, places.along / lengths])[is_inner], axis=0)
    new = len(graph.degrees) + np.arange(len(inner))
    if len(inner):
        graph = _cut_at(graph, inner[:, 0].astype(np.intp), inner[:, 1], new)
    return graph, np.union1d(ends[~is_inner], new)


def _cut_at(graph: EdgeGraph, cut: Array, shares: Array, new: Array) -> EdgeGraph:
    """With new vertices at shares of the way along edges, which come in ascending order."""
    every = np.arange(len(graph))
    edges = np.insert(every, cut, cut)
    starts = np.insert(np.zeros(len(graph)), cut + 1, shares)
    stops = np.insert(np.ones(len(graph)), cut, shares)
    shapes = graph.shapes(Cuts(edges, starts, stops))
    tails = np.insert(graph.tails, cut + 1, new)
    heads = np.insert(graph.heads, cut, new)
    parts = EdgeGraph.drawn(shapes, graph.rows[edges], tails, heads)
    parts = parts.with_lengths(graph.lengths[edges] * (stops - starts))
    return replace(parts, is_one_way=graph.is_one_way[edges])


def _above(graph: EdgeGraph, springs: Array) -> Array:
    """How many springs' water comes to each vertex as drawn. None passes a directed circle."""
    is_open = ~in_cycles(graph) & (graph.tails != graph.heads)
    return gathered(graph, Shares.equal(graph).of_outflow * is_open, springs.astype(float))


def _sums(graph: EdgeGraph, vertices: Array, values: Array) -> Array:
    sums = np.zeros(len(graph.degrees), dtype=values.dtype)
    np.add.at(sums, vertices, values)
    return sums


def _cosines(first: Array, second: Array) -> Array:
    """Between bearings that are complex numbers."""
    return np.cos(np.angle(first * second.conj()))
