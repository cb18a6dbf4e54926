"""Sites, which are whatever a covariance needs to know about places, and pairs of them."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Callable, TypeVar

import numpy as np
from scipy.spatial.distance import cdist

from ..base.arrays import Array
from ..base.storage import saved

Lag = TypeVar("Lag")


@saved("sites")
@dataclass(frozen=True)
class Sites:
    """Named arrays with one row for each site.

    ``xy`` is the place and ``design`` the row of the trend's matrix. Kernels read others, such as
    ``cell``, ``radius`` and ``bearing`` for the network.
    """

    columns: dict[str, Array]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def take(self, rows: Array | slice) -> Sites:
        return Sites({name: column[rows] for name, column in self.columns.items()})

    def adding(self, **columns: Array) -> Sites:
        return Sites({**self.columns, **columns})

    def followed_by(self, other: Sites) -> Sites:
        return Sites({k: np.concatenate([v, other[k]]) for k, v in self.columns.items()})


class Pairs:
    """Pairs of sites, given by two arrays of rows that broadcast against each other.

    Lags do not depend on the parameters, so they are kept and a fit measures them only once.
    """

    def __init__(self, first: Sites, first_rows: Array, second: Sites, second_rows: Array) -> None:
        self._sides = (first, first_rows), (second, second_rows)
        self._lags: dict[Hashable, Any] = {}
        self.shape = np.broadcast_shapes(first_rows.shape, second_rows.shape)
        self.is_grid = first_rows.shape[1:] == (1,) and second_rows.shape[:-1] == (1,)

    @classmethod
    def grid(cls, first: Sites, second: Sites) -> Pairs:
        """Every site of the first set with every site of the second."""
        return cls(first, np.arange(len(first))[:, None], second, np.arange(len(second))[None, :])

    @classmethod
    def diagonal(cls, sites: Sites) -> Pairs:
        """Each site with itself."""
        rows = np.arange(len(sites))
        return cls(sites, rows, sites, rows)

    def column(self, name: str) -> tuple[Array, Array]:
        """A column on both sides, ready to broadcast."""
        (first, first_rows), (second, second_rows) = self._sides
        return first[name].take(first_rows, axis=0), second[name].take(second_rows, axis=0)

    def lag(self, key: Hashable, measure: Callable[[Pairs], Lag]) -> Lag:
        if key not in self._lags:
            self._lags[key] = measure(self)
        lag: Lag = self._lags[key]
        return lag

    def distance(self, name: str) -> Array:
        """The Euclidean distance in a column of numbers or of coordinates. Do not change it."""
        return self.lag(("distance", name), lambda pairs: pairs._distance(name))

    def _distance(self, name: str) -> Array:
        first, second = self.column(name)
        if self._sides[0][0][name].ndim == 1:
            return np.abs(first - second)
        if self.is_grid:
            return cdist(first[:, 0], second[0])
        squares = np.zeros(self.shape)
        for axis in range(first.shape[-1]):
            step = first[..., axis] - second[..., axis]
            squares += np.multiply(step, step, out=step)
        return np.sqrt(squares, out=squares)
