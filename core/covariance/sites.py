"""Sites, which are whatever a covariance needs to know about places, and pairs of them."""

from __future__ import annotations

import threading
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Callable, TypeVar

import numpy as np
from scipy.spatial.distance import cdist

from ..base.arrays import Array
from ..base.storage import saved
from ..network.graph import SAME_PLACE

Lag = TypeVar("Lag")
# A table of all pairs is kept only up to so many entries.
MAX_TABLE = 9_000_000


class _Slot:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.kept: tuple[Any, Any] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets an empty one, since a lock cannot be sent."""
        return _Slot, ()


def remembered(store: dict[Any, Any], key: Hashable, version: Any, make: Callable[[], Lag]) -> Lag:
    """What ``make`` gives, kept under the key until another version is asked for.

    It may be large, so threads wait for one of them to make it, and the old version goes first.
    """
    slot = store.setdefault(key, _Slot())
    with slot.lock:
        if slot.kept is None or slot.kept[0] != version:
            slot.kept = None
            slot.kept = (version, make())
        made: Lag = slot.kept[1]
    return made


@saved("sites")
@dataclass(frozen=True)
class Sites:
    """Named arrays with one row for each site.

    ``xy`` (n, 2) is the place in metres and ``design`` (n, p) the trend's matrix. Kernels read
    others, such as ``cell``, ``radius`` and ``bearing`` for the network.
    """

    columns: dict[str, Array]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def take(self, rows: Array | slice) -> Sites:
        """The sites in these rows."""
        return Sites({name: column[rows] for name, column in self.columns.items()})

    def adding(self, **columns: Array) -> Sites:
        """The same sites with further columns, which replace any of the same name."""
        return Sites({**self.columns, **columns})

    def followed_by(self, other: Sites) -> Sites:
        """These sites and then the others, which must have all of these columns."""
        joined = {
            name: np.concatenate([column, other[name]]) for name, column in self.columns.items()
        }
        return Sites(joined)

    def __getstate__(self) -> dict[str, Any]:
        # A worker measures its own tables.
        return {"columns": self.columns}

    @cached_property
    def tables(self) -> dict[Hashable, Any]:
        """What ``Pairs.tabled`` has measured from these sites."""
        return {}


class Pairs:
    """Pairs of sites, named by two arrays of rows that broadcast against each other.

    Lags do not depend on the parameters, so they are kept and a fit measures them only once.
    """

    def __init__(self, first: Sites, first_rows: Array, second: Sites, second_rows: Array) -> None:
        self._first = first
        self._first_rows = first_rows
        self._second = second
        self._second_rows = second_rows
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

    @property
    def is_diagonal(self) -> bool:
        """Whether each site is known to be paired with itself."""
        return self._first is self._second and self._first_rows is self._second_rows

    def sides(self) -> tuple[tuple[Sites, Array], tuple[Sites, Array]]:
        """The first sites with their rows, and the second with theirs."""
        return (self._first, self._first_rows), (self._second, self._second_rows)

    def tabled(self, key: Hashable, version: Any, measure: Callable[[Pairs], Array]) -> Array:
        """What ``measure`` gives, for a measure that is far cheaper on many pairs at once.

        Strips and blocks of the same sites then share one table of all pairs, if that is small.
        """
        first = self._first
        second = self._second
        is_shared = self.is_grid or (first is second and not self.is_diagonal)
        if not is_shared or len(first) * len(second) > MAX_TABLE:
            return measure(self)

        def whole() -> tuple[Array, Sites | None]:
            # The other sites are kept, so that no later ones can have their identity.
            return measure(Pairs.grid(first, second)), None if first is second else second

        table = remembered(first.tables, key, (id(second), version), whole)[0]
        if self.is_grid:
            return table.take(self._first_rows[:, 0], axis=0).take(self._second_rows[0], axis=1)
        return table[self._first_rows, self._second_rows]

    def column(self, name: str) -> tuple[Array, Array]:
        """A column on both sides, ready to broadcast."""
        first = self._first[name].take(self._first_rows, axis=0)
        second = self._second[name].take(self._second_rows, axis=0)
        return first, second

    def lag(self, key: Hashable, measure: Callable[[Pairs], Lag]) -> Lag:
        """What ``measure`` gives for these pairs, measured once and then kept under ``key``."""
        if key not in self._lags:
            self._lags[key] = measure(self)
        lag: Lag = self._lags[key]
        return lag

    def distance(self, name: str) -> Array:
        """The Euclidean distance in a column of numbers or of coordinates. Do not change it."""
        return self.lag(("distance", name), lambda pairs: pairs._distance(name))

    def _distance(self, name: str) -> Array:
        first, second = self.column(name)
        if self._first[name].ndim == 1:
            return np.abs(first - second)
        if self.is_grid:
            return cdist(first[:, 0], second[0])
        # Axis by axis and in place: ``np.linalg.norm`` would hold the steps of all axes at once.
        squares = _squared_steps(first[..., 0], second[..., 0])
        for axis in range(1, first.shape[-1]):
            squares += _squared_steps(first[..., axis], second[..., axis])
        return np.sqrt(squares, out=squares)


def _squared_steps(first: Array, second: Array) -> Array:
    if first.shape != second.shape:
        # Each is read many times, which is quicker from a compact copy.
        first = first.copy()
        second = second.copy()
    steps = first - second
    return np.square(steps, out=steps)


def sites_of(xy: Array) -> Array:
    """A number (n,), from 0, that is the same for all rows of ``xy`` (n, 2) at one place."""
    # As complex numbers the places sort much faster than as rows with ``axis=0``.
    _, sites = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    return sites


def coincide(distances: Array) -> Array:
    """Whether rows so many metres apart are of one site, once they have been read."""
    return distances <= SAME_PLACE
