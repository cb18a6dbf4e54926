"""The base of every algorithm.

A group is a package whose ``__init__`` gives ``title()`` and ``tools()``, a mapping from id to
display name. The module named after each id holds a subclass of ``Algorithm`` called ``Tool``.
"""

from __future__ import annotations

from html import escape
from typing import Any

from qgis.core import QgsCsException, QgsProcessingException

from ...core.base.errors import Cancelled, NetKrigError
from ...core.base.language import tr
from ...layers.files import mended_layer
from .computing import computing
from .form import Form
from .job import Job
from .listing import ListedAlgorithm


class Algorithm(ListedAlgorithm):
    def describe(self) -> list[str]:
        """The help, as plain paragraphs: what it does, when to use it, how to read the output."""
        raise NotImplementedError

    def declare(self, form: Form) -> None:
        """Add the parameters and outputs."""
        raise NotImplementedError

    def execute(self, job: Job) -> dict[str, Any]:
        """Read, compute and write. Return the numeric outputs; written ones are added."""
        raise NotImplementedError

    def createInstance(self) -> Algorithm:
        return type(self)(self.entry)

    def shortHelpString(self) -> str:
        return "\n".join(escape(paragraph, quote=False) for paragraph in self.describe())

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.declare(Form(self))

    def checkParameterValues(self, parameters: Any, context: Any) -> tuple[bool, str]:
        """QGIS says that a table it cannot open was "not found". Our reader may open it."""
        is_valid, message = super().checkParameterValues(parameters, context)
        if is_valid:
            return is_valid, message
        names = [each.name() for each in self.parameterDefinitions() if each.type() == "source"]
        try:
            layers = {name: mended_layer(parameters.get(name), context) for name in names}
        except NetKrigError as error:
            return False, str(error)
        mended = {name: layer for name, layer in layers.items() if layer is not None}
        is_valid, message = super().checkParameterValues({**parameters, **mended}, context)
        return is_valid, message

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        try:
            job = Job(self, parameters, context, feedback)
            with job.outputs, computing(job):
                numbers = self.execute(job)
                job.progress.update(1.0)
                return {**job.outputs.commit(), **numbers}
        except NetKrigError as error:
            message = str(error)
        except Cancelled:
            message = tr("Cancelled. Nothing was written.")
        except MemoryError:
            message = tr("The computer ran out of memory. Use fewer features or a smaller area.")
        except QgsCsException:
            message = tr("Coordinates could not be transformed. Check each layer's CRS.")
        except OSError as error:
            message = tr(
                "A file could not be read or written: {cause}. Check the folder and the free "
                "space, and close the file in other programs.",
                cause=error,
            )
        raise QgsProcessingException(message)
