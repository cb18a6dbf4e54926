"""Names, categories and ids."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Callable

import numpy as np

from ..arrays import Array
from ..errors import NetKrigError
from ..language import tr

WHOLE_NUMBER = re.compile(r"([0-9]+)(?:\.0*)?")
NO_HOLIDAY = {
    *("", "-", "0", "false", "f", "no", "n", "none", "na", "n/a", "nan", "null", "no holiday"),
    *("weekday", "workday", "working day", "平日", "なし", "いいえ", "×"),
}


def to_labels(values: Sequence[object]) -> Array:
    """Trimmed text, with ``None`` for what is missing and whole floats written as integers."""
    return np.array([_label(value) for value in values], dtype=object)


def is_missing(column: Array) -> Array:
    """Whether each entry is ``None`` among labels, or not finite among numbers."""
    if column.dtype == object:
        return np.array([value is None for value in column], dtype=bool)
    return ~np.isfinite(column)


def join_keys(labels: Array) -> Array:
    """Labels without what differs between tables: leading zeros, ``.0``, full-width forms."""
    return np.array([None if label is None else _key(label) for label in labels], dtype=object)


def match_keys(labels: Array, known: Array, origin: str, warn: Callable[[str], None]) -> Array:
    """The position of each id among the known ones. Those with none get −1 and are counted."""
    positions = {key: position for position, key in enumerate(join_keys(known)) if key is not None}
    found = np.array([positions.get(key, -1) for key in join_keys(labels)], dtype=np.intp)
    if (found < 0).any():
        text = tr(
            '{origin}: {count:,} rows have an id that no location has, such as "{example}".',
            origin=origin,
            count=int((found < 0).sum()),
            example=labels[found < 0][0] or "",
        )
        if (found < 0).all():
            raise NetKrigError(tr("{text} Check the id fields.", text=text))
        warn(tr("{text} They were skipped.", text=text))
    return found


def _label(value: object) -> str | None:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value).strip() or None


def _key(label: str) -> str:
    plain = unicodedata.normalize("NFKC", label)
    whole = WHOLE_NUMBER.fullmatch(plain)
    if whole is None:
        return plain
    return whole[1].lstrip("0") or "0"


def marks_a_holiday(label: str | None) -> bool:
    """Any text does, such as the holiday's name, unless it is a way to say no."""
    return unicodedata.normalize("NFKC", label or "").lower() not in NO_HOLIDAY
