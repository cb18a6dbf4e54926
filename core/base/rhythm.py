"""The steps at which a column of times advances: weeks, month ends, every fifth year."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .language import Phrase, tr
from .parsing.times import Times

DAYS_A_YEAR = 365.25
WEEKDAYS = (
    Phrase("Thursday"),
    Phrase("Friday"),
    Phrase("Saturday"),
    Phrase("Sunday"),
    Phrase("Monday"),
    Phrase("Tuesday"),
    Phrase("Wednesday"),
)
LAST_DAY = 31


def days_of(moments: Array) -> Array:
    """The first day of each ``datetime64``, in days since 1970."""
    return moments.astype("datetime64[D]").astype(np.int64)


def months_of(days: Array) -> Array:
    """The month that holds each day, both counted from 1970."""
    dates = np.floor(days).astype(np.int64).astype("datetime64[D]")
    return dates.astype("datetime64[M]").astype(np.int64)


def first_days(months: Array) -> Array:
    """The first day of each month, both counted from 1970."""
    return days_of(np.asarray(months, np.int64).astype("datetime64[M]"))


@dataclass(frozen=True)
class Rhythm:
    """Even steps of months, days or plain numbers. A row stands for one: its report period."""

    unit: str
    """Month, day or number."""
    step: int
    origin: int
    """One of the months, days or numbers at which a time falls."""
    day: int = 1
    """For months: the day on which the times fall, or the month's last if it is shorter."""

    @classmethod
    def stated(cls, times: Times) -> Rhythm:
        """What the spelling alone says: quarters for 2023Q1, and single days for dates."""
        first = np.floor(np.nanmin(times.values, keepdims=True))
        if times.resolution in ("year", "month"):
            step = 12 if times.resolution == "year" else times.span
            return cls("month", step, int(months_of(first)[0]))
        return cls("day" if times.is_calendar else "number", times.span, int(first[0]))

    @classmethod
    def of(cls, times: Times) -> Rhythm:
        """The longest step that meets all the times."""
        days = np.unique(np.floor(times.values[np.isfinite(times.values)])).astype(np.int64)
        if len(days) < 2:
            return cls.stated(times)
        if times.is_calendar and times.kind != "week":
            months = months_of(days)
            day = int((days - first_days(months)).max()) + 1
            for usual in (LAST_DAY, day):
                if (_days_in(months, usual) == days).all():
                    return cls("month", _common_step(months), int(months[0]), usual)
        return cls("day" if times.is_calendar else "number", _common_step(days), int(days[0]))

    @property
    def length(self) -> int:
        """Of a report period, in units. A five-yearly census speaks of its own year alone."""
        return {"month": min(self.step, 12), "day": self.step, "number": 1}[self.unit]

    def report_periods(self, first: float, stop: float) -> tuple[Array, Array]:
        """The starts and stops of the report periods that overlap this time, in its unit."""
        limits = np.array([first, stop])
        low, high = months_of(limits) if self.unit == "month" else np.floor(limits).astype(np.int64)
        earliest = low - (low - self.origin) % self.step
        starts = np.arange(earliest, high + self.step + 1, self.step, dtype=np.int64)
        if self.unit == "month" and self.day == LAST_DAY:
            # The last day of a month closes its period.
            starts = starts - (self.length - 1)
        stops = starts + self.length
        if self.unit == "month":
            starts = first_days(starts)
            stops = first_days(stops)
        overlaps = (stops > first) & (starts < stop)
        return starts[overlaps].astype(float), stops[overlaps].astype(float)

    def later(self, days: Array, months: int) -> Array:
        """For a rhythm of months: the same day and time of day, so many months on."""
        own = months_of(days)
        is_usual = _days_in(own, self.day) == np.floor(days)
        day = np.where(is_usual, self.day, np.floor(days) - first_days(own) + 1)
        return _days_in(own + months, day) + days % 1

    def dates_from(self, days: Array) -> Array:
        """For a rhythm of months: its first date in or after the month of each day."""
        months = months_of(days)
        return _days_in(months + (self.origin - months) % min(self.step, 12), self.day)

    def title(self) -> str:
        """Such as "2 weeks from a Monday"."""
        if self.unit == "number":
            return f"{self.step:,}"
        if self.unit == "day":
            if self.step % 7:
                return tr("{count:,} days", count=self.step)
            weekday = WEEKDAYS[self.origin % 7]
            return tr("{count:,} week(s), from a {day}", count=self.step // 7, day=weekday)
        if self.step % 12:
            return tr("{count:,} month(s)", count=self.step)
        return tr("{count:,} year(s)", count=self.step // 12)


def _days_in(months: Array, day: Array | int) -> Array:
    return np.minimum(first_days(months) + day, first_days(months + 1)) - 1


def _common_step(whole: Array) -> int:
    return int(np.gcd.reduce(np.diff(whole)))
