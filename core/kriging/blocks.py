"""Many small covariance matrices at once, as the large-data path needs them."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ..arrays import Array
from ..covariance.kernel import Covariance, Slopes, Values
from ..covariance.sites import Pairs, Sites
from .neighbours import NONE
from .problem import NotPositiveDefinite


class Blocks:
    """The covariance matrices among the observations of each row of ``members``.

    Neighbourhoods overlap, so the kernel is evaluated once for each distinct pair. A member that
    is ``NONE`` becomes a row of the identity, which changes no result.
    """

    def __init__(self, sites: Sites, members: Array) -> None:
        rows, local = np.unique(members, return_inverse=True)
        local, count = local.reshape(members.shape), len(rows)
        codes = local[:, :, None] * count + local[:, None, :]
        used = np.zeros((count, count), dtype=bool)
        used.reshape(-1)[codes] = True
        present = rows != NONE
        used[~present] = False
        first, second = np.nonzero(used)
        first, second = first[first < second], second[first < second]
        own = np.flatnonzero(present)
        first, second = np.concatenate([own, first]), np.concatenate([own, second])
        # Entry 0 of the table of values is a zero, and entry 1 a one.
        places = np.zeros((count, count), dtype=np.int32)
        places[first, second] = places[second, first] = np.arange(2, len(first) + 2)
        self._places = places.reshape(-1).take(codes)
        block, member = np.nonzero(members == NONE)
        self._places[block, member, member] = 1
        self._pairs = Pairs(sites, rows[first], sites, rows[second])
        self._own = Pairs(sites, rows[own], sites, rows[own])

    def evaluate(
        self, covariance: Covariance, values: Values, wanted: Collection[str] = ()
    ) -> tuple[Array, Slopes]:
        """The matrices, and their derivatives as tables for ``spread``."""
        signal, slopes = covariance.signal.evaluate(self._pairs, values, wanted)
        noise, noise_slopes = covariance.noise.evaluate(self._own, values, wanted)
        signal[: len(noise)] += noise
        for name, slope in noise_slopes.items():
            slopes.setdefault(name, np.zeros(len(signal)))[: len(noise)] += slope
        return self.spread(signal, 1.0), slopes

    def spread(self, table: Array, padding: float = 0.0) -> Array:
        return np.concatenate([[0.0, padding], table]).take(self._places)


def solve_blocks(matrices: Array, right: Array) -> Array:
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        raise NotPositiveDefinite from None


def gather(column: Array, members: Array) -> Array:
    """The rows of a matrix for each member, and zeros for ``NONE``."""
    return column.take(members, axis=0) * (members != NONE)[..., None]
