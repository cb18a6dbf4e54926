"""Adding up the memory that a job will take, so that one too large is refused before the work."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from .arrays import Array
from .errors import NetKrigError, OutOfMemory
from .language import tr
from .rows import in_parts

GIGABYTE = 2**30
USUAL_LIMIT = 4.0
LIMIT_VARIABLE = "NETKRIG_MEMORY_GB"
# QGIS itself, and the arrays that do not grow with the job.
BASE_BYTES = 450_000_000
# What is kept adds up with the greater of the other two, which follow each other.
KEPT, COMPUTING, WRITING = range(3)
# Of an array that is made only to be used up at once.
ENTRIES_AT_ONCE = 2_000_000


class _Claim(NamedTuple):
    size: float
    advice: str


class Budget:
    """The bytes that the parts of one run have claimed. ``benchmarks/limits`` tries them."""

    def __init__(self) -> None:
        self.on_disk: set[str] = set()
        """The outputs that go to a file or a database. Any other is held whole."""
        self._room = _room_under_a_cap()
        self._claims: dict[int, dict[Hashable, _Claim]] = {KEPT: {}, COMPUTING: {}, WRITING: {}}

    @property
    def total(self) -> float:
        return BASE_BYTES + sum(claim.size for claim in self._at_peak())

    def claim(self, stage: int, owner: Hashable, size: float, advice: str) -> None:
        """Refuse the job if it no longer fits. An owner's later claim replaces its earlier one.

        ``advice`` says what the bytes are for and how to need fewer. The largest claim's is shown.
        """
        self._claims[stage][owner] = _Claim(size, advice)
        if self.total - BASE_BYTES > self._room:
            raise NetKrigError(
                tr(
                    "About {need:,.1f} GB of memory would be needed, and this process is allowed "
                    "only {room:,.1f} GB more. {advice}",
                    need=(self.total - BASE_BYTES) / GIGABYTE,
                    room=self._room / GIGABYTE,
                    advice=max(self._at_peak()).advice,
                )
            )
        if self.total > _limit() * GIGABYTE:
            raise NetKrigError(
                tr(
                    "About {need:,.1f} GB of memory would be needed, and the limit is {limit:g} "
                    "GB. {advice} If this computer has more, set the environment variable "
                    "{variable} to its gigabytes.",
                    need=math.ceil(10 * self.total / GIGABYTE) / 10,
                    limit=_limit(),
                    advice=max(self._at_peak()).advice,
                    variable=LIMIT_VARIABLE,
                )
            )

    def _at_peak(self) -> list[_Claim]:
        stages = [list(self._claims[stage].values()) for stage in (COMPUTING, WRITING)]
        greater = max(stages, key=lambda claims: sum(claim.size for claim in claims))
        return [*self._claims[KEPT].values(), *greater]


def _limit() -> float:
    """In gigabytes."""
    text = os.environ.get(LIMIT_VARIABLE) or str(USUAL_LIMIT)
    with suppress(ValueError):
        if float(text) > 0:
            return float(text)
    raise NetKrigError(
        tr(
            'The environment variable {variable} is "{text}". Set it to a number of gigabytes, '
            "such as 16, or remove it.",
            variable=LIMIT_VARIABLE,
            text=text,
        )
    )


def _room_under_a_cap() -> float:
    """The bytes left where Linux caps a process's address space, as on shared servers."""
    if sys.platform != "linux":
        return math.inf
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    if cap == resource.RLIM_INFINITY:
        return math.inf
    return cap - int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()


def rows_at_once(width: int) -> int:
    """How many rows of so many entries each to work on at a time."""
    return max(1, ENTRIES_AT_ONCE // max(width, 1))


def strips(table: Array) -> list[Array]:
    """Views of so many rows each of a table (m, k)."""
    return in_parts(table, rows_at_once(table.shape[1]))


@contextmanager
def explaining_memory() -> Iterator[None]:
    """Give a ``MemoryError`` its remedy. It also decorates a function."""
    try:
        yield
    except MemoryError as error:
        text = tr("The computer ran out of memory. Use fewer features or a smaller area.")
        raise OutOfMemory(text) from error
