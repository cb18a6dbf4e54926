"""Numbers as they are shown to people."""

from __future__ import annotations

import math

# Numbers with these powers of ten are written out; others get an exponent.
PLAIN_MAGNITUDES = range(-5, 12)


def show_number(value: float, digits: int = 3) -> str:
    """A number with so many significant digits, but never with a rounded whole part."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(significant(value, digits))))
    if magnitude not in PLAIN_MAGNITUDES:
        return f"{value:.{digits - 1}e}"
    decimals = max(0, digits - 1 - magnitude)
    return f"{value:,.{decimals}f}"


def show_briefly(value: float, digits: int) -> str:
    """Without zeros after the point: many read 5.000 as five thousand."""
    shown = show_number(value, digits)
    return shown.rstrip("0").rstrip(".") if "." in shown and "e" not in shown else shown


def show_length(metres: float) -> str:
    """To three digits, in metres or kilometres."""
    metres = significant(metres, 3)
    return f"{metres / 1000:,g} km" if metres >= 1000 else f"{metres:g} m"


def significant(value: float, digits: int) -> float:
    """The value rounded to so many significant digits."""
    return float(f"{value:.{digits}g}")
