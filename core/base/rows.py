"""Telling equal rows of a table from distinct ones, and grouping them."""

from __future__ import annotations

import numpy as np

from .arrays import Array


def row_numbers(columns: list[Array]) -> Array:
    """(n,): a number from 0 for each distinct row of these (n,) or (n, k) columns."""
    table = np.column_stack(columns)
    order = np.argsort(table[:, -1])
    if not np.diff(table[order, -1]).all():
        order = np.lexsort(table.T)
    is_new = (np.diff(table[order], axis=0) != 0).any(axis=1)
    numbers = np.empty(len(table), dtype=np.intp)
    numbers[order] = np.append(0, np.cumsum(is_new))
    return numbers


def distinct_rows(table: Array) -> tuple[Array, Array]:
    """``np.unique`` of the rows of a table (n, k), with its inverse, several times as fast."""
    numbers = row_numbers(list(table.T[::-1]))
    rows = np.empty((numbers.max() + 1, table.shape[1]), dtype=table.dtype)
    rows[numbers] = table
    return rows, numbers


def rows_by_group(groups: Array) -> list[Array]:
    """The ascending rows of each distinct value in ``groups`` (n,), least value first."""
    order = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(groups[order])) + 1
    return np.split(order, starts)


def successions(groups: Array, times: Array) -> tuple[Array, Array]:
    """Each row that follows another of its group in time, and that other row."""
    order = np.lexsort((times, groups))
    follows = np.diff(groups[order]) == 0
    return order[1:][follows], order[:-1][follows]


def in_parts(items: Array, size: int) -> list[Array]:
    """Runs of at most so many of the items, in their order."""
    return [items[start : start + size] for start in range(0, len(items), size)]


def renumbered(numbers: Array, limit: int) -> tuple[Array, Array]:
    """``np.unique`` with its inverse, in the shape of ``numbers``, which lie below ``limit``."""
    is_used = np.zeros(limit, dtype=bool)
    is_used[numbers] = True
    used = np.flatnonzero(is_used)
    ranks = np.empty(limit, dtype=np.intp)
    ranks[used] = np.arange(len(used))
    return used, ranks.take(numbers)


def value_numbers(column: Array) -> Array:
    """(n,): a number from 0 for each distinct label or number. The missing ones share theirs."""
    filled = column.astype(str) if column.dtype == object else np.nan_to_num(column, nan=np.inf)
    return np.unique(filled, return_inverse=True)[1]
