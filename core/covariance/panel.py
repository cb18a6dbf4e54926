"""Which observations count as near in a panel, on the large-data path."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.storage import saved
from .cycles import Cycle
from .kernel import Finder, Kernel, Slopes, Space, Values
from .proposals import NONE, first_by_rank, in_turn
from .sites import Pairs, Sites, coincide, sites_of

# A site proposes so many of its observations, around the target's time.
TIMES_AT_A_SITE = 10
# So many sites each propose the same phase of so many cycles.
SITES_IN_PHASE = 8
CYCLES_AT_A_SITE = 16
CYCLES_AT_A_NEW_PLACE = 2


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
        return [_Stencil(self, pool, values)]

    def coordinates(self, sites: Sites) -> Array:
        """Place and time (n, 3), all in metres."""
        return np.column_stack([sites["xy"], self.pace * sites["time"]])


class _Runs:
    """The pool's rows, sorted into a run of times for each group."""

    def __init__(self, groups: Array, times: Array) -> None:
        self._rows = np.lexsort((times, groups))
        self._groups, self._starts, run, self._sizes = np.unique(
            groups[self._rows], return_index=True, return_inverse=True, return_counts=True
        )
        self._times = times[self._rows]
        self._first = times.min()
        self._span = np.ptp(times) + 1.0
        # The whole part is the run and the fraction the time: one search finds a time in a run.
        self._keys = run + (self._times - self._first) / self._span

    def around(self, groups: Array, times: Array, depth: int) -> tuple[Array, Array]:
        """In each of these groups (m, g), the rows around a time (m,), and their ranks in time.

        Both are (m, g, depth). Where a run is too short, they are ``NONE`` and infinite.
        """
        run = np.searchsorted(self._groups, groups).clip(max=len(self._groups) - 1)[..., None]
        time = times[:, None, None]
        starts = self._starts[run]
        sizes = self._sizes[run]
        exists = (np.arange(depth) < sizes) & (self._groups[run] == groups[..., None])
        # The window is centred on the time, and shifted to stay within the run.
        fraction = np.clip((time - self._first) / self._span, 0, 1)
        middle = np.searchsorted(self._keys, run + fraction) - starts
        first = np.clip(middle - depth // 2, 0, np.maximum(sizes - depth, 0))
        positions = starts + np.minimum(first + np.arange(depth), sizes - 1)
        gaps = np.where(exists, np.abs(self._times[positions] - time), np.inf)
        ranks = np.argsort(np.argsort(gaps, axis=2, kind="stable"), axis=2)
        return np.where(exists, self._rows[positions], NONE), np.where(exists, ranks, np.inf)


class _Stencil:
    """The neighbour finder of a ``Panel``."""

    def __init__(self, panel: Panel, pool: Sites, values: Values) -> None:
        site = sites_of(pool["xy"])
        times = pool["time"]
        self._panel = panel
        self._values = values
        self._everything = cKDTree(panel.coordinates(pool), balanced_tree=False)
        firsts = np.unique(site, return_index=True)[1]
        self._sites = cKDTree(pool["xy"][firsts], balanced_tree=False)
        self._histories = _Runs(site, times)
        cycles = [each for each in panel.walk() if isinstance(each, Cycle)]
        self._phases = {each: _Runs(_cells(each, site, times), times) for each in cycles}

    def __call__(self, targets: Sites, count: int) -> Array:
        """Up to ``count`` rows of the pool for each target, the most useful first.

        Two proposals from the nearest sites' histories alternate with one that is simply near in
        space and time. Histories alone would miss what is recent where few sites repeat. With
        cycles, three from the same phase of other cycles come between them.
        """
        ranks = np.arange(min(max(1, count // 3), self._sites.n)) + 1
        gaps, sites = self._sites.query(targets["xy"], ranks)
        times = targets["time"]
        coordinates = self._panel.coordinates(targets)
        near = self._everything.query(coordinates, min(count, self._everything.n))[1]
        streams = [self._in_histories(sites, times, count), near.reshape(len(targets), -1)]
        turns = [np.arange(streams[0].shape[1]), 2 * np.arange(streams[1].shape[1]) + 0.5]
        for cycle in self._phases:
            streams.append(self._in_phase(cycle, sites, times, coincide(gaps[:, 0]), count))
            turns.append(np.arange(streams[-1].shape[1]) * len(self._phases) / 1.5)
        return in_turn(np.hstack(streams), np.concatenate(turns), count)

    def _in_histories(self, sites: Array, times: Array, count: int) -> Array:
        rows, time_rank = self._histories.around(sites, times, TIMES_AT_A_SITE)
        site_rank = np.arange(sites.shape[1])[:, None]
        # A product of ranks takes many times from the nearest sites, and few from farther ones.
        return _first(rows, (time_rank + 1.5) ** 1.5 * (site_rank + 1.5), count)

    def _in_phase(
        self, cycle: Cycle, sites: Array, times: Array, is_at_a_site: Array, count: int
    ) -> Array:
        """These tell a site's own cycle, and so how unusual the other neighbours are.

        The nearest site also gives the phases on either side. A new place has no cycle of its own
        to tell, and takes few.
        """
        sites = sites[:, :SITES_IN_PHASE]
        stride = max(cycle.cadence, self._values[cycle.smoothness] / 4)
        beside = [_cells(cycle, sites[:, 0], times + each) for each in (-stride, stride)]
        cells = np.column_stack([_cells(cycle, sites, times[:, None]), *beside])
        rows, time_rank = self._phases[cycle].around(cells, times, CYCLES_AT_A_SITE)
        site_rank = np.append(np.arange(sites.shape[1]), [1, 1])[:, None]
        is_wanted = is_at_a_site[:, None, None] | (time_rank < CYCLES_AT_A_NEW_PLACE)
        priority = np.where(is_wanted, (time_rank + 1.5) * (site_rank + 0.7), np.inf)
        return _first(np.where(is_wanted, rows, NONE), priority, count)


def _cells(cycle: Cycle, sites: Array, times: Array) -> Array:
    """A number for each site and slot."""
    return sites * 2 * cycle.slots + cycle.slot(times)


def _first(rows: Array, priority: Array, count: int) -> Array:
    """Of (m, g, depth) rows, those (m, count) of the least priority."""
    return first_by_rank(rows.reshape(len(rows), -1), priority.reshape(len(rows), -1), count)
