"""Keeping what the studio shows in step with what it would run."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Callable, NamedTuple

from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...algorithms.forms.tool import FAILURES, explain
from .benches import Bench, bench_for
from .recipe import Recipe
from .views import DataView, Wishes, data_view, model_views
from .worker import Worker

# Changes that follow each other within so many milliseconds make one job.
PAUSE = 120
LAYER_SIGNALS = (
    "dataChanged",
    "layerModified",
    "updatedFields",
    "subsetStringChanged",
    "crsChanged",
)


class Order(NamedTuple):
    recipe: Recipe
    wishes: Wishes
    with_model: bool


class Session(QObject):
    """Nothing is ``found`` but for the last request."""

    found = pyqtSignal(object)
    failed = pyqtSignal(str)
    idle = pyqtSignal()
    layer_changed = pyqtSignal()

    def __init__(self, order: Callable[[], Order]) -> None:
        """``order`` is asked when a job starts."""
        super().__init__()
        self.worker = Worker()
        self._order = order
        self._bench: Bench | None = None
        self._has_shown_data = False
        self._is_due = False
        self.is_for_model = False
        """Whether the job in hand goes beyond the data."""
        self._watched: list[Any] = []
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._start)
        self.worker.found.connect(self._pass_on)
        self.worker.failed.connect(self.failed)
        self.worker.freed.connect(self._start)

    @property
    def is_busy(self) -> bool:
        return self._is_due or self.worker.is_busy

    def request(self) -> None:
        self.worker.cancel()
        self._is_due = True
        self._timer.start(PAUSE)

    def cancel(self) -> None:
        self.worker.cancel()
        self._is_due = False
        self.is_for_model = False

    def renew(self, layers: list[Any]) -> None:
        """Forget what was read, and watch these layers for changes."""
        self.cancel()
        self._bench = None
        for signal in self._watched:
            with suppress(RuntimeError, TypeError):
                signal.disconnect(self._relay)
        self._watched = [getattr(layer, name) for layer in layers for name in LAYER_SIGNALS]
        for signal in self._watched:
            signal.connect(self._relay)

    def _relay(self) -> None:
        self.layer_changed.emit()

    def _pass_on(self, view: Any) -> None:
        self._has_shown_data |= isinstance(view, DataView)
        self.found.emit(view)

    def _start(self) -> None:
        if self.worker.is_busy or (self._is_due and self._timer.isActive()):
            return
        if self._is_due:
            self._is_due = False
            try:
                self._begin(self._order())
            except FAILURES as error:
                self.failed.emit(explain(error))
        if not self.is_busy:
            self.idle.emit()

    def _begin(self, order: Order) -> None:
        if self._bench is None:
            self._bench = bench_for(order.recipe, self.worker.progress)
            self._has_shown_data = False
        self.is_for_model = order.with_model
        self.worker.begin(_job(self._bench, order, with_data=not self._has_shown_data))


def _job(bench: Bench, order: Order, *, with_data: bool) -> Iterator[object]:
    if with_data:
        yield data_view(bench, order.wishes.pixel_ratio)
    if order.with_model:
        yield from model_views(bench, order.recipe.model, order.wishes)
