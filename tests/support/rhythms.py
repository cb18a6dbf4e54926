"""Series of periods, each with the ways in which people write it."""

import datetime as dt
from typing import NamedTuple

DAY = dt.timedelta(days=1)
# Spellings of any day.
OF_A_DAY = {
    "Date field": lambda day: day,
    "ISO": str,
    "slashes": lambda day: f"{day.year}/{day.month}/{day.day}",
    "compact": lambda day: int(f"{day:%Y%m%d}"),
    "serial": lambda day: (day - dt.date(1899, 12, 30)).days,
    "named": lambda day: f"{day.day} {day.ctime()[4:7]} {day.year}",
    "points": lambda day: f"{day:%d.%m.%Y}",
    "Japanese": lambda day: f"{day.year}年{day.month}月{day.day}日",
    "noon": lambda day: f"{day} 12:00",
}


class Series(NamedTuple):
    firsts: list
    lasts: list
    spellings: dict
    """For each name, a value for each period."""


def _month(number):
    return dt.date(number // 12, number % 12 + 1, 1)


def _of_days(days, suffix=""):
    return {name + suffix: list(map(spell, days)) for name, spell in OF_A_DAY.items()}


def by_days(first, step, count):
    firsts = [first + number * step * DAY for number in range(count)]
    spellings = _of_days(firsts)
    if step == 7 and first.weekday() == 0:
        weeks = [day.isocalendar()[:2] for day in firsts]
        spellings["ISO week"] = [f"{year}-W{week:02}" for year, week in weeks]
        spellings["week code"] = [100 * year + week for year, week in weeks]
        spellings["Japanese week"] = [f"{year}年第{week}週" for year, week in weeks]
    return Series(firsts, [day + (step - 1) * DAY for day in firsts], spellings)


def by_months(year, month, step, count):
    numbers = [12 * year + month - 1 + number * step for number in range(count)]
    firsts = [_month(number) for number in numbers]
    lasts = [_month(number + min(step, 12)) - DAY for number in numbers]
    spellings = {**_of_days(firsts), **_of_days(lasts, ", end")}
    spellings["month"] = [f"{day:%Y-%m}" for day in firsts]
    if step == 3 and month % 3 == 1:
        quarters = [(day.year, day.month // 3 + 1) for day in firsts]
        spellings["quarter"] = [f"{year}Q{quarter}" for year, quarter in quarters]
        spellings["quarter code"] = [10 * year + quarter for year, quarter in quarters]
        spellings["Japanese quarter"] = [f"{year}年第{q}四半期" for year, q in quarters]
    if step % 12 == 0 and month == 1:
        spellings["year"] = [day.year for day in firsts]
    if step % 12 == 0 and month == 4:
        spellings["fiscal year"] = [f"{day.year}年度" for day in firsts]
    return Series(firsts, lasts, spellings)


def random_series(rng):
    count = int(rng.integers(14, 30))
    if rng.random() < 0.4:
        first = (
            dt.date(2019, 1, 7) + int(rng.choice([0, 0, *range(1, 7)]) + 7 * rng.integers(99)) * DAY
        )
        return by_days(first, int(rng.choice([1, 7, 7, 7, 10, 14, 28])), count)
    step = int(rng.choice([1, 1, 2, 3, 3, 6, 12, 12, 24, 60]))
    count = min(count, 360 // step + 1)
    return by_months(int(rng.integers(1975, 2000)), int(rng.choice([1, 1, 4, 7, 10])), step, count)
