"""Numbers stored as text. The decimal mark is decided for a whole column, never value by value."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, Callable

import numpy as np

from ..arrays import Array
from ..errors import NetKrigError
from ..language import tr
from .limits import limit_in

MISSING = frozenset(
    ["", "-", "--", "—", "–", "―", "ー", ".", "..", "...", "na", "n/a", "nan", "null", "none"]
) | frozenset(["#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#nv", "#wert!"])
# What official statistics print for a figure that is withheld.
WITHHELD = frozenset(["x", "*", "**", "***", ":", "秘匿"])
ACCOUNTANTS_MINUS = re.compile(r"\(([0-9][0-9.,' ]*)\)|([0-9][0-9.,' ]*)-")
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


def is_number(text: str) -> bool:
    """With either decimal mark."""
    return _fits(tidy(text))


def holds_numbers(values: Sequence[Any]) -> bool:
    """Whether a column is meant as numbers, rather than as names or codes like ``007``."""
    texts = list(_texts(values).values())
    if any(CODE.fullmatch(text) for text in texts):
        return False
    return sum(_fits(_with_minus(text)) for text in texts) >= NUMERIC_SHARE * len(texts)


def parse_numbers(
    values: Sequence[Any],
    warn: Callable[[str], None] = lambda text: None,
    *,
    counted: str = "",
    usual_mark: Callable[[], str] = str,
) -> Array:
    """Floats, with NaN for what is missing or infinite.

    Two things may settle a column with nothing but values like ``1,234``. ``counted`` is
    ``people``, who are whole, or ``events``, which may have been shared out in fractions.
    ``usual_mark`` gives the decimal mark of the rest of the table, if that has one.
    """
    texts = _without_signs(_texts(values))
    readings = _read(texts, warn, counted, usual_mark) if texts else {}
    numbers = np.array(
        [
            value if isinstance(value, (int, float)) else readings.get(str(value), np.nan)
            for value in values
        ],
        dtype=float,
    )
    numbers[~np.isfinite(numbers)] = np.nan
    return numbers


def decimal_mark(columns: Iterable[Sequence[Any]]) -> str:
    """The one that columns of text show beyond doubt; empty if none does, or if they differ."""
    shown = set()
    for values in columns:
        texts = _texts(values).values()
        marks = [mark for mark, form in PATTERNS.items() if all(map(form.fullmatch, texts))]
        if len(marks) == 1:
            shown.add(marks[0])
    return shown.pop() if len(shown) == 1 else ""


def _fits(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in PATTERNS.values())


def _texts(values: Sequence[Any]) -> dict[str, str]:
    """The tidy form of each distinct value that is neither a number already nor missing."""
    distinct = dict.fromkeys(
        str(value) for value in values if value is not None and not isinstance(value, (int, float))
    )
    tidied = {raw: tidy(raw) for raw in distinct}
    return {
        raw: text for raw, text in tidied.items() if text not in MISSING and text not in INFINITE
    }


def _without_signs(texts: dict[str, str]) -> dict[str, str]:
    """Among numbers, an X is a withheld figure, and brackets are an accountant's minus."""
    if not any(map(_fits, texts.values())):
        return texts
    has_minus = any(text.startswith("-") for text in texts.values())
    return {
        raw: text if has_minus else _with_minus(text)
        for raw, text in texts.items()
        if text not in WITHHELD
    }


def _with_minus(text: str) -> str:
    match = ACCOUNTANTS_MINUS.fullmatch(text)
    return f"-{match[1] or match[2]}" if match else text


def _read(
    texts: dict[str, str], warn: Callable[[str], None], counted: str, usual_mark: Callable[[], str]
) -> dict[str, float]:
    """The number of each raw text, by the decimal mark that fits all."""
    unfit = {
        mark: [raw for raw, text in texts.items() if not pattern.fullmatch(text)]
        for mark, pattern in PATTERNS.items()
    }
    if all(unfit.values()):
        raise _unreadable(unfit["."], unfit[","])
    if turned := next((raw for raw in texts if raw.rstrip().endswith((")", "）", "-"))), None):
        warn(tr('"{value}" was read as a negative number.', value=turned))
    readings = {
        mark: {raw: _to_float(text, mark) for raw, text in texts.items()}
        for mark in PATTERNS
        if not unfit[mark]
    }
    first, *others = readings.values()
    doubtful = [raw for raw in texts if others and first[raw] != others[0][raw]]
    if not doubtful:
        return first
    return readings[_settled_mark(texts, doubtful, warn, counted, usual_mark())]


def _settled_mark(
    texts: dict[str, str],
    doubtful: list[str],
    warn: Callable[[str], None],
    counted: str,
    usual: str,
) -> str:
    """The decimal mark of a column in which every point or comma has three digits after it."""
    example = next((raw for raw in doubtful if "," in texts[raw]), doubtful[0])
    seen = "," if "," in texts[example] else "."
    other = "." if seen == "," else ","
    # Beside counts in the hundreds, 1.234 is no fraction.
    has_hundreds = any(text.isdigit() and len(text) == 3 for text in texts.values())
    if counted and (usual == other or has_hundreds or (seen == "," and not usual)):
        return other
    is_padded = all(texts[raw].endswith("000") for raw in doubtful)
    if usual == other or (counted == "people" and not is_padded):
        warn(tr('"{value}" was read as having a mark between thousands.', value=example))
        return other
    if seen == "," and not usual:
        raise NetKrigError(
            tr(
                'In "{value}" the comma may mark decimals or thousands, and no other value tells '
                "which. Make a numeric field from it with the field calculator.",
                value=example,
            )
        )
    if seen == "." and (counted or not usual):
        warn(tr('The point in "{value}" was read as a decimal point.', value=example))
    return seen


def _to_float(text: str, decimal: str) -> float:
    group = "," if decimal == "." else "."
    return float(re.sub(f"[{group} ']", "", text).replace(",", "."))


def _unreadable(not_with_point: list[str], not_with_comma: list[str]) -> NetKrigError:
    """The error for a column that neither decimal mark fits, from the values that each fails on."""
    neither = set(not_with_point) & set(not_with_comma)
    if limit := next((raw for raw in not_with_point if limit_in(tidy(raw))), None):
        return NetKrigError(
            tr(
                '"{value}" is a limit, and only the value field of a kriging tool can hold those. '
                "Write a number in its place, such as half of a detection limit.",
                value=limit[:60],
            )
        )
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
