"""A shapefile's table and the centres of its shapes, for steps that can rely on no GIS library."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import Callable

import numpy as np

from ..arrays import Array
from ..errors import NetKrigError
from ..language import tr
from ..progress import Progress
from .text import encoding_of, say_encoding

DESCRIPTOR_BYTES = 32
SHAPES_START = 100
SHAPEFILE_MARK = (9994).to_bytes(4, "big")
# The types of shapes, each also with Z and with M.
POINTS = (1, 11, 21)
POLYGONS = (5, 15, 25)


def read_dbase(
    path: Path, check: Callable[[int, int], None], progress: Progress
) -> list[list[str]]:
    """The texts of each record, with dates as 2023/04/01. A deleted record has none.

    ``check`` may refuse the numbers of records and of fields.
    """
    data = path.read_bytes()
    count, start, length = struct.unpack_from("<IHH", data.ljust(DESCRIPTOR_BYTES, b"\0"), 4)
    descriptors = range(
        DESCRIPTOR_BYTES, min(start, len(data)) - DESCRIPTOR_BYTES, DESCRIPTOR_BYTES
    )
    fields = []
    offset = 1  # A record begins with the mark of deletion.
    for each in descriptors:
        if data[each] == ord("\r"):
            break
        fields.append((slice(offset, offset + data[each + 16]), data[each + 11] == ord("D")))
        offset += data[each + 16]
    if not fields or offset > length or start + count * length > len(data):
        raise NetKrigError(tr("It is damaged, or no dBASE table. Export it anew."))
    check(count, len(fields))
    records = [data[at : at + length] for at in range(start, start + count * length, length)]
    cells = (record[span] for record in records if not record.isascii() for span, _ in fields)
    encoding = encoding_of(b"\n".join(cell.strip(b" \0") for cell in cells if not cell.isascii()))
    say_encoding(path.name, encoding, progress)

    def text(cell: bytes, is_date: bool) -> str:
        plain = cell.strip(b" \0").decode(encoding.codec, "replace")
        return f"{plain[:4]}/{plain[4:6]}/{plain[6:]}" if is_date and plain else plain

    return [
        [] if record.startswith(b"*") else [text(record[at], is_date) for at, is_date in fields]
        for record in records
    ]


def read_centres(path: Path) -> Array:
    """(shapes, 2): the x and y of each point, or of each polygon's centroid. NaN if it is empty."""
    data = path.read_bytes()
    damage = NetKrigError(tr("It is damaged, or no shapefile. Export it anew."))
    if not data.startswith(SHAPEFILE_MARK):
        raise damage
    if int.from_bytes(data[32:36], "little") not in (*POINTS, *POLYGONS):
        raise NetKrigError(tr('Only points and polygons can be read. Run "Centroids" on it first.'))
    index = beside(path, ".shx").read_bytes()
    try:
        offsets = 2 * np.frombuffer(index, ">u4", offset=SHAPES_START)[::2].astype(np.int64)
        # Each shape follows its number and its length.
        centres = [_centre(data, offset + 8) for offset in offsets.tolist()]
    except (struct.error, ValueError):
        raise damage from None
    return np.reshape(centres, (-1, 2))


def beside(path: Path, suffix: str) -> Path:
    """Another file of the same shapefile."""
    for spelling in (suffix, suffix.upper()):
        if path.with_suffix(spelling).is_file():
            return path.with_suffix(spelling)
    raise NetKrigError(tr("Its file {name} is missing. Put it beside it.", name=path.stem + suffix))


def _centre(data: bytes, at: int) -> Array:
    (kind,) = struct.unpack_from("<i", data, at)
    if kind in POINTS:
        return np.frombuffer(data, "<f8", 2, at + 4)
    if kind not in POLYGONS:
        return np.full(2, np.nan)
    ring_count, count = struct.unpack_from("<II", data, at + 36)
    firsts = np.frombuffer(data, "<u4", ring_count, at + 44)
    xy = np.frombuffer(data, "<f8", 2 * count, at + 44 + 4 * ring_count).reshape(-1, 2)
    return _centroid(np.split(xy, firsts[1:])) if count else np.full(2, np.nan)


def _centroid(rings: list[Array]) -> Array:
    """By the shoelace formula. Holes run the other way round, and so count against the area."""
    origin = rings[0][:1]
    starts = np.vstack([ring[:-1] for ring in rings]) - origin
    ends = np.vstack([ring[1:] for ring in rings]) - origin
    areas = starts[:, 0] * ends[:, 1] - starts[:, 1] * ends[:, 0]
    if not areas.sum():
        return np.vstack(rings).mean(axis=0)
    return origin[0] + np.average(starts + ends, axis=0, weights=areas) / 3
