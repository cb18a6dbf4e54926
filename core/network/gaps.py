"""How far from its line a point may lie, to judge by the other points of its layer."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array

# In metres. A wide road and a poor position explain this gap, even where most gaps are zero.
LEAST_REACH = 50.0
# Normal errors of position never reach so many times their median.
MEDIAN_GAPS = 10.0
# So many points, and this share of those within reach, must lie close before any is called far.
LEAST_CLOSE = 5
LEAST_CLOSE_SHARE = 0.1
# In metres. A nearer point is not worth a word, and a nearer line may be the same one redrawn.
LEAST_ODD = 10.0
LEAST_ODD_ACROSS = 2.0


def are_odd(gaps: Array, reach: float, least: float) -> Array:
    """Whether each gap is within reach, but beyond the least and far beyond the usual one."""
    is_near = gaps <= reach
    usual = np.median(gaps[is_near]) if is_near.any() else 0.0
    return is_near & (gaps > max(least, MEDIAN_GAPS * usual))


def usual_reach(gaps: Array, reach: float) -> float:
    """The metres, up to ``reach``, beyond which a gap is far beyond the usual one.

    It grows from the least until it is so many times the median of the gaps within it. Far points
    therefore have no say in it, even if they are the majority.
    """
    gaps = np.sort(gaps[gaps <= reach])
    limit = LEAST_REACH
    while limit < reach:
        close = gaps[: np.searchsorted(gaps, limit, "right")]
        if len(close) < max(LEAST_CLOSE, LEAST_CLOSE_SHARE * len(gaps)):
            break
        wanted = float(np.ceil(MEDIAN_GAPS * np.median(close)))
        if wanted <= limit:
            return limit
        limit = wanted
    return reach
