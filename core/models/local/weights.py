"""Geographical weights: how much each observation counts at each target."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ...base.arrays import Array
from ...base.storage import saved
from ...covariance.links import Links
from ...covariance.network import locate
from ...covariance.sites import Pairs, Sites
from ...engine.neighbours import nearby_order

PAIRS_IN_A_CHUNK = 600_000
# mgwr widens an adaptive bandwidth by this, so that the last neighbour keeps a trace of weight.
LAST_NEIGHBOUR = 1.0000001
_LEAST_TARGETS_IN_A_CHUNK = 8
# An infinite bandwidth is taken as this, whose square is still finite.
_WIDEST = 1e150
# Limits of an adaptive δ², which is zero where the last neighbour lies at the target.
_SQUARED_WIDTH_LIMITS = (1e-30, 1e300)
# Below this the exponential soon gives subnormal numbers, which are slow.
_LEAST_EXPONENT = -700


@saved("bandwidth")
@dataclass(frozen=True)
class Bandwidth:
    """How far the weights reach, in space and in time."""

    size: float
    """δd in metres, or the number of neighbours, the target's own observation included."""
    pace: float = 0.0
    """φ, the metres that a unit of time counts as. With a fixed size, δt = δd/φ."""

    @property
    def in_time(self) -> float:
        """δt in units of time, for a size in metres. Infinite if time does not count."""
        return self.size / self.pace if self.pace else math.inf


class Weights(NamedTuple):
    """The weights of some targets at one bandwidth."""

    columns: Array
    """(k,): the observations that count at all."""
    matrix: Array
    """(targets, k)"""


@saved("weighting")
@dataclass(frozen=True)
class Weighting:
    """exp(−u²), or (1 − u²)² up to u = 1, where u² = (d² + φ²t²)/δ².

    An adaptive δ is the distance to the last neighbour; for the Gaussian √2 times that, as in GWR4.
    """

    is_bisquare: bool = False
    is_adaptive: bool = False
    links: Links | None = None
    """With these, d runs to the nearest node, along the links, and on from the other node."""

    def placed(self, sites: Sites) -> Sites:
        """The sites with what network distances need: the nearest node, and the metres to it."""
        if self.links is None:
            return sites
        located = locate(self.links.graph, sites["xy"])
        return sites.adding(node=located["cell"], gap=located["radius"])

    def chunks(
        self, targets: Sites, observations: int, pairs: int = PAIRS_IN_A_CHUNK
    ) -> list[Array]:
        """Compact groups of targets, so that most observations are far from a whole group."""
        return nearby_order(targets["xy"], max(_LEAST_TARGETS_IN_A_CHUNK, pairs // observations))

    def each(
        self, targets: Sites, sites: Sites, bandwidths: Sequence[Bandwidth], least: float
    ) -> Iterator[Weights]:
        """For each bandwidth, without the observations whose weights are all below ``least``.

        Each one's matrix overwrites the one before.
        """
        # The u² beyond which a weight is zero, or below ``least``.
        reach = 1.0 if self.is_bisquare else -math.log(least)
        rows = self._within_reach(targets, sites, bandwidths, reach)
        pairs = Pairs(targets, np.arange(len(targets))[:, None], sites, rows[None, :])
        squares = self._distances(pairs) ** 2
        # Sorted by distance to the nearest target, those that count are always the first few.
        nearest = squares.min(axis=0)
        order = np.argsort(nearest)
        squares = squares.take(order, axis=1)
        nearest = nearest[order]
        lags = None
        if any(bandwidth.pace for bandwidth in bandwidths):
            lags = pairs.distance("time").take(order, axis=1) ** 2
        order = rows[order]
        ranked_pace = None
        ranked = squares
        room = np.empty(squares.size)
        for bandwidth in bandwidths:
            pace = bandwidth.pace
            if self.is_adaptive:
                if pace != ranked_pace:
                    ranks = [int(each.size) - 1 for each in bandwidths if each.pace == pace]
                    ranked = _ranked(_in_space_time(squares, lags, pace), ranks)
                    ranked_pace = pace
                squared_widths = ranked[:, [int(bandwidth.size) - 1]] * self._widening
                squared_widths = np.clip(squared_widths, *_SQUARED_WIDTH_LIMITS)
            else:
                squared_widths = np.array([[min(bandwidth.size, _WIDEST) ** 2]])
            count = np.searchsorted(nearest, reach * squared_widths.max(), side="right")
            near = _in_space_time(squares, lags, pace, count)
            matrix = room[: near.size].reshape(near.shape)
            np.multiply(near, -1 / squared_widths, out=matrix)
            yield Weights(order[:count], self._kernel(matrix))

    @property
    def _widening(self) -> float:
        """An adaptive δ² is this times the squared distance to the last neighbour."""
        return LAST_NEIGHBOUR**2 if self.is_bisquare else 2.0

    def _within_reach(
        self, targets: Sites, sites: Sites, bandwidths: Sequence[Bandwidth], reach: float
    ) -> Array:
        """Rows of the sites that may count at some target, as seen from the targets' middle."""
        if self.links is not None or (self.is_adaptive and any(each.pace for each in bandwidths)):
            return np.arange(len(sites))
        middle = targets["xy"].mean(axis=0, keepdims=True)
        radius = cdist(middle, targets["xy"]).max()
        distances = cdist(middle, sites["xy"])[0]
        width = max(each.size for each in bandwidths)
        if self.is_adaptive:
            last = int(width) - 1
            width = (np.partition(distances, last)[last] + radius) * self._widening**0.5
        # A hair more, for rounding.
        return np.flatnonzero(distances <= 1.000001 * (radius + reach**0.5 * width))

    def _kernel(self, negative_squares: Array) -> Array:
        """The weights from −u², which they overwrite."""
        values = negative_squares
        # numpy compares faster with a row than with a number.
        zeros = np.zeros(values.shape[1])
        if self.is_bisquare:
            values += 1
            return np.square(np.maximum(values, zeros, out=values), out=values)
        return np.exp(np.maximum(values, zeros + _LEAST_EXPONENT, out=values), out=values)

    def _distances(self, pairs: Pairs) -> Array:
        if self.links is None:
            return pairs.distance("xy")
        first_node, second_node = pairs.column("node")
        first_gap, second_gap = pairs.column("gap")
        by_links = first_gap + second_gap + self.links.between(first_node, second_node)
        return np.where(first_node == second_node, pairs.distance("xy"), by_links)


def _in_space_time(
    squares: Array, lags: Array | None, pace: float, count: int | None = None
) -> Array:
    """d² + φ²t², from d² and t², for the first ``count`` observations or for all."""
    if lags is None:
        return squares[:, :count]
    return squares[:, :count] + pace**2 * lags[:, :count]


def _ranked(squares: Array, ranks: list[int]) -> Array:
    """Rows in which each of these ranks holds its sorted value."""
    ranked = squares.copy()
    stop = None
    for rank in sorted(set(ranks), reverse=True):
        ranked[:, :stop].partition(rank, axis=1)
        stop = rank
    return ranked
