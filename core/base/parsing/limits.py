"""Values that laboratories and statistics give only as a limit: ``<0.1``, ``ND``, ``500以上``."""

from __future__ import annotations

import re

BELOW = -1.0
ABOVE = 1.0
_NUMBER = r"[+-]?[0-9.,][0-9.,' ]*(?:e[+-]?[0-9]+)?"
_UNDETECTED = (
    r"n\.? ?d\.?|non[- ]?detect(?:ed|s)?|not detected|undetected|b\.?[dq]\.?l\.?|blq|tr\.?|trace"
    r"|(?:< ?|below (?:the )?)(?:[a-z]{2,5}|detection(?: limit)?)|lo[dq]"
    r"|不検出|未検出|検出せず|検出されず|検出なし|(?:検出|定量|報告)(?:下限|限界)値?(?:未満|以下)"
)
_LESS = r"<=?|[≤≦]|less than"
_MORE = r">=?|[≥≧]|more than|greater than"
FORMS = (
    (re.compile(rf"(?:{_LESS}) ?({_NUMBER})"), BELOW),
    (re.compile(rf"({_NUMBER}) ?(?:未満|以下|u)"), BELOW),
    (re.compile(rf"(?:{_MORE}) ?({_NUMBER})"), ABOVE),
    (re.compile(rf"({_NUMBER}) ?(?:以上|超過?|\+)"), ABOVE),
    (
        re.compile(rf"(?:{_UNDETECTED}) ?(?:\(? ?(?:{_LESS})? ?({_NUMBER}) ?(?:未満|以下)?\)?)?"),
        BELOW,
    ),
)
FLAGS = {
    **dict.fromkeys(["1", "true", "t", "yes", "y", "<", "<=", "≤", "u", "uj", "left"], BELOW),
    **dict.fromkeys(["未満", "以下", "censored"], BELOW),
    **dict.fromkeys([">", ">=", "≥", "right", "以上", "超"], ABOVE),
    **dict.fromkeys(["", "0", "false", "f", "no", "n", "=", "j", "detected", "検出"], 0.0),
}


def limit_in(tidy_text: str) -> tuple[str | None, float] | None:
    """The text of the limit, if it names one, and its side. ``None`` for any other text."""
    for form, side in FORMS:
        if match := form.fullmatch(tidy_text):
            return match[1], side
    return None


def side_of_flag(tidy_text: str) -> float | None:
    """``None`` for a flag that is not known."""
    found = limit_in(tidy_text)
    return FLAGS.get(tidy_text, None if found is None else found[1])
