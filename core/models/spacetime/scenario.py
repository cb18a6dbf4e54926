"""A path of the market that the user supposes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.rhythm import DAYS_A_YEAR
from ...base.storage import saved
from ..common.clock import Clock

# Times that differ by less than this share of an index's span are the same.
SAME_TIME = 1e-9


class Scenario:
    """The market's level at later times, relative to its level now."""

    def ratios(self, times: Array, now: float, clock: Clock) -> Array:
        """For times (n,) from ``now`` on. Those that it says nothing of are refused."""
        raise NotImplementedError

    @property
    def end(self) -> float:
        """The last time that it speaks of."""
        return np.inf

    def shows(self, cycle: float) -> bool:
        """Whether it is fine enough to hold a season of this length itself."""
        return False

    def describe(self, clock: Clock) -> str:
        raise NotImplementedError


@saved("steady_rate")
@dataclass(frozen=True)
class SteadyRate(Scenario):
    percent: float
    """A year, or for plain numbers a unit of time."""

    def ratios(self, times: Array, now: float, clock: Clock) -> Array:
        year = DAYS_A_YEAR if clock.is_calendar and not clock.counts_years else 1.0
        return (1 + self.percent / 100) ** ((times - now) / year)

    def describe(self, clock: Clock) -> str:
        if clock.is_calendar:
            return tr("Scenario: the market moves by {rate:+g}% a year.", rate=self.percent)
        return tr("Scenario: the market moves by {rate:+g}% a unit of time.", rate=self.percent)


@saved("index_path")
@dataclass(frozen=True)
class IndexPath(Scenario):
    """Between its times, which ascend, the index grows at a steady rate."""

    times: Array
    levels: Array

    def ratios(self, times: Array, now: float, clock: Clock) -> Array:
        slack = SAME_TIME * np.ptp(self.times)
        last = times.max(initial=now)
        if now < self.times[0] - slack or last > self.end + slack:
            raise NetKrigError(
                tr(
                    "The market's index runs from {first} to {end}, but must reach from the last "
                    "observed time, {now}, to {last}. Add rows to it.",
                    first=clock.label(self.times[0]),
                    end=clock.label(self.end),
                    now=clock.label(now),
                    last=clock.label(last),
                )
            )
        logs = np.log(self.levels)
        return np.exp(np.interp(times, self.times, logs) - np.interp(now, self.times, logs))

    @property
    def end(self) -> float:
        return float(self.times[-1])

    def shows(self, cycle: float) -> bool:
        return bool(np.median(np.diff(self.times)) < 0.75 * cycle)

    def describe(self, clock: Clock) -> str:
        return tr(
            "Scenario: the market follows the given index, to {end}.", end=clock.label(self.end)
        )
