"""Processing's windows and tasks for our tools: opening one, and ending all of them.

Each holds a tool that points to our provider. QGIS crashes if it is used once the provider is gone.
"""

from __future__ import annotations

import time
from functools import partial
from typing import Any, Callable

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm
from qgis.gui import QgsModelDesignerDialog
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QApplication

from ..algorithms.provider import NetKrigProvider
from ..layers.compat import form_class, show_form

PREFIX = f"{NetKrigProvider.ID}:"
RETRY_MILLISECONDS = 100


def open_dialog(algorithm_id: str, parameters: dict[str, Any]) -> Any:
    """Show a tool's dialog, filled in. It lives until it is closed and its run has ended."""
    import processing

    dialog = processing.createAlgorithmDialog(algorithm_id, parameters)
    # As its own owner it needs no reference from us, and no other parent than QGIS gave it.
    sip.transferto(dialog, dialog)
    show_form(dialog)
    return dialog


def close_dialogs() -> bool:
    """Wherever they were opened, and after cancelling their runs. Return whether any was running.

    Those of models with a step of ours count too.
    """
    forms = [form for form in _windows(form_class()) if _is_ours(form.algorithm())]
    tools = [*_registered_tools(), *(form.algorithm() for form in forms)]
    titles = {_task_title(tool) for tool in tools}
    running = list(filter(_is_running, forms))
    was_running = bool(running or _tasks(titles))
    for form in running:
        form.cancelButton().click()
    for task in _tasks(titles):
        task.cancel()
    wait_until(lambda: not _tasks(titles))
    for form in forms:
        if not sip.isdeleted(form):
            form.algorithm().setProvider(None)
            _close_when_idle(form)
    return was_running


def renew_designers() -> None:
    """Give the steps of open models the tools that exist now. Closing them would lose edits."""
    for designer in _windows(QgsModelDesignerDialog):
        model = designer.model()
        steps = _our_steps(model)
        for step in steps:
            model.childAlgorithm(step).reattach()
        if steps:
            designer.repaintModel()


def wait_until(is_over: Callable[[], bool]) -> None:
    """For a task, whose own ``waitForFinished`` would keep Python's lock from the worker."""
    while not is_over():
        QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
        time.sleep(0.01)


def _windows(kind: Any) -> list[Any]:
    """Those that stand alone, and those inside a dock or another window."""
    tops = QApplication.topLevelWidgets()
    found = [top for top in tops if isinstance(top, kind)]
    found += [child for top in tops for child in top.findChildren(kind)]
    return list(dict.fromkeys(found))


def _registered_tools() -> list[Any]:
    """Ours, and the models that use them."""
    return list(filter(_is_ours, QgsApplication.processingRegistry().algorithms()))


def _is_ours(algorithm: Any) -> bool:
    """Without asking for its provider, which may be another plugin's, and gone."""
    is_own_class = type(algorithm).__module__.startswith(f"{__package__.rpartition('.')[0]}.")
    return is_own_class or bool(_our_steps(algorithm))


def _our_steps(model: Any) -> list[str]:
    if not isinstance(model, QgsProcessingModelAlgorithm):
        return []
    steps = model.childAlgorithms().items()
    return [name for name, step in steps if step.algorithmId().startswith(PREFIX)]


def _task_title(algorithm: Any) -> str:
    """A task does not tell its algorithm in any other way."""
    title = QCoreApplication.translate("QgsProcessingAlgRunnerTask", "Executing “%1”")
    return str(title.replace("%1", algorithm.displayName()))


def _tasks(titles: set[str]) -> list[Any]:
    return [task for task in QgsApplication.taskManager().tasks() if task.description() in titles]


def _is_running(form: Any) -> bool:
    return bool(form.cancelButton().isEnabled())


def _close_when_idle(form: Any) -> None:
    """QGIS 3.22 runs a batch on the main thread, so it ends only after we have returned."""
    if sip.isdeleted(form):
        return
    if _is_running(form):
        QTimer.singleShot(RETRY_MILLISECONDS, partial(_close_when_idle, form))
    else:
        form.close()
        form.deleteLater()
