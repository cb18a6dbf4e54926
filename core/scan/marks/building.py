"""From rows with a value, a category or a survival time to a study."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.parsing.labels import join_keys
from ...base.parsing.numbers import parse_numbers
from ..kinds import EXPONENTIAL, MULTINOMIAL, NORMAL, ORDINAL
from .exponential import ExponentialStudy
from .multinomial import MultinomialStudy
from .normal import NormalStudy
from .ordinal import OrdinalStudy
from .study import Individuals, MarkedStudy

STUDIES: dict[str, type[MarkedStudy]] = {
    NORMAL: NormalStudy,
    ORDINAL: OrdinalStudy,
    MULTINOMIAL: MultinomialStudy,
    EXPONENTIAL: ExponentialStudy,
}
MAX_CATEGORIES = 50
MAX_CATEGORY_CELLS = 160_000_000
MAX_SHUFFLED = 10_000_000
# The most that numpy draws from without replacement. It also fits in 32 bits.
MAX_IN_CATEGORIES = 999_999_999


def marked_study(model: str, rows: Individuals, shape: tuple[int, int]) -> MarkedStudy:
    """The study under one of ``STUDIES``. Categories come as labels, other values as numbers."""
    rows = rows.take(rows.counts > 0)
    has_categories = model in (ORDINAL, MULTINOMIAL)
    if rows.counts.sum() > (MAX_IN_CATEGORIES if has_categories else MAX_SHUFFLED):
        raise NetKrigError(tr("There are too many individuals to shuffle. Check the cases field."))
    if has_categories:
        rows = _numbered(rows, is_ordered=model == ORDINAL)
    if len(rows.categories) * shape[0] * shape[1] > MAX_CATEGORY_CELLS:
        raise NetKrigError(
            tr(
                "{count} categories are too many for {locations:,} locations and {periods:,} "
                "periods. Group the categories, use a longer time step, or count in areas.",
                count=len(rows.categories),
                locations=shape[0],
                periods=shape[1],
            )
        )
    if model == EXPONENTIAL:
        rows = _survivors(rows)
    if rows.weights is not None and (rows.weights <= 0).any():
        raise NetKrigError(tr("A weight is zero or negative. Correct it, or leave its row out."))
    if not rows.vary():
        raise NetKrigError(tr("All values are the same, so there is nothing to scan."))
    return STUDIES[model].of(rows, shape)


def _numbered(rows: Individuals, *, is_ordered: bool) -> Individuals:
    """With the number of each category for its label: by value if all are numbers, or by name."""
    labels, which = np.unique(join_keys(rows.values).astype(str), return_inverse=True)
    numbers = _as_numbers(labels)
    if numbers is not None:
        distinct, renumbered = np.unique(numbers, return_inverse=True)
        labels = np.array([f"{number:.15g}" for number in distinct])
        which = renumbered[which]
    elif is_ordered:
        raise NetKrigError(
            tr(
                "The ordinal model orders categories by number, and these are not all numbers: "
                "{labels}. Number them, or choose the multinomial model.",
                labels=", ".join(labels[:5]),
            )
        )
    if len(labels) > MAX_CATEGORIES:
        raise NetKrigError(
            tr(
                "There are {count:,} categories, and the limit is {limit}. Group them, or choose "
                "the normal model.",
                count=len(labels),
                limit=MAX_CATEGORIES,
            )
        )
    return replace(rows, values=which, categories=labels.tolist())


def _as_numbers(labels: Array) -> Array | None:
    try:
        numbers = parse_numbers(labels.tolist())
    except NetKrigError:
        return None
    return None if np.isnan(numbers).any() else numbers


def _survivors(rows: Individuals) -> Individuals:
    if (rows.values <= 0).any():
        raise NetKrigError(tr("A survival time is zero or negative. Give each a time above zero."))
    if rows.censored is None:
        return rows
    if not np.isin(rows.censored, (0, 1)).all():
        raise NetKrigError(tr("Censoring must be 1 for a censored time and 0 for an event."))
    if rows.censored.all():
        raise NetKrigError(tr("Every time is censored. Mark events with 0, and the others with 1."))
    return rows
