"""The times that the names of a wide table's fields stand for: p2019, price19, H27, 令和元年."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, Callable, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import NetKrigError
from ..language import tr
from .date_texts import ERAS, FIRST_SHORT_YEAR

FULL_YEAR = re.compile(
    r"(?<!\d)((?:19|20)\d\d)(?:[-_/年]?(?P<month>0[1-9]|1[0-2]|[1-9](?=月)))?(?!\d)"
)
NAMED_ERA = re.compile(r"(昭和|平成|令和|昭|平|令)[ _]?(元|\d\d?)(?!\d)(?:年(?P<month>\d\d?)月)?")
# The initial stands alone, or is a capital after small letters: p_h27 and pH27, but not year27.
ERA_INITIAL = re.compile(r"((?<![A-Za-z])[shr]|(?<![A-Z])[SHR])[._]?(元|\d\d?)(?!\d)")
# Plans went on counting in Heisei for some years. s25 is likelier sales of 2025 than Showa 25.
YEARS_OF_AN_ERA = {"s": range(30, 65), "h": range(1, 41), "r": range(1, 100)}
# Without an initial, the years of Reiwa are taken to lie below this, and those of Heisei above.
REIWA_OR_HEISEI = 15
DIGITS = re.compile(r"\d+")

Warn = Callable[[str], None]


class _Reading(NamedTuple):
    years: Array
    is_usual: bool
    """Whether it is taken without a first year that confirms it."""


def times_of_fields(
    fields: Sequence[str], in_table: Sequence[str], first_year: int | None, warn: Warn
) -> list[str]:
    """A year or a month for each field. The fields come in the order of the table.

    ``first_year`` may be that of the first field, or the earliest.
    """
    names = [unicodedata.normalize("NFKC", field) for field in fields]
    spelt = [_spelt_out(name) for name in names]
    if all(spelt) and not (first_year and _are_alike(spelt)):
        return _as_named(spelt, fields, first_year, warn)
    readings = _readings(names, spelt, in_table)
    usual = next((years for years, is_usual in readings if is_usual), None)
    if first_year is None:
        if usual is None:
            lacking = next(field for field, time in zip(fields, spelt) if not time)
            raise NetKrigError(
                tr(
                    'The field "{field}" has no year in its name. Give the year of the first '
                    "field.",
                    field=lacking,
                )
            )
        return _as_named(_texts(usual), fields, None, warn)
    for years, _ in readings:
        if first_year in (years[0], years.min()):
            return _as_named(_texts(years), fields, None, warn)
    if usual is not None and not _may_be_serial(names, usual, first_year):
        return _as_named(_texts(usual), fields, first_year, warn)
    named = spelt if usual is None else _texts(usual)
    return _counted_up(first_year, fields, named, warn)


def _counted_up(first_year: int, fields: Sequence[str], named: list[str], warn: Warn) -> list[str]:
    times = _texts(first_year + np.arange(len(fields)))
    against = [n for n, time in enumerate(times) if named[n] and not named[n].startswith(time)]
    if against:
        warn(
            tr(
                'By its name the field "{field}" is of {named}, but it was taken as {given}, '
                "counting from the year of the first field. Check that year, or empty it.",
                field=fields[against[0]],
                named=named[against[0]],
                given=times[against[0]],
            )
        )
    return times


def _as_named(
    times: list[str], fields: Sequence[str], first_year: int | None, warn: Warn
) -> list[str]:
    if first_year and str(first_year) not in (times[0][:4], min(times)[:4]):
        warn(
            tr(
                "The year of the first field was given as {given}, but by its name the field "
                '"{field}" is of {named}. The names were followed. If they are wrong, rename the '
                "fields.",
                given=first_year,
                field=fields[0],
                named=times[0],
            )
        )
    if twins := [field for field, time in zip(fields, times) if times.count(time) > 1]:
        warn(
            tr(
                "Some fields name the same time, and count as repeated observations: {fields}. If "
                "they are not, leave some out.",
                fields=", ".join(twins),
            )
        )
    return times


def _spelt_out(name: str) -> str:
    """The time of a name that leaves no doubt; empty for any other."""
    if match := FULL_YEAR.search(name):
        year = int(match[1])
    elif match := NAMED_ERA.search(name):
        year = ERAS[match[1]] + _year_of_era(match)
    else:
        return ""
    return f"{year}-{int(match['month']):02}" if match["month"] else str(year)


def _readings(names: list[str], spelt: list[str], in_table: Sequence[str]) -> list[_Reading]:
    """The years that short names may mean, the likeliest first."""
    latest = dt.date.today().year + 1
    readings = _with_initials(names, spelt, latest)
    numbers = _two_digits(names, spelt, in_table)
    if numbers is None:
        return readings
    years = _in_one_century(numbers, latest)
    is_count = numbers.min() <= 1 and np.ptp(numbers) < len(numbers)
    readings.append(_Reading(years, not is_count and years.min() >= FIRST_SHORT_YEAR))
    eras = (ERAS["s"], ERAS["h"], np.where(numbers < REIWA_OR_HEISEI, ERAS["r"], ERAS["h"]))
    rarer = [years - 100, years + 100, *(era + numbers for era in eras)]
    return readings + [_Reading(each, is_usual=False) for each in rarer]


def _with_initials(names: list[str], spelt: list[str], latest: int) -> list[_Reading]:
    matches = [ERA_INITIAL.search(name) for name in names]
    years = np.array(
        [int(time[:4]) if time else _by_initial(match) for time, match in zip(spelt, matches)]
    )
    if not years.all() or _are_alike(years.tolist()):
        return []
    # h1, h2 may be hours and r1, r2 rounds, but R1, R2 is how Reiwa is written.
    initials = {match and match[1] for match in matches}
    has_first = any(match and _year_of_era(match) == 1 for match in matches)
    is_count = has_first and len(initials) == 1 and initials != {"R"}
    return [_Reading(years, not is_count and years.max() <= latest)]


def _are_alike(times: list[Any]) -> bool:
    """Several names with one time cannot be named for their times."""
    return len(times) > 1 and len(set(times)) == 1


def _year_of_era(match: re.Match[str]) -> int:
    return int(match[2].replace("元", "1"))


def _by_initial(match: re.Match[str] | None) -> int:
    """0 for no year."""
    if match is None or _year_of_era(match) not in YEARS_OF_AN_ERA[match[1].lower()]:
        return 0
    return ERAS[match[1].lower()] + _year_of_era(match)


def _two_digits(names: list[str], spelt: list[str], in_table: Sequence[str]) -> Array | None:
    """The one number that tells the names apart, if it is a year's last two digits throughout."""
    runs = [DIGITS.findall(name) for name in names]
    if len({len(each) for each in runs}) > 1:
        return None
    columns = list(zip(*runs))
    telling = [each for each in columns if len(set(each)) == len(names)]
    if len(telling) != 1 or any(len(run) != 2 and not time for run, time in zip(telling[0], spelt)):
        return None
    # Beside v9 or v100, v10 is a count.
    stems = {DIGITS.sub("#", name) for name in names}
    siblings = [name for name in in_table if DIGITS.sub("#", name) in stems]
    at = columns.index(telling[0])
    if any(len(run) % 2 for name in siblings for run in DIGITS.findall(name)[at : at + 1]):
        return None
    return np.array([int(run) % 100 for run in telling[0]])


def _in_one_century(numbers: Array, latest: int) -> Array:
    """The years that lie closest together, and end by the latest: 98, 99, 00 are 1998 to 2000."""
    ordered = np.sort(numbers)
    last = ordered[np.argmax(np.diff(ordered, append=ordered[0] + 100))]
    return latest - (latest - last) % 100 - (last - numbers) % 100


def _may_be_serial(names: list[str], years: Array, first_year: int) -> bool:
    """Whether the names may just number the fields, as col10, col11, col12 do."""
    has_eras = all(ERA_INITIAL.search(name) for name in names)
    return bool((np.diff(years) == 1).all()) and first_year not in years and not has_eras


def _texts(years: Array) -> list[str]:
    return [str(year) for year in years]
