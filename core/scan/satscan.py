"""SaTScan's data files: coordinates, cases, controls and populations."""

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
from ..base.parsing.labels import WHOLE_NUMBER, join_keys, match_keys
from ..base.parsing.numbers import parse_numbers
from ..base.parsing.time_forms import guess_form
from ..base.parsing.times import Times, parse_times
from ..base.progress import SILENT, Progress
from ..base.rhythm import DAYS_A_YEAR
from .kinds import BERNOULLI, EXPONENTIAL, NORMAL, OF_CATEGORIES, OF_MARKS, POISSON
from .records import Evidence, Records
from .sources import PLAIN, UNSPECIFIED, Source

SHORT_YEAR = re.compile(r"^\d\d?(?=$|/\d\d?(?:/\d\d?)?$)")
YEAR_LAST = re.compile(r"\d\d?/\d\d?/\d{4}")
DATE_PARTS = re.compile(r"(\d+)[-./*](\d+)(?:[-./*](\d+))?")
# With no other date to go by, a year of two digits is the nearest to this one.
USUAL_YEAR = 2000
# A column with no more distinct whole numbers than this may hold categories.
MOST_CATEGORIES = 9


@dataclass(frozen=True)
class Saved:
    """What a parameter file says of its analysis, beyond the settings of a scan."""

    is_dated: bool
    """Whether the cases have times."""
    cases: Source = PLAIN
    controls: Source = PLAIN
    population: Source = PLAIN
    coordinates: Source = PLAIN
    is_on_sphere: bool = False
    """Whether latitudes and longitudes are measured on SaTScan's sphere. Ellipses need a plane."""
    by_weekday: bool = False
    """Whether the day of the week is a covariate."""
    frequency: float | None = None
    """The days between prospective analyses, if they are not the time step."""
    reported: tuple[float, float] | None = None
    """The largest share and radius of the clusters to report, if the scan goes beyond them."""


def read_coordinates(
    path: Path,
    source: Source = PLAIN,
    note: Callable[[str], None] = SILENT.info,
    progress: Progress = SILENT,
) -> tuple[Array, Array]:
    """The ids, (n,), and the two coordinates in the file's order, (n, 2)."""
    with _blame(path):
        rows = source.rows(path, 3, progress, lambda text: note(_about(path, text)))
        if rows.shape[1] > 3:
            raise NetKrigError(tr("Only two coordinates can be read. Remove the further columns."))
        xy = np.column_stack([_numbers(rows[:, 1]), _numbers(rows[:, 2])])
        # A table of cases that also serves as coordinates repeats each place.
        _, firsts, which = np.unique(join_keys(rows[:, 0]), return_index=True, return_inverse=True)
        if (moved := (xy != xy[firsts[which]]).any(axis=1)).any():
            raise NetKrigError(
                tr('The id "{id}" is at several places. Give it one.', id=rows[moved.argmax(), 0])
            )
        firsts.sort()
        return rows[firsts, 0], xy[firsts]


@dataclass(frozen=True)
class FileLayout:
    """What is known of the files' columns before they are read."""

    model: str = "automatic"
    form: str = "automatic"
    """Of the cases' times."""
    start: Times | None = None
    """Of the study period, which gives years of two digits their century."""
    is_dated: bool | None = None
    """Whether the third column of the cases is a time. ``None``: as the columns look."""
    saved: Saved | None = None
    """With a parameter file, the data are read by SaTScan's own rules."""


@dataclass(frozen=True)
class Reader:
    """Reads the files of one analysis, and says how it took each column."""

    names: Array
    """The ids of the locations."""
    layout: FileLayout = FileLayout()
    note: Callable[[str], None] = SILENT.info
    progress: Progress = SILENT
    is_placeless: bool = False
    """Whether all rows count at one location, as in a scan of time without coordinates."""

    def evidence(self, cases: Path, controls: Path | None, population: Path | None) -> Evidence:
        """The third column of cases is a time if the population's covariates leave one over."""
        if self.layout.model in OF_MARKS:
            return Evidence(self.names.tolist(), self._marked(cases))
        people = None
        if population is not None:
            with _blame(population):
                people = self._rows(population, self._saved.population, 3)
        covariates = 0 if people is None else people.shape[1] - 3
        is_alone = people is None and controls is None
        events = self._events(cases, self._saved.cases, covariates, is_alone=is_alone)
        start = self.layout.start if events.times is None else events.times
        beside = replace(self, layout=replace(self.layout, start=start))
        others = None
        if controls is not None:
            others = beside._events(controls, self._saved.controls, covariates)
        if population is None or people is None:
            return Evidence(self.names.tolist(), events, others, self._even_population())
        with _blame(population):
            times = beside._censuses(people[:, 1], self.layout.start, is_dated=bool(events.times))
            sizes = _counts(people[:, 2])
        if self.layout.saved:
            # SaTScan keeps seven digits of a population, which shows in its ratios' last ones.
            sizes = np.minimum(sizes, np.finfo(np.float32).max).astype(np.float32).astype(float)
        records = Records(people[:, 0], sizes, times, _strata(people[:, 3:]))
        self._account(population, [tr("time"), tr("population")], covariates, times)
        records = self._located(records, population)
        gaps_are_empty = self.layout.saved is not None
        return Evidence(self.names.tolist(), events, others, records, gaps_are_empty=gaps_are_empty)

    @property
    def _saved(self) -> Saved:
        return self.layout.saved or Saved(is_dated=False)

    def _rows(self, path: Path, source: Source, fewest: int) -> Array:
        return source.rows(path, fewest, self.progress, lambda text: self.note(_about(path, text)))

    def _even_population(self) -> Records | None:
        """SaTScan's Poisson scan in time needs no population file."""
        if self.layout.saved is None or self.layout.model != POISSON:
            return None
        self.note(tr("There is no population file, so the population is taken as constant."))
        return Records(np.arange(len(self.names)), np.ones(len(self.names)))

    def _censuses(self, texts: Array, start: Times | None, *, is_dated: bool) -> Times | None:
        """The times of a population. Among others, an unspecified one is the study's start."""
        is_unspecified = np.array([text.lower() == UNSPECIFIED for text in texts])
        if is_unspecified.all():
            return None
        if start is not None:
            texts = np.where(is_unspecified, str(start.written[0]), texts)
        form = "number" if self.layout.form == "number" else "automatic"
        return self._times(texts, form, are_years=not is_dated)

    def _events(
        self, path: Path, source: Source, covariates: int, *, is_alone: bool = False
    ) -> Records:
        """Cases or controls, from rows of an id, a count, perhaps a time, and the covariates."""
        layout = self.layout
        with _blame(path):
            rows = self._rows(path, source, 2 + bool(layout.is_dated) + covariates)
            has_spare_column = rows.shape[1] > 2 + covariates
            is_dated = has_spare_column if layout.is_dated is None else layout.is_dated
            times = self._times(rows[:, 2], layout.form) if is_dated else None
            first_covariate = 3 if is_dated else 2
            if layout.saved and layout.model == BERNOULLI and rows.shape[1] > first_covariate:
                text = tr("As in SaTScan, the Bernoulli model ignores the further columns.")
                self.progress.warn(_about(path, text))
                rows = rows[:, :first_covariate]
            if times and self._saved.by_weekday:
                self.note(tr("The scan is adjusted for the day of the week."))
                rows = np.column_stack([rows, (times.values // 1 % 7).astype(str)])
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
            rows = self._rows(path, self._saved.cases, 3 + bool(self.layout.is_dated))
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
            if self.layout.saved:
                words = list(map(_with_slashes, words))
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
            near = round(1970 + float(np.nanmedian(self.layout.start.values)) / DAYS_A_YEAR)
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
        if self.is_placeless:
            return replace(records, locations=np.zeros(len(records.counts), np.intp))
        locations = match_keys(records.locations, self.names, path.name, self.progress.warn)
        return replace(records, locations=locations).take(locations >= 0)


def _with_slashes(word: str) -> str:
    """SaTScan also takes - . and * between the parts of a date, and a month before its year."""
    if year := WHOLE_NUMBER.fullmatch(word):
        return year[1]  # A dBASE table may write it as 2000.0.
    match = DATE_PARTS.fullmatch(word)
    if match is None:
        return word
    parts = list(filter(None, match.groups()))
    return "/".join(parts[::-1] if len(parts) == 2 and len(parts[1]) == 4 else parts)


def _form_of(words: list[str]) -> str:
    if dates := [word for word in words if YEAR_LAST.fullmatch(word)]:
        has_day_first = any(int(date.partition("/")[0]) > 12 for date in dates)
        return "day_first" if has_day_first else "month_first"
    form = guess_form(list(dict.fromkeys(word.lower() for word in words))).form
    return "number" if form == "serial" else form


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
