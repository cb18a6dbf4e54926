"""The one channel through which a computation reports progress and learns of a cancel."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Callable, TypeVar

from .errors import Cancelled

Item = TypeVar("Item")


def _ignore(_: object) -> None:
    return None


@dataclass(frozen=True)
class Progress:
    """A share of the whole job, with the callbacks of whoever runs it."""

    show: Callable[[float], None] = _ignore
    is_cancelled: Callable[[], bool] = bool
    info: Callable[[str], None] = _ignore
    warn: Callable[[str], None] = _ignore
    start: float = 0.0
    end: float = 1.0
    announce: Callable[[tuple[str, ...]], None] = _ignore
    path: tuple[str, ...] = ()
    """The names of the stages that this share lies in, the outermost first."""
    threads: int = 1
    """How many it may use for a step that is too short to send to a cluster."""

    def check(self) -> None:
        """Raise ``Cancelled`` if the user asked to stop."""
        if self.is_cancelled():
            raise Cancelled

    def update(self, done: float) -> None:
        """Report the finished fraction of this share, and stop if cancelled."""
        self.announce(self.path)
        self.show(self._overall(done))
        self.check()

    def part(self, start: float, end: float) -> Progress:
        """The progress of a step that fills this share from ``start`` to ``end``."""
        return replace(self, start=self._overall(start), end=self._overall(end))

    def stages(self, **weights: float) -> dict[str, Progress]:
        """The progress of each of several steps in turn, whose lengths are as their weights."""
        edges = [0.0, *itertools.accumulate(weights.values())]
        return {
            name: self.part(start / edges[-1], end / edges[-1]).named(name)
            for name, start, end in zip(weights, edges, edges[1:])
        }

    def named(self, name: str) -> Progress:
        """The same share as a stage, which is announced whenever it moves."""
        return replace(self, path=(*self.path, name))

    def still(self) -> Progress:
        """For a short step, which may be cancelled and may speak but does not move the bar."""
        return self.part(0, 0)

    def quiet(self) -> Progress:
        """The same share without messages, for a step repeated on folds or replicates."""
        return replace(
            self, info=_ignore, warn=_ignore, announce=lambda _: self.announce(self.path)
        )

    def each(self, items: Sequence[Item]) -> Iterator[Item]:
        """Yield the items, reporting progress before each."""
        for number, item in enumerate(items):
            self.update(number / len(items))
            yield item

    def parts(self, items: Sequence[Item]) -> Iterator[tuple[Item, Progress]]:
        """Yield each item with an equal part of this share."""
        for number, item in enumerate(self.each(items)):
            yield item, self.part(number / len(items), (number + 1) / len(items))

    def _overall(self, done: float) -> float:
        return self.start + (self.end - self.start) * min(max(done, 0.0), 1.0)


SILENT = Progress()
