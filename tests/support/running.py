"""Running algorithms as users do."""

from pathlib import Path

import pytest
from qgis.core import QgsProcessingException, QgsProcessingFeedback, QgsProject

TEMPORARY = "TEMPORARY_OUTPUT"


class Log(QgsProcessingFeedback):
    """Keeps the messages, and cancels once the progress passes ``cancel_at`` percent."""

    def __init__(self, cancel_at=None):
        super().__init__(False)
        self.infos, self.warnings, self.errors = [], [], []
        if cancel_at is not None:
            self.progressChanged.connect(lambda percent: percent >= cancel_at and self.cancel())

    def pushInfo(self, text):
        self.infos.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatal=False):
        self.errors.append(text)

    @property
    def text(self):
        return "\n".join(self.infos + self.warnings + self.errors)


class Results(dict):
    """The outputs, with the run's ``log``."""

    log: Log


def run_algorithm(name, log=None, load=False, **parameters):
    """With ``load``, outputs arrive in the project as they do from the toolbox."""
    import processing

    log = log or Log()
    parameters = {k: str(v) if isinstance(v, Path) else v for k, v in parameters.items()}
    runner = processing.runAndLoadResults if load else processing.run
    results = Results(
        runner(
            f"netkrig:{name}" if isinstance(name, str) and ":" not in name else name,
            parameters,
            feedback=log,
        )
    )
    results.log = log
    return results


def refusal(name, **parameters):
    """The message with which an algorithm refuses, which must not be a traceback."""
    with pytest.raises(QgsProcessingException) as raised:
        run_algorithm(name, **parameters)
    assert "Traceback" not in str(raised.value)
    return str(raised.value)


def project_layers():
    """The project's layers by name, top first."""
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    return {node.name(): node.layer() for node in nodes}
