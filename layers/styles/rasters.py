"""The style of a map."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsColorRampShader,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ...core.base.arrays import Array
from ...core.methods.outputs.support import BAND, OPAQUE
from ...reports.classes import OF_RASTERS, classes_of
from ...reports.colours import SEQUENTIAL, UNCERTAINTY, shades
from .symbols import Style

# A raster's classes come from a sample of at most so many pixels each way.
SAMPLE_SIDE = 300


def surface(
    band: int,
    ramp: Sequence[str] = SEQUENTIAL,
    breaks: Sequence[float] | None = None,
    scale_bands: Sequence[int] = (),
) -> Style:
    """One band of a raster, by default in classes near its quantiles or those of several.

    With a band of opacity it fades out, and takes its classes from the rest. A map of
    uncertainty stays whole, as it has most to say where the others fade.
    """

    def apply(layer: Any, _: Mapping[str, str]) -> None:
        bands = scale_bands or [band]
        opacity = None if ramp == UNCERTAINTY else _opacity_band(layer)
        values = np.concatenate([_band_values(layer, each, opacity) for each in bands])
        limits, labels = classes_of(values, ramp, breaks, OF_RASTERS)
        tops = [*limits, float("inf")]
        items = [
            QgsColorRampShader.ColorRampItem(top, QColor(colour), label)
            for top, colour, label in zip(tops, shades(ramp, len(labels)), labels)
        ]
        low = values.min() if len(values) else 0.0
        high = values.max() if len(values) else 1.0
        classes = QgsColorRampShader(low, high, None, QgsColorRampShader.Type.Discrete)
        classes.setColorRampItemList(items)
        shader = QgsRasterShader(low, high)
        shader.setRasterShaderFunction(classes)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)
        if opacity is not None:
            renderer.setAlphaBand(opacity)
        layer.setRenderer(renderer)

    return apply


def _opacity_band(layer: Any) -> int | None:
    """The number of the band by which a raster layer fades, if it has one."""
    last = layer.bandCount()
    return last if layer.bandName(last).endswith(f": {BAND}") else None


def _band_values(layer: Any, band: int, opacity: int | None = None) -> Array:
    """An even sample of the pixels that hold data; with a band of opacity, of any opaque ones."""
    values = _pixels(layer, band)
    is_known = np.isfinite(values)
    is_shown = is_known if opacity is None else is_known & (_pixels(layer, opacity) == OPAQUE)
    return values[is_shown if is_shown.any() else is_known]


def _pixels(layer: Any, band: int) -> Array:
    """From a band of 32-bit floats, with NaN for no data."""
    provider = layer.dataProvider()
    width = min(layer.width(), SAMPLE_SIDE)
    height = min(layer.height(), SAMPLE_SIDE)
    block = provider.block(band, layer.extent(), width, height)
    pixels = np.frombuffer(bytes(block.data()), dtype=np.float32)
    is_known = pixels != np.float32(provider.sourceNoDataValue(band))
    return np.where(is_known, pixels, np.nan).astype(float)
