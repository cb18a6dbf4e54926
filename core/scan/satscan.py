"""SaTScan's text files: coordinates, cases, controls and populations."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Callable

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import tr
from ..base.parsing.labels import join_keys, match_keys
from ..base.parsing.numbers import parse_numbers
from ..base.parsing.text import read_text
from ..base.parsing.time_forms import guess_form
from ..base.parsing.times import Times, parse_times
from ..base.progress import SILENT, Progress
from .kinds import EXPONENTIAL, NORMAL, OF_CATEGORIES, OF_MARKS
from .records import Evidence, Records

FIELD = re.compile(r'"([^"]*)"|([^\s,]+)')
SHORT_YEAR = re.compile(r"^\d\d?(?=$|/\d\d?(?:/\d\d?)?$)")
YEAR_LAST = re.compile(r"\d\d?/\d\d?/\d{4}")
# With no other date to go by, a year of two digits is the nearest to this one.
USUAL_YEAR = 2000
# A column with no more distinct whole numbers than this may hold categories.
MOST_CATEGORIES = 9


def read_coordinates(path: Path) -> tuple[Array, Array]:
    """The ids, (n,), and the two coordinates in the file's order, (n, 2)."""
    with _blame(path):
        rows = _rows(path, columns=3)
        if rows.shape[1] > 3:
            raise NetKrigError(tr("Only two coordinates can be read. Remove the further columns."))
        if len(set(join_keys(rows[:, 0]))) < len(rows):
            raise NetKrigError(tr("An id has several rows. Give each location one."))
        return rows[:, 0], np.column_stack([_numbers(rows[:, 1]), _numbers(rows[:, 2])])


@dataclass(frozen=True)
class Layout:
    """What is known of the files' columns before they are read."""

    model: str = "automatic"
    form: str = "automatic"
    """Of the cases' times."""
    start: Times | None = None
    """Of the study period, which gives years of two digits their century."""
    is_dated: bool | None = None
    """Whether the third column of the cases is a time. ``None``: as the columns look."""


@dataclass(frozen=True)
class Reader:
    """Reads the files of one analysis, and says how it took each column."""

    names: Array
    """The ids of the locations."""
    layout: Layout = Layout()
    note: Callable[[str], None] = SILENT.info
    progress: Progress = SILENT

    def evidence(self, cases: Path, controls: Path | None, population: Path | None) -> Evidence:
        """The third column of cases is a time if the population's covariates leave one over."""
        if self.layout.model in OF_MARKS:
            return Evidence(self.names.tolist(), self._marked(cases))
        people = None
        if population is not None:
            with _blame(population):
                people = _rows(population, columns=3)
        covariates = 0 if people is None else people.shape[1] - 3
        events = self._events(cases, covariates, is_alone=people is None and controls is None)
        start = self.layout.start if events.times is None else events.times
        beside = replace(self, layout=replace(self.layout, start=start))
        others = None if controls is None else beside._events(controls, covariates)
        if population is None or people is None:
            return Evidence(self.names.tolist(), events, others)
        form = "number" if self.layout.form == "number" else "automatic"
        with _blame(population):
            times = beside._times(people[:, 1], form, are_years=events.times is None)
            records = Records(people[:, 0], _counts(people[:, 2]), times, _strata(people[:, 3:]))
        self._account(population, [tr("time"), tr("population")], covariates, times)
        return Evidence(self.names.tolist(), events, others, self._located(records, population))

    def _events(self, path: Path, covariates: int, *, is_alone: bool = False) -> Records:
        """Cases or controls, from rows of an id, a count, perhaps a time, and the covariates."""
        layout = self.layout
        with _blame(path):
            rows = _rows(
                path, columns=2 + bool(layout.is_dated) + covariates, progress=self.progress
            )
            has_spare_column = rows.shape[1] > 2 + covariates
            is_dated = has_spare_column if layout.is_dated is None else layout.is_dated
            times = self._times(rows[:, 2], layout.form) if is_dated else None
            first_covariate = 3 if is_dated else 2
            strata = _strata(rows[:, first_covariate:])
            records = Records(rows[:, 0], _counts(rows[:, 1]), times, strata)
        columns = [tr("count"), tr("time")][: 1 + is_dated]
        self._account(path, columns, rows.shape[1] - first_covariate, times)
        if times and layout.model == "automatic" and layout.form == "automatic":
            self._warn_of_marks(path, times, rows, is_alone=is_alone)
        return self._located(records, path)

    def _marked(self, path: Path) -> Records:
        """From rows of an id, a count, perhaps a time, a value, and its weight or censoring."""
        model = self.layout.model
        further = {NORMAL: [tr("weight")], EXPONENTIAL: [tr("censored")]}.get(model, [])
        value = tr("survival time") if model == EXPONENTIAL else tr("value")
        titles = [tr("category")] if model in OF_CATEGORIES else [value, *further]
        with _blame(path):
            rows = _rows(path, columns=3 + bool(self.layout.is_dated), progress=self.progress)
            is_dated = self._has_times(path, rows, len(titles))
            times = self._times(rows[:, 2], self.layout.form) if is_dated else None
            marks = rows[:, 2 + is_dated :].T
            if len(marks) > len(titles):
                raise NetKrigError(tr("This model takes no covariates. Remove their columns."))
            values = marks[0] if model in OF_CATEGORIES else _numbers(marks[0])
            second = _numbers(marks[1]) if len(marks) > 1 else None
            records = Records(
                rows[:, 0],
                _counts(rows[:, 1]),
                times,
                values=values,
                weights=second if model == NORMAL else None,
                censored=second if model == EXPONENTIAL else None,
            )
        columns = [tr("count"), tr("time")][: 1 + is_dated]
        self._account(path, columns + titles[: len(marks)], 0, times)
        return self._located(records, path)

    def _has_times(self, path: Path, rows: Array, most_marks: int) -> bool:
        """Four columns may end in a time and a value, or in a value and its weight or censoring."""
        if self.layout.is_dated is not None:
            return self.layout.is_dated
        if rows.shape[1] == 3 or rows.shape[1] > 2 + most_marks:
            return rows.shape[1] > 3
        if self.layout.model == EXPONENTIAL:
            return not set(rows[:, 3]) <= {"0", "1"}
        try:
            is_dated = self.layout.form != "automatic" or parse_times(rows[:, 2]).is_calendar
        except NetKrigError:
            is_dated = any("/" in word for word in rows[:, 2])
        if not is_dated:
            text = tr(
                "The last two columns were read as a value and its weight. If they are a time "
                "and a value, choose to scan in space and time."
            )
            self.progress.warn(_about(path, text))
        return is_dated

    def _times(self, texts: Array, form: str, *, are_years: bool = False) -> Times:
        """As SaTScan reads them: generic numbers stay numbers, and the month precedes the day."""
        words = texts.tolist()
        start = self.layout.start
        is_generic = start is not None and not start.is_calendar
        if form == "automatic" and is_generic:
            form = "number"
        if form == "automatic":
            if are_years or start is not None or any("/" in word for word in words):
                words = [SHORT_YEAR.sub(self._in_full, word) for word in words]
            form = _form_of(words)
        times = parse_times(words, form)
        if np.isnan(times.values).any():
            raise NetKrigError(tr("A time is missing. Give every row one."))
        return times

    def _in_full(self, year: re.Match[str]) -> str:
        """The year with these last digits that is nearest to the study period."""
        near = USUAL_YEAR
        if self.layout.start is not None:
            near = round(1970 + float(np.nanmedian(self.layout.start.values)) / 365.25)
        return str(near + (int(year[0]) - near + 50) % 100 - 50)

    def _account(
        self, path: Path, columns: list[str], covariates: int, times: Times | None
    ) -> None:
        titles = [tr("id"), *columns, *[tr("covariate")] * covariates]
        text = tr("The columns were read as: {columns}.", columns=", ".join(titles))
        self.note(_about(path, text if times is None else f"{text} {times.account()}"))

    def _warn_of_marks(self, path: Path, times: Times, rows: Array, *, is_alone: bool) -> None:
        """Nothing in a file tells a time or a covariate from what other models read there."""
        if not times.is_calendar and (is_alone or len(times.written) <= MOST_CATEGORIES):
            text = tr(
                "The third column has {count} distinct numbers, and was read as time. If they are "
                "categories, choose the ordinal or the multinomial model (MODEL 5 or 6); if "
                "values, the normal (4); if survival times, the exponential (7).",
                count=len(times.written),
            )
            self.progress.warn(_about(path, text))
        elif is_alone and rows.shape[1] > 3:
            text = tr(
                "The fourth column was read as a covariate. If it holds categories, choose the "
                "ordinal or the multinomial model (MODEL 5 or 6); if values, the normal (4); if "
                "survival times, the exponential (7)."
            )
            self.progress.warn(_about(path, text))

    def _located(self, records: Records, path: Path) -> Records:
        """The records come with ids in place of their locations."""
        locations = match_keys(records.locations, self.names, path.name, self.progress.warn)
        return replace(records, locations=locations).take(locations >= 0)


def _form_of(words: list[str]) -> str:
    if dates := [word for word in words if YEAR_LAST.fullmatch(word)]:
        has_day_first = any(int(date.partition("/")[0]) > 12 for date in dates)
        return "day_first" if has_day_first else "month_first"
    form = guess_form(list(dict.fromkeys(word.lower() for word in words))).form
    return "number" if form == "serial" else form


def _rows(path: Path, columns: int, progress: Progress = SILENT) -> Array:
    """The file's fields as texts, (rows, at least so many columns), without a line of titles."""
    rows: list[list[str]] = []
    for number, line in enumerate(read_text(path, progress).splitlines(), start=1):
        fields = [quoted or bare for quoted, bare in FIELD.findall(line)]
        is_header = number == 1 and not any(re.match(r"[-+.]?\d", field) for field in fields[1:])
        if not fields or is_header:
            continue
        wanted = len(rows[0]) if rows else max(columns, len(fields))
        if len(fields) != wanted:
            raise NetKrigError(
                tr(
                    "Line {line} has {count} values, where {wanted} are needed.",
                    line=number,
                    count=len(fields),
                    wanted=wanted,
                )
            )
        rows.append(fields)
    if not rows:
        raise NetKrigError(tr("The file is empty."))
    return np.array(rows, dtype=object)


def _numbers(texts: Array) -> Array:
    numbers = parse_numbers(texts.tolist())
    if np.isnan(numbers).any():
        raise NetKrigError(tr("A number is missing. Give every row one."))
    return numbers


def _counts(texts: Array) -> Array:
    numbers = _numbers(texts)
    if (numbers < 0).any():
        raise NetKrigError(tr("A count is negative. Correct it."))
    return numbers


def _strata(columns: Array) -> Array | None:
    """A label for each row that joins its covariates, if there are any."""
    return np.array([", ".join(join_keys(row)) for row in columns]) if columns.shape[1] else None


def _about(path: Path, text: object) -> str:
    return tr("File {name}: {text}", name=path.name, text=text)


@contextmanager
def _blame(path: Path) -> Iterator[None]:
    """Put the file's name before any complaint about its content."""
    try:
        yield
    except NetKrigError as error:
        raise NetKrigError(_about(path, error)) from None
