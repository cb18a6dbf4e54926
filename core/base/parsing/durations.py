"""Lengths of time as clocks, spreadsheets, databases and people write them."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import NetKrigError
from ..language import tr
from .numbers import MISSING, is_number, tidy

AMOUNT = r"[0-9]+(?:[.,][0-9]+)?"
# The names of each unit, by its seconds.
UNITS = {
    86_400: "days?|d|日",
    3600: "hours?|hrs?|h|std|時間",
    60: "minutes?|mins?|mn|m|分間?|['′]",
    1: "seconds?|secs?|sek|s|秒間?|[\"”]|′′|''",
}
# 1h 5min, 12分30秒, 2 days, and ISO 8601's PT12M30S.
WORDED = re.compile(
    "p?" + "".join(rf"(?:t?({AMOUNT}) ?(?:{names})[., ]*(?:and )?)?" for names in UNITS.values())
)
# 1h05
HOURS_AND_MINUTES = re.compile(r"([0-9]+) ?h ?([0-5][0-9])")
# 0:12:30, after any days as Python, pandas, PostgreSQL and .NET write them.
CLOCK = re.compile(
    r"(?:(?P<days>-?[0-9]+)(?: days?,? \+?|[.: ]))?"
    r"(?P<hours>[0-9]+):(?P<minutes>[0-5]?[0-9]):(?P<seconds>[0-5]?[0-9](?:[.,][0-9]+)?)"
    r"(?: ?(?P<half>[ap])m)?"
)
TWO_PARTS = re.compile(r"([0-9]+):([0-5][0-9](?:[.,][0-9]+)?)")
# A spreadsheet holds a duration as a time on its day zero, which programs count differently.
DAY_ZERO = re.compile(r"(?:1899[-/]12[-/]3[01]|1900[-/]01[-/]0(?P<days>[0-9])|1970-01-01)[ t]")
# R adds a rounded form in brackets.
ROUNDED = re.compile(r" \(~.*\)$")
MOMENT = re.compile(r"[0-9]{1,4}[-/.年][0-9]{1,2}[-/.月][0-9]{1,4}.*[0-9][:時][0-9]")


class Durations(NamedTuple):
    """A column of them, and how it was read."""

    minutes: Array
    """(n,), with NaN for those that are missing."""
    account: str
    is_sure: bool


def parse_durations(values: Sequence[Any]) -> Durations | None:
    """``None`` for a column that holds none, such as one of plain numbers."""
    texts = {value: _text(value) for value in dict.fromkeys(values)}
    present = {value: text for value, text in texts.items() if text}
    seconds = {value: _seconds(text) for value, text in present.items()}
    read = [value for value, found in seconds.items() if found is not None]
    if not read:
        return None
    for value, text in present.items():
        if seconds[value] is None and not (is_number(text) and not text.strip("0.,")):
            raise NetKrigError(
                tr(
                    '"{value}" is not a duration, as "{other}" is. Write all values alike, or '
                    "empty it.",
                    value=str(value)[:60],
                    other=read[0],
                )
            )
    minutes = {value: (found or 0.0) / 60 for value, found in seconds.items()}
    example = next((value for value in read if TWO_PARTS.fullmatch(present[value])), read[0])
    account = tr(
        'Durations were read as minutes: "{value}" is {minutes:.6g}.',
        value=example,
        minutes=minutes[example],
    )
    is_sure = not all(TWO_PARTS.fullmatch(present[value].lstrip("-")) for value in read)
    if not is_sure:
        account += " " + tr("If they are hours and minutes, all results are in hours.")
    return Durations(np.array([minutes.get(value, np.nan) for value in values]), account, is_sure)


def holds_moments(values: Sequence[Any]) -> bool:
    """Whether a column begins with a date and a time of day."""
    return bool(MOMENT.match(next(filter(None, map(_text, values)), "")))


def _text(value: Any) -> str:
    """Empty for what is missing. A spreadsheet shows a negative duration as ####."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    if isinstance(value, dt.timedelta):
        return f"{value.total_seconds():.6f}s"
    if isinstance(value, (dt.time, dt.datetime)):
        value = value.replace(tzinfo=None)
    text = tidy(str(value))
    return "" if text in MISSING or text == "nat" or not text.strip("#") else text


def _seconds(text: str) -> float | None:
    if day_zero := DAY_ZERO.match(text):
        text = f"{day_zero['days'] or 0} days {text[day_zero.end() :]}"
    if clock := CLOCK.fullmatch(text):
        hours = int(clock["hours"])
        if clock["half"]:
            hours = hours % 12 + 12 * (clock["half"] == "p")
        return _total([clock["days"], str(hours), clock["minutes"], clock["seconds"]])
    if text.startswith("-"):
        size = _seconds(text[1:])
        return None if size is None else -size
    if parts := TWO_PARTS.fullmatch(text):
        return _total([None, None, *parts.groups()])
    if parts := HOURS_AND_MINUTES.fullmatch(text):
        return _total([None, *parts.groups(), None])
    parts = WORDED.fullmatch(ROUNDED.sub("", text))
    return _total(parts.groups()) if parts and any(parts.groups()) else None


def _total(amounts: Sequence[str | None]) -> float:
    """The seconds in so many days, hours, minutes and seconds."""
    return sum(float(each.replace(",", ".")) * unit for each, unit in zip(amounts, UNITS) if each)
