"""A tree through each piece of a graph."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from ..base.arrays import Array
from .graph import adjacency, components


class Forest(NamedTuple):
    """The trees hang from one further vertex, whose number is the count of the others."""

    order: Array
    """The vertices, each after its parent."""
    parents: Array

    @classmethod
    def of(cls, count: int, first: Array, second: Array) -> Forest:
        """Of ``count`` vertices that are joined in pairs."""
        roots = np.unique(components(count, first, second), return_index=True)[1]
        tops = np.full(len(roots), count)
        around = adjacency(count + 1, np.append(first, tops), np.append(second, roots))
        order, parents = csgraph.breadth_first_order(around, count)
        return cls(order[1:].astype(np.intp), parents[:count].astype(np.intp))

    def sums_from_root(self, steps: Array) -> Array:
        """For each vertex, the sum of ``steps`` over itself and its ancestors."""
        sums = [*steps.tolist(), 0]
        for vertex, parent in zip(self.order.tolist(), self.parents[self.order].tolist()):
            sums[vertex] += sums[parent]
        return np.array(sums[:-1])

    def sums_from_leaves(self, steps: Array) -> Array:
        """For each vertex, the sum of ``steps`` over itself and its descendants."""
        sums = [*steps.tolist(), 0]
        upwards = self.order[::-1]
        for vertex, parent in zip(upwards.tolist(), self.parents[upwards].tolist()):
            sums[parent] += sums[vertex]
        return np.array(sums[:-1])

    def ranks(self) -> Array:
        """A depth-first numbering that visits the largest branch last.

        Few vertices below any number then have children above it: at most log₂ of their count.
        """
        sizes = self.sums_from_leaves(np.ones(len(self.order), dtype=np.int64))
        siblings = np.lexsort((sizes, self.parents))
        before = np.cumsum(sizes[siblings]) - sizes[siblings]
        eldest = np.searchsorted(self.parents[siblings], self.parents[siblings])
        steps = np.empty(len(sizes), dtype=np.int64)
        steps[siblings] = 1 + before - before[eldest]
        return self.sums_from_root(steps)
