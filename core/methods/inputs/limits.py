"""Reading values of which some are only limits: non-detects and caps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.language import Phrase, tr
from ...base.options import Number
from ...base.parsing.limits import ABOVE, BELOW, limit_in, side_of_flag
from ...base.parsing.numbers import tidy
from ...base.settings import Settings
from ...models.common.places import Places
from ...tables.checks import measurements, named_rows
from ...tables.options import Column
from ...tables.table import Table


class LimitSettings(Settings):
    detection_limit: float | None = Number(
        Phrase("Detection limit"),
        Phrase(
            "Of the non-detects that name none, such as ND or 0. A value like <0.1 has its own."
        ),
        advanced=True,
    )
    limit_field: str = Column(
        Phrase("Detection limit field"),
        Phrase("The same, where the limit differs from row to row."),
        "input",
        advanced=True,
    )
    censored_field: str = Column(
        Phrase("Non-detect flag field"),
        Phrase(
            "1, true or < marks a value below its limit, and > one above it. The limit is that of "
            "the detection limit field, or else the value itself."
        ),
        "input",
        advanced=True,
    )


class Measured(NamedTuple):
    """Of each feature: its value or its limit, and the side of that on which the truth lies."""

    values: Array
    sides: Array


def read_measured(settings: LimitSettings, table: Table, field: str) -> Measured:
    """A field's numbers, with the limits that its texts, a flag or the settings give."""
    values, sides = _written(table, field)
    limits = _row_limits(settings, table)
    if settings.censored_field:
        flags = _flags(table, settings.censored_field, values)
        values = np.where((flags == BELOW) & (sides == 0) & np.isfinite(limits), limits, values)
        sides = np.where(sides == 0, flags, sides)
    if settings.detection_limit is not None:
        limits = np.where(np.isnan(limits), settings.detection_limit, limits)
    # Where nothing is negative, a zero is how many laboratories write a non-detect.
    is_zero = (values == 0) & ~(values < 0).any()
    sides = np.where(is_zero & (limits > 0), BELOW, sides)
    is_bare = (sides != 0) & (np.isnan(values) | (is_zero & (sides == BELOW)))
    values = np.where(is_bare, limits, values)
    values = _with_the_only_limit(table, field, values, sides)
    values = measurements(table, field, values)
    if sides.any():
        text = tr(
            "{below:,} values lie below a limit and {above:,} above one. They enter as such, and "
            "are not replaced by a number.",
            below=int((sides == BELOW).sum()),
            above=int((sides == ABOVE).sum()),
        )
        table.workspace.note(table.about(field, text))
    elif not getattr(settings, "wide_fields", ()):
        reason = tr("No value is a non-detect.")
        settings.warn_unused(LimitSettings.options(), reason, table.workspace.warn)
    return Measured(values, sides)


def with_sides_of(places: Places, sides: Array) -> Places:
    return places.adding(side=sides) if sides.any() else places


def _written(table: Table, field: str) -> Measured:
    """A non-detect that names no limit has NaN."""
    raw = table.values(field)
    texts = {value for value in raw if isinstance(value, str)}
    limits = {text: found for text in texts if (found := limit_in(tidy(text)))}
    if not limits:
        return Measured(table.parsed(field, raw), np.zeros(len(raw)))
    numbers, sides = zip(*(limits.get(value, (value, 0.0)) for value in raw))
    return Measured(table.parsed(field, list(numbers)), np.array(sides))


def _row_limits(settings: LimitSettings, table: Table) -> Array:
    if not settings.limit_field:
        return np.full(len(table), np.nan)
    return _written(table, settings.limit_field).values


def _flags(table: Table, field: str, values: Array) -> Array:
    labels = table.labels(field)
    known = {label: side_of_flag(tidy(label or "")) for label in set(labels)}
    for label in sorted(label for label, side in known.items() if side is None):
        text = tr(
            '"{flag}" is not a known flag. Write 1 or < for a non-detect, > for a capped value, '
            "and 0 for a measured one.",
            flag=label[:30],
        )
        raise table.refusal(field, text)
    sides = np.array([known[label] for label in labels])
    flagged = values[(sides == BELOW) & np.isfinite(values)]
    others = values[(sides == 0) & np.isfinite(values)]
    if len(flagged) and len(others) and np.median(flagged) > np.quantile(others, 0.9):
        text = tr(
            "The flagged values are the high ones, so they are no non-detects. If the flag means "
            "detected, reverse it. If it marks capped values, write > for it."
        )
        raise table.refusal(field, text)
    return sides


def _with_the_only_limit(table: Table, field: str, values: Array, sides: Array) -> Array:
    """Non-detects without a limit take that of the others, if those agree."""
    rows = np.flatnonzero((sides != 0) & np.isnan(values))
    if not len(rows):
        return values
    named = np.unique(values[(sides == BELOW) & np.isfinite(values)])
    figures = {"count": len(rows), "rows": named_rows(table, rows)}
    if len(named) != 1 or (sides[rows] == ABOVE).any():
        text = tr(
            "{count:,} values are non-detects or caps without a limit: rows {rows}. Give the "
            "detection limit among the advanced parameters (DETECTION_LIMIT, or LIMIT_FIELD for "
            "one in each row), or write them like <0.1.",
            **figures,
        )
        raise table.refusal(field, text)
    text = tr(
        "{count:,} non-detects name no limit: rows {rows}. They got that of the others, {limit:g}. "
        "If theirs is another, give it as the detection limit.",
        limit=named[0],
        **figures,
    )
    table.warn_about(field, text)
    return np.where((sides != 0) & np.isnan(values), named[0], values)
