"""Arrays that become QGIS's values a batch at a time, as a million take a gigabyte at once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
from qgis.core import QgsGeometry

from ..core.base.arrays import Array
from ..core.tables.frame import Frame

BATCH = 2000
# Little-endian WKB of a line string with two vertices.
SEGMENT = np.dtype([("order", "u1"), ("kind", "<u4"), ("count", "<u4"), ("xy", "<f8", (2, 2))])


@dataclass(frozen=True)
class Batched:
    """It is read by slices, or from first to last."""

    convert: Callable[[Any], Iterable[Any]]
    items: Any

    def __len__(self) -> int:
        return len(self.items)

    def __getitem__(self, rows: slice) -> Iterable[Any]:
        return self.convert(self.items[rows])

    def __iter__(self) -> Iterator[Any]:
        for start in range(0, len(self), BATCH):
            yield from self[start : start + BATCH]


def segments(frame: Frame, ends: Array) -> Iterator[Any]:
    """Straight lines (n, 2, 2) in the CRS of the main input; ``None`` for those that fail.

    One geometry serves them all, so copy each before taking the next.
    """
    if frame.is_reprojected:
        ends = frame.unproject(ends.reshape(-1, 2), frame.input_crs).reshape(ends.shape)
    records = np.empty(len(ends), SEGMENT)
    records["order"] = 1
    records["kind"] = records["count"] = 2
    records["xy"] = ends
    wkbs = records.view(f"V{SEGMENT.itemsize}").tolist()
    geometry = QgsGeometry()
    for wkb, is_placed in zip(wkbs, np.isfinite(ends).all(axis=(1, 2)).tolist()):
        geometry.fromWkb(wkb)
        yield geometry if is_placed else None
