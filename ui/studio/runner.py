"""Running ``krige`` in the background for the studio."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsApplication,
    QgsFeatureRequest,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop

from ...core.base.language import tr


class _Feedback(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__(False)
        self.error = ""

    def reportError(self, text: str, fatal: bool = False) -> None:
        self.error = self.error or text


class KrigeRun:
    """Works on copies of the layers, so that removing one from the project does no harm."""

    def __init__(
        self, parameters: dict[str, Any], model: Path, done: Callable[[dict[str, Any], str], None]
    ) -> None:
        """``done`` gets the results, or a sentence that says why there are none."""
        self.context = QgsProcessingContext()
        self.feedback = _Feedback()
        self._done = done
        self.context.setTransformContext(QgsProject.instance().transformContext())
        self.context.setInvalidGeometryCheck(QgsFeatureRequest.InvalidGeometryCheck.GeometryNoCheck)
        self._parameters = {
            name: value.materialize(QgsFeatureRequest())
            if isinstance(value, QgsVectorLayer)
            else value
            for name, value in parameters.items()
        }
        outputs = {"OUTPUT_MODEL": str(model), "OUTPUT_VALIDATION": "TEMPORARY_OUTPUT"}
        algorithm = QgsApplication.processingRegistry().algorithmById("netkrig:krige")
        self.task: Any = QgsProcessingAlgRunnerTask(
            algorithm, {**self._parameters, **outputs}, self.context, self.feedback
        )
        self.task.executed.connect(self._finish)
        QgsApplication.taskManager().addTask(self.task)

    def cancel(self, wait: bool = False) -> None:
        """Wait when the run's objects are about to go, as when the plugin unloads."""
        if self.task is not None:
            self.task.cancel()
        # The task's own waitForFinished would keep Python's lock from the worker.
        while wait and self.task is not None:
            QgsApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
            time.sleep(0.01)

    def _finish(self, succeeded: bool, results: dict[str, Any]) -> None:
        self.task = None
        self._done(
            results,
            ""
            if succeeded and results
            else self.feedback.error or tr("Cancelled. Nothing was written."),
        )
