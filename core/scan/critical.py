"""The counts that a window needs in order to beat a statistic."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..base.arrays import Array
from .study import MIN_CASES, Study

# The floor is rounded down to this, so that few tables are needed.
FLOOR_STEP = 0.25
# Halvings beyond those that find a critical count to within one case.
EXTRA_HALVINGS = 6


class CriticalCounts:
    """Tables by the root of the expected cases, worked out as they are needed."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._entries_to_a_root = max(60.0, 2000 / math.sqrt(study.total))
        self._tables: dict[Any, Array] = {}

    def at(self, expected: Array, floor: float, dtype: np.dtype, *, is_high: bool) -> Array:
        """The counts from which a high rate, or below which a low one, may beat the floor."""
        floor = max(0.0, FLOOR_STEP * math.floor(floor / FLOOR_STEP))
        key = (floor, is_high, dtype)
        if key not in self._tables:
            self._tables[key] = self._table(floor, dtype, is_high=is_high)
        entries = (np.sqrt(expected) * self._entries_to_a_root).astype(np.intp)
        return self._tables[key].take(entries, mode="clip")

    def _table(self, floor: float, dtype: np.dtype, *, is_high: bool) -> Array:
        study = self._study
        scale = self._entries_to_a_root
        # An entry serves a range of expectations, so it takes the end that lets most counts pass.
        roots = np.arange(math.ceil(scale * math.sqrt(study.total)) + 1) + (0 if is_high else 1)
        expected = np.minimum((roots / scale) ** 2, study.total)
        # Bisect between a count that does not beat the floor and the most extreme possible one.
        inner = expected
        outer = study.most_cases(expected) if is_high else study.fewest_cases(expected)
        for _ in range(math.ceil(math.log2(study.total)) + EXTRA_HALVINGS):
            middle = (inner + outer) / 2
            beats = study.llr(middle, expected) > floor
            inner = np.where(beats, inner, middle)
            outer = np.where(beats, middle, outer)
        counts = np.maximum(inner, MIN_CASES) if is_high else inner + 1e-9
        if dtype.kind == "u":
            counts = np.minimum(np.ceil(counts), np.iinfo(dtype).max)
        return counts.astype(dtype)
