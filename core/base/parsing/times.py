"""A column of dates, years, codes or plain numbers as times."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import NetKrigError
from ..language import Phrase, tr
from .date_texts import EPOCH, NUMBER, Moment, read_moment
from .numbers import MISSING, parse_numbers, tidy
from .time_forms import FORMS, Guess, guess_form

SECONDS_A_DAY = 86_400
RESOLUTIONS = ("year", "month", "day", "second")
# The resolution of each kind of time, and how many of that it lasts.
KINDS = {
    "year": ("year", 1),
    "fiscal_year": ("month", 12),
    "half": ("month", 6),
    "quarter": ("month", 3),
    "month": ("month", 1),
    "week": ("day", 7),
    "day": ("day", 1),
    "second": ("second", 1),
    "number": ("number", 1),
}
KIND_TITLES = {
    "year": Phrase("years"),
    "fiscal_year": Phrase("fiscal years from April"),
    "half": Phrase("half-years"),
    "quarter": Phrase("quarters"),
    "month": Phrase("months"),
    "week": Phrase("weeks"),
    "day": Phrase("dates"),
    "second": Phrase("dates with times of day"),
    "number": Phrase("plain numbers"),
}
TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?")


@dataclass(frozen=True)
class Times:
    """A column of times, (n,), and how they were written."""

    values: Array
    """Days since 1970 as the clock read, whatever its zone; or plain numbers. NaN where missing."""
    kind: str
    """One of ``KINDS``: what all values name, or else the finest resolution among them."""
    form: str = "automatic"
    """One of ``FORMS``. Times that go with these, such as those to predict, are read by it too."""
    is_sure: bool = True
    """Whether no other form is about as likely."""
    written: Sequence[Any] = field(default=(), repr=False, compare=False)
    """The distinct values as they came."""
    is_mixed: bool = False
    """Whether they name times of different lengths, such as years and quarters."""

    @property
    def resolution(self) -> str:
        """Year, month, day, second or number."""
        return KINDS[self.kind][0]

    @property
    def span(self) -> int:
        """How many units of the resolution each time names: 3 for quarters, 7 for weeks."""
        return KINDS[self.kind][1]

    @property
    def is_calendar(self) -> bool:
        """Whether the times are dates rather than plain numbers."""
        return self.kind != "number"

    def moments(self) -> Array:
        """The times as ``datetime64[s]``, with NaT where missing."""
        known = np.isfinite(self.values)
        moments = np.full(len(known), np.datetime64("NaT", "s"))
        seconds = np.round(self.values[known] * SECONDS_A_DAY).astype(np.int64)
        moments[known] = seconds.astype("datetime64[s]")
        return moments

    def read_as(self, form: str) -> Times:
        """A typed list once more, in the form of the column that it goes with if it can be."""
        try:
            return parse_times(self.written, form)
        except NetKrigError:
            return self

    def account(self) -> str:
        """How the times were read, with an example."""
        known = np.flatnonzero(np.isfinite(self.values))
        if not self.is_calendar or not len(known):
            return tr("Times were read as plain numbers.")
        shown = self.moments()[known].astype("datetime64[m]" if self.kind == "second" else "M8[D]")
        text = tr(
            'Times were read as {kind}, from {first} to {last}: "{value}" is {example}.',
            kind=KIND_TITLES[self.kind],
            first=shown.min(),
            last=shown.max(),
            value=self.written[0],
            example=shown[0],
        )
        if self.is_sure:
            return text
        return text + " " + tr("They could mean others. If so, choose the time format.")


def parse_times(values: Sequence[Any], form: str = "automatic") -> Times:
    """Read a column in one of ``FORMS``, which only settles what could be read in several ways."""
    tidied = {value: _tidied(value) for value in dict.fromkeys(values)}
    present = {value: each for value, each in tidied.items() if each is not None}
    texts = [each for each in present.values() if isinstance(each, str)]
    guess = guess_form(texts) if form == "automatic" else Guess(form)
    if guess.form == "number":
        times = Times(parse_numbers([_as_number(value, tidied) for value in values]), "number")
    else:
        moments = {value: _moment(value, each, guess.form) for value, each in present.items()}
        days = {
            value: (moment.start - EPOCH).total_seconds() / SECONDS_A_DAY
            for value, moment in moments.items()
        }
        kinds = {moment.kind for moment in moments.values()}
        times = Times(np.array([days.get(value, np.nan) for value in values]), _common_kind(kinds))
        times = replace(times, is_mixed=len(kinds) > 1 and kinds != {"day", "second"})
    return replace(times, form=guess.form, is_sure=guess.is_sure, written=list(present))


def _tidied(value: Any) -> Moment | str | None:
    """A date as a moment, anything else as tidy text; ``None`` if missing."""
    if isinstance(value, dt.datetime):
        return Moment.at(value.replace(tzinfo=None))
    if isinstance(value, dt.date):
        return Moment(dt.datetime(value.year, value.month, value.day), "day")
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return None
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", tidy(str(value)))
    if clock := TIME_OF_DAY.fullmatch(text):
        return f"{int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600:.6f}"
    return None if text in MISSING or text in ("nat", "0000-00-00") else text


def _as_number(value: Any, tidied: dict[Any, Any]) -> Any:
    return value if isinstance(value, (int, float)) else tidied[value]


def _moment(value: Any, tidied: Moment | str, form: str) -> Moment:
    if isinstance(tidied, Moment):
        return tidied
    # A numeric field drops the last zero of October, 2023.10.
    is_october = form == "year_month" and NUMBER.fullmatch(tidied) and tidied[4:] == ".1"
    if moment := read_moment(tidied + "0" if is_october else tidied, form):
        return moment
    if form == "automatic":
        rule = tr("Write it as 2023-04-01, 2023-04 or 2023, or empty it.")
    else:
        rule = tr('Correct it, or choose a time format other than "{form}".', form=FORMS[form])
    raise NetKrigError(tr('"{value}" is not a date. {rule}', value=str(value)[:60], rule=rule))


def _common_kind(kinds: set[str]) -> str:
    if len(kinds) == 1:
        return kinds.pop()
    return RESOLUTIONS[max((RESOLUTIONS.index(KINDS[kind][0]) for kind in kinds), default=0)]
