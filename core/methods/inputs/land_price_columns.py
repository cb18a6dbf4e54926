"""Which column of an official land price file holds what. Editions number them differently.

The contents always speak first. A known layout adds the columns that they leave open, and only if
it agrees with them wherever both have an answer.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.parsing.labels import to_labels
from ...base.parsing.numbers import parse_numbers
from ...tables.table import Table

FIRST_YEAR = 1983
FIELD = re.compile(r"(L0[12])_([0-9]{3})", re.IGNORECASE)
BLANK = "_"
# 2012 and 2013 write "西暦 2012". The word may arrive garbled.
ERA_AND_YEAR = re.compile("[^ -~][^0-9]{1,5} (20[01][0-9])")
CODES = ("use", "serial", "city_code")
TEXTS = ("city", "station", "zoning")
NUMBERS = ("lot_area_m2", "road_width_m", "station_dist_m", "bcr_pct", "far_pct")
ROLES = ("year", "price", *CODES, *TEXTS, *NUMBERS, "history")
# The column of each role, or 0 for none, by survey. "history" is the price of 1983.
LAYOUTS = {
    "L01": [
        (5, 6, 1, 2, 17, 18, 27, 29, 20, 0, 28, 30, 31, 0),  # to 2013
        (5, 6, 1, 2, 17, 18, 41, 43, 20, 34, 42, 44, 45, 48),  # 2014 to 2017
        (5, 6, 1, 2, 21, 22, 45, 47, 24, 38, 46, 52, 53, 56),  # 2018 to 2021
        (5, 6, 1, 2, 22, 23, 48, 50, 26, 41, 49, 56, 57, 61),  # 2022 and 2023
        (7, 8, 2, 3, 1, 24, 48, 51, 27, 42, 50, 57, 58, 62),  # from 2024
    ],
    "L02": [
        (5, 6, 1, 2, 21, 22, 43, 45, 24, 38, 44, 50, 51, 54),  # 2020
        (5, 6, 1, 2, 20, 21, 44, 46, 24, 39, 45, 50, 51, 55),  # 2021 to 2025
    ],
}
# No edition has so many columns without a price history.
MOST_ATTRIBUTES = 70
# The share of the sites on which a check has to hold.
NEARLY_ALL = 0.98
HIGHEST_PRICE = 1e9
USE_CODES = (0, 3, 5, 7, 9, 10, 13, 20)
FLAG = re.compile("true|false", re.IGNORECASE)
ZONE = re.compile(
    "([12１２]?(低専|中専|住居|住専)|準住居|田園住?|近商|商業|準工|工業|工専)($|[,\\s])"
)
MARKS = re.compile("[01]{30,}$")
DIRECTION = re.compile("[東西南北]{1,2}$")
# What stands beside the station's name: how near it is, the surroundings, a side road's bearing.
NO_STATION = re.compile("(.*(接面|近接|地域)|[東西南北]{1,2})$")


class Columns:
    """The numbered columns of one survey. One that is absent reads as empty."""

    def __init__(self, table: Table) -> None:
        matches = [match for name in table.field_names if (match := FIELD.fullmatch(name))]
        surveys = {match[1].upper() for match in matches}
        if len(surveys) != 1:
            reason = tr("It needs columns named L01_001 and so on, or else L02_001 and so on.")
            raise refusal(table, reason)
        self.table = table
        self.survey = surveys.pop()
        self.names = {int(match[2]): match[0] for match in matches}
        self.last = max(self.names)
        self._numbers: dict[int, Array] = {}
        self._texts: dict[int, list[str]] = {}

    def texts(self, column: int) -> list[str]:
        """The entries that are not blank."""
        if column not in self._texts:
            self._texts[column] = [text for text in to_labels(self._values(column)) if text]
        return self._texts[column]

    def numbers(self, column: int) -> Array:
        """NaN where blank, and everywhere unless the column holds numbers."""
        if column not in self._numbers:
            values = self._values(column)
            try:
                numbers = parse_numbers([str(v) if isinstance(v, bool) else v for v in values])
            except NetKrigError:
                numbers = np.full(len(values), np.nan)
            self._numbers[column] = numbers
        return self._numbers[column]

    def within(self, column: int, low: float, high: float, step: float = 0) -> bool:
        """Whether there are numbers, all in this range and multiples of any step."""
        numbers = self.numbers(column)
        numbers = numbers[np.isfinite(numbers)]
        fits = (numbers >= low) & (numbers <= high)
        if step:
            fits &= numbers % step == 0
        return bool(len(numbers) and fits.all())

    def mostly(self, column: int, pattern: re.Pattern[str]) -> bool:
        texts = self.texts(column)
        return 2 * sum(bool(pattern.match(text)) for text in texts) > len(texts)

    def holds_words(self, column: int) -> bool:
        if np.isfinite(self.numbers(column)).any():
            return False
        return bool(self.texts(column)) and not self.mostly(column, FLAG)

    def _values(self, column: int) -> list[object]:
        if column not in self.names:
            return [None] * len(self.table)
        return [_plain(value) for value in self.table.values(self.names[column])]


@dataclass(frozen=True)
class Edition:
    """What a file was found to be."""

    year: int
    roles: dict[str, int]
    """The column of each role that could be established."""
    has_known_layout: bool

    @property
    def history(self) -> range:
        """The columns of the prices from 1983 on; none in early editions."""
        first = self.roles.get("history")
        return range(first, first + self.year - FIRST_YEAR + 1) if first else range(0)


def recognise(columns: Columns) -> Edition:
    year_column = _year_column(columns)
    year = int(columns.numbers(year_column)[0])
    price = year_column + 1
    history = _history(columns, price, year) if columns.last > MOST_ATTRIBUTES else 0
    end = history or columns.last + 1
    found = {"year": year_column, "price": price, "history": history}
    found.update(_identity(columns, year_column, end))
    found.update(_surroundings(columns, range(price + 1, end)))
    found = {role: column for role, column in found.items() if column}
    for numbers in LAYOUTS[columns.survey]:
        layout = {role: column for role, column in zip(ROLES, numbers) if column}
        if _fits(columns, layout, found, year):
            usable = {role: c for role, c in layout.items() if _can_be(columns, role, c)}
            return Edition(year, usable, has_known_layout=True)
    return Edition(year, found, has_known_layout=False)


def refusal(table: Table, reason: str) -> NetKrigError:
    return NetKrigError(
        tr(
            'Layer "{layer}" cannot be read as an L01 or L02 file. {reason} Use the file as '
            "downloaded, or choose its columns yourself in Krige or Forecast.",
            layer=table.name,
            reason=reason,
        )
    )


def _plain(value: object) -> object:
    if not isinstance(value, str):
        return value
    year = ERA_AND_YEAR.fullmatch(value)
    return year[1] if year else None if value == BLANK else value


def _year_column(columns: Columns) -> int:
    for column in sorted(columns.names):
        is_year = columns.within(column, FIRST_YEAR, 2100, step=1)
        is_constant = is_year and np.ptp(columns.numbers(column)) == 0
        if is_constant and columns.within(column + 1, 1, HIGHEST_PRICE):
            return column
    reason = tr("No column holds one year for all sites, with their prices in the next.")
    raise refusal(columns.table, reason)


def _history(columns: Columns, price: int, year: int) -> int:
    """The column of 1983, counted back from the last one that repeats this year's price."""
    ends = [
        column
        for column in range(price + 1, columns.last + 1)
        if np.mean(columns.numbers(column) == columns.numbers(price)) >= NEARLY_ALL
    ]
    years = year - FIRST_YEAR + 1
    first = max(ends, default=0) - years + 1
    history = range(first, first + years)
    holds_prices = first > price and all(
        columns.within(column, 0, HIGHEST_PRICE) or not columns.texts(column) for column in history
    )
    if not holds_prices or not _agrees_with_marks(columns, history):
        reason = tr("Its price history does not run from 1983 to the price of {year}.", year=year)
        raise refusal(columns.table, reason)
    return first


def _agrees_with_marks(columns: Columns, history: range) -> bool:
    """The column before the history has a digit for each year: 1 if the site had a price."""
    at = _first(column for column in range(history[-1]) if columns.mostly(column, MARKS))
    if not at:
        # Saved as numbers, the marks are lost.
        return True
    priced = np.column_stack([columns.numbers(column) > 0 for column in history])
    expected = ["".join(row).lstrip("0") for row in np.where(priced, "1", "0")]
    marks = columns.table.labels(columns.names[at])
    agreeing = sum(str(mark).lstrip("0") == digits for mark, digits in zip(marks, expected))
    return at == history[0] - 1 and 2 * agreeing > len(marks)


def _identity(columns: Columns, year: int, end: int) -> dict[str, int]:
    """The site's number stands before the year. The first words after the price are the city."""
    use = _first(
        column
        for column in range(1, year - 1)
        if np.isin(columns.numbers(column), USE_CODES).all()
        and columns.within(column + 1, 1, 999, step=1)
    )
    city = _first(filter(columns.holds_words, range(year + 2, end)))
    city_code = _first(
        column
        for column in (*range(1, year), city - 1)
        if column != year + 1 and columns.within(column, 1100, 47999, step=1)
    )
    # One or two columns of address lie between the city and the area.
    area = _first(column for column in (city + 2, city + 3) if columns.within(column, 1, np.inf))
    has_address = city and columns.holds_words(city + 1)
    return {
        "use": use,
        "serial": use and use + 1,
        "city_code": city_code,
        "city": city if has_address else 0,
        "lot_area_m2": area if has_address else 0,
    }


def _surroundings(columns: Columns, attributes: range) -> dict[str, int]:
    """Found from their neighbours: compass points, the names of zones, a pair of percentages."""
    road = _only(
        column + 1
        for column in attributes
        if columns.mostly(column, DIRECTION) and columns.within(column + 1, 0, 200)
    )
    zoning = _only(column for column in attributes if columns.mostly(column, ZONE))
    coverage = _only(
        column
        for column in attributes[:-1]
        if columns.within(column, 0, 100, step=5)
        and columns.within(column + 1, 0, 2000, step=10)
        and np.nanmax(columns.numbers(column)) >= 30
        and np.nanmax(columns.numbers(column + 1)) >= 50
    )
    distance = zoning - 1 if zoning and columns.within(zoning - 1, 0, np.inf, step=1) else 0
    station = _only(
        column
        for column in (distance - 1, distance - 2)
        if columns.holds_words(column) and not columns.mostly(column, NO_STATION)
    )
    return {
        "road_width_m": road,
        "zoning": zoning,
        "station": station,
        "station_dist_m": distance if station or not columns.texts(distance - 1) else 0,
        "bcr_pct": coverage,
        "far_pct": coverage and coverage + 1,
    }


def _fits(columns: Columns, layout: dict[str, int], found: dict[str, int], year: int) -> bool:
    """After the prices of each year come the changes of each year but the first."""
    first = layout.get("history")
    last = first + 2 * (year - FIRST_YEAR) if first else max(layout.values())
    return columns.last == last and all(layout.get(role) == found[role] for role in found)


def _can_be(columns: Columns, role: str, column: int) -> bool:
    if role in TEXTS:
        return columns.holds_words(column)
    return role == "history" or columns.within(column, 0, np.inf)


def _first(candidates: Iterable[int]) -> int:
    return next(iter(candidates), 0)


def _only(candidates: Iterable[int]) -> int:
    found = list(candidates)
    return found[0] if len(found) == 1 else 0
