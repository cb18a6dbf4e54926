"""Putting places on the right edge, where the nearest one may be the other carriageway."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from .edges import EdgeGraph
from .graph import least_by_key, ragged
from .index import Feet, LinkIndex

UNNAMED = -1
# An edge that runs across or against a place's heading counts as so many metres farther away.
HEADING_PENALTY = 50.0
# In metres. Another road is a rival if it is less than this much farther than the chosen one,
# or less than twice as far, or farther by less than so many times the usual gap.
LEAST_MARGIN = 1.0
USUAL_GAPS = 3.0


class Hints(NamedTuple):
    """What is known of each place besides its coordinates."""

    headings: Array
    """(n, 2): unit vectors, or zeros for none."""
    names: Array
    """The number of the name of its line, or ``UNNAMED``."""
    is_directed: bool = True
    """Off, a heading is that of a line which may have been drawn either way."""

    @classmethod
    def none(cls, count: int) -> Hints:
        return cls(np.zeros((count, 2)), np.full(count, UNNAMED))

    def take(self, rows: Array) -> Hints:
        return Hints(self.headings[rows], self.names[rows], self.is_directed)


class Snapped(NamedTuple):
    """Each place on its edge."""

    edges: Array
    along: Array
    """In metres from the tail; NaN for a place that is out of reach."""
    gaps: Array


class Snapper:
    """``names`` numbers the name of each edge's line; several edges may share one."""

    def __init__(self, graph: EdgeGraph, names: Array) -> None:
        self._graph = graph
        self._names = names
        self._links = graph.links()

    def snap(self, xy: Array, hints: Hints, reach: float) -> Snapped:
        """Put (n, 2) places, which may be NaN, on their lines or on the likeliest ones."""
        edges = np.zeros(len(xy), dtype=np.intp)
        along, gaps = np.full((2, len(xy)), np.nan)
        rows = np.flatnonzero(np.isfinite(xy).all(axis=1))
        rows = rows[self._index.may_reach(xy[rows], reach)]
        if len(rows):
            feet, costs = self._candidates(xy[rows], hints.take(rows), margins=0.0)
            is_near = feet.distances <= reach
            feet = feet.take(is_near)
            feet = feet.take(least_by_key(feet.points, costs[is_near]))
            rows = rows[feet.points]
            edges[rows] = self._links.owners[feet.links]
            along[rows] = self._graph.along(self._links, feet.links, feet.shares)
            gaps[rows] = feet.distances
        return Snapped(edges, along, gaps)

    def doubtful(self, xy: Array, hints: Hints, snapped: Snapped, roads: Array) -> Array:
        """Whether each place on the network might as well lie on another of the edges' roads."""
        margins = np.maximum(snapped.gaps, max(LEAST_MARGIN, USUAL_GAPS * np.median(snapped.gaps)))
        feet, costs = self._candidates(xy, hints, margins)
        least = costs[least_by_key(feet.points, costs)]
        is_rival = costs < (least + margins)[feet.points]
        is_rival &= roads[self._links.owners[feet.links]] != roads[snapped.edges[feet.points]]
        return np.bincount(feet.points[is_rival], minlength=len(xy)) > 0

    @cached_property
    def _index(self) -> LinkIndex:
        return LinkIndex(self._links)

    def _candidates(self, xy: Array, hints: Hints, margins: Array | float) -> tuple[Feet, Array]:
        """The links that each place may lie on, and what speaks against each, in metres."""
        names = self._names[self._links.owners]
        is_named = (hints.names != UNNAMED) & np.isin(hints.names, names)
        by_name = np.argsort(names, kind="stable")
        starts = np.searchsorted(names[by_name], hints.names)
        sizes = np.searchsorted(names[by_name], hints.names, "right") - starts
        points, position = ragged(sizes * is_named)
        named = self._index.feet(xy, points, by_name[starts[points] + position])
        penalty = HEADING_PENALTY if hints.is_directed else LEAST_MARGIN
        slack = margins + penalty * hints.headings.any(axis=1)
        near = self._index.near_the_nearest(xy, slack)
        near = near.take(~is_named[near.points])
        feet = Feet(*(np.concatenate(column) for column in zip(named, near)))
        return feet, feet.distances + penalty * self._misfits(feet, hints)

    def _misfits(self, feet: Feet, hints: Hints) -> Array:
        """From 0 for a link along its place's heading to 1 for one across or against it."""
        links = self._links
        runs = links.xy[links.heads[feet.links]] - links.xy[links.tails[feet.links]]
        cosines = (runs * hints.headings[feet.points]).sum(axis=1) / links.lengths[feet.links]
        is_one_way = self._graph.is_one_way
        if not hints.is_directed:
            # The direction as drawn only breaks a tie between two lines on top of each other.
            return 1 - np.maximum(cosines, -0.999 * cosines)
        if is_one_way.any():
            cosines = np.where(is_one_way[links.owners[feet.links]], cosines, np.abs(cosines))
        return 1 - np.maximum(cosines, 0)
