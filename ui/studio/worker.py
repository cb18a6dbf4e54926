"""One job at a time, off the main thread. What a cancelled job still sends is dropped."""

from __future__ import annotations

import queue
import threading
import traceback
from collections.abc import Iterable
from typing import Any

from qgis.core import QgsMessageLog
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms.forms.tool import FAILURES, explain
from ...core.base.language import tr
from ...core.base.progress import Progress
from ...layers.crs_lifetime import outlive_this_thread


class Worker(QObject):
    """Its thread lasts until ``close``."""

    found = pyqtSignal(object)
    failed = pyqtSignal(str)
    moved = pyqtSignal(int)
    freed = pyqtSignal()
    _sent = pyqtSignal(object)
    _ended = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.is_busy = False
        self.progress = Progress(self._move, lambda: self._is_cancelled)
        self._is_cancelled = False
        self._percent = 0
        self._jobs: queue.Queue[Iterable[Any] | None] = queue.Queue()
        self._sent.connect(self._receive)
        self._ended.connect(self._free)
        self._thread = threading.Thread(target=self._serve, name="NetKrig studio", daemon=True)
        self._thread.start()

    def begin(self, job: Iterable[Any]) -> None:
        """Each item of the job is computed in the thread, and then ``found`` on the main one."""
        self.is_busy = True
        self._percent = 0
        self._jobs.put(job)

    def cancel(self) -> None:
        self._is_cancelled = self.is_busy

    def stop(self) -> None:
        """Cancel and wait, for when the job's layers are about to go."""
        self.cancel()
        self._jobs.join()

    def close(self) -> None:
        self.cancel()
        self._jobs.put(None)
        self._thread.join()

    def _serve(self) -> None:
        for job in iter(self._jobs.get, None):
            self._work(job)
            self._ended.emit()
            self._jobs.task_done()
        outlive_this_thread()

    def _work(self, job: Iterable[Any]) -> None:
        try:
            for item in job:
                self._sent.emit(item)
                self.progress.check()
        except FAILURES as error:
            self._sent.emit(explain(error))
        except Exception as error:  # The thread must live on for the next job.
            QgsMessageLog.logMessage(traceback.format_exc(), "NetKrig")
            self._sent.emit(
                tr("A fault in NetKrig: {cause}. The log messages have the details.", cause=error)
            )

    def _move(self, share: float) -> None:
        if int(100 * share) > self._percent:
            self._percent = int(100 * share)
            self.moved.emit(self._percent)

    def _receive(self, item: Any) -> None:
        if not self._is_cancelled:
            (self.failed if isinstance(item, str) else self.found).emit(item)

    def _free(self) -> None:
        self.is_busy = False
        self._is_cancelled = False
        self.freed.emit()
