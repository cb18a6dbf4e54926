"""The classes of a legend, the same for a layer and for the map in its report."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.base.arrays import Array
from ..core.base.wording import significant
from .colours import DIVERGING

# How many classes a legend has.
OF_FEATURES = 7
OF_RASTERS = 12
# Rounding may merge class limits, as long as this share of them stays apart.
_DISTINCT_LIMITS = 0.8
# So many flows lie above each class limit, or this share of all flows if that is fewer.
_FLOWS_ABOVE = (400, 150, 50, 12)
_FLOW_SHARES_ABOVE = (0.6, 0.4, 0.2, 0.1)


def round_breaks(values: Array, classes: int) -> list[float]:
    """Inner class limits near quantiles, finer in the tails, with as few digits as will do."""
    values = values[np.isfinite(values)]
    if not len(values):
        return []
    shares = (1 - np.cos(np.pi * np.arange(1, classes) / classes)) / 2
    exact = np.unique(np.quantile(values, shares))
    exact = exact[exact < values.max()]
    for digits in range(2, 12):
        rounded = sorted({significant(limit, digits) for limit in exact})
        if len(rounded) >= _DISTINCT_LIMITS * len(exact):
            break
    return rounded


def symmetric_breaks(values: Array) -> list[float]:
    """Class limits that mirror each other about zero, for a diverging ramp."""
    sizes = np.abs(values[np.isfinite(values)])
    limits = np.quantile(sizes, [0.3, 0.65, 0.9]) if len(sizes) else np.zeros(0)
    # Values that hardly vary must show their sign, and not fall into the class about zero.
    limits[:1] = np.minimum(limits[:1], limits[-1:] / 2)
    positive = sorted({significant(limit, 2) for limit in limits if limit > 0})
    return [-limit for limit in reversed(positive)] + positive


def flow_breaks(values: Array) -> list[float]:
    """Class limits by rank, so that few lines are bold however many there are."""
    ranked = np.sort(np.append(values, 0))[::-1]
    ranks = np.minimum(_FLOWS_ABOVE, np.array(_FLOW_SHARES_ABOVE) * len(ranked))
    return sorted({significant(ranked[int(rank)], 2) for rank in ranks})


def class_labels(breaks: Sequence[float], everything: str = "") -> list[str]:
    """A legend's text for each class between the inner limits; ``everything`` if there are none."""
    shown = [f"{limit:,.12g}" for limit in breaks]
    if not shown:
        return [everything]
    # Beside a minus sign, a dash would read as another.
    dash = "…" if breaks[0] < 0 else "–"
    between = [f"{low} {dash} {high}" for low, high in zip(shown, shown[1:])]
    return [f"≤ {shown[0]}", *between, f"> {shown[-1]}"]


def classes_of(
    values: Array, ramp: Sequence[str], breaks: Sequence[float] | None, count: int
) -> tuple[Sequence[float], list[str]]:
    """The inner limits and the labels. Without ``breaks``, the limits suit values and ramp."""
    if breaks is None:
        breaks = symmetric_breaks(values) if ramp == DIVERGING else round_breaks(values, count)
    only_value = f"{values[0]:,.6g}" if len(values) else ""
    return breaks, class_labels(breaks, everything=only_value)
