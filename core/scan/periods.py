"""Cutting the study period into steps, and spreading populations over them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import tr
from ..base.parsing.times import Times

UNITS = ("day", "week", "month", "year")
# The automatic step is the finest of these that gives no more than so many periods.
STEPS = (("day", 1), ("week", 1), ("month", 1), ("month", 3), ("year", 1))
USUAL_PERIODS = 60
MAX_PERIODS = 4000
CALENDAR = {"year": "Y", "month": "M"}


@dataclass(frozen=True)
class Periods:
    """Consecutive steps of time, between (periods + 1,) ascending edges."""

    edges: Array
    """In the units of ``Times``. A period holds its first edge and not its second."""
    is_calendar: bool = True

    def __len__(self) -> int:
        return len(self.edges) - 1

    @classmethod
    def covering(
        cls, start: Times, end: Times, unit: str | None = None, length: int | None = None
    ) -> Periods:
        """From the first of ``start`` through the last of ``end``, counted back from the end.

        A step is ``length`` of the ``unit``, one of ``UNITS``. Without a unit, the step is the
        finest that gives no more than the usual number of periods.
        """
        first = float(np.nanmin(start.values))
        last = float(np.nanmax(end.values))
        if last < first:
            raise NetKrigError(tr("The study period ends before it starts. Check its two dates."))
        first = math.floor(first)
        if not end.is_calendar:
            stop = math.floor(last) + 1
            length = length or math.ceil((stop - first) / USUAL_PERIODS)
            _check_count((stop - first) / length)
            later_edges = np.arange(stop, first, -length)[::-1]
            return cls(np.append(first, later_edges).astype(float), is_calendar=False)
        stop = _after(last, end.resolution)
        steps = [(unit, 1)] if unit else _steps(end)
        for step_unit, usual_length in steps:
            edges = _edges(first, stop, step_unit, length or usual_length)
            if len(edges) <= USUAL_PERIODS + 1:
                break
        _check_count(len(edges) - 1)
        return cls(edges)

    def index(self, times: Array) -> Array:
        """The period of each time, or −1 outside the study period."""
        index = np.searchsorted(self.edges, times, "right") - 1
        return np.where(index < len(self), index, -1)

    def first_days(self, periods: Array) -> Array:
        """The day on which each of these periods starts; a number if there is no calendar."""
        return self._as_output(self.edges[periods])

    def last_days(self, periods: Array) -> Array:
        """The last day within each of these periods; a number if there is no calendar."""
        return self._as_output(self.edges[periods + 1] - 1)

    def person_time(self, dates: Array, stepwise: bool) -> Array:
        """How much of each period each of these ascending dates speaks for: (dates, periods).

        Populations change linearly between dates, or stepwise half-way, and not beyond them.
        """
        middles = (dates[1:] + dates[:-1]) / 2
        inner = np.clip(middles if stepwise else dates, self.edges[0], self.edges[-1])
        # Between two cuts the population is linear in time, so its middle gives its mean.
        cuts = np.union1d(self.edges, inner)
        at = (cuts[1:] + cuts[:-1]) / 2
        weights = np.zeros((len(dates), len(self)))
        position = np.interp(at, dates, np.arange(len(dates)))
        if stepwise:
            position = position.round()
        earlier = np.floor(position).astype(int)
        later = np.ceil(position).astype(int)
        period = self.index(at)
        durations = np.diff(cuts)
        np.add.at(weights, (earlier, period), durations * (1 - position + earlier))
        np.add.at(weights, (later, period), durations * (position - earlier))
        return weights

    def _as_output(self, values: Array) -> Array:
        return values.astype(np.int64).astype("datetime64[D]") if self.is_calendar else values


def census_dates(times: Times) -> Array:
    """The day on which each population holds: for a year 1 July, for a month the 15th."""
    if times.resolution == "year":
        july = times.moments().astype("datetime64[M]") + 6
        return np.where(np.isnan(times.values), np.nan, _days(july))
    return times.values + (14 if times.resolution == "month" else 0)


def _days(moments: Array) -> Array:
    return moments.astype("datetime64[D]").astype(np.int64)


def _after(day: float, resolution: str) -> int:
    """The first day after the year, month or day that holds this one."""
    unit = f"datetime64[{CALENDAR.get(resolution, 'D')}]"
    return int(_days(np.datetime64(math.floor(day), "D").astype(unit) + 1))


def _steps(times: Times) -> list[tuple[str, int]]:
    """The automatic steps that are no finer than the times themselves."""
    finest = times.resolution if times.resolution in CALENDAR else "day"
    return [step for step in STEPS if UNITS.index(step[0]) >= UNITS.index(finest)]


def _edges(first: int, stop: int, unit: str, length: int) -> Array:
    """In days. Steps are counted back from the stop, so only the first period may be short."""
    if unit in CALENDAR:
        first_and_last = np.array([first, stop - 1], "datetime64[D]")
        start, end = first_and_last.astype(f"datetime64[{CALENDAR[unit]}]")
        inner = _days(np.arange(end + 1 - length, start, -length))
    else:
        step = length * (7 if unit == "week" else 1)
        inner = np.arange(stop - step, first, -step)
    return np.concatenate([[first], inner[::-1], [stop]]).astype(float)


def _check_count(count: float) -> None:
    if count > MAX_PERIODS:
        raise NetKrigError(
            tr(
                "The time step gives {count:,.0f} periods, and the limit is {limit:,}. Use a "
                "longer step, or look for a wrong date.",
                count=count,
                limit=MAX_PERIODS,
            )
        )
