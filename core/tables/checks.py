"""Looking a table over before a fit. Each doubt is a warning that names the rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.language import tr
from ..base.wording import show_number
from .globe import geocentric
from .inspection import looks_like_ids, missing_codes, stray_rows, without_strays
from .table import Table

NAMES_TRIED = 1000
ROWS_NAMED = 5
# A stray this many times farther out than the others has no bearing on the study.
ABSURD_GAP = 100
# Targets are far when they lie so many widths of the study from the nearest observation.
FAR_WIDTHS = 2


def named_rows(table: Table, rows: Array) -> str:
    """The first few, counted from 1, each with its text in one of the table's first fields."""
    columns = (table.values(field) for field in table.leading_fields(3) if field)
    texts = (each for each in columns if isinstance(each[rows[0]], str))
    labels = next((each for each in texts if _names_rows(each)), None)
    names = [
        f"{row + 1} ({str(labels[row])[:30]})" if labels else f"{row + 1}"
        for row in rows[:ROWS_NAMED]
    ]
    return ", ".join(names) + (", …" if len(rows) > ROWS_NAMED else "")


def _names_rows(texts: Sequence[Any]) -> bool:
    """Whether they are names or ids, and not a measurement that came as text."""
    some = texts[:NAMES_TRIED]
    is_worded = any(isinstance(each, str) and any(map(str.isalpha, each)) for each in some)
    return is_worded or len(set(map(str, some))) == len(some)


def study_points(table: Table) -> Array:
    """(n, 2) as ``Table.points``, with NaN for a place that can only be a mistake."""
    xy = table.points().copy()
    degrees = table.workspace.frame.crs.degrees(xy)
    ground = geocentric(degrees) if np.isfinite(degrees).any() else xy
    strays = stray_rows(ground)
    if not len(strays):
        return xy
    distances = np.linalg.norm(ground - np.nanmedian(ground, axis=0), axis=1)
    radius = np.nanmax(np.delete(distances, strays))
    is_wrong = (distances[strays] > ABSURD_GAP * radius) | table.is_at_zero()[strays]
    fates = tr("They were left out."), tr("They were kept, but a map leaves them out.")
    for rows, fate in zip((strays[is_wrong], strays[~is_wrong]), fates):
        if len(rows):
            table.workspace.warn(
                tr(
                    'Layer "{layer}": {count:,} features lie at least {distance} km from the '
                    "others: rows {rows}. {fate} Check their coordinates for zeros, a lost sign, "
                    "or swapped x and y.",
                    layer=table.name,
                    count=len(rows),
                    distance=show_number((distances[rows].min() - radius) / 1000, 2),
                    rows=named_rows(table, rows),
                    fate=fate,
                )
            )
    xy[strays[is_wrong]] = np.nan
    table.announced_skips[None] = strays[is_wrong]
    return xy


def without_codes(table: Table, field: str, values: Array, *, drop: bool = True) -> Array:
    """A column with NaN for what surely means "missing". Categories pass unchanged."""
    return _without_codes(table, field, values, tr("They were skipped.") if drop else "")


def emptied_codes(table: Table, field: str, values: Array) -> Array:
    """The same for a covariate, whose rows stay."""
    return _without_codes(table, field, values, tr("They were taken as empty."))


def _without_codes(table: Table, field: str, values: Array, fate_of_sure: str) -> Array:
    if values.dtype == object:
        return values
    is_likely, is_sure = missing_codes(values)
    is_sure &= bool(fate_of_sure)
    fates = fate_of_sure, tr("They were used as they are. If it is one, empty them.")
    for is_named, fate in zip((is_sure, is_likely & ~is_sure), fates):
        if is_named.any():
            text = tr(
                '{code} looks like a code for "missing". {count:,} features have it: rows {rows}. '
                "{fate}",
                code=", ".join(f"{code:.10g}" for code in np.unique(values[is_named])),
                count=int(is_named.sum()),
                rows=named_rows(table, np.flatnonzero(is_named)),
                fate=fate,
            )
            table.warn_about(field, text)
    table.announced_skips[field] = np.flatnonzero(is_sure)
    return np.where(is_sure, np.nan, values)


def measurements(table: Table, field: str, numbers: Array | None = None) -> Array:
    """The numbers that are to be mapped: the field's, unless they were read from it already."""
    values = without_codes(table, field, table.numbers(field) if numbers is None else numbers)
    warn_of_ids(table, field, values)
    return values


def warn_of_ids(table: Table, field: str, values: Array) -> None:
    """A dialog offers the first field at once, and that is often the key."""
    if looks_like_ids(field, values):
        text = tr("The values look like ids or codes, not measurements. Check the choice of field.")
        table.warn_about(field, text)


def far_rows(observed: Array, targets: Array) -> tuple[Array, Array]:
    """The rows of (m, 2) targets that (n, 2) observations say nothing about, and their gaps."""
    study = without_strays(observed)
    width = float(np.linalg.norm(np.ptp(study, axis=0)))
    # Only a target outside the study's box can be that far, and most lie inside.
    outside = np.maximum(study.min(axis=0) - targets, targets - study.max(axis=0)).max(axis=1)
    rows = np.flatnonzero(outside > 0)
    gaps = cKDTree(observed, balanced_tree=False).query(targets[rows])[0]
    is_far = gaps > FAR_WIDTHS * width
    return rows[is_far], gaps[is_far]


def warn_of_far_targets(table: Table, targets: Array, observed: Array) -> None:
    """There a prediction is only the trend, which looks like a result and is none."""
    rows, gaps = far_rows(observed, targets)
    if len(rows):
        table.workspace.warn(
            tr(
                'Layer "{layer}": {count:,} features lie at least {distance} km from every '
                "observation, and get only the trend: rows {rows}. Check that the layer's CRS, "
                "such as its UTM zone, is the one that its coordinates are in.",
                layer=table.name,
                count=len(rows),
                distance=show_number(gaps.min() / 1000, 2),
                rows=named_rows(table, rows),
            )
        )
