"""The differences between QGIS 3.22, 3.40 and 4, and between Qt's values and Python's."""

from __future__ import annotations

import datetime as dt
from typing import Any

from qgis.core import Qgis, QgsField, QgsInterval
from qgis.PyQt.QtCore import QDate, QDateTime, QMetaType, QTime, QVariant


def make_field(name: str, kind: str) -> QgsField:
    """A field of the kind Double, LongLong, Bool, QString, QDate or QDateTime."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        return QgsField(name, getattr(QMetaType.Type, kind))
    return QgsField(name, QVariant.Type(int(getattr(QMetaType.Type, kind))))


def to_python(value: Any) -> Any:
    """An attribute as a plain Python value, with NULL as ``None``."""
    if type(value) in (float, int, str):
        return value
    if isinstance(value, QVariant):
        return None
    if isinstance(value, QDateTime):
        return value.toPyDateTime() if value.isValid() else None
    if isinstance(value, QDate):
        return value.toPyDate() if value.isValid() else None
    if isinstance(value, QTime):
        return value.toPyTime() if value.isValid() else None
    if isinstance(value, QgsInterval):
        return dt.timedelta(seconds=value.seconds()) if value.isValid() else None
    return value
