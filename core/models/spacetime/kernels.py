"""The kernels that panels need beyond sums and products of stationary ones."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.storage import saved
from ...covariance.kernel import Finder, Kernel, Slopes, Space, Values
from ...covariance.sites import Pairs, Sites
from ...engine.neighbours import NONE
from ...network.graph import SAME_PLACE
from .clock import sites_of

TIMES_AT_A_SITE = 10


@saved("same_place")
@dataclass(frozen=True)
class SamePlace(Kernel):
    """1 for two observations at one place: what sets a site apart for good."""

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        return (pairs.distance("xy") <= SAME_PLACE).astype(float), {}


@saved("panel")
@dataclass(frozen=True)
class Panel(Kernel):
    """A kernel whose neighbours are a few times at each of a few sites.

    The most correlated observations of a panel are those of one site, or those of one time. But a
    value is best told from its site's own past and from how its neighbours moved meanwhile.
    """

    kernel: Kernel
    pace: float
    """The metres that count as much as a unit of time: one site's spacing for one period."""

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        return self.kernel.evaluate(pairs, values, wanted)

    def spaces(self, values: Values) -> list[Space]:
        return [self.coordinates]

    def finders(self, pool: Sites, values: Values) -> list[Finder]:
        return [_Stencil(self, pool)]

    def coordinates(self, sites: Sites) -> Array:
        return np.column_stack([sites["xy"], self.pace * sites["time"]])


class _Stencil:
    def __init__(self, panel: Panel, pool: Sites) -> None:
        site = sites_of(pool["xy"])
        times = pool["time"]
        self._panel = panel
        self._everything = cKDTree(panel.coordinates(pool), balanced_tree=False)
        self._rows = np.lexsort((times, site))
        _, self._starts, self._sizes = np.unique(
            site[self._rows], return_index=True, return_counts=True
        )
        self._sites = cKDTree(pool["xy"][self._rows[self._starts]], balanced_tree=False)
        self._times = times[self._rows]
        self._first = times.min()
        self._span = np.ptp(times) + 1.0
        self._keys = site[self._rows] + (self._times - self._first) / self._span

    def __call__(self, targets: Sites, count: int) -> Array:
        """Rows by falling priority; two in three by site and time, the third simply near."""
        by_site, priority = self._by_site(targets, min(max(1, count // 3), self._sites.n))
        near = self._everything.query(
            self._panel.coordinates(targets), min(count, self._everything.n)
        )[1]
        near = near.reshape(len(targets), -1)
        order = np.argsort(priority, axis=1, kind="stable")[:, :count]
        rows = np.hstack([np.take_along_axis(by_site, order, axis=1), near])
        turns = np.concatenate([np.arange(order.shape[1]), 2 * np.arange(near.shape[1]) + 0.5])
        rows = rows[:, np.argsort(turns, kind="stable")]
        order = np.argsort(rows, axis=1, kind="stable")
        ranked = np.take_along_axis(rows, order, axis=1)
        ranked[:, 1:][ranked[:, 1:] == ranked[:, :-1]] = NONE
        np.put_along_axis(rows, order, ranked, axis=1)
        return np.take_along_axis(
            rows, np.argsort(rows == NONE, axis=1, kind="stable")[:, :count], 1
        )

    def _by_site(self, targets: Sites, count: int) -> tuple[Array, Array]:
        site = self._sites.query(targets["xy"], count)[1].reshape(len(targets), -1, 1)
        time = targets["time"][:, None, None]
        sizes = self._sizes[site]
        depth = np.arange(TIMES_AT_A_SITE)
        middle = np.searchsorted(
            self._keys, site + np.clip((time - self._first) / self._span, 0, 1)
        )
        first = np.clip(
            middle - self._starts[site] - len(depth) // 2, 0, np.maximum(sizes - len(depth), 0)
        )
        positions = self._starts[site] + np.minimum(first + depth, sizes - 1)
        gaps = np.where(depth < sizes, np.abs(self._times[positions] - time), np.inf)
        recency = np.argsort(np.argsort(gaps, axis=2, kind="stable"), axis=2)
        priority = np.where(
            depth < sizes, (recency + 1.5) ** 1.5 * (np.arange(count)[:, None] + 1.5), np.inf
        )
        rows = np.where(depth < sizes, self._rows[positions], NONE)
        return rows.reshape(len(targets), -1), priority.reshape(len(targets), -1)
