"""Rivers: which way each edge flows, and what share of the water it carries."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve

from ..base.arrays import Array
from ..base.storage import saved
from .edges import EdgeGraph
from .graph import adjacency

# A river has at least so many dead ends for each loop. Streets have about as many loops as ends.
ENDS_FOR_A_LOOP = 3
# What any vertex adds to the water, where a spring adds 1.
_SEEPAGE = 1e-3


@saved("flow_shares")
@dataclass(frozen=True, eq=False)
class Shares:
    """Of each edge in the water that meets at its head, and in that which leaves its tail."""

    of_inflow: Array
    of_outflow: Array

    @classmethod
    def equal(cls, graph: EdgeGraph) -> Shares:
        ones = np.ones(len(graph))
        return cls(_shares(ones, graph.heads, ones), _shares(ones, graph.tails, ones))

    @classmethod
    def of(cls, graph: EdgeGraph, weights: Array) -> Shares:
        """In proportion to the weights. Where one is NaN, the length of stream above decides."""
        of_outflow = _shares(weights, graph.tails, cls.equal(graph).of_outflow)
        # A ring that leaves a vertex and comes back to it passes no water on.
        is_open = graph.tails != graph.heads
        own = np.bincount(graph.heads, graph.lengths, len(graph.degrees))
        above = gathered(graph, of_outflow * is_open, own)
        upstream = graph.lengths + of_outflow * above[graph.tails]
        by_length = _shares(upstream, graph.heads, upstream)
        return cls(_shares(weights, graph.heads, by_length), of_outflow)


def gathered(graph: EdgeGraph, shares: Array, own: Array) -> Array:
    """At each vertex its ``own`` amount and all from above, of which each edge takes a share."""
    passed = sparse.identity(len(graph.degrees)) - steps_down(graph, shares)
    return np.atleast_1d(spsolve(passed.tocsc(), own))


def loops_and_ends(graph: EdgeGraph) -> tuple[int, int]:
    """Of the piece with the most vertices. Scraps of roads would pass for trees."""
    degrees = graph.degrees[graph.pieces == np.bincount(graph.pieces).argmax()]
    return int(degrees.sum()) // 2 - len(degrees) + 1, int((degrees == 1).sum())


def looks_like_river(graph: EdgeGraph) -> bool:
    """Whether it branches like a tree, with at most a few islands."""
    loops, ends = loops_and_ends(graph)
    if ENDS_FOR_A_LOOP * loops <= ends:
        return True
    # A braided river has more loops, but may show itself by being drawn to one mouth.
    mouths = np.setdiff1d(graph.heads, graph.tails)
    drains = len(mouths) == graph.pieces.max() + 1 and (graph.degrees[mouths] == 1).all()
    return bool(drains and not in_cycles(graph).any())


def is_braided(graph: EdgeGraph) -> bool:
    """Whether the water divides anywhere."""
    return bool(np.bincount(graph.tails).max() > 1)


def in_cycles(graph: EdgeGraph) -> Array:
    """Whether each edge lies on a directed cycle through other vertices."""
    steps = steps_down(graph, np.ones(len(graph)))
    labels = csgraph.connected_components(steps, connection="strong")[1]
    return (labels[graph.tails] == labels[graph.heads]) & (graph.tails != graph.heads)


def running_upstream(graph: EdgeGraph, outlets: Array) -> Array:
    """Whether each edge must be turned to lead to the ``outlets``, of which each piece has some.

    A piece that is drawn wholly towards them, or wholly away, keeps the course of its braids.
    """
    is_upstream = _against_the_current(graph, outlets)
    piece = graph.pieces[graph.tails]
    circling = piece[in_cycles(graph)]
    for leaving, answer in ((graph.heads, True), (graph.tails, False)):
        is_sink = np.ones(len(graph.degrees), dtype=bool)
        is_sink[leaving] = False
        is_sink[outlets] ^= True
        is_sound = ~np.isin(piece, np.append(graph.pieces[is_sink], circling))
        is_upstream[is_sound] = answer
    return is_upstream


def to_outlet(graph: EdgeGraph) -> Array:
    """The metres from each vertex down to its outlet, on a river without braids."""
    passed = sparse.identity(len(graph.degrees)) - steps_down(graph, np.ones(len(graph))).T
    return spsolve(passed.tocsc(), np.bincount(graph.tails, graph.lengths, len(graph.degrees)))


def _against_the_current(graph: EdgeGraph, outlets: Array) -> Array:
    """By the level of water that enters at the dead ends and leaves at the outlets.

    The distance to the outlet would not do: it has a summit in the longer arm of every braid.
    """
    around = adjacency(len(graph.degrees), graph.tails, graph.heads)
    laplacian = sparse.diags(np.asarray(around.sum(axis=1)).ravel()) - around
    inner = np.setdiff1d(np.arange(len(graph.degrees)), outlets)
    levels = np.zeros(len(graph.degrees))
    if len(inner):
        springs = np.where(graph.degrees[inner] == 1, 1.0, _SEEPAGE)
        levels[inner] = spsolve(laplacian.tocsr()[inner][:, inner].tocsc(), springs)
    # Ranks have no ties, so no cycle can arise.
    ranks = np.argsort(np.argsort(levels, kind="stable"))
    return ranks[graph.tails] < ranks[graph.heads]


def steps_down(graph: EdgeGraph, values: Array) -> Any:
    """The matrix with each edge's value in the row of its head and the column of its tail."""
    count = len(graph.degrees)
    return sparse.csr_matrix((values, (graph.heads, graph.tails)), (count, count))


def _shares(weights: Array, vertices: Array, otherwise: Array) -> Array:
    totals = np.bincount(vertices, weights)[vertices]
    return np.divide(weights, totals, out=otherwise.copy(), where=np.nan_to_num(totals) > 0)
