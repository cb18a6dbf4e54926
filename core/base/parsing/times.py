"""Dates, years and plain numbers as times. The day-month order is decided for a whole column."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import NetKrigError
from ..language import tr
from .numbers import MISSING, parse_numbers, tidy

EPOCH = dt.datetime(1970, 1, 1)
SECONDS_A_DAY = 86_400
RESOLUTIONS = ("year", "month", "day", "second")
PLAUSIBLE_YEARS = range(1500, 2201)
# The year before each era's first.
ERAS = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018}
# Each is also written with its Latin initial.
ERAS.update(zip("mtshr", list(ERAS.values())))

ERA = re.compile(rf"^({'|'.join(ERAS)}) ?(元|[0-9]{{1,2}})(?![0-9])")
CLOCK = re.compile(
    r"[ t] ?([0-9]{1,2})[:時]([0-9]{1,2})分?(?::?([0-9]{1,2})(?:\.[0-9]+)?秒?)?"
    r" ?(am|pm)?(?:z|[+-][0-9]{2}:?(?:[0-9]{2})?)?$"
)
YEAR_FIRST = re.compile(
    r"([0-9]{4})(?:年度?|[-/.年] ?([0-9]{1,2})(?:月|[-/.月] ?([0-9]{1,2})日?)?)?"
)
COMPACT = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})?")
YEAR_LAST = re.compile(r"([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]([0-9]{4})")

Moment = tuple[dt.datetime, str]


@dataclass(frozen=True)
class Times:
    """A column of times, (n,), and how finely they were written."""

    values: Array
    """Days since 1970 as the clock read, whatever its zone; or plain numbers. NaN where missing."""
    resolution: str
    """The finest that any value gives: year, month, day or second; or number."""

    @property
    def is_calendar(self) -> bool:
        """Whether the times are dates rather than plain numbers."""
        return self.resolution != "number"

    def moments(self) -> Array:
        """The times as ``datetime64[s]``, with NaT where missing."""
        known = np.isfinite(self.values)
        moments = np.full(len(known), np.datetime64("NaT"), dtype="datetime64[s]")
        moments[known] = np.round(self.values[known] * SECONDS_A_DAY).astype(np.int64)
        return moments


def parse_times(values: Sequence[Any]) -> Times:
    """Read a column. Numbers are calendar times only if all are years or like ``20230401``."""
    forms = {value: _form(value) for value in dict.fromkeys(values)}
    texts = [form for form in forms.values() if isinstance(form, str)]
    if texts and all(map(_is_number, texts)) and not all(map(_is_numeric_date, texts)):
        return Times(parse_numbers(values), "number")
    day_first = _is_day_first(texts)
    moments = {
        value: _read_text(form, day_first) if isinstance(form, str) else form
        for value, form in forms.items()
        if form is not None
    }
    days = {
        value: (moment - EPOCH).total_seconds() / SECONDS_A_DAY
        for value, (moment, _) in moments.items()
    }
    finest = max((RESOLUTIONS.index(resolution) for _, resolution in moments.values()), default=0)
    return Times(np.array([days.get(value, np.nan) for value in values]), RESOLUTIONS[finest])


def _form(value: Any) -> Moment | str | None:
    """A date as a moment with its resolution, anything else as tidy text; ``None`` if missing."""
    if isinstance(value, dt.datetime):
        resolution = "day" if value.time() == dt.time() else "second"
        return value.replace(tzinfo=None), resolution
    if isinstance(value, dt.date):
        return dt.datetime(value.year, value.month, value.day), "day"
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return None
    text = re.sub(r"^([0-9]+)\.0$", r"\1", tidy(str(value)))
    return None if text in MISSING else text


def _is_number(text: str) -> bool:
    return re.fullmatch(r"[+-]?[0-9]+(?:[.,][0-9]+)?(?:e[+-]?[0-9]+)?", text) is not None


def _is_numeric_date(text: str) -> bool:
    """Whether the digits are like 2023, 202304 or 20230401."""
    if not text.isdigit() or len(text) not in (4, 6, 8) or int(text[:4]) not in PLAUSIBLE_YEARS:
        return False
    return len(text) != 6 or 1 <= int(text[4:]) <= 12


def _is_day_first(texts: list[str]) -> bool:
    """Whether dates that end in the year start with the day, as a number above 12 shows."""
    matches = (YEAR_LAST.fullmatch(CLOCK.sub("", text)) for text in texts)
    found = [match for match in matches if match]
    if any(int(match[1]) > 12 for match in found):
        return True
    unclear = [match[0] for match in found if int(match[1]) != int(match[2])]
    if unclear and not any(int(match[2]) > 12 for match in found):
        raise NetKrigError(
            tr(
                'In "{value}" the day may come before or after the month, and no other value '
                "tells which. Write dates with the year first, as 2023-04-01.",
                value=unclear[0],
            )
        )
    return False


def _read_text(text: str, day_first: bool) -> Moment:
    """The moment that a tidy text names, and its resolution."""
    clock = CLOCK.search(text)
    date = ERA.sub(_western_year, CLOCK.sub("", text))
    year, month, day = _date_parts(date, day_first)
    try:
        # Text that is no date gets the year 0, and is refused like an impossible date.
        moment = dt.datetime(int(year or 0), int(month or 1), int(day or 1))
        if clock:
            hour = int(clock[1])
            half_of_day = clock[4]
            if half_of_day:
                hour = hour % 12 + (12 if half_of_day == "pm" else 0)
            moment = moment.replace(hour=hour, minute=int(clock[2]), second=int(clock[3] or 0))
    except ValueError:
        raise NetKrigError(
            tr(
                '"{value}" is not a date. Write it as 2023-04-01, 2023-04 or 2023, or empty it.',
                value=text[:60],
            )
        ) from None
    if moment.time() != dt.time():
        return moment, "second"
    if day:
        return moment, "day"
    return moment, "month" if month else "year"


def _western_year(era: re.Match[str]) -> str:
    """The year that an era's name and number stand for. 元 is its first."""
    name, number = era.groups()
    return str(ERAS[name] + int(number.replace("元", "1")))


def _date_parts(date: str, day_first: bool) -> tuple[str | None, str | None, str | None]:
    """The digits of the year, the month and the day; ``None`` for each that is not there."""
    if match := YEAR_FIRST.fullmatch(date) or COMPACT.fullmatch(date):
        return match[1], match[2], match[3]
    if match := YEAR_LAST.fullmatch(date):
        first, second, year = match.groups()
        return (year, second, first) if day_first else (year, first, second)
    return None, None, None
