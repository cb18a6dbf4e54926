"""Styles that also set a layer up for the temporal controller."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from qgis.core import (
    Qgis,
    QgsDateTimeRange,
    QgsExpression,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ..compat import to_python
from .symbols import Style


def in_time(style: Style, start: str = "start", end: str = "end") -> Style:
    """The style, and the layer set up for the temporal controller if the two fields hold dates."""

    def apply(layer: Any, names: Mapping[str, str]) -> None:
        style(layer, names)
        first = names.get(start, start)
        last = names.get(end, end)
        if not _has_dates(layer, first):
            return
        properties = layer.temporalProperties()
        properties.setMode(Qgis.VectorTemporalMode.FeatureDateTimeStartAndEndFromExpressions)
        properties.setStartExpression(_as_datetime(first))
        # The last day belongs to the period, up to its last second.
        properties.setEndExpression(f"{_as_datetime(last)} + make_interval(seconds:=86399)")
        properties.setIsActive(True)

    return apply


def _has_dates(layer: Any, field: str) -> bool:
    """The controller would hide features without one at every time."""
    index = layer.fields().lookupField(field)
    if index < 0 or not layer.fields().field(index).isDateOrTime():
        return False
    return any(to_python(value) is not None for value in layer.uniqueValues(index, 2))


def _as_datetime(field: str) -> str:
    return f"to_datetime({QgsExpression.quotedColumnRef(field)})"


def midnight(day: Any) -> Any:
    """The ``QDateTime`` in UTC at which a ``datetime64`` day begins."""
    return QDateTime(QDate(day.item()), QTime(0, 0), Qt.TimeSpec.UTC)


def during(style: Style, first_day: Any, last_day: Any) -> Style:
    """The style, and the raster shown by the temporal controller on these days."""

    def apply(layer: Any, names: Mapping[str, str]) -> None:
        style(layer, names)
        # From midnight on, it would also show in the frame that ends then.
        start = midnight(first_day).addSecs(1)
        end = midnight(last_day + np.timedelta64(1, "D")).addSecs(-1)
        properties = layer.temporalProperties()
        properties.setMode(Qgis.RasterTemporalMode.FixedTemporalRange)
        properties.setFixedTemporalRange(QgsDateTimeRange(start, end))
        properties.setIsActive(True)

    return apply
