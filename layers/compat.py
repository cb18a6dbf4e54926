"""The differences between QGIS 3.22, 3.40 and 4, and between Qt's values and Python's."""

from __future__ import annotations

import datetime as dt
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsField, QgsInterval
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


def language_shown() -> str:
    """That of QGIS's own menus, which its option --lang sets apart from the locale."""
    application = QgsApplication.instance()
    shown = application.translation() if hasattr(application, "translation") else ""
    return str(shown or QgsApplication.locale())


def form_class() -> Any:
    """The base of a tool's dialog and of its batch dialog, which QGIS 4.2 renamed."""
    import qgis.gui

    newer = getattr(qgis.gui, "QgsProcessingAlgorithmWidgetBase", None)
    return newer or qgis.gui.QgsProcessingAlgorithmDialogBase


def show_form(form: Any) -> None:
    """From QGIS 4.2 on it is a widget, inside a window or dock that QGIS has made for it."""
    getattr(form, "showWidget", form.show)()
