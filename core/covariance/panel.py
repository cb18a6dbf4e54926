"""Which observations count as near in a panel, on the large-data path."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.storage import saved
from .kernel import Finder, Kernel, Slopes, Space, Values
from .proposals import NONE, first_by_rank, in_turn
from .sites import Pairs, Sites, sites_of

# A site proposes so many of its observations, around the target's time.
TIMES_AT_A_SITE = 10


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
        """Place and time (n, 3), all in metres."""
        return np.column_stack([sites["xy"], self.pace * sites["time"]])


class _Stencil:
    """The neighbour finder of a ``Panel``."""

    def __init__(self, panel: Panel, pool: Sites) -> None:
        site = sites_of(pool["xy"])
        times = pool["time"]
        self._panel = panel
        self._everything = cKDTree(panel.coordinates(pool), balanced_tree=False)
        # The pool is sorted by site and then by time, so that each site is one run of ``_rows``.
        self._rows = np.lexsort((times, site))
        _, self._starts, self._sizes = np.unique(
            site[self._rows], return_index=True, return_counts=True
        )
        self._sites = cKDTree(pool["xy"][self._rows[self._starts]], balanced_tree=False)
        self._times = times[self._rows]
        self._first = times.min()
        self._span = np.ptp(times) + 1.0
        # The whole part is the site and the fraction the time: one search finds a time at a site.
        self._keys = site[self._rows] + (self._times - self._first) / self._span

    def __call__(self, targets: Sites, count: int) -> Array:
        """Up to ``count`` rows of the pool for each target, the most useful first.

        Two proposals from the nearest sites' histories alternate with one that is simply near in
        space and time. Histories alone would miss what is recent where few sites repeat.
        """
        site_count = min(max(1, count // 3), self._sites.n)
        by_site, priority = self._by_site(targets, site_count)
        by_site = first_by_rank(by_site, priority, count)
        coordinates = self._panel.coordinates(targets)
        near = self._everything.query(coordinates, min(count, self._everything.n))[1]
        near = near.reshape(len(targets), -1)
        turns = np.concatenate([np.arange(by_site.shape[1]), 2 * np.arange(near.shape[1]) + 0.5])
        return in_turn(np.hstack([by_site, near]), turns, count)

    def _by_site(self, targets: Sites, count: int) -> tuple[Array, Array]:
        """Rows around each target's time at its ``count`` nearest sites, and their priorities.

        Both are (m, count·TIMES_AT_A_SITE), and the least priority comes first.
        """
        site = self._sites.query(targets["xy"], count)[1].reshape(len(targets), -1, 1)
        time = targets["time"][:, None, None]
        starts = self._starts[site]
        sizes = self._sizes[site]
        depth = np.arange(TIMES_AT_A_SITE)
        exists = depth < sizes
        # The window is centred on the target's time, and shifted to stay within the site's run.
        fraction = np.clip((time - self._first) / self._span, 0, 1)
        middle = np.searchsorted(self._keys, site + fraction) - starts
        latest_first = np.maximum(sizes - TIMES_AT_A_SITE, 0)
        first = np.clip(middle - TIMES_AT_A_SITE // 2, 0, latest_first)
        positions = starts + np.minimum(first + depth, sizes - 1)
        gaps = np.where(exists, np.abs(self._times[positions] - time), np.inf)
        time_rank = np.argsort(np.argsort(gaps, axis=2, kind="stable"), axis=2)
        site_rank = np.arange(count)[:, None]
        # A product of ranks takes many times from the nearest sites, and few from farther ones.
        priority = np.where(exists, (time_rank + 1.5) ** 1.5 * (site_rank + 1.5), np.inf)
        rows = np.where(exists, self._rows[positions], NONE)
        return rows.reshape(len(targets), -1), priority.reshape(len(targets), -1)
