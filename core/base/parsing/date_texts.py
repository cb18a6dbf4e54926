"""One text as a date, once it is known how its column settles what is ambiguous."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from typing import NamedTuple

PLAUSIBLE_YEARS = range(1500, 2201)
# A year of two digits lies in the hundred years from this one.
FIRST_SHORT_YEAR = 1950
EPOCH = dt.datetime(1970, 1, 1)
SPREADSHEET_EPOCH = dt.datetime(1899, 12, 30)
# The serial numbers of 1963 to 2050. Below them lie quarters such as 20231.
SERIALS = range(23_012, 55_154)
# Larger Unix times are milliseconds.
MOST_UNIX_SECONDS = 1e11
FISCAL_FIRST_MONTH = 4
# The year before each era's first. Each is also written with its first sign or its Latin initial.
ERAS = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018}
ERAS.update(zip("明大昭平令mtshr", 2 * list(ERAS.values())))
# How the months begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
MONTH_NAMES = (
    "jan|ene|gen",
    "feb|fev",
    "mar|mrz|maa|mrt",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|dic",
)

NUMBER = re.compile(r"[+-]?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?")
ERA = re.compile(rf"^({'|'.join(ERAS)})\.? ?(元|\d\d?)(?!\d)")
CLOCK = re.compile(
    r"(?:,? |t|(?<=日)|(?<=\d{4}):) ?(午前|午後)?"
    r"(\d\d?)[:時](\d\d?)分?(?::?(\d\d?)(?:[.,]\d+)?秒?)?"
    r" ?(am|pm)? ?(?:z|utc|gmt|jst|[+-]\d\d:?(?:\d\d)?)?$"
)
WEEKDAY = re.compile(r" ?\([^\d)]+\)| ?.曜日?|^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
WEEK = "(?:w|wk|week|kw|cw|ew|se|s)"
GAP = "[-/._, ]*"
# Each names a part of a year, by its number.
PARTS = {
    "week": (
        rf"(?P<year>\d{{4}}){GAP}{WEEK} ?(?P<part>\d\d?)",
        rf"{WEEK} ?(?P<part>\d\d?){GAP}(?P<year>\d{{4}})",
        r"(?P<year>\d{4})年 ?第? ?(?P<part>\d\d?) ?[週周]",
    ),
    "quarter": (
        rf"(?P<year>\d{{4}})(?P<fiscal>年度)?年?{GAP}[qt](?P<part>\d)",
        rf"(?P<year>\d{{4}})(?P<fiscal>年度)?年?{GAP}第?(?P<part>\d)(?:q|四半期|季度)",
        rf"[qt](?P<part>\d){GAP}'?(?P<year>\d{{4}}|\d\d)",
        rf"(?P<part>\d)(?:q|\.? ?quartal|[a-z]* quarter){GAP}(?P<year>\d{{4}}|\d\d)",
    ),
    "half": (
        rf"(?P<year>\d{{4}}){GAP}[hs](?P<part>[12])",
        rf"h(?P<part>[12]){GAP}(?P<year>\d{{4}})",
        r"(?P<year>\d{4})(?P<fiscal>年度)?年? ?(?P<part>[上下])半?期",
    ),
}
MONTHS_IN = {"quarter": 3, "half": 6}
RUN_OF_MONTHS = re.compile(r"(\d{4})年 ?(\d\d?)月?[-~〜](\d\d?)月期?")
YEAR_FIRST = re.compile(r"(\d{4})(?:年|[-/._年m ] ?(\d\d?)(?:月|[-/._月 ] ?(\d\d?)[日.]?)?)?")
COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t ]?(\d\d)(\d\d)?(\d\d)?z?)?")
YEAR_AND_CODE = re.compile(r"(\d{4})[-/._ ]?(\d\d?)")
MONTH_AND_YEAR = re.compile(r"(\d\d?)[-/.](\d{4})")
THREE_NUMBERS = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)\.?")
THREE_UNSEPARATED = re.compile(r"(\d\d?)(\d\d)(\d{4})")
# Where the year, the month and the day stand among three numbers.
ORDERS = {"day_first": (2, 1, 0), "month_first": (2, 0, 1), "year_first": (0, 1, 2)}


class Moment(NamedTuple):
    start: dt.datetime
    kind: str
    """What the text names: year, fiscal_year, half, quarter, month, week, day or second."""

    @classmethod
    def at(cls, start: dt.datetime) -> Moment:
        """A day, or a time of day unless that is midnight."""
        return cls(start, "day" if start.time() == dt.time() else "second")


def without_clock(text: str) -> str:
    """The date alone, with a western year."""
    date = CLOCK.sub("", WEEKDAY.sub("", text)).strip()
    date = date.translate(str.maketrans("년월일", "年月日"))
    return ERA.sub(lambda era: str(ERAS[era[1]] + int(era[2].replace("元", "1"))), date)


def read_moment(text: str, form: str) -> Moment | None:
    """What a tidy text names under one of ``times.FORMS``; ``None`` if it is no date."""
    try:
        moment = _read_date(without_clock(text), form)
        clock = CLOCK.search(WEEKDAY.sub("", text))
        return moment if clock is None else Moment.at(_with_clock(moment.start, clock))
    except (ValueError, OverflowError):
        return None


def _with_clock(day: dt.datetime, clock: re.Match[str]) -> dt.datetime:
    hour = int(clock[2])
    if half_of_day := clock[1] or clock[5]:
        hour = hour % 12 + (12 if half_of_day in ("pm", "午後") else 0)
    start = day.replace(hour=hour % 24, minute=int(clock[3]), second=int(clock[4] or 0))
    if hour > 24:
        raise ValueError(hour)
    return start + dt.timedelta(days=hour // 24)


def _read_date(date: str, form: str) -> Moment:
    if NUMBER.fullmatch(date) and (counted := _counted(float(date.replace(",", ".")), form)):
        return counted
    for reader in (_coded, _ordered, _part_of_a_year, _whole_year, _year_first, _with_month_name):
        if moment := reader(date, form):
            return moment
    raise ValueError(date)


def _counted(number: float, form: str) -> Moment | None:
    """Days as spreadsheets count them, or seconds as Unix does."""
    if form == "unix":
        seconds = number / 1000 if number > MOST_UNIX_SECONDS else number
        return Moment.at(EPOCH + dt.timedelta(seconds=round(seconds)))
    if form == "serial" or (form not in ORDERS and int(number) in SERIALS):
        return Moment.at(SPREADSHEET_EPOCH + dt.timedelta(seconds=round(number * 86_400)))
    return None


def _coded(date: str, form: str) -> Moment | None:
    """A year and one more number, which is a month unless the form says otherwise."""
    match = YEAR_AND_CODE.fullmatch(date)
    if match is None or (form == "year_first" and date.isdigit()):
        return None
    year, code = map(int, match.groups())
    if year not in PLAUSIBLE_YEARS:
        return None
    if form == "split_year":
        return Moment(dt.datetime(year, 1, 1), "year")
    kind = {"year_week": "week", "epi_week": "week", "year_quarter": "quarter"}.get(form)
    return _part(year, code, kind, form) if kind else Moment(dt.datetime(year, code, 1), "month")


def _ordered(date: str, form: str) -> Moment | None:
    """Three numbers, in the order that the form names."""
    match = THREE_NUMBERS.fullmatch(date)
    if match is None and form in ORDERS:
        unseparated = re.fullmatch(r"(\d\d)(\d\d)(\d\d)", date.zfill(6) if len(date) > 4 else "")
        match = unseparated or (form != "year_first" and THREE_UNSEPARATED.fullmatch(date)) or None
    if match is None:
        return None
    year, month, day = (match[1 + at] for at in ORDERS.get(form, ORDERS["month_first"]))
    try:
        return Moment(dt.datetime(_year(year), int(month), int(day)), "day")
    except ValueError:
        # Eight digits may still have the year first.
        return None


def _part_of_a_year(date: str, form: str) -> Moment | None:
    for kind in ("half", "quarter", "week"):
        for pattern in PARTS[kind]:
            if match := re.fullmatch(pattern, date):
                number = int(match["part"].replace("上", "1").replace("下", "2"))
                first_month = FISCAL_FIRST_MONTH if match.groupdict().get("fiscal") else 1
                return _part(_year(match["year"]), number, kind, form, first_month)
    if match := re.fullmatch(r"(\d{4})-?w(\d\d)-?(\d)", date):
        day = dt.datetime.fromisocalendar(int(match[1]), int(match[2]), int(match[3]))
        return Moment(day, "day")
    if match := RUN_OF_MONTHS.fullmatch(date):
        year, first, last = map(int, match.groups())
        kind = {3: "quarter", 6: "half"}.get(last - first + 1, "month")
        return Moment(dt.datetime(year, first, 1), kind)
    return None


def _part(year: int, number: int, kind: str, form: str, first_month: int = 1) -> Moment:
    if kind == "week":
        return Moment(_week_start(year, number, from_sunday=form == "epi_week"), kind)
    if not 1 <= number <= 12 // MONTHS_IN[kind]:
        raise ValueError(number)
    years, month = divmod(first_month - 1 + (number - 1) * MONTHS_IN[kind], 12)
    return Moment(dt.datetime(year + years, month + 1, 1), kind)


def _week_start(year: int, week: int, *, from_sunday: bool) -> dt.datetime:
    """A week belongs to the year that has four of its days: ISO 8601, or MMWR from Sunday."""
    fourth = dt.datetime(year, 1, 4)
    into_week = (fourth.weekday() + from_sunday) % 7
    start = fourth + dt.timedelta(days=7 * (week - 1) - into_week)
    if (start + dt.timedelta(days=3)).year != year:
        raise ValueError(week)
    return start


def _whole_year(date: str, form: str) -> Moment | None:
    """A fiscal year outside Japan begins in a month that its name does not tell."""
    if match := re.fullmatch(r"(\d{4})年度", date):
        return Moment(dt.datetime(int(match[1]), FISCAL_FIRST_MONTH, 1), "fiscal_year")
    if match := re.fullmatch(r"(?:fy|cy) ?(\d{4}|\d\d)(?:[-/]\d+)?|(\d{4})[-/–]\d{4}", date):
        return Moment(dt.datetime(_year(match[1] or match[2]), 1, 1), "year")
    return None


def _year_first(date: str, form: str) -> Moment | None:
    if match := COMPACT.fullmatch(date):
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
        return Moment.at(dt.datetime(year, month, day, hour, minute, second))
    if match := MONTH_AND_YEAR.fullmatch(date):
        return _coded(f"{match[2]}-{match[1]}", form)
    if match := YEAR_FIRST.fullmatch(date):
        start = dt.datetime(int(match[1]), int(match[2] or 1), int(match[3] or 1))
        return Moment(start, "day" if match[3] else "month" if match[2] else "year")
    return None


def _with_month_name(date: str, form: str) -> Moment | None:
    """Such as 10 Apr 2023, April 10th, 2023, 2023-Apr-10, 10APR23 and Apr-23."""
    plain = unicodedata.normalize("NFKD", date).encode("ascii", "ignore").decode()
    plain = re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of)\b", "", plain)
    words = re.findall("[a-z]+", plain)
    numbers = re.findall(r"\d+", plain)
    if len(words) != 1 or len(numbers) not in (1, 2):
        return None
    months = [n for n, names in enumerate(MONTH_NAMES, start=1) if re.match(names, words[0])]
    if len(numbers[0]) == 4 or form == "year_first":
        numbers.reverse()
    # Spreadsheets show 10 April of any year as 10-Apr.
    lacks_year = len(numbers) == 1 and len(numbers[0]) < 4 and plain[0].isdigit()
    if not months or len(numbers[-1]) not in (2, 4) or (lacks_year and form != "year_first"):
        return None
    if len(numbers) == 1:
        return Moment(dt.datetime(_year(numbers[0]), months[0], 1), "month")
    return Moment(dt.datetime(_year(numbers[1]), months[0], int(numbers[0])), "day")


def _year(digits: str) -> int:
    if len(digits) > 2:
        return int(digits)
    return FIRST_SHORT_YEAR + (int(digits) - FIRST_SHORT_YEAR) % 100
