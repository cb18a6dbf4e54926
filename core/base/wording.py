"""Numbers as they are shown to people."""

from __future__ import annotations

import math


def show_number(value: float, digits: int = 3) -> str:
    """A number with so many significant digits, but never with a rounded whole part."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(value)))
    if not -5 <= magnitude < 12:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(0, digits - 1 - magnitude)}f}"


def significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
