"""How outputs arrive in the project: named, styled, and with points above surfaces."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
    QgsWkbTypes,
)

from ..core.base.language import tr
from .styles import Style

# QGIS forgets a post-processor's Python half unless Python holds on to it.
_waiting: set[_Dresser] = set()


@dataclass(frozen=True)
class Look:
    """One layer made from an output."""

    title: str = ""
    style: Style | None = None
    added: tuple[str, ...] = ()
    """The names asked for the last fields, which a clash or a format may have changed."""
    visible: bool = True


Looks = Mapping[str, Sequence[Look]]
"""By the name of the output."""


class Presenter:
    """Dresses the layers of one run. QGIS calls back on the main thread once they are loaded."""

    def __init__(self, context: Any) -> None:
        self._context = context
        self._arrived: list[str] = []

    def present(self, destination: str, label: str, looks: Sequence[Look]) -> None:
        """If this output will be loaded, let it arrive as one layer for each look."""
        if not looks or not self._context.willLoadLayerOnCompletion(destination):
            return
        details = self._context.layerToLoadOnCompletionDetails(destination)
        # A name that the user or a model chose wins over ours.
        if looks[0].title and details.name in ("", label, details.outputName):
            details.name = looks[0].title
            details.forceName = True
        dresser = _Dresser(looks, self._arrived)
        _waiting.add(dresser)
        details.setPostProcessor(dresser)

    def load(self, uri: str, output: str, look: Look) -> None:
        """Load a layer of a file output, if the run has a project to load into."""
        project = self._context.project()
        if project is not None:
            details = QgsProcessingContext.LayerDetails("", project, output)
            self._context.addLayerToLoadOnCompletion(uri, details)
            self.present(uri, "", [look])


class _Dresser(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, looks: Sequence[Look], arrived: list[str]) -> None:
        super().__init__()
        self._looks = looks
        self._arrived = arrived

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        _waiting.discard(self)
        try:
            project = context.project()
            shown = layer
            for number, look in enumerate(self._looks):
                shown = _add_twin(shown, look.title, project) if number else layer
                _dress(shown, look, project)
                self._arrived.append(shown.id())
            _stack(self._arrived, project)
        except Exception as error:  # A fault in a style must not cost the user the result.
            feedback.pushWarning(
                tr(
                    'Layer "{layer}" is complete, but could not be styled: {cause}',
                    layer=layer.name(),
                    cause=error,
                )
            )


def _add_twin(layer: Any, title: str, project: Any) -> Any:
    twin = layer.clone()
    twin.setName(title)
    project.addMapLayer(twin, False)
    node = project.layerTreeRoot().findLayer(layer.id())
    parent = project.layerTreeRoot() if node is None else node.parent()
    parent.insertLayer(0 if node is None else parent.children().index(node) + 1, twin)
    return twin


def _dress(layer: Any, look: Look, project: Any) -> None:
    if look.style is not None:
        names = layer.fields().names()[-len(look.added) :] if look.added else []
        look.style(layer, dict(zip(look.added, names)))
        layer.triggerRepaint()
    node = project.layerTreeRoot().findLayer(layer.id())
    if node is not None:
        node.setItemVisibilityChecked(look.visible)
        node.setExpanded(look.visible)


def _depth(node: Any) -> int:
    layer = node.layer()
    return 3 if isinstance(layer, QgsRasterLayer) else QgsWkbTypes.wkbDimensions(layer.wkbType())


def _stack(layer_ids: list[str], project: Any) -> None:
    """Order these layers among themselves: points, lines, polygons, rasters."""
    nodes = [node for node in map(project.layerTreeRoot().findLayer, layer_ids) if node is not None]
    if len(nodes) < 2:
        return
    parent = nodes[0].parent()
    nodes = [node for node in nodes if node.parent() is parent]
    top = min(parent.children().index(node) for node in nodes)
    parent.insertChildNodes(top, [node.clone() for node in sorted(nodes, key=_depth)])
    for node in nodes:
        parent.removeChildNode(node)
