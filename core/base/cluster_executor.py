"""The executor that sends tasks to a Dask cluster. Dask is optional, and imported only here."""

from __future__ import annotations

import hashlib
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Callable

from .errors import NetKrigError
from .executor import TASKS_AHEAD_PER_THREAD, Lazy, Result, Shared, Task, in_order
from .language import tr
from .progress import SILENT, Progress

CONNECT_SECONDS = 4
POLL_SECONDS = 0.005
SECONDS_BETWEEN_ROLL_CALLS = 3.0
# The shared data are sent again after a loss, but at most so often without a new result.
MAX_SENDINGS = 3
PYTHON = "{}.{}".format(*sys.version_info)


@dataclass(frozen=True, eq=False)
class _Parcel:
    """Keeps Dask from reading tuples and lists as tasks of its own."""

    content: Any


class _OtherRelease(Exception):
    """Raised on a worker that joined after the check, with other code than ours."""


@cache
def source_mark() -> str:
    """A digest of the code that workers run. A version number would miss changes in between."""
    core = Path(__file__).parents[1]
    files = sorted(core.rglob("[!.]*.py"), key=Path.as_posix)
    text = "".join(file.read_text(encoding="utf-8") for file in files)
    return hashlib.sha256(text.encode()).hexdigest()


def _run(mark: str, function: Callable[[Any, Any], Any], shared: _Parcel, task: _Parcel) -> Any:
    if mark != source_mark():
        raise _OtherRelease
    return function(shared.content, task.content)


class DaskCluster:
    """An ``Executor`` on the workers of the scheduler at an address. Close it after use.

    It connects at once, so that a wrong address or version is found before any work.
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
            self._threads()
            self._check_python()
            self._check_release()
        except BaseException:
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
        """See ``Executor.map``. The work goes on as long as one worker is left.

        Dask drops spare copies of the shared data whenever no task is waiting, so the last copy
        may die with its worker. They are then sent again, for the tasks that remain.
        """
        from distributed import KilledWorker

        done = 0
        failures = 0
        while done < len(tasks):
            rest = Lazy(tasks.__getitem__, range(done, len(tasks)))
            part = progress.part(done / len(tasks), 1)
            try:
                for result in self._attempt(function, shared, rest, part):
                    done += 1
                    failures = 0
                    yield result
            except _OtherRelease:
                raise _other_release() from None
            except (OSError, CancelledError, KilledWorker):
                failures += 1
                if failures == MAX_SENDINGS or self._client.status != "running":
                    raise self._lost() from None

    def _attempt(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Sequence[Task],
        progress: Progress,
    ) -> Iterator[Result]:
        client = self._client
        mark = source_mark()
        ahead = TASKS_AHEAD_PER_THREAD * self._threads()
        (parcel,) = client.scatter([_Parcel(shared)], broadcast=True, hash=False)
        return in_order(
            submit=lambda task: client.submit(
                _run, mark, function, parcel, _Parcel(task), pure=False
            ),
            pause=lambda _: self._pause(parcel),
            tasks=tasks,
            ahead=ahead,
            progress=progress,
        )

    def _pause(self, parcel: Any) -> None:
        """Wait a moment, and make sure that the data and some workers are still there."""
        time.sleep(POLL_SECONDS)
        if parcel.status in ("lost", "cancelled"):
            raise CancelledError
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

    def _check_python(self) -> None:
        """Ask Dask itself, since bytecode of ours would crash another Python."""
        versions = self._client.get_versions()
        machines = {self._address: versions["scheduler"], **versions["workers"]}
        for address, found in machines.items():
            python = ".".join(found["host"]["python"].split(".")[:2])
            if python != PYTHON:
                raise NetKrigError(
                    tr(
                        "Dask at {address} runs on Python {theirs}, and NetKrig here on {ours}. "
                        "Start the scheduler and every worker with Python {ours}.",
                        address=address,
                        theirs=python,
                        ours=PYTHON,
                    )
                )

    def _check_release(self) -> None:
        """The function travels by name, so it is not found without NetKrig or in an older one."""
        try:
            marks = [*self._client.run(source_mark).values()]
            marks.append(self._client.run_on_scheduler(source_mark))
        except OSError:
            raise self._lost() from None
        except Exception:  # Dask passes a worker's ImportError on as a plain Exception.
            raise _other_release() from None
        if set(marks) != {source_mark()}:
            raise _other_release()

    def _lost(self) -> NetKrigError:
        return NetKrigError(
            tr(
                "The Dask cluster at {address} does not answer. Check that it runs and that the "
                "address is like tcp://host:8786, or leave the scheduler empty.",
                address=self._address,
            )
        )


def _other_release() -> NetKrigError:
    return NetKrigError(
        tr(
            "A Dask worker or the scheduler lacks NetKrig, or has another version of it. Install "
            "this version on each, and restart them."
        )
    )
