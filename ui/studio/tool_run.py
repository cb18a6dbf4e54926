"""Running a recipe as the toolbox does, and loading its layers as the toolbox does."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import (
    QgsApplication,
    QgsProcessing,
    QgsProcessingAlgRunnerTask,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)

from ..dialogs import wait_until
from .recipe import Recipe


class _Log(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__()
        self.messages: list[str] = []

    def pushWarning(self, text: str) -> None:
        self.messages.append(text)

    def reportError(self, text: str, is_fatal: bool = False) -> None:
        self.messages.append(text)


class ToolRun:
    """It starts at once, in the background."""

    def __init__(
        self,
        recipe: Recipe,
        model_file: str,
        make_room: Callable[[], None],
        done: Callable[[ToolRun], None],
    ) -> None:
        """On the main thread, ``make_room`` precedes any loading of layers, and ``done`` ends."""
        from processing.tools.dataobjects import createContext

        self.recipe = recipe
        self.log = _Log()
        self.results: dict[str, Any] = {}
        self.is_outdated = False
        """Whether the model or the data have changed since it started."""
        self._is_over = False
        self._make_room = make_room
        self._done = done
        parameters = {**recipe.inputs(), "REPORT": QgsProcessing.TEMPORARY_OUTPUT}
        for name, sink in recipe.layer_outputs().items():
            parameters[name] = QgsProcessingOutputLayerDefinition(sink, QgsProject.instance())
        if model_file:
            parameters["OUTPUT_MODEL"] = model_file
        self._algorithm = recipe.algorithm()
        self._context = createContext(self.log)
        self._task = QgsProcessingAlgRunnerTask(
            self._algorithm, parameters, self._context, self.log
        )
        self._task.executed.connect(self._finish)
        QgsApplication.taskManager().addTask(self._task)

    def cancel(self) -> None:
        if not self._is_over:
            self._task.cancel()

    def stop(self) -> None:
        """Cancel and wait, for when the run's objects are about to go."""
        self.cancel()
        wait_until(lambda: self._is_over)

    def _finish(self, succeeded: bool, results: dict[str, Any]) -> None:
        from processing.gui.Postprocessing import handleAlgorithmResults

        self._is_over = True
        if succeeded and not self.log.isCanceled():
            self.results = results
            self._make_room()
            handleAlgorithmResults(self._algorithm, self._context, self.log)
        self._done(self)
