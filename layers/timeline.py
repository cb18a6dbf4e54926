"""Setting the temporal controller to the period and the step of a run's layers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import qgis.utils
from qgis.core import (
    QgsDateTimeRange,
    QgsExpression,
    QgsInterval,
    QgsRasterLayer,
    QgsTemporalNavigationObject,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QDateTime
from qgis.PyQt.QtWidgets import QDockWidget

from ..core.base.arrays import Array
from .compat import to_python
from .styles.temporal import midnight

DAY = np.timedelta64(1, "D")
MODES = QgsTemporalNavigationObject.NavigationMode


def prepare_controller(layers: Sequence[Any], project: Any) -> None:
    """Give it the longest step that skips no change in these layers."""
    timed = list(filter(is_timed, layers))
    edges = np.unique(np.array([day for layer in timed for day in _edges(layer)], "datetime64[D]"))
    if len(edges) < 2:
        return
    step, unit = _step(edges)
    period = _period(edges, QgsInterval(step, unit))
    settings = project.timeSettings()
    settings.setTemporalRange(period)
    settings.setTimeStepUnit(unit)
    settings.setTimeStep(step)
    iface = qgis.utils.iface
    if iface is None:
        return
    controller = iface.mapCanvas().temporalController()
    # Maps of several times hide each other until it plays. Playing may hide other timed layers.
    others = [each for each in project.layerTreeRoot().checkedLayers() if each not in layers]
    has_maps = any(isinstance(layer, QgsRasterLayer) for layer in timed)
    if not has_maps:
        # Left on by an earlier run, it would show only the features of the first step.
        controller.setNavigationMode(MODES.NavigationOff)
    elif not any(map(is_timed, others)):
        controller.setNavigationMode(MODES.Animated)
        if dock := iface.mainWindow().findChild(QDockWidget, "Temporal Controller"):
            dock.show()
    controller.setTemporalExtents(period)
    controller.setFrameDuration(QgsInterval(step, unit))
    controller.rewindToStart()
    if controller.navigationMode() == MODES.NavigationOff:
        # Rewinding limits the canvas to the first step, even while the controller is off.
        iface.mapCanvas().setTemporalRange(QgsDateTimeRange(QDateTime(), QDateTime()))


def _period(edges: Array, step: Any) -> Any:
    """QGIS counts frames in months and years of a fixed length. Spare days would add a frame."""
    start = midnight(edges[0])
    seconds = start.secsTo(midnight(edges[-1]))
    whole_steps = round(seconds / step.seconds()) * int(step.seconds())
    return QgsDateTimeRange(start, start.addSecs(min(seconds, whole_steps) - 1))


def is_timed(layer: Any) -> bool:
    properties = layer.temporalProperties()
    return properties is not None and properties.isActive()


def _edges(layer: Any) -> list[Any]:
    """The days on which something of the layer appears, or is gone."""
    properties = layer.temporalProperties()
    if isinstance(layer, QgsRasterLayer):
        period = properties.fixedTemporalRange()
        return [_day(period.begin().date()), _day(period.end().date()) + DAY]
    lasts = _days(layer, properties.endExpression())
    return _days(layer, properties.startExpression()) + [day + DAY for day in lasts]


def _days(layer: Any, expression: str) -> list[Any]:
    (field,) = QgsExpression(expression).referencedColumns()
    values = layer.uniqueValues(layer.fields().lookupField(field))
    return [_day(value) for value in values if to_python(value) is not None]


def _day(value: Any) -> Any:
    return np.datetime64(to_python(value), "D")


def _step(edges: Array) -> tuple[int, Any]:
    """In years or months if the sorted days all fall on one day of the month, or else in days."""
    units = QgsUnitTypes.TemporalUnit
    months = edges.astype("datetime64[M]")
    if len(np.unique(edges - months)) > 1:
        return int(np.gcd.reduce(np.diff(edges).astype(int))), units.TemporalDays
    count = int(np.gcd.reduce(np.diff(months).astype(int)))
    return (count, units.TemporalMonths) if count % 12 else (count // 12, units.TemporalYears)
