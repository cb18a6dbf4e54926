"""The ordinal model: a shift to higher or lower categories (Jung, Kulldorff and Klassen, 2007).

A high window holds a share of each category that never falls from one category to the next.
Neighbouring categories that break this order are pooled.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Array
from ..study import Tallies, Wanted
from .multinomial import MultinomialStudy


@dataclass(frozen=True)
class OrdinalStudy(MultinomialStudy):
    """Its ratio is never above the multinomial one, which therefore serves as its quick test."""

    def statistic(self, tallies: Tallies, *, high: Wanted, low: Wanted) -> Array:
        counts, sizes = self.present(tallies)
        best = np.zeros(counts.shape[1:])
        for is_wanted, order in ((high, slice(None)), (low, slice(None, None, -1))):
            if is_wanted:
                shares = _rising_shares(counts[order], sizes[order])
                best = np.maximum(best, self.llr_at(shares, counts[order], sizes[order]))
        return best

    def figures(self, tallies: Tallies, *, high: bool, low: bool) -> dict[str, Any]:
        figures = super().figures(tallies, high=high, low=low)
        is_high = self.statistic(tallies, high=high, low=False) >= figures["llr"]
        return {**figures, "direction": "high" if is_high else "low"}


def _rising_shares(counts: Array, sizes: Array) -> Array:
    """The isotonic regression of counts / sizes along the first axis.

    A category's share is the largest, over the starts of a pool, of the least over its ends.
    """
    shares = np.zeros(counts.shape)
    for start in range(len(counts)):
        pooled = counts[start:].cumsum(axis=0) / sizes[start:].cumsum(axis=0)
        least = np.minimum.accumulate(pooled[::-1], axis=0)[::-1]
        shares[start:] = np.maximum(shares[start:], least)
    return shares
