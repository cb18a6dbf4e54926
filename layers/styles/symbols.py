"""What a style is, and the symbols that styles are made of."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Callable

from qgis.core import (
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

Style = Callable[[Any, Mapping[str, str]], None]
"""Styles a layer. The mapping holds the layer's name for each field that the algorithm added."""


def symbol(layer: Any, colour: Any, size: float | None = None) -> Any:
    """A plain symbol for the layer's geometry. The size is in millimetres."""
    colour = QColor(colour)
    fill = ",".join(map(str, colour.getRgb()))
    dimension = QgsWkbTypes.wkbDimensions(layer.wkbType())
    if dimension == 1:
        line = {"color": fill, "width": str(size or 0.6), "capstyle": "round"}
        return QgsLineSymbol.createSimple(line)
    edged = {"color": fill, "outline_color": "50,50,50,170", "outline_width": "0.1"}
    if dimension == 2:
        return QgsFillSymbol.createSimple(edged)
    return QgsMarkerSymbol.createSimple({**edged, "size": str(size or 2.0)})
