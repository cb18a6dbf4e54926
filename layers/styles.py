"""Layer styles: colour-blind-safe ramps with rounded legends."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Callable

import numpy as np
from qgis.core import (
    Qgis,
    QgsCategorizedSymbolRenderer,
    QgsColorRampShader,
    QgsDateTimeRange,
    QgsExpression,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRasterShader,
    QgsRendererCategory,
    QgsRendererRange,
    QgsRuleBasedRenderer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime
from qgis.PyQt.QtGui import QColor

from ..core.base.arrays import Array
from ..core.base.language import tr
from ..core.base.wording import significant
from .support import OPAQUE, opacity_band

Style = Callable[[Any, Mapping[str, str]], None]
"""Styles a layer. The mapping holds the layer's name for each field that the algorithm added."""

SEQUENTIAL = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
UNCERTAINTY = ("#fff7ec", "#fdd49e", "#fc8d59", "#d7301f", "#7f0000")
DIVERGING = ("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b")
# A raster's classes come from a sample of at most so many pixels each way.
SAMPLE_SIDE = 300
_VECTOR_CLASSES = 7
_RASTER_CLASSES = 12
# Rounding may merge class limits, as long as this share of them stays apart.
_DISTINCT_LIMITS = 0.8
_FLOW_RAMP = ("#c6dbef", "#4292c6", "#08306b")
_FLOW_WIDTHS = (0.05, 0.3, 0.6, 1.1, 1.9)
# It begins with a colour that a thin line can still show on white.
_NETWORK_RAMP = ("#f0c419", "#5ec962", "#21918c", "#3b528b", "#440154")
_NETWORK_WIDTHS = (0.3, 0.6, 1.6)
# So many flows lie above each class limit, or this share of all flows if that is fewer.
_FLOWS_ABOVE = (400, 150, 50, 12)
_FLOW_SHARES_ABOVE = (0.6, 0.4, 0.2, 0.1)


def colours(ramp: Sequence[str], count: int) -> list[Any]:
    """``count`` values of ``QColor``, evenly spread along the ramp; one alone is its middle."""
    stops = [QgsGradientStop(n / (len(ramp) - 1), QColor(c)) for n, c in enumerate(ramp)]
    gradient = QgsGradientColorRamp(
        QColor(ramp[0]), QColor(ramp[-1]), discrete=False, stops=stops[1:-1]
    )
    return [gradient.color(n / (count - 1) if count > 1 else 0.5) for n in range(count)]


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


def round_breaks(values: Array, classes: int) -> list[float]:
    """Inner class limits near quantiles, finer in the tails, with as few digits as will do."""
    values = values[np.isfinite(values)]
    if not len(values):
        return []
    shares = (1 - np.cos(np.pi * np.arange(1, classes) / classes)) / 2
    exact = np.unique(np.quantile(values, shares))
    exact = exact[exact < values.max()]
    for digits in range(2, 12):
        rounded = sorted({significant(limit, digits) for limit in exact})
        if len(rounded) >= _DISTINCT_LIMITS * len(exact):
            break
    return rounded


def symmetric_breaks(values: Array) -> list[float]:
    """Class limits that mirror each other about zero, for a diverging ramp."""
    sizes = np.abs(values[np.isfinite(values)])
    limits = np.quantile(sizes, [0.3, 0.65, 0.9]) if len(sizes) else np.zeros(0)
    # Values that hardly vary must show their sign, and not fall into the class about zero.
    limits[:1] = np.minimum(limits[:1], limits[-1:] / 2)
    positive = sorted({significant(limit, 2) for limit in limits if limit > 0})
    return [-limit for limit in reversed(positive)] + positive


def class_labels(breaks: Sequence[float], everything: str = "") -> list[str]:
    """A legend's text for each class between the inner limits; ``everything`` if there are none."""
    shown = [f"{limit:,.12g}" for limit in breaks]
    if not shown:
        return [everything]
    # Beside a minus sign, a dash would read as another.
    dash = "…" if breaks[0] < 0 else "–"
    between = [f"{low} {dash} {high}" for low, high in zip(shown, shown[1:])]
    return [f"≤ {shown[0]}", *between, f"> {shown[-1]}"]


def _classes(
    values: Array, ramp: Sequence[str], breaks: Sequence[float] | None, count: int
) -> tuple[Sequence[float], list[str]]:
    """The inner limits and the labels. Without ``breaks``, the limits suit values and ramp."""
    if breaks is None:
        breaks = symmetric_breaks(values) if ramp == DIVERGING else round_breaks(values, count)
    only_value = f"{values[0]:,.6g}" if len(values) else ""
    return breaks, class_labels(breaks, everything=only_value)


def plain(colour: str, size: float | None = None) -> Style:
    """One symbol for every feature. The size is in millimetres."""

    def apply(layer: Any, _: Mapping[str, str]) -> None:
        layer.setRenderer(QgsSingleSymbolRenderer(symbol(layer, colour, size)))

    return apply


def outline(colour: str, width: float = 0.2) -> Style:
    """Polygons without a fill. The width is in millimetres."""

    def apply(layer: Any, _: Mapping[str, str]) -> None:
        edge = {"style": "no", "outline_color": colour, "outline_width": str(width)}
        layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(edge)))

    return apply


def graduated(
    field: str,
    ramp: Sequence[str] = SEQUENTIAL,
    breaks: Sequence[float] | None = None,
    sizes: Sequence[float] | None = None,
) -> Style:
    """Classes of a number: by default near its quantiles, or mirrored for the diverging ramp.

    ``sizes`` are spread over the classes, as the ramp's colours are.
    """

    def apply(layer: Any, names: Mapping[str, str]) -> None:
        if not layer.isSpatial():
            return
        name = names.get(field, field)
        values = field_values(layer, name)
        limits, labels = _classes(values, ramp, breaks, _VECTOR_CLASSES)
        lowest = values.min(initial=min(limits, default=0.0))
        highest = values.max(initial=max(limits, default=0.0))
        edges = [lowest, *limits, highest]
        count = len(limits) + 1
        # A size of zero leaves the symbol its usual one.
        knots = sizes or [0]
        widths = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(knots)), knots)
        ranges = [
            QgsRendererRange(edges[n], edges[n + 1], symbol(layer, colour, widths[n]), labels[n])
            for n, colour in enumerate(colours(ramp, count))
        ]
        layer.setRenderer(QgsGraduatedSymbolRenderer(name, ranges))

    return apply


def residuals() -> Style:
    """The ``residual`` field, diverging about zero, and larger the farther from it."""
    return graduated("residual", DIVERGING, sizes=(2.4, 1.0, 2.4))


def coefficient(field: str, t_field: str, critical: float) -> Style:
    """Diverging about zero, and faded where the t value is within the critical one."""

    def apply(layer: Any, names: Mapping[str, str]) -> None:
        classes = graduated(field, DIVERGING, sizes=(2.2,))
        classes(layer, names)
        t_value = QgsExpression.quotedColumnRef(names[t_field])
        opacity = f"if(abs({t_value}) > {critical:.6f}, 100, 25)"
        renderer = layer.renderer()
        for number, each in enumerate(renderer.ranges()):
            faded = each.symbol().clone()
            faded.setDataDefinedProperty(
                QgsSymbol.Property.PropertyOpacity, QgsProperty.fromExpression(opacity)
            )
            renderer.updateRangeSymbol(number, faded)

    return apply


def flows(field: str) -> Style:
    """Lines as wide as their flow, the largest on top. The many small ones fade away."""

    def apply(layer: Any, names: Mapping[str, str]) -> None:
        name = names[field]
        values = field_values(layer, name)
        # By rank, so that few lines are bold however many there are.
        ranked = np.sort(np.append(values, 0))[::-1]
        ranks = np.minimum(_FLOWS_ABOVE, np.array(_FLOW_SHARES_ABOVE) * len(ranked))
        limits = sorted({significant(ranked[int(rank)], 2) for rank in ranks})
        classes = graduated(field, _FLOW_RAMP, breaks=limits, sizes=_FLOW_WIDTHS)
        classes(layer, names)
        renderer = layer.renderer()
        # The symbol belongs to its range, which must outlive the call.
        lowest = renderer.ranges()[0]
        faint = lowest.symbol().clone()
        faint.setOpacity(0.15)
        renderer.updateRangeSymbol(0, faint)
        _largest_on_top(renderer, name)

    return apply


def flow_map(field: str) -> Style:
    """The pieces of a network: the higher the value, the wider and the darker."""

    def apply(layer: Any, names: Mapping[str, str]) -> None:
        classes = graduated(field, _NETWORK_RAMP, sizes=_NETWORK_WIDTHS)
        classes(layer, names)
        _largest_on_top(layer.renderer(), names.get(field, field))

    return apply


def _largest_on_top(renderer: Any, name: str) -> None:
    clause = QgsFeatureRequest.OrderByClause(QgsExpression.quotedColumnRef(name))
    renderer.setOrderBy(QgsFeatureRequest.OrderBy([clause]))
    renderer.setOrderByEnabled(True)


def labelled(field: str) -> Style:
    """Thin lines, each with its value."""

    def apply(layer: Any, names: Mapping[str, str]) -> None:
        thin_lines = plain("#222222", size=0.3)
        thin_lines(layer, names)
        settings = QgsPalLayerSettings()
        text = QgsTextFormat()
        halo = QgsTextBufferSettings()
        halo.setEnabled(True)
        text.setBuffer(halo)
        settings.setFormat(text)
        settings.fieldName = names[field]
        settings.placement = QgsPalLayerSettings.Placement.Line
        layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
        layer.setLabelsEnabled(True)

    return apply


def cells() -> Style:
    """The faint borders of the stations' cells."""
    return outline("60,60,60,130", width=0.15)


def categorized(field: str, classes: Sequence[tuple[Any, str, str]]) -> Style:
    """A class for each value, label and colour."""

    def apply(layer: Any, names: Mapping[str, str]) -> None:
        categories = [
            QgsRendererCategory(value, symbol(layer, colour), label)
            for value, label, colour in classes
        ]
        layer.setRenderer(QgsCategorizedSymbolRenderer(names.get(field, field), categories))

    return apply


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
        opacity = None if ramp == UNCERTAINTY else opacity_band(layer)
        values = np.concatenate([band_values(layer, each, opacity) for each in bands])
        limits, labels = _classes(values, ramp, breaks, _RASTER_CLASSES)
        tops = [*limits, float("inf")]
        items = [
            QgsColorRampShader.ColorRampItem(top, colour, label)
            for top, colour, label in zip(tops, colours(ramp, len(labels)), labels)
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


def in_time(style: Style, start: str = "start", end: str = "end") -> Style:
    """The style, and the layer set up for the temporal controller if the two fields are dates."""

    def apply(layer: Any, names: Mapping[str, str]) -> None:
        style(layer, names)
        first = names.get(start, start)
        last = names.get(end, end)
        if layer.fields().lookupField(first) < 0 or not layer.fields().field(first).isDateOrTime():
            return
        properties = layer.temporalProperties()
        properties.setMode(Qgis.VectorTemporalMode.FeatureDateTimeStartAndEndFromExpressions)
        properties.setStartExpression(_as_datetime(first))
        # The last day belongs to the period, up to its last second.
        properties.setEndExpression(f"{_as_datetime(last)} + make_interval(seconds:=86399)")
        properties.setIsActive(True)

    return apply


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


def field_values(layer: Any, name: str, keep_nulls: bool = False) -> Array:
    """The numbers (n,) in a field, without NULLs or with NaN for them."""
    request = QgsFeatureRequest().setSubsetOfAttributes([name], layer.fields())
    values = (feature[name] for feature in layer.getFeatures(request))
    numbers = np.array([v if isinstance(v, (int, float)) else np.nan for v in values], dtype=float)
    return numbers if keep_nulls else numbers[np.isfinite(numbers)]


def band_values(layer: Any, band: int, opacity: int | None = None) -> Array:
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


def significance(opacity: float) -> Style:
    """Clusters by their p-value and by whether their rate is high or low."""

    def apply(layer: Any, names: Mapping[str, str]) -> None:
        p = QgsExpression.quotedColumnRef(names["p_value"])
        # A member is drawn as its cluster is, whatever its own rate.
        is_low = QgsExpression.quotedColumnRef(names["direction"]) + " = 'low'"
        root = QgsRuleBasedRenderer.Rule(None)
        for label, rule, colour, strength in [
            ("p ≤ 0.01", f"{p} <= 0.01 AND NOT ({is_low})", "#b2182b", 1),
            ("p ≤ 0.05", f"{p} > 0.01 AND {p} <= 0.05 AND NOT ({is_low})", "#ef8a62", 1),
            (tr("Low rate, p ≤ 0.05"), f"{p} <= 0.05 AND {is_low}", "#2166ac", 1),
            (tr("May be chance"), f"coalesce({p}, 1) > 0.05", "#bbbbbb", 0.6),
        ]:
            fill = symbol(layer, colour)
            fill.setOpacity(opacity * strength)
            root.appendChild(QgsRuleBasedRenderer.Rule(fill, 0, 0, rule, label))
        layer.setRenderer(QgsRuleBasedRenderer(root))

    return in_time(apply)
