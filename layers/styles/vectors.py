"""Styles of points, lines and polygons."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRendererCategory,
    QgsRendererRange,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayerSimpleLabeling,
)

from ...core.base.arrays import Array
from ...core.base.language import tr
from ...reports.classes import OF_FEATURES, classes_of, flow_breaks
from ...reports.colours import DIVERGING, FLOWS, ON_LINES, SEQUENTIAL, shades
from .symbols import Style, symbol
from .temporal import in_time

_FLOW_WIDTHS = (0.05, 0.3, 0.6, 1.1, 1.9)
_NETWORK_WIDTHS = (0.3, 0.6, 1.6)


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
        name = names.get(field, field)
        values = _field_values(layer, name)
        limits, labels = classes_of(values, ramp, breaks, OF_FEATURES)
        lowest = values.min(initial=min(limits, default=0.0))
        highest = values.max(initial=max(limits, default=0.0))
        edges = [lowest, *limits, highest]
        count = len(limits) + 1
        # A size of zero leaves the symbol its usual one.
        knots = sizes or [0]
        widths = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(knots)), knots)
        ranges = [
            QgsRendererRange(edges[n], edges[n + 1], symbol(layer, colour, widths[n]), labels[n])
            for n, colour in enumerate(shades(ramp, count))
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
        limits = flow_breaks(_field_values(layer, name))
        classes = graduated(field, FLOWS, breaks=limits, sizes=_FLOW_WIDTHS)
        classes(layer, names)
        renderer = layer.renderer()
        # The symbol belongs to its range, which must outlive the call.
        lowest = renderer.ranges()[0]
        faint = lowest.symbol().clone()
        faint.setOpacity(0.15)
        renderer.updateRangeSymbol(0, faint)
        _draw_in_order(renderer, name)

    return apply


def flow_map(field: str) -> Style:
    """The pieces of a network: the higher the value, the wider and the darker."""

    def apply(layer: Any, names: Mapping[str, str]) -> None:
        classes = graduated(field, ON_LINES, sizes=_NETWORK_WIDTHS)
        classes(layer, names)
        _draw_in_order(layer.renderer(), names.get(field, field))

    return apply


def _draw_in_order(renderer: Any, name: str, *, rising: bool = True) -> None:
    """By a field, so that its last values lie on top."""
    clause = QgsFeatureRequest.OrderByClause(QgsExpression.quotedColumnRef(name), rising)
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


def significance(field: str, opacity: float) -> Style:
    """Clusters by the p-value in a field, and by whether they are high or low."""
    name = "p" if field == "p_value" else tr("p (adjusted)")

    def apply(layer: Any, names: Mapping[str, str]) -> None:
        p = QgsExpression.quotedColumnRef(names[field])
        # A member is drawn as its cluster is, whatever its own rate.
        is_low = QgsExpression.quotedColumnRef(names["direction"]) + " = 'low'"
        root = QgsRuleBasedRenderer.Rule(None)
        for label, rule, colour, strength in [
            (f"{name} ≤ 0.01", f"{p} <= 0.01 AND NOT ({is_low})", "#b2182b", 1),
            (f"{name} ≤ 0.05", f"{p} > 0.01 AND {p} <= 0.05 AND NOT ({is_low})", "#ef8a62", 1),
            (tr("Low, {p} ≤ 0.05", p=name), f"{p} <= 0.05 AND {is_low}", "#2166ac", 1),
            (tr("May be chance"), f"coalesce({p}, 1) > 0.05", "#bbbbbb", 0.6),
        ]:
            fill = symbol(layer, colour)
            fill.setOpacity(opacity * strength)
            root.appendChild(QgsRuleBasedRenderer.Rule(fill, 0, 0, rule, label))
        layer.setRenderer(QgsRuleBasedRenderer(root))
        _draw_in_order(layer.renderer(), names[field], rising=False)

    return in_time(apply)


def _field_values(layer: Any, name: str) -> Array:
    """The numbers (n,) in a field, without NULLs."""
    request = QgsFeatureRequest().setSubsetOfAttributes([name], layer.fields())
    values = (feature[name] for feature in layer.getFeatures(request))
    numbers = np.array([v if isinstance(v, (int, float)) else np.nan for v in values], dtype=float)
    return numbers[np.isfinite(numbers)]
