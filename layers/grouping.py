"""The layers of one run as a named group at the top of the layer tree."""

from __future__ import annotations

import itertools
import uuid
from typing import Any, NamedTuple

import qgis.utils
from qgis.core import QgsLayerTreeLayer, QgsRasterLayer, QgsSettings, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QPainter

from .timeline import is_timed

RUN_PROPERTY = "netkrig/run"
RESULTS_GROUP_SETTING = "Processing/Configuration/RESULTS_GROUP_NAME"
MULTIPLIED_OPACITY = 0.8
PLAIN_OPACITY = 0.65
# Points, lines and polygons have their dimension as their depth.
RASTER_DEPTH = 3
TABLE_DEPTH = 4


class Place(NamedTuple):
    """A layer's turn among those of its kind, and whether it is ticked."""

    rank: int
    visible: bool


class RunGroup:
    """It appears with its first layer. Use it on the main thread only."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._suffix = ""
        self._key = uuid.uuid4().hex
        self._order: list[tuple[int, int]] = []

    def add(self, layer: Any, place: Place, project: Any) -> None:
        """Move a layer of the project here: points above lines, polygons and rasters."""
        first_node = project.layerTreeRoot().findLayer(layer.id())
        group = self._node(project)
        if len(project.mapLayersByName(layer.name())) > 1:
            layer.setName(layer.name() + self._suffix)
        node = QgsLayerTreeLayer(layer)
        node.setItemVisibilityChecked(place.visible)
        position = (_depth(layer), place.rank)
        self._order = sorted([*self._order, position])
        group.insertChildNode(self._order.index(position), node)
        # A layer that is nowhere in the tree leaves the project, so the old node goes last.
        if first_node is not None:
            first_node.parent().removeChildNode(first_node)

    def layers(self, project: Any) -> list[Any]:
        return [node.layer() for node in self._node(project).findLayers()]

    def finish(self, project: Any) -> None:
        """Let what lies beneath the run's surfaces show through, but not earlier surfaces."""
        group = self._node(project)
        if any(_is_choropleth(node.layer()) for node in _shown_surfaces(group)):
            # A raster would show through the polygons, and falsify their colours.
            for node in group.findLayers():
                if isinstance(node.layer(), QgsRasterLayer):
                    node.setItemVisibilityChecked(False)
        surfaces = _shown_surfaces(group)
        for node in [group, *group.findLayers()]:
            # The panel follows only a change, and only once the node has something to show.
            node.setExpanded(False)
            # The maps of several times share one legend.
            node.setExpanded(node.itemVisibilityChecked() and node not in surfaces[1:])
        for earlier in _runs(project.layerTreeRoot()):
            if earlier is not group and _are_rivals(group, earlier):
                earlier.setItemVisibilityChecked(False)
                earlier.setExpanded(False)
        own = self.layers(project)
        others = [each for each in project.layerTreeRoot().checkedLayers() if each not in own]
        # Multiplying keeps lines as sharp as they were, but over a fill it would falsify colours.
        multiplies = not any(map(_has_fill, others))
        for layer in filter(_is_surface, own):
            layer.setOpacity(PLAIN_OPACITY)
        if multiplies and len(surfaces) == 1:
            surface = surfaces[0].layer()
            surface.setOpacity(MULTIPLIED_OPACITY)
            surface.setBlendMode(QPainter.CompositionMode.CompositionMode_Multiply)
        if qgis.utils.iface is not None:
            qgis.utils.iface.layerTreeView().scrollToTop()

    def _node(self, project: Any) -> Any:
        root = project.layerTreeRoot()
        for group in _runs(root):
            if group.customProperty(RUN_PROPERTY) == self._key:
                return group
        suffixes = itertools.chain([""], (f" ({number})" for number in itertools.count(2)))
        self._suffix = next(each for each in suffixes if root.findGroup(self._title + each) is None)
        results_name = QgsSettings().value(RESULTS_GROUP_SETTING, "", type=str)
        results = root.findGroup(results_name) if results_name else None
        group = (root if results is None else results).insertGroup(0, self._title + self._suffix)
        group.setCustomProperty(RUN_PROPERTY, self._key)
        return group


def _runs(parent: Any) -> list[Any]:
    groups = parent.findGroups()
    own = [group for group in groups if group.customProperty(RUN_PROPERTY)]
    return own + [run for group in groups for run in _runs(group)]


def _are_rivals(*groups: Any) -> bool:
    """Whether all show a surface, or all need the temporal controller, which has one period."""
    have_surfaces = all(map(_shown_surfaces, groups))
    return have_surfaces or all(any(map(is_timed, group.checkedLayers())) for group in groups)


def _shown_surfaces(group: Any) -> list[Any]:
    return [node for node in group.findLayers() if node.isVisible() and _is_surface(node.layer())]


def _is_surface(layer: Any) -> bool:
    return isinstance(layer, QgsRasterLayer) or _is_choropleth(layer)


def _is_choropleth(layer: Any) -> bool:
    """Whether it has polygons that are filled by their values."""
    if not isinstance(layer, QgsVectorLayer) or _depth(layer) != 2:
        return False
    return layer.renderer() is not None and layer.renderer().type() == "graduatedSymbol"


def _depth(layer: Any) -> int:
    if isinstance(layer, QgsRasterLayer):
        return RASTER_DEPTH
    return QgsWkbTypes.wkbDimensions(layer.wkbType()) if layer.isSpatial() else TABLE_DEPTH


def _has_fill(layer: Any) -> bool:
    """Whether it may cover ground with colour, as all but points, lines and outlines do."""
    if not isinstance(layer, QgsVectorLayer):
        return True
    if _depth(layer) != 2:
        return False
    renderer = layer.renderer()
    if renderer is None or renderer.type() != "singleSymbol":
        return True
    return any(
        part.layerType() != "SimpleLine"
        and (part.layerType() != "SimpleFill" or part.brushStyle() != Qt.BrushStyle.NoBrush)
        for part in renderer.symbol().symbolLayers()
    )
