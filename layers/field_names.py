"""Names of fields that a format can hold and tell apart."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator


def fitted_names(names: Iterable[str], most_bytes: int | None, taken: Iterable[str]) -> list[str]:
    """Each name cut between characters, and numbered if it is then taken in any case."""
    used = {name.lower() for name in taken}
    fitted = []
    for name in names:
        free = next(each for each in _variants(name, most_bytes) if each.lower() not in used)
        used.add(free.lower())
        fitted.append(free)
    return fitted


def cut(text: str, most_bytes: int | None) -> str:
    """The whole characters within so many bytes of UTF-8."""
    return text.encode(errors="replace")[:most_bytes].decode(errors="ignore")


def _variants(name: str, most_bytes: int | None) -> Iterator[str]:
    """Numbered as GDAL numbers a shapefile's fields: _1 to _9, then 10 and on."""
    yield cut(name, most_bytes)
    for number in itertools.count(1):
        suffix = f"{number:_>2}"
        yield cut(name, most_bytes and most_bytes - len(suffix)) + suffix
