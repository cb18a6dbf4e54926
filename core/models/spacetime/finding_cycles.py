"""Which cycles are worth a fit: those after which the values are more alike than around them."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...base.rhythm import DAYS_A_YEAR
from ...covariance.cycles import DAY, OTHER, WEEK, YEAR, Cycle
from ...covariance.sites import sites_of
from ..common.clock import Clock
from ..common.training import Training

# A shorter cycle is taken for the true one if its dip is this share of the deepest.
NEARLY = 0.7
LEAST_PAIRS = 10
MOMENTUM = 1.6


def possible_cycles(clock: Clock, cadence: float, span: float) -> list[Cycle]:
    """The shortest first."""
    lengths = clock.cycles(cadence, span)
    if not clock.is_calendar:
        return [Cycle(OTHER, length, cadence) for length in lengths]
    names = {1.0: YEAR} if clock.counts_years else {1.0: DAY, 7.0: WEEK, DAYS_A_YEAR: YEAR}
    return [Cycle(names[length], length, cadence, clock.holidays) for length in lengths]


def likely_cycles(training: Training, clock: Clock) -> list[Cycle]:
    """The shortest first. Plain numbers get one at most. The likelihood has the last word."""
    times = training.sites["time"]
    cells = _Cells(training)
    possible = possible_cycles(clock, cells.cadence, float(np.ptp(times)))
    dips = {cycle: dip for cycle in possible if (dip := cells.dip(cycle.slots)) > 0}
    if clock.is_calendar:
        return list(dips)
    return [cycle for cycle, dip in dips.items() if dip >= NEARLY * max(dips.values())][:1]


def has_momentum(training: Training) -> bool:
    """Whether one change is not undone by the next. Then γ(2) is about twice γ(1), or more."""
    first, second = map(_Cells(training).semivariance, (1, 2))
    return first is None or second is None or second >= MOMENTUM * first


def _series_of(xy: Array) -> Array:
    """Each site is a series. Where few are observed again, as with sales, all make one."""
    site = sites_of(xy)
    return site if 2 * (site.max() + 1) <= len(site) else np.zeros(len(site), dtype=np.intp)


def cadence_of(series: Array, times: Array) -> float:
    """The usual time from one observation of a series to its next."""
    order = np.lexsort((times, series))
    gaps = np.diff(times[order])[np.diff(series[order]) == 0]
    gaps = gaps[gaps > 0]
    if not len(gaps):
        return np.inf
    # The mean of the usual gaps is free of rounding, and of the lengths of months.
    return float(gaps[np.abs(gaps / np.sort(gaps)[(len(gaps) - 1) // 2] - 1) < 0.2].mean())


class _Cells:
    """The mean residual of each series at each step."""

    def __init__(self, training: Training) -> None:
        times = training.sites["time"]
        series = _series_of(training.sites["xy"])
        self.cadence = cadence_of(series, times)
        steps = np.round((times - times.min()) / self.cadence)
        # Series lie so far apart that no lag reaches from one into the next.
        self._keys, cell = np.unique(series * 3 * (steps.max() + 1) + steps, return_inverse=True)
        self._means = np.bincount(cell, training.residuals()) / np.bincount(cell)

    def dip(self, lag: int) -> float:
        """By what share the semivariance at a lag lies below that of half a lag to either side."""
        half = max(lag // 2, 1)
        beside = [self.semivariance(each) for each in (lag - half, lag + half)]
        usual = np.mean([each for each in beside if each is not None] or [0.0])
        own = self.semivariance(lag)
        # Too few pairs cannot speak against a cycle.
        return 1 - own / usual if own is not None and usual > 0 else np.finfo(float).tiny

    def semivariance(self, lag: int) -> float | None:
        later = np.searchsorted(self._keys, self._keys + lag).clip(max=len(self._keys) - 1)
        rows = np.flatnonzero(self._keys[later] == self._keys + lag)
        if len(rows) < LEAST_PAIRS:
            return None
        return float(np.mean((self._means[later[rows]] - self._means[rows]) ** 2) / 2)
