"""Keeping CRSs whole when threads end. This file needs nothing but QGIS.

QGIS shares each CRS through a cache. When a thread ends, it empties the cached ones that were first
made there, in every layer that has them. They still call themselves valid, but move no coordinate.
"""

from __future__ import annotations

import threading
from typing import Any

from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsCoordinateTransform
from qgis.PyQt.QtCore import QThreadPool

NEVER = -1


def keep_idle_threads() -> None:
    """Those of Processing would end after 30 s. Other providers' layers are inputs of ours too.

    It is not undone on unloading, since the layers stay.
    """
    # Newer versions of QGIS run tasks in a pool of their own.
    own_pools = QgsApplication.taskManager().findChildren(QThreadPool)
    for pool in [QThreadPool.globalInstance(), *own_pools]:
        pool.setExpiryTimeout(NEVER)


def outlive_this_thread() -> None:
    """Take the CRSs made so far out of the caches, where the thread's end would find them."""
    if threading.current_thread() is not threading.main_thread():
        _clear_caches()


def wkt_of(crs: Any) -> str:
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))


def is_emptied(crs: Any) -> bool:
    # The preferred WKT may be remembered from before, so it does not tell.
    variant = QgsCoordinateReferenceSystem.WktVariant.WKT2_2019_SIMPLIFIED
    return bool(crs.isValid() and not crs.toWkt(variant))


def restored(crs: Any) -> Any:
    """An emptied CRS made anew, if its code or its text is left. Any other is returned as it is."""
    if not is_emptied(crs):
        return crs
    _clear_caches()
    remade = QgsCoordinateReferenceSystem(crs.authid() or wkt_of(crs) or f"PROJ:{crs.toProj()}")
    return remade if remade.isValid() else crs


def transform_between(source: Any, target: Any, choices: Any) -> Any:
    """Transforms are cached by code, so the one that QGIS offers may be that of an emptied CRS."""
    transform = QgsCoordinateTransform(source, target, choices)
    ends = (transform.sourceCrs(), transform.destinationCrs())
    if transform.isValid() and not any(map(is_emptied, ends)):
        return transform
    QgsCoordinateTransform.invalidateCache()
    return QgsCoordinateTransform(source, target, choices)


def _clear_caches() -> None:
    QgsCoordinateReferenceSystem.invalidateCache()
    QgsCoordinateTransform.invalidateCache()
