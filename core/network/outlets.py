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
ANGLE_WEIGHT = 3.0
# The log odds against an outlet that is no dead end, and for a river drawn downstream.
INNER_PENALTY = 3.0
DOWNSTREAM_BONUS = 0.5
# The length of the mean of a tip's bearings. Two arms then meet at 120° or less.
TIP_SHARPNESS = 0.5
# Both parameters of the beta distribution of the share of lines drawn upstream: often 0 or 1.
_HABIT = 0.2


def likeliest_outlets(graph: EdgeGraph) -> Array:
    """A vertex in each piece.

    Two things speak for a vertex: that the lines are drawn all towards it or all away from it, and
    that the forks open away from it, as tributaries join at a sharp angle.
    """
    count = len(graph.degrees)
    forest = Forest.of(count, graph.tails, graph.heads)
    branches = _branches(graph, forest)
    children, own_end, parents_end = branches
    pieces = graph.pieces
    # Moving the outlet from a vertex to its child turns one edge, and changes two outflows.
    is_drawn_to_parent = own_end < len(graph)
    turns = np.zeros(count)
    turns[children] = np.where(is_drawn_to_parent, 1, -1)
    wrong_at_root = np.bincount(pieces[children], ~is_drawn_to_parent, pieces.max() + 1)
    wrong = wrong_at_root[pieces] + forest.sums_from_root(turns)
    right = np.bincount(pieces)[pieces] - 1 - wrong
    outflow = _outflow_odds(graph, forest, branches)
    gains = np.zeros(count)
    gains[children] = outflow[parents_end] - outflow[own_end]
    # The lines were drawn by some habit, or else each way at random.
    by_habit = special.betaln(wrong + _HABIT, right + _HABIT) - special.betaln(_HABIT, _HABIT)
    score = forest.sums_from_root(gains) + np.logaddexp(by_habit, -np.log(2) * (wrong + right))
    score -= INNER_PENALTY * ((graph.degrees > 1) & ~_is_tip(graph))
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


def _is_tip(graph: EdgeGraph) -> Array:
    """Whether each vertex is the tip of a V, whose arms are all drawn to it or all from it."""
    sums = [np.bincount(graph.ends, axis) for axis in graph.bearings(np.inf).T]
    arriving = np.bincount(graph.heads, minlength=len(graph.degrees))
    is_alike = (arriving == 0) | (arriving == graph.degrees)
    return is_alike & (np.hypot(*sums) >= TIP_SHARPNESS * graph.degrees)


def _branches(graph: EdgeGraph, forest: Forest) -> tuple[Array, Array, Array]:
    """The vertices that have a parent; and their own end and the parent's of an edge between."""
    others = np.roll(graph.ends, len(graph))
    upward = np.flatnonzero(forest.parents[graph.ends] == others)
    children, firsts = np.unique(graph.ends[upward], return_index=True)
    return children, upward[firsts], (upward[firsts] + len(graph)) % len(graph.ends)


def _outflow_odds(graph: EdgeGraph, forest: Forest, branches: tuple[Array, Array, Array]) -> Array:
    """For each end, the log odds that water leaves its vertex by it.

    Water keeps its momentum, so the outflow points away from the inflows, and most of all from the
    large ones. Meanders hide that nearby, so the bearing of all that lies beyond an end counts too.
    """
    children, own_end, parents_end = branches
    # Places are complex numbers here.
    places = graph.vertex_xy @ (1, 1j)
    others = np.roll(graph.ends, len(graph))
    mass = np.bincount(graph.ends, np.tile(graph.lengths, 2)) / 2
    sides = []
    for own in (mass, mass * places):
        below = forest.sums_from_leaves(own)
        roots = forest.order[: graph.pieces.max() + 1]
        whole = below[roots[np.argsort(graph.pieces[roots])]][graph.pieces]
        beyond = own[others]
        beyond[parents_end] = below[children]
        beyond[own_end] = (whole - below)[children]
        sides.append(beyond)
    far = sides[1] / sides[0] - places[graph.ends]
    bearings = (graph.bearings(np.inf) @ (1, 1j) + far / np.maximum(np.abs(far), 1e-9)) / 2
    flows = np.sqrt(sides[0])

    def of_the_others(values: Array) -> Array:
        return np.bincount(graph.ends, values)[graph.ends] - values

    pulls = of_the_others(flows * bearings.real), of_the_others(flows * bearings.imag)
    apart = -(bearings.real * pulls[0] + bearings.imag * pulls[1])
    apart /= np.maximum(of_the_others(flows), 1e-9)
    means = np.bincount(graph.ends, apart) / graph.degrees
    return ANGLE_WEIGHT * (apart - means[graph.ends])
