"""Numbers stored as text. The decimal mark is decided for a whole column, never value by value."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, Callable

import numpy as np

from ..arrays import Array
from ..errors import NetKrigError
from ..language import tr

MISSING = frozenset(
    ["", "-", "--", "—", "–", "―", "ー", ".", "...", "na", "n/a", "#n/a", "nan", "null", "none"]
)
INFINITE = frozenset(["inf", "+inf", "-inf", "infinity", "-infinity"])
MINUS_SIGNS = str.maketrans({"−": "-", "▲": "-", "△": "-", "’": "'", "\ufeff": None})
CODE = re.compile(r"0[0-9]+")
NUMERIC_SHARE = 0.9


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    """What a number looks like with this decimal mark and this mark between thousands."""
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+"
    body = rf"(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return re.compile(rf"[+-]?(?:{body})(?:e[+-]?[0-9]+)?")


# By decimal mark.
PATTERNS = {".": _pattern(decimal=".", group=","), ",": _pattern(decimal=",", group=".")}


def tidy(text: str) -> str:
    """Lower case and trimmed, with ordinary digits, spaces and minus signs."""
    return unicodedata.normalize("NFKC", text).translate(MINUS_SIGNS).strip().lower()


def holds_numbers(values: Sequence[Any]) -> bool:
    """Whether a column is meant as numbers, rather than as names or codes like ``007``."""
    texts = list(_texts(values).values())
    if any(CODE.fullmatch(text) for text in texts):
        return False
    readable = sum(any(pattern.fullmatch(text) for pattern in PATTERNS.values()) for text in texts)
    return readable >= NUMERIC_SHARE * len(texts)


def parse_numbers(values: Sequence[Any], warn: Callable[[str], None] | None = None) -> Array:
    """Floats, with NaN for what is missing or infinite."""
    texts = _texts(values)
    readings = _read(texts, warn) if texts else {}
    numbers = np.array(
        [
            value if isinstance(value, (int, float)) else readings.get(str(value), np.nan)
            for value in values
        ],
        dtype=float,
    )
    numbers[~np.isfinite(numbers)] = np.nan
    return numbers


def _texts(values: Sequence[Any]) -> dict[str, str]:
    """The tidy form of each distinct value that is neither a number already nor missing."""
    distinct = dict.fromkeys(
        str(value) for value in values if value is not None and not isinstance(value, (int, float))
    )
    tidied = {raw: tidy(raw) for raw in distinct}
    return {
        raw: text for raw, text in tidied.items() if text not in MISSING and text not in INFINITE
    }


def _read(texts: dict[str, str], warn: Callable[[str], None] | None) -> dict[str, float]:
    """The number of each raw text, by the decimal mark that fits all; the point if both do."""
    unfit = {
        mark: [raw for raw, text in texts.items() if not pattern.fullmatch(text)]
        for mark, pattern in PATTERNS.items()
    }
    if all(unfit.values()):
        raise _unreadable(unfit["."], unfit[","])
    readings = [
        {raw: _to_float(text, mark) for raw, text in texts.items()}
        for mark in PATTERNS
        if not unfit[mark]
    ]
    doubtful = [raw for raw in texts if readings[0][raw] != readings[-1][raw]]
    with_comma = [raw for raw in doubtful if "," in texts[raw]]
    if with_comma:
        raise NetKrigError(
            tr(
                'In "{value}" the comma may mark decimals or thousands, and no other value tells '
                "which. Make a numeric field from it with the field calculator.",
                value=with_comma[0],
            )
        )
    if doubtful and warn is not None:
        warn(tr('The point in "{value}" was read as a decimal point.', value=doubtful[0]))
    return readings[0]


def _to_float(text: str, decimal: str) -> float:
    group = "," if decimal == "." else "."
    return float(re.sub(f"[{group} ']", "", text).replace(",", "."))


def _unreadable(not_with_point: list[str], not_with_comma: list[str]) -> NetKrigError:
    """The error for a column that neither decimal mark fits, from the values that each fails on."""
    neither = set(not_with_point) & set(not_with_comma)
    if neither:
        return NetKrigError(
            tr(
                '"{value}" is not a number. Correct or empty it, or choose another field.',
                value=next(raw for raw in not_with_point if raw in neither)[:60],
            )
        )
    return NetKrigError(
        tr(
            '"{first}" and "{second}" use different decimal marks. Write all values alike.',
            first=not_with_point[0],
            second=not_with_comma[0],
        )
    )
