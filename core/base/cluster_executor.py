"""The executor that sends tasks to a Dask cluster. Dask is optional, and imported only here."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any, Callable

from .errors import NetKrigError
from .executor import TASKS_AHEAD_PER_THREAD, Result, Shared, Task, in_order
from .language import tr
from .progress import SILENT, Progress

CONNECT_SECONDS = 4
POLL_SECONDS = 0.005
SECONDS_BETWEEN_ROLL_CALLS = 3.0


@dataclass(frozen=True, eq=False)
class _Parcel:
    """Keeps Dask from reading tuples and lists as tasks of its own."""

    content: Any


def _run(function: Callable[[Any, Any], Any], shared: _Parcel, task: _Parcel) -> Any:
    return function(shared.content, task.content)


class DaskCluster:
    """An ``Executor`` on the workers of the scheduler at an address. Close it after use.

    It connects at once, so that a wrong address is found before any work.
    """

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise NetKrigError(
                tr(
                    'A scheduler needs the Python package "distributed". Install it in the Python '
                    "of QGIS, or leave the scheduler empty."
                )
            ) from None
        self._address = address
        self._last_roll_call = time.monotonic()
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError):
            raise self._lost() from None
        try:
            self._check_workers()
        except NetKrigError:
            self.close()
            raise

    def close(self) -> None:
        """Disconnect. The cluster itself keeps running."""
        self._client.close()

    def map(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Sequence[Task],
        progress: Progress = SILENT,
    ) -> Iterator[Result]:
        """Every worker gets the shared data, so the others carry on if one dies."""
        from distributed import KilledWorker

        client = self._client
        try:
            ahead = TASKS_AHEAD_PER_THREAD * self._threads()
            (parcel,) = client.scatter([_Parcel(shared)], broadcast=True, hash=False)
            yield from in_order(
                submit=lambda task: client.submit(
                    _run, function, parcel, _Parcel(task), pure=False
                ),
                pause=self._pause,
                tasks=tasks,
                ahead=ahead,
                progress=progress,
            )
        except (OSError, CancelledError, KilledWorker):
            raise self._lost() from None

    def _pause(self, _: Any) -> None:
        """Wait a moment, and now and then make sure that workers are left to wait for."""
        time.sleep(POLL_SECONDS)
        if time.monotonic() > self._last_roll_call + SECONDS_BETWEEN_ROLL_CALLS:
            self._last_roll_call = time.monotonic()
            self._threads()

    def _threads(self) -> int:
        """The number of threads of all workers. Having none is an error."""
        count = sum(self._client.nthreads().values())
        if not count:
            raise NetKrigError(
                tr(
                    'The scheduler at {address} has no workers. Start "dask worker".',
                    address=self._address,
                )
            )
        return int(count)

    def _check_workers(self) -> None:
        self._threads()
        package = __name__.partition(".")[0]

        # A nested function travels as code, so it runs where the package is missing.
        def is_installed() -> bool:
            import importlib.util

            return importlib.util.find_spec(package) is not None

        if not all(self._client.run(is_installed).values()):
            raise NetKrigError(
                tr("A worker lacks NetKrig. Install this version on each, with pip.")
            )

    def _lost(self) -> NetKrigError:
        return NetKrigError(
            tr(
                "The Dask cluster at {address} does not answer. Check that it runs and that the "
                "address is like tcp://host:8786, or leave the scheduler empty.",
                address=self._address,
            )
        )
