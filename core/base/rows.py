"""Telling equal rows of a table from distinct ones, and grouping them."""

from __future__ import annotations

import numpy as np

from .arrays import Array


def row_numbers(columns: list[Array]) -> Array:
    """(n,): a number from 0 for each distinct row of these (n,) or (n, k) columns."""
    table = np.column_stack(columns)
    order = np.lexsort(table.T)
    is_new = (np.diff(table[order], axis=0) != 0).any(axis=1)
    numbers = np.empty(len(table), dtype=np.intp)
    numbers[order] = np.append(0, np.cumsum(is_new))
    return numbers


def rows_by_group(groups: Array) -> list[Array]:
    """The ascending rows of each distinct value in ``groups`` (n,), least value first."""
    order = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(groups[order])) + 1
    return np.split(order, starts)
