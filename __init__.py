"""NetKrig: network-aware spatial statistics for QGIS."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls. Nothing is imported before it, so ``core`` needs no QGIS."""
    from .plugin import NetKrigPlugin

    return NetKrigPlugin(iface)
