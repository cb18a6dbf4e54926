"""Geographical weights: how much each observation counts at each target."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.storage import saved
from ...covariance.links import Links
from ...covariance.network import locate
from ...covariance.sites import Pairs, Sites
from ...engine.neighbours import nearby_order

PAIRS_IN_A_CHUNK = 300_000
# mgwr widens an adaptive bandwidth by this, so that the last neighbour keeps a trace of weight.
LAST_NEIGHBOUR = 1.0000001


@saved("bandwidth")
@dataclass(frozen=True)
class Bandwidth:
    size: float
    """δd in metres, or the number of neighbours, the target's own observation included."""
    pace: float = 0.0
    """φ, the metres that a unit of time counts as. With a fixed size, δt = δd/φ."""

    @property
    def in_time(self) -> float:
        return self.size / self.pace if self.pace else math.inf


class Weights(NamedTuple):
    columns: Array
    """The observations that count at all."""
    matrix: Array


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
        if self.links is None:
            return sites
        located = locate(self.links.graph, sites["xy"])
        return sites.adding(node=located["cell"], gap=located["radius"])

    def chunks(
        self, targets: Sites, observations: int, pairs: int = PAIRS_IN_A_CHUNK
    ) -> list[Array]:
        """Compact groups of targets, so that most observations are far from a whole group."""
        return nearby_order(targets["xy"], max(8, pairs // observations))

    def each(
        self, targets: Sites, sites: Sites, bandwidths: Sequence[Bandwidth], least: float
    ) -> Iterator[Weights]:
        """For each bandwidth, without the observations whose weights are all below ``least``."""
        pairs = Pairs.grid(targets, sites)
        squares = self._distances(pairs) ** 2
        nearest = squares.min(axis=0)
        order = np.argsort(nearest)
        squares = squares.take(order, axis=1)
        nearest = nearest[order]
        lags = (
            pairs.distance("time").take(order, axis=1) ** 2
            if any(b.pace for b in bandwidths)
            else None
        )
        reach = 1.0 if self.is_bisquare else -math.log(least)
        ranked_pace = None
        ranked = squares
        for bandwidth in bandwidths:
            widths = np.array([[min(bandwidth.size, 1e150) ** 2]])
            if self.is_adaptive:
                if bandwidth.pace != ranked_pace:
                    ranks = [
                        int(each.size) - 1 for each in bandwidths if each.pace == bandwidth.pace
                    ]
                    whole = squares if lags is None else squares + bandwidth.pace**2 * lags
                    ranked_pace = bandwidth.pace
                    ranked = _ranked(whole, ranks)
                widths = ranked[:, [int(bandwidth.size) - 1]] * (
                    LAST_NEIGHBOUR**2 if self.is_bisquare else 2.0
                )
                widths = np.clip(widths, 1e-30, 1e300)
            count = np.searchsorted(nearest, reach * widths.max(), "right")
            near = (
                squares[:, :count]
                if lags is None
                else squares[:, :count] + bandwidth.pace**2 * lags[:, :count]
            )
            yield Weights(order[:count], self._kernel(near * (-1 / widths)))

    def _kernel(self, negative_squares: Array) -> Array:
        values = negative_squares
        if self.is_bisquare:
            values += 1
            return np.square(np.maximum(values, 0, out=values), out=values)
        return np.exp(np.maximum(values, -700, out=values), out=values)

    def _distances(self, pairs: Pairs) -> Array:
        if self.links is None:
            return pairs.distance("xy")
        nodes = pairs.column("node")
        gaps = pairs.column("gap")
        return np.where(
            nodes[0] == nodes[1],
            pairs.distance("xy"),
            gaps[0] + gaps[1] + self.links.between(*nodes),
        )


def _ranked(squares: Array, ranks: list[int]) -> Array:
    """Rows in which each of these ranks holds its sorted value."""
    if len(ranks) == 1:
        return np.partition(squares, ranks[0], axis=1)
    return np.sort(np.partition(squares, max(ranks), axis=1)[:, : max(ranks) + 1], axis=1)
