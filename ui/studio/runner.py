"""Running the method ``krige`` in the background for the studio."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsApplication,
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProject,
    QgsTask,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop

from ...algorithms.forms.tool import FAILURES, explain
from ...core.base.errors import Cancelled
from ...core.base.language import tr
from ...core.base.progress import Progress
from ...core.base.storage import save_model
from ...core.methods import krige
from ...core.tables.workspace import Workspace
from ...layers.crs import LayerCrs
from ...layers.reading import LayerTable


class KrigeRun(QgsTask):
    """Works on copies of the layers, so that removing one from the project does no harm."""

    def __init__(
        self, settings: dict[str, Any], model: Path | None, done: Callable[[KrigeRun], None]
    ) -> None:
        """The model is saved if there is a path. ``done`` is called on the main thread."""
        super().__init__(tr("NetKrig model studio"))
        self.result: krige.Kriged | None = None
        self.error = explain(Cancelled())
        self.is_over = False
        progress = Progress(lambda share: self.setProgress(100 * share), self.isCanceled)
        no_crs = LayerCrs.unknown(QgsProject.instance().transformContext())
        self.workspace = Workspace(progress, no_crs)
        self._model = model
        self._done = done
        self._context = QgsProcessingContext()
        self._copies: list[Any] = []
        self._settings = {name: self._detached(value) for name, value in settings.items()}

    def run(self) -> bool:
        """In a worker thread."""
        try:
            with krige.METHOD.running(krige.Settings(**self._settings), self.workspace) as result:
                if self._model is not None:
                    save_model(self._model, result.outputs["output_model"])
                self.result = result
        except FAILURES as error:
            self.error = explain(error)
        return self.result is not None

    def finished(self, succeeded: bool) -> None:
        self.is_over = True
        self._done(self)

    def stop(self) -> None:
        """Cancel and wait, for when the run's objects are about to go."""
        self.cancel()
        # The task's own waitForFinished would keep Python's lock from the worker.
        while not self.is_over:
            QgsApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
            time.sleep(0.01)

    def _detached(self, value: Any) -> Any:
        if not isinstance(value, QgsVectorLayer):
            return value
        self._copies.append(value.materialize(QgsFeatureRequest()))
        source = QgsProcessingFeatureSource(self._copies[-1], self._context)
        return LayerTable(source, self.workspace)
