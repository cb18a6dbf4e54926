"""When counts were taken: at what rhythm, and which periods and places have none on record.

A list of events has no rows where nothing happened. A table of counts has none where nobody
looked. To mistake the second for the first makes every observed period look like an outbreak.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.parsing.times import Times
from ..base.rhythm import Rhythm
from .periods import Periods

# A table with a row for such a share of all pairs of a place and a time lists every count.
FULL = 0.9
# So does one with this share, if it shows its zeros or has only large counts.
MOSTLY_FULL = 0.5
MOSTLY_REPORTING = 0.75
# Beside counts of so many, a true zero is too rare to be the likelier reading.
LARGE_COUNT = 5
# Sparse times keep a rhythm only if chance would give it less than once in so many tries. Single
# events also need so many cases to a distinct time.
ODDS_OF_A_RHYTHM = 1000
CASES_TO_A_TIME = 3


@dataclass(frozen=True)
class Reports:
    """Rows with a place, a time and a count. Every array is (rows,)."""

    locations: Array
    times: Times
    counts: Array
    are_events: bool
    """Whether each row is one event, rather than a count."""

    def fullness(self) -> float:
        """The share of the pairs of a place and a time that have a row."""
        places, place = np.unique(self.locations, return_inverse=True)
        times, time = np.unique(self.times.values, return_inverse=True)
        pairs = np.unique(place.astype(np.int64) * len(times) + time)
        return len(pairs) / len(places) / len(times)

    def is_listing(self) -> bool:
        """Whether the table means to have a row for whatever was observed."""
        if self.are_events or len(np.unique(self.times.values)) < 2:
            return False
        fullness = self.fullness()
        has_zeros = bool((self.counts == 0).any())
        if len(np.unique(self.locations)) > 2 and fullness >= FULL:
            return True
        return fullness >= MOSTLY_FULL and (has_zeros or np.median(self.counts) >= LARGE_COUNT)

    def rhythm(self) -> Rhythm:
        """That of the times, unless it may be a coincidence; then what their spelling says."""
        stated = Rhythm.stated(self.times)
        found = Rhythm.of(self.times)
        distinct = len(np.unique(np.floor(self.times.values)))
        ratio = found.step / stated.step * (30 if found.unit != stated.unit else 1)
        is_rare = (distinct - 1) * np.log(ratio) >= np.log(ODDS_OF_A_RHYTHM)
        is_crowded = not self.are_events or self.counts.sum() >= CASES_TO_A_TIME * distinct
        return found if self.is_listing() or (is_rare and is_crowded) else stated

    def report_periods(self, rhythm: Rhythm, first: float, stop: float) -> Periods:
        """The stretches of time that the rows can stand for, between these limits."""
        stamps = np.unique(self.times.values)
        shortest = np.diff(stamps).min(initial=1)
        if shortest < 1 and self.is_listing():
            # Hours, or fractions of a plain unit: each distinct time is a report period of its own.
            stamps = stamps[(stamps >= first) & (stamps < stop)]
            stops = np.minimum(stamps + shortest, np.append(stamps[1:], np.inf))
            return Periods(stamps, stops, self.times.is_calendar)
        return Periods(*rhythm.report_periods(first, stop), self.times.is_calendar)

    def uneven_report_periods(self, rhythm: Rhythm, first: float, stop: float) -> Periods | None:
        """For counts at uneven steps, such as half-months: each lasts until the next begins."""
        days = np.unique(np.floor(self.times.values))
        if not self.times.is_calendar or len(days) < 3 or not self.is_listing():
            return None
        gaps = np.diff(days)
        is_scattered = (rhythm.unit, rhythm.step) == ("day", 1) and np.median(gaps) > 2
        if not (is_scattered or self.times.is_mixed):
            return None
        report_periods = Periods(days, np.append(days[1:], days[-1] + gaps[-1]))
        return report_periods.take((days >= np.floor(first)) & (days < stop))

    def has_rows(self, report_periods: Periods) -> Array:
        """For each report period."""
        return np.isin(np.arange(len(report_periods)), report_periods.index(self.times.values))

    def gaps_are_unobserved(self, report_periods: Periods) -> bool:
        """Whether the report periods without a row were not observed, rather than free of cases."""
        if self.are_events:
            return False
        has_rows = self.has_rows(report_periods)
        if not has_rows.any() or has_rows.all():
            return self.is_listing()
        report_period = report_periods.index(self.times.values)
        totals = np.bincount(
            report_period[report_period >= 0], self.counts[report_period >= 0], len(report_periods)
        )[has_rows]
        # The smaller of the totals on the two sides of each gap.
        after = np.unique(np.searchsorted(np.flatnonzero(has_rows), np.flatnonzero(~has_rows)))
        padded = np.concatenate([[np.inf], totals, [np.inf]])
        beside = np.minimum(padded[after], padded[after + 1])
        return self.is_listing() or bool(np.median(beside) >= LARGE_COUNT)

    def unobserved_cells(
        self, report_periods: Periods, count: int, *, all_absent: bool = False
    ) -> Array:
        """(locations, report periods): where a listing lacks a row that cannot stand for a zero."""
        report_period = report_periods.index(self.times.values)
        inside = replace(
            self,
            locations=self.locations[report_period >= 0],
            counts=self.counts[report_period >= 0],
        )
        cells = (
            inside.locations.astype(np.int64) * len(report_periods)
            + report_period[report_period >= 0]
        )
        size = count * len(report_periods)
        is_listed = np.bincount(cells, minlength=size).reshape(count, -1) > 0
        if all_absent:
            return ~is_listed
        totals = np.bincount(cells, inside.counts, size).reshape(count, -1)
        smallest = totals.min(axis=1, initial=np.inf, where=is_listed)
        shows_zeros = (smallest == 0).any()
        has_any = is_listed.any(axis=1)
        is_reporting = has_any & (shows_zeros | (smallest >= LARGE_COUNT))
        # A few places without any row did not report. Where most lack one, the rest are the cases.
        are_large = np.median(smallest[has_any]) >= LARGE_COUNT
        if has_any.mean() >= MOSTLY_REPORTING and (shows_zeros or are_large):
            is_reporting |= ~has_any
        return is_reporting[:, None] & ~is_listed
