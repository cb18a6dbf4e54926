"""Rows of a pool that a kernel proposes as neighbours, and ways to put them in order."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array

# Stands in for a row where a target has too few neighbours.
NONE = -1


def blank_repeats(ranked: Array) -> None:
    """In each sorted row of ``ranked`` (m, k), overwrite every repeat with ``NONE``."""
    is_repeat = ranked[:, 1:] == ranked[:, :-1]
    ranked[:, 1:][is_repeat] = NONE


def first_by_rank(proposals: Array, rank: Array, count: int) -> Array:
    """The ``count`` of least rank in each row of ``proposals`` (m, k). Ties keep their order."""
    order = np.argsort(rank, axis=1, kind="stable")
    return np.take_along_axis(proposals, order[:, :count], axis=1)


def in_turn(proposals: Array, turns: Array, count: int) -> Array:
    """The first ``count`` distinct rows of ``proposals`` (m, k), whose columns have ``turns``."""
    rows = proposals[:, np.argsort(turns, kind="stable")]
    # A row that is proposed twice keeps its earlier turn.
    order = np.argsort(rows, axis=1, kind="stable")
    ranked = np.take_along_axis(rows, order, axis=1)
    blank_repeats(ranked)
    np.put_along_axis(rows, order, ranked, axis=1)
    return first_by_rank(rows, rows == NONE, count)
