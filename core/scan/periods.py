"""Cutting the study period into steps, and spreading populations over them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import tr
from ..base.parsing.times import Times
from ..base.rhythm import Rhythm, days_of, first_days, months_of

UNITS = ("day", "week", "month", "year")
# The automatic step is the finest of these that gives no more than so many periods.
STEPS = (("day", 1), ("week", 1), ("month", 1), ("month", 3), ("year", 1))
USUAL_PERIODS = 60
MAX_PERIODS = 4000
# More edges than this are refused before memory is taken for them.
MAX_EDGES = 10_000_000
CALENDAR = {"year": "Y", "month": "M"}


@dataclass(frozen=True)
class Periods:
    """Ascending stretches of time, in the units of ``Times``. Gaps were not observed."""

    starts: Array
    stops: Array
    """A period holds its start and not its stop."""
    is_calendar: bool = True
    report_periods: Periods | None = None
    """Where counts come for stretches of their own, such as weeks: those within these periods."""
    ranks: Array | None = None
    """The place of each period in the whole study period, if any were left out."""
    are_uneven: bool = False
    """Whether their lengths are only a guess, so that each must keep its own level."""

    def __len__(self) -> int:
        return len(self.starts)

    @classmethod
    def between(cls, edges: Array, is_calendar: bool = True) -> Periods:
        """Consecutive periods, from (periods + 1,) edges."""
        return cls(edges[:-1].astype(float), edges[1:].astype(float), is_calendar)

    @classmethod
    def covering(
        cls, first: float, stop: float, resolution: str, unit: str | None, length: int | None
    ) -> Periods:
        """Steps of ``length`` of the ``unit``, one of ``UNITS``, counted back from the stop.

        Without a unit, the step is the finest that the resolution of the times allows and that
        gives no more than the usual number of periods.
        """
        first = math.floor(first)
        stop = math.ceil(stop)
        if resolution == "number":
            length = length or math.ceil((stop - first) / USUAL_PERIODS)
            check_count((stop - first) / length)
            later_edges = np.arange(stop, first, -length)[::-1]
            return cls.between(np.append(first, later_edges), is_calendar=False)
        for step_unit, usual_length in [(unit, 1)] if unit else _steps(resolution):
            edges = _edges(first, stop, step_unit, length or usual_length)
            if len(edges) <= USUAL_PERIODS + 1:
                break
        check_count(len(edges) - 1)
        return cls.between(edges)

    def take(self, kept: Array) -> Periods:
        """Some of these report periods."""
        return Periods(self.starts[kept], self.stops[kept], self.is_calendar)

    def grouped(self, ranks: Array) -> Periods:
        """These report periods, joined where they have the same of these ascending numbers."""
        distinct, firsts = np.unique(ranks, return_index=True)
        lasts = np.append(firsts[1:], len(self)) - 1
        check_count(len(distinct))
        return Periods(self.starts[firsts], self.stops[lasts], self.is_calendar, self, distinct)

    def index(self, times: Array) -> Array:
        """The period of each time, or −1 outside what was observed."""
        index = np.searchsorted(self.starts, times, "right") - 1
        is_inside = times < self.stops[index]
        if self.report_periods is not None:
            is_inside &= self.report_periods.index(times) >= 0
        return np.where(is_inside, index, -1)

    def lengths(self) -> Array:
        """The observed time in each period."""
        if self.report_periods is None:
            return self.stops - self.starts
        return self.sums(self.report_periods.lengths())

    def sums(self, of_report_periods: Array) -> Array:
        """From (…, report periods) to (…, periods)."""
        report_periods = self if self.report_periods is None else self.report_periods
        return np.add.reduceat(
            of_report_periods, np.searchsorted(report_periods.starts, self.starts), axis=-1
        )

    def step(self) -> float:
        """The usual length of a period. The first is left out, as it may be short."""
        lengths = self.stops - self.starts
        return float(lengths[1:].mean() if len(self) > 1 else lengths[0])

    def positions(self) -> Array:
        """Where each period lies in the study period, from 0 to 1."""
        ranks = np.arange(len(self)) if self.ranks is None else self.ranks - self.ranks[0]
        return ranks / max(ranks[-1], 1)

    def first_days(self, periods: Array) -> Array:
        """The day on which each of these periods starts; a number if there is no calendar."""
        return self._as_output(self.starts[periods])

    def last_days(self, periods: Array) -> Array:
        """The last day within each of these periods; a number if there is no calendar."""
        stops = self.stops[periods]
        if self.is_calendar:
            return self._as_output(np.ceil(stops.round(6)) - 1)
        if self.report_periods is None:
            return stops - 1
        return self.report_periods.starts[np.searchsorted(self.report_periods.stops, stops)]

    def person_time(self, dates: Array, stepwise: bool) -> Array:
        """How much of each period each of these ascending dates speaks for: (dates, periods).

        Populations change linearly between dates, or stepwise half-way, and not beyond them.
        """
        if self.report_periods is not None and stepwise:
            return self._of_nearest_dates(dates, self.report_periods)
        observed = self if self.report_periods is None else self.report_periods
        middles = (dates[1:] + dates[:-1]) / 2
        # Between two cuts the population is linear in time, so its middle gives its mean.
        cuts = np.unique([*observed.starts, *observed.stops, *(middles if stepwise else dates)])
        at = (cuts[1:] + cuts[:-1]) / 2
        period = self.index(at)
        durations = np.diff(cuts)[period >= 0]
        position = np.interp(at[period >= 0], dates, np.arange(len(dates)))
        period = period[period >= 0]
        if stepwise:
            position = position.round()
        earlier = np.floor(position).astype(int)
        later = np.ceil(position).astype(int)
        weights = np.zeros((len(dates), len(self)))
        np.add.at(weights, (earlier, period), durations * (1 - position + earlier))
        np.add.at(weights, (later, period), durations * (position - earlier))
        return weights

    def _of_nearest_dates(self, dates: Array, report_periods: Periods) -> Array:
        """A population that stands in a row of counts holds for that row's whole report period."""
        middles = (report_periods.starts + report_periods.stops) / 2
        source = np.interp(middles, dates, np.arange(len(dates))).round().astype(int)
        own = report_periods.index(dates)
        source[own[own >= 0]] = np.flatnonzero(own >= 0)
        weights = np.zeros((len(dates), len(self)))
        np.add.at(weights, (source, self.index(middles)), report_periods.lengths())
        return weights

    def _as_output(self, values: Array) -> Array:
        if not self.is_calendar:
            return values
        return np.floor(values).astype(np.int64).astype("datetime64[D]")


def limits_of(start: Times, end: Times) -> tuple[float, float]:
    """From the first of ``start`` to the end of the day, week or so of the last ``end``."""
    first = float(np.nanmin(start.values))
    last = float(np.nanmax(end.values))
    stop = float(Rhythm.stated(end).report_periods(last, last + 1e-6)[1][0])
    if stop <= first:
        raise NetKrigError(tr("The study period ends before it starts. Check its two dates."))
    return first, stop


def edges_from_the_end(first: float, stop: float, unit: str | None, length: int) -> Array:
    """As SaTScan cuts: months and years end on the day of the month that the study ends on."""
    if unit not in CALENDAR:
        step = length * (7 if unit == "week" else 1)
        if (stop - first) / step > MAX_EDGES:
            check_count((stop - first) / step)
        return np.append(first, np.arange(stop, first, -step)[::-1])
    earliest, latest = months_of(np.array([first, stop - 1]))
    months = np.arange(latest, earliest - 1, -length * (12 if unit == "year" else 1))
    following = first_days(months + 1)
    edges = following
    if following[0] != stop:
        edges = np.minimum(first_days(months) + (stop - first_days(months)[0]), following)
    return np.append(first, edges[edges > first][::-1])


def census_dates(times: Times) -> Array:
    """When each population holds: mid-way through its time, so 1 July for a year."""
    if not times.is_calendar:
        return times.values + 0.5
    if times.resolution not in CALENDAR:
        return times.values + times.span // 2
    months = 12 if times.resolution == "year" else times.span
    middles = first_days(months_of(times.values) + months // 2)
    return middles + 14.0 * (months % 2)


def check_count(count: float) -> None:
    """Refuse too many periods."""
    if count > MAX_PERIODS:
        raise NetKrigError(
            tr(
                "The time step gives {count:,.0f} periods, and the limit is {limit:,}. Use a "
                "longer step, or look for a wrong date.",
                count=count,
                limit=MAX_PERIODS,
            )
        )


def _steps(resolution: str) -> list[tuple[str, int]]:
    """The automatic steps that are no finer than the times themselves."""
    finest = resolution if resolution in CALENDAR else "day"
    return [step for step in STEPS if UNITS.index(step[0]) >= UNITS.index(finest)]


def _edges(first: int, stop: int, unit: str, length: int) -> Array:
    """In days. Steps are counted back from the stop, so only the first period may be short."""
    if unit in CALENDAR:
        kind = f"datetime64[{CALENDAR[unit]}]"
        first_and_last = np.array([first, stop - 1], np.int64).astype("datetime64[D]")
        start, end = first_and_last.astype(kind).astype(np.int64)
        inner = days_of(np.arange(end + 1 - length, start, -length, dtype=np.int64).astype(kind))
    else:
        step = length * (7 if unit == "week" else 1)
        inner = np.arange(stop - step, first, -step)
    return np.concatenate([[first], inner[::-1], [stop]])
