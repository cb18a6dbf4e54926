"""The one way to run tiles, folds and replicates side by side."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Callable, Protocol, TypeVar

import numpy as np

from .blas import blas_threads
from .progress import SILENT, Progress

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")

CANCEL_POLL_SECONDS = 0.1
# Enough to keep every thread busy while few results are held.
TASKS_AHEAD_PER_THREAD = 2
# More would only wait for Python's lock.
MOST_THREADS_FOR_SHORT_TASKS = 4


class Executor(Protocol):
    """Runs tasks, here or on other machines."""

    def map(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Sequence[Task],
        progress: Progress = SILENT,
    ) -> Iterator[Result]:
        """Yield ``function(shared, task)`` for each task, in order.

        The function stands at module level in ``core``, changes neither argument, and takes
        about a second at most, since a cancel waits for the tasks that are running.
        """


class Lazy(Sequence[Task]):
    """Tasks that are made only when their turn comes, so that few are held at once."""

    def __init__(self, make: Callable[[Any], Task], keys: Sequence[Any]) -> None:
        self._make = make
        self._keys = keys

    def __len__(self) -> int:
        return len(self._keys)

    def __getitem__(self, index: Any) -> Any:
        return self._make(self._keys[index])


def available_cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _keep_freed_memory() -> None:
    """Spare each task the page faults of fresh memory, which can take a quarter of its time.

    Linux's allocator keeps up to twice the largest block that it has seen freed, below 32 MB.
    """
    np.empty(30_000_000, dtype=np.uint8)


@dataclass(frozen=True)
class Threads:
    """Runs tasks on threads of this process, holding only a few results at a time."""

    count: int = field(default_factory=available_cores)

    def map(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Sequence[Task],
        progress: Progress = SILENT,
    ) -> Iterator[Result]:
        """See ``Executor.map``."""
        _keep_freed_memory()
        if self.count == 1 or len(tasks) <= 1:
            for task in progress.each(tasks):
                yield function(shared, task)
            return
        with blas_threads(1):
            pool = ThreadPoolExecutor(self.count)
            try:
                yield from in_order(
                    submit=lambda task: pool.submit(function, shared, task),
                    pause=lambda future: wait([future], CANCEL_POLL_SECONDS),
                    tasks=tasks,
                    ahead=TASKS_AHEAD_PER_THREAD * self.count,
                    progress=progress,
                )
            finally:
                pool.shutdown(cancel_futures=True)


def side_by_side(
    function: Callable[[Task], Result], tasks: Sequence[Task], progress: Progress
) -> list[Result]:
    """For tasks of a few milliseconds, on this computer. The bar stands still meanwhile."""
    threads = Threads(min(progress.threads, MOST_THREADS_FOR_SHORT_TASKS))
    silent = Progress(is_cancelled=progress.is_cancelled)
    return list(threads.map(lambda _, task: function(task), None, tasks, silent))


def in_order(
    submit: Callable[[Task], Future[Result]],
    pause: Callable[[Future[Result]], object],
    tasks: Sequence[Task],
    ahead: int,
    progress: Progress,
) -> Iterator[Result]:
    """Keep ``ahead`` tasks submitted, and yield their results in the tasks' order.

    ``pause`` waits briefly for a future; a cancel is noticed between pauses.
    """
    pending: deque[Future[Result]] = deque()
    for number in progress.each(range(len(tasks))):
        for later in range(number + len(pending), min(number + ahead, len(tasks))):
            pending.append(submit(tasks[later]))
        while not pending[0].done():
            progress.check()
            pause(pending[0])
        yield pending.popleft().result()


SERIAL = Threads(1)
