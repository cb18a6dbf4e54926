"""How a column writes its times. What one value leaves open, the others may settle."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import NetKrigError
from ..language import Phrase, tr
from .date_texts import (
    COMPACT,
    NUMBER,
    ORDERS,
    PLAUSIBLE_YEARS,
    SERIALS,
    THREE_NUMBERS,
    YEAR_AND_CODE,
    read_moment,
    without_clock,
)

# The toolbox stores these by position.
FORMS = {
    "automatic": Phrase("Automatic"),
    "day_first": Phrase("Day, month, year (31/12/2023)"),
    "month_first": Phrase("Month, day, year (12/31/2023)"),
    "year_first": Phrase("Year, month, day (23/12/31)"),
    "year_month": Phrase("Year and month (202312)"),
    "year_week": Phrase("Year and ISO week, from Monday (202352)"),
    "epi_week": Phrase("Year and MMWR week, from Sunday (202352)"),
    "year_quarter": Phrase("Year and quarter (20234)"),
    "split_year": Phrase("A year across two (2023/24)"),
    "serial": Phrase("A spreadsheet's day number (45291)"),
    "unix": Phrase("Seconds or milliseconds since 1970"),
    "number": Phrase("Plain numbers"),
}
# Of codes over several years, so many must be above 12 to be weeks rather than mistyped months.
SHARE_OF_WEEKS = 0.2
# An order is taken for the true one if the others spread the dates over so many times the span.
WIDER_SPAN = 3


class Guess(NamedTuple):
    form: str
    is_sure: bool = True


def guess_form(texts: Sequence[str]) -> Guess:
    """From distinct tidy texts. A column that could as well mean other dates is refused."""
    dates = list(dict.fromkeys(map(without_clock, texts)))
    codes = [match for match in map(YEAR_AND_CODE.fullmatch, dates) if match]
    is_coded = len(codes) == len(dates) and all(int(code[1]) in PLAUSIBLE_YEARS for code in codes)
    if dates and is_coded:
        return _form_of_codes(codes)
    if texts and all(map(NUMBER.fullmatch, texts)):
        return _form_of_numbers(texts)
    if ordered := [date for date in dates if THREE_NUMBERS.fullmatch(date)]:
        return _order_of(ordered)
    lacks_iso_week = not _all_read(dates, "automatic") and _all_read(dates, "epi_week")
    return Guess("epi_week" if lacks_iso_week and not codes else "automatic")


def _all_read(texts: Sequence[str], form: str) -> bool:
    return all(read_moment(text, form) for text in texts)


def _form_of_numbers(texts: Sequence[str]) -> Guess:
    def is_date(text: str) -> bool:
        is_shaped = len(text) == 4 or len(text) == 8 or COMPACT.fullmatch(text) is not None
        return text.isdigit() and is_shaped and int(text[:4]) in PLAUSIBLE_YEARS

    # Ten digits may as well count seconds, so they are dates only if they all can be.
    if all(map(is_date, texts)) and _all_read([t for t in texts if len(t) > 8], "automatic"):
        return Guess("automatic")
    numbers = [float(text.replace(",", ".")) for text in texts]
    return Guess("serial" if all(SERIALS.start <= n < SERIALS.stop for n in numbers) else "number")


def _form_of_codes(codes: Sequence[re.Match[str]]) -> Guess:
    """Each is a year and a number: a month, a week, a quarter, or the end of the next year."""
    texts = [code[0] for code in codes]
    years = [int(code[1]) for code in codes]
    numbers = [int(code[2]) for code in codes]
    is_bare = all(map(NUMBER.fullmatch, texts))
    is_one_year = len(set(years)) == 1
    if any("." in text for text in texts) and is_bare:
        return _form_of_decimals(codes)
    is_split = all(number == (year + 1) % 100 for year, number in zip(years, numbers))
    if is_split and not is_bare and not (is_one_year and 1 <= numbers[0] <= 12):
        return Guess("split_year")
    if is_bare and (min(numbers) < 1 or max(numbers) > 53):
        return Guess("number")
    if max(numbers) > 12:
        return _form_of_weeks(texts, numbers, is_one_year)
    is_short = all(len(code[2]) == 1 for code in codes)
    if is_short and is_bare and max(numbers) <= 4:
        return Guess("year_quarter", is_sure=not is_one_year)
    if is_short and not is_one_year and set(numbers) == {1, 2, 3, 4}:
        return Guess("year_quarter", is_sure=False)
    return Guess("year_month", is_sure=not (is_bare and is_one_year))


def _form_of_decimals(codes: Sequence[re.Match[str]]) -> Guess:
    """2023.04 is a month and 2023.4 a quarter, but 2023.25 and 2023.5 are numbers."""
    digits = {code[2] for code in codes}
    if digits <= set("1234") and len(digits) > 1:
        return Guess("year_quarter", is_sure=False)
    months = {f"{month:02}" for month in range(1, 13)}
    return Guess("year_month" if digits <= {*months, "1"} and digits & months else "number")


def _form_of_weeks(texts: Sequence[str], numbers: Sequence[int], is_one_year: bool) -> Guess:
    late = [text for text, number in zip(texts, numbers) if number > 12]
    if not is_one_year and len(late) < SHARE_OF_WEEKS * len(texts):
        raise NetKrigError(
            tr(
                'Most values could be months, but "{value}" cannot. Correct it, or choose weeks '
                "as the time format.",
                value=late[0],
            )
        )
    is_epi = not _all_read(texts, "year_week") and _all_read(texts, "epi_week")
    return Guess("epi_week" if is_epi else "year_week", is_sure=len(late) > 1)


def _order_of(dates: Sequence[str]) -> Guess:
    readings = {}
    for order in ORDERS:
        moments = [read_moment(date, order) for date in dates]
        readings[order] = tuple(moment.start.toordinal() for moment in moments if moment)
    # The order that reads most names the impossible date, if there is one.
    most = max(map(len, readings.values()))
    days = {order: each for order, each in readings.items() if len(each) == most}
    if most < len(dates) or len(set(days.values())) == 1:
        return Guess(next(iter(days)))
    if likeliest := _most_regular(days) or _most_compact(days):
        return Guess(likeliest, is_sure=False)
    if "day_first" in days and all("." in date for date in dates):
        # Nobody writes the month first with points, and the year first is rare.
        return Guess("day_first", is_sure="year_first" not in days)
    ways = zip(dates, *days.values())
    raise NetKrigError(
        tr(
            'In "{value}" the day may come before or after the month, and no other value tells '
            "which. Choose the time format, or write dates with the year first, as 2023-04-01.",
            value=next(date for date, *read in ways if len(set(read)) > 1),
        )
    )


def _most_regular(days: dict[str, tuple[int, ...]]) -> str:
    """The only order, if there is just one, under which the dates follow at even steps."""

    def is_regular(each: tuple[int, ...]) -> bool:
        gaps = np.diff(np.unique(each))
        return len(gaps) > 2 and gaps.max() <= 1.15 * gaps.min()

    regular = [order for order, each in days.items() if is_regular(each)]
    return regular[0] if len(regular) == 1 else ""


def _most_compact(days: dict[str, tuple[int, ...]]) -> str:
    """Days that are mistaken for years scatter the dates over decades."""
    if "year_first" not in days or len(days) > 2:
        return ""
    shorter, longer = sorted(days, key=lambda order: np.ptp(days[order]))
    return shorter if np.ptp(days[longer]) > WIDER_SPAN * max(np.ptp(days[shorter]), 365) else ""
