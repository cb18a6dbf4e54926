"""Kernels that depend on the straight-line distance alone."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.storage import saved
from .families import Family
from .kernel import Kernel, Slopes, Space, Values, add_slopes
from .sites import Pairs, Sites


@saved("stationary")
@dataclass(frozen=True)
class Stationary(Kernel):
    """ρ(h) with h² = Σ (d_k/r_k)². Each axis names a column of the sites and its range.

    One axis makes the usual spatial or temporal kernel; two make the metric space-time one.
    """

    family: Family
    axes: tuple[tuple[str, str], ...] = (("xy", "range"),)

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        steps = [pairs.distance(column) * (1 / values[name]) for column, name in self.axes]
        h = steps[0] if len(steps) == 1 else np.sqrt(sum(step * step for step in steps))
        correlation = self.family.correlation(h)
        slopes: Slopes = {}
        if any(name in wanted for _, name in self.axes):
            decay = self.family.decay(h, correlation)
            for (_, name), step in zip(self.axes, steps):
                if name in wanted:
                    share = 1.0 if len(steps) == 1 else _ratio(step * step, h * h)
                    add_slopes(slopes, {name: decay * (share / values[name])})
        return correlation, slopes

    def spaces(self, values: Values) -> list[Space]:
        def space(sites: Sites) -> Array:
            return np.column_stack([sites[column] / values[name] for column, name in self.axes])

        return [space]


@saved("anisotropic")
@dataclass(frozen=True)
class Anisotropic(Kernel):
    """ρ(h) with the range along the azimuth ``angle``, and ``ratio`` times that range across it.

    The angle is in degrees clockwise from north, as in gstat.
    """

    family: Family
    range: str = "range"
    angle: str = "angle"
    ratio: str = "ratio"

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        east, north = pairs.lag("offset", _offset)
        along, across = self._rotate(east, north, values)
        squares = along * along + across * across
        h = np.sqrt(squares)
        correlation = self.family.correlation(h)
        if not any(name in wanted for name in (self.range, self.angle, self.ratio)):
            return correlation, {}
        decay = self.family.decay(h, correlation)
        ratio = values[self.ratio]
        per_square = _ratio(decay, squares)
        slopes = {
            self.range: decay / values[self.range],
            self.ratio: per_square * across * across / ratio,
            self.angle: per_square * along * across * math.radians(1 / ratio - ratio),
        }
        return correlation, {name: slope for name, slope in slopes.items() if name in wanted}

    def spaces(self, values: Values) -> list[Space]:
        def space(sites: Sites) -> Array:
            return np.column_stack(self._rotate(sites["xy"][:, 0], sites["xy"][:, 1], values))

        return [space]

    def _rotate(self, east: Array, north: Array, values: Values) -> tuple[Array, Array]:
        """Metres east and north, as ranges along the azimuth and across it."""
        angle = math.radians(values[self.angle])
        major = values[self.range]
        sine = math.sin(angle)
        cosine = math.cos(angle)
        minor = major * values[self.ratio]
        along = (east * sine + north * cosine) / major
        across = (east * cosine - north * sine) / minor
        return along, across


def _offset(pairs: Pairs) -> tuple[Array, Array]:
    first, second = pairs.column("xy")
    return first[..., 0] - second[..., 0], first[..., 1] - second[..., 1]


def _ratio(top: Array, bottom: Array) -> Array:
    """top/bottom, and zero where two sites coincide."""
    return np.divide(top, bottom, out=np.zeros(bottom.shape), where=bottom > 0)
