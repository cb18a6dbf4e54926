"""Where a river leaves its network, told from the drawing alone."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..base.arrays import Array
from .edges import EdgeGraph
from .forest import Forest
from .graph import least_by_key

# The log odds that a branch is a confluence's outflow, for each unit by which it points away from
# the other branches.
ANGLE_WEIGHT = 1.5
# The log odds against an outlet that is no dead end, and for a river drawn downstream.
INNER_PENALTY = 3.0
DOWNSTREAM_BONUS = 0.5
# Both parameters of the beta distribution of the share of lines drawn upstream: mostly all or none.
_HABIT = 0.2


def likeliest_outlets(graph: EdgeGraph) -> Array:
    """A vertex in each piece.

    Two things speak for a vertex: that the lines are drawn all towards it or all away from it, and
    that the forks open away from it, as tributaries join at a sharp angle.
    """
    count = len(graph.degrees)
    forest = Forest.of(count, graph.tails, graph.heads)
    children, own_end, parents_end = _branches(graph, forest)
    pieces = graph.pieces
    # Moving the outlet from a vertex to its child turns one edge, and changes two outflows.
    is_drawn_to_parent = own_end < len(graph)
    turns = np.zeros(count)
    turns[children] = np.where(is_drawn_to_parent, 1, -1)
    wrong_at_root = np.bincount(pieces[children], ~is_drawn_to_parent, pieces.max() + 1)
    wrong = wrong_at_root[pieces] + forest.sums_from_root(turns)
    right = np.bincount(pieces)[pieces] - 1 - wrong
    outflow = _outflow_odds(graph)
    gains = np.zeros(count)
    gains[children] = outflow[parents_end] - outflow[own_end]
    score = forest.sums_from_root(gains) + special.betaln(wrong + _HABIT, right + _HABIT)
    score -= INNER_PENALTY * (graph.degrees > 1)
    # A piece too plain to tell its two ends apart was probably drawn like the larger ones.
    best = least_by_key(pieces, -score - DOWNSTREAM_BONUS * np.sign(right - wrong))
    habit = 1 if (right - wrong)[best].sum() >= 0 else -1
    return least_by_key(pieces, -score - habit * DOWNSTREAM_BONUS * np.sign(right - wrong))


def largest_ends(graph: EdgeGraph, weights: Array) -> Array:
    """The dead ends whose edges weigh as much as any in their piece, where there is one such."""
    pieces = graph.pieces[graph.ends]
    own = np.tile(np.nan_to_num(weights), 2)
    heaviest = own[least_by_key(pieces, -own)]
    ends = graph.ends[(own == heaviest[pieces]) & (graph.degrees[graph.ends] == 1)]
    return ends[np.bincount(graph.pieces[ends])[graph.pieces[ends]] == 1]


def _branches(graph: EdgeGraph, forest: Forest) -> tuple[Array, Array, Array]:
    """The vertices that have a parent; and their own end and the parent's of an edge between."""
    others = np.roll(graph.ends, len(graph))
    upward = np.flatnonzero(forest.parents[graph.ends] == others)
    children, firsts = np.unique(graph.ends[upward], return_index=True)
    return children, upward[firsts], (upward[firsts] + len(graph)) % len(graph.ends)


def _outflow_odds(graph: EdgeGraph) -> Array:
    """For each end, the log odds that water leaves its vertex by it."""
    bearings = graph.bearings(np.inf)
    sums = np.column_stack([np.bincount(graph.ends, axis) for axis in bearings.T])
    apart = 1 - (bearings * sums[graph.ends]).sum(axis=1)
    means = np.bincount(graph.ends, apart) / graph.degrees
    return ANGLE_WEIGHT * (apart - means[graph.ends])
