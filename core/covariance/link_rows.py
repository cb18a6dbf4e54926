"""Distances from stations to all stations, of which only the rows in use are held."""

from __future__ import annotations

import threading
from typing import Any, Callable

import numpy as np

from ..base.arrays import Array
from ..base.rows import in_parts

HELD_DISTANCES = 36_000_000
ROWS_AT_ONCE = 64


class LinkRows:
    """A cache of rows of distances, which drops those that were used longest ago.

    Work proceeds through compact regions, so a row is needed many times and then no more.
    """

    def __init__(self, count: int, measure: Callable[[Array], Array]) -> None:
        """``measure`` gives the distances (k, count) from k of the ``count`` stations to all."""
        self._count = count
        self._measure = measure
        self._lock = threading.Lock()
        self._rows = np.empty((min(count, max(1, HELD_DISTANCES // count)), count))
        # The slot in ``_rows`` of each station, and below the station of each slot; −1 for none.
        self._slots = np.full(count, -1)
        self._last_use = np.zeros(len(self._rows))
        self._owners = np.full(len(self._rows), -1)
        self._clock = 0

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets an empty cache: a lock cannot be sent, and the rows are large."""
        return LinkRows, (self._count, self._measure)

    def between(self, first: Array, second: Array) -> Array:
        """The distances between two arrays of stations that broadcast against each other."""
        needed = np.flatnonzero(np.bincount(first.ravel(), minlength=1))
        if len(needed) <= len(self._rows):
            self._load_ahead(needed)
        with self._lock:
            if len(needed) <= len(self._rows):
                self._load(needed)
                return self._rows.take(self._slots[first] * self._count + second)
            # More rows are needed than can be held, so they take turns.
            first, second = np.broadcast_arrays(first, second)
            distances = np.empty(first.shape)
            for start in range(0, len(needed), len(self._rows)):
                self._load(needed[start : start + len(self._rows)])
                held = self._slots[first] >= 0
                distances[held] = self._rows[self._slots[first[held]], second[held]]
            return distances

    def _load_ahead(self, stations: Array) -> None:
        """As ``_load``, while other threads go on. They may drop some of the rows again."""
        with self._lock:
            missing = self._renew(stations)
        for part in in_parts(missing, ROWS_AT_ONCE):
            rows = self._measure(part)
            with self._lock:
                self._keep(part, rows)

    def _load(self, stations: Array) -> None:
        """Hold the rows of these stations, which must fit all at once."""
        for part in in_parts(self._renew(stations), ROWS_AT_ONCE):
            self._keep(part, self._measure(part))

    def _renew(self, stations: Array) -> Array:
        """Mark those that are held as just used, and give the others."""
        self._clock += 1
        slots = self._slots[stations]
        self._last_use[slots[slots >= 0]] = self._clock
        return stations[slots < 0]

    def _keep(self, stations: Array, rows: Array) -> None:
        is_new = self._slots[stations] < 0
        stations = stations[is_new]
        free = np.argsort(self._last_use, kind="stable")[: len(stations)]
        evicted = self._owners[free]
        self._slots[evicted[evicted >= 0]] = -1
        self._rows[free] = rows[is_new]
        self._slots[stations] = free
        self._owners[free] = stations
        self._last_use[free] = self._clock
