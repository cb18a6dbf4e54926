"""Observations that repeat another exactly."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.rows import row_numbers, value_numbers
from .places import Places

# With fewer distinct values than this share of the places, as for answers of yes or no, equal
# values at one place are to be expected.
VARIED = 0.25
# Otherwise they are suspect when they make up more than this share of the repeats of a place.
MOST_REPEATS = 0.9


class Copies(NamedTuple):
    rows: Array
    """Those with the place, any time, the covariates and the value of an earlier row."""
    are_suspect: bool
    """Whether they are too many to be chance."""

    @classmethod
    def among(cls, places: Places, values: Array) -> Copies:
        position = [places.xy, *places.extra.values()]
        repeats = len(_later_rows(position))
        if not repeats:
            return NO_COPIES
        covariates = [value_numbers(column) for column in places.covariates.values()]
        rows = _later_rows([*position, *covariates, values])
        # Non-detects are equal by nature.
        rows = rows[places.sides[rows] == 0]
        is_varied = len(np.unique(values)) > max(2, VARIED * (len(values) - repeats))
        return cls(rows, is_varied and len(rows) > MOST_REPEATS * repeats)


NO_COPIES = Copies(np.zeros(0, dtype=np.intp), are_suspect=False)


def _later_rows(columns: list[Array]) -> Array:
    """The rows that equal an earlier one in all the columns."""
    numbers = row_numbers(columns)
    return np.delete(np.arange(len(numbers)), np.unique(numbers, return_index=True)[1])
