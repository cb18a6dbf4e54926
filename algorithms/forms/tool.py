"""The base of every tool: it reads its parameters once, runs its method, then writes.

A group is a package whose ``__init__`` gives ``title()`` and ``tools()``, a mapping from id to
display name. The module named after each id holds a subclass of ``Algorithm`` called ``Tool``.
"""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import QgsCsException, QgsProcessingException

from ...core.base.errors import Cancelled, NetKrigError
from ...core.base.language import tr
from ...core.base.staging import Staging
from ...core.methods.method import Method
from ...core.tables.workspace import Workspace
from ...layers.crs import LayerCrs
from ...layers.databases.database import Address
from ...layers.loading import Looks
from ...layers.reopening import reopen_replaced
from ...reports.sparing import sparing_results
from .declaring import declare
from .delivering import Delivery
from .listing import ListedAlgorithm
from .parameters import Parameters
from .stages import progress_of


class Algorithm(ListedAlgorithm):
    """A tool names its method, and says what its help and its layers look like."""

    method: ClassVar[Method[Any, Any]]
    _written: Sequence[Path | Address] = ()

    def describe(self) -> list[str]:
        """The help, as plain paragraphs: what it does, when to use it, how to read the output."""
        raise NotImplementedError

    def looks(self, result: Any) -> Looks:
        """The layers that each output of the method's result becomes in a project."""
        return {}

    def createInstance(self) -> Algorithm:
        return type(self)(self.entry)

    def shortHelpString(self) -> str:
        return "\n".join(escape(paragraph, quote=False) for paragraph in self.describe())

    def initAlgorithm(self, configuration: Any = None) -> None:
        declare(self, self.method)

    def checkParameterValues(self, parameters: Any, context: Any) -> tuple[bool, str]:
        """Where QGIS finds a value incorrect, say why. A table that it cannot open, we may."""
        is_valid, message = super().checkParameterValues(parameters, context)
        if is_valid:
            return is_valid, message
        asked = Parameters(self, self.method.settings, parameters, context)
        try:
            asked.check_plain_values()
            asked.mend_layers()
        except NetKrigError as error:
            return False, str(error)
        is_valid, message = super().checkParameterValues(asked.values, context)
        return is_valid, message

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        try:
            return self._run(Parameters(self, self.method.settings, parameters, context), feedback)
        except FAILURES as error:
            message = explain(error)
        raise QgsProcessingException(message)

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        """On the main thread. Giving nothing keeps the results as they are."""
        reopen_replaced(self._written, context.project())
        return {}

    def _run(self, parameters: Parameters, feedback: Any) -> dict[str, Any]:
        no_crs = LayerCrs.unknown(parameters.context.transformContext())
        workspace = Workspace(progress_of(feedback), no_crs)
        with Staging() as staging, Delivery(parameters, workspace, staging) as delivery:
            workspace.progress.named("read").update(0)
            settings = parameters.settings(workspace)
            with self.method.running(settings, workspace) as result:
                looks: Looks = {}
                with sparing_results(workspace):
                    looks = self.looks(result)
                delivery.write(result, looks)
            workspace.progress.update(1.0)
            destinations = delivery.commit()
        self._written = delivery.places
        return {**destinations, **{name.upper(): value for name, value in result.figures.items()}}


FAILURES = (NetKrigError, Cancelled, MemoryError, QgsCsException, OSError)


def explain(error: BaseException) -> str:
    """What to tell the user of one of ``FAILURES``."""
    if isinstance(error, Cancelled):
        return tr("Cancelled. Nothing was written.")
    if isinstance(error, MemoryError):
        return tr("The computer ran out of memory. Use fewer features or a smaller area.")
    if isinstance(error, QgsCsException):
        return tr("Coordinates could not be transformed. Check each layer's CRS.")
    if isinstance(error, OSError):
        return tr(
            "A file could not be read or written: {cause}. Check the folder and the free "
            "space, and close the file in other programs.",
            cause=error,
        )
    return str(error)
