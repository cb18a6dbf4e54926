"""Names, categories and ids."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from ..arrays import Array

WHOLE_NUMBER = re.compile(r"([0-9]+)(?:\.0*)?")


def to_labels(values: Sequence[object]) -> Array:
    """Trimmed text, with ``None`` for what is missing and whole floats written as integers."""
    return np.array([_label(value) for value in values], dtype=object)


def join_keys(labels: Array) -> Array:
    """Labels without what differs between tables: leading zeros, ``.0``, full-width forms."""
    return np.array([None if label is None else _key(label) for label in labels], dtype=object)


def _label(value: object) -> str | None:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value).strip() or None


def _key(label: str) -> str:
    plain = unicodedata.normalize("NFKC", label)
    whole = WHOLE_NUMBER.fullmatch(plain)
    return whole[1].lstrip("0") or "0" if whole else plain
