"""Strokes: the roads that one follows by going straight on at every junction."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.storage import saved
from .edges import EdgeGraph
from .graph import ragged

# An end's heading is taken over so many metres.
HEADING_REACH = 30.0
MAX_TURN = math.radians(45)
# Lines were drawn with the traffic if this share of the junctions can be entered and left.
PASSABLE_SHARE = 0.95
_LOOSE = -1


@saved("strokes")
@dataclass(frozen=True, eq=False)
class Strokes:
    """Paths and rings that hold each edge once. Every array is by edge."""

    numbers: Array
    offsets: Array
    """The metres along the stroke at which the edge's tail lies."""
    signs: Array
    """1 where the edge runs with its stroke, and −1 where against it."""
    rings: Array
    """The length of its stroke if that is a ring, else infinity."""

    @classmethod
    def of(cls, graph: EdgeGraph) -> Strokes:
        count = len(graph)
        partners = _partners(graph)
        lengths = graph.lengths.tolist()
        numbers = [_LOOSE] * count
        offsets = [0.0] * count
        signs = [1] * count
        rings: list[float] = []
        # Paths are walked from their loose ends first, so whatever is left lies on rings.
        loose = [end for end, partner in enumerate(partners) if partner == _LOOSE]
        for end in [*loose, *range(count)]:
            if numbers[end % count] != _LOOSE:
                continue
            walked = 0.0
            while end != _LOOSE and numbers[end % count] == _LOOSE:
                edge = end % count
                numbers[edge] = len(rings)
                signs[edge] = 1 if end < count else -1
                offsets[edge] = walked if end < count else walked + lengths[edge]
                walked += lengths[edge]
                end = partners[(end + count) % (2 * count)]
            rings.append(math.inf if end == _LOOSE else walked)
        return cls(np.array(numbers), np.array(offsets), np.array(signs), np.array(rings)[numbers])

    def positions(self, edges: Array, along: Array) -> Array:
        """The metres along their strokes of places on these edges."""
        return self.offsets[edges] + self.signs[edges] * along


def _partners(graph: EdgeGraph) -> list[int]:
    """For each end, the one by which its road goes on: least turn first."""
    count = len(graph)
    order = np.argsort(graph.ends, kind="stable")
    vertex, position = ragged(graph.degrees)
    own, step = ragged(graph.degrees[vertex] - position - 1)
    first = order[own]
    second = order[own + step + 1]
    bearings = graph.bearings(HEADING_REACH)
    straightness = -(bearings[first] * bearings[second]).sum(axis=1)
    is_possible = (straightness > math.cos(MAX_TURN)) | (graph.degrees[vertex[own]] == 2)
    is_head_on = (first < count) == (second < count)
    is_possible &= ~(
        is_head_on & graph.is_one_way[first % count] & graph.is_one_way[second % count]
    )
    # Two carriageways may be drawn so close that the angle cannot tell which goes on as which.
    is_unlikely = is_head_on & _is_drawn_with_traffic(graph)
    ranked = np.lexsort((-straightness.round(9), is_unlikely))
    ranked = ranked[is_possible[ranked]]
    partners = [_LOOSE] * (2 * count)
    for one, other in zip(first[ranked].tolist(), second[ranked].tolist()):
        if partners[one] == partners[other] == _LOOSE:
            partners[one] = other
            partners[other] = one
    return partners


def _is_drawn_with_traffic(graph: EdgeGraph) -> bool:
    outflows = np.bincount(graph.tails, minlength=len(graph.degrees))
    is_passable = (outflows > 0) & (outflows < graph.degrees)
    is_declared = graph.is_one_way.any()
    return not is_declared and is_passable.sum() >= PASSABLE_SHARE * (graph.degrees > 1).sum()
