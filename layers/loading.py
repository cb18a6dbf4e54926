"""How outputs arrive in the project: named, styled, and in one group for each run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingLayerPostProcessorInterface

from ..core.base.language import tr
from ..core.methods.outputs.support import Support
from .captions import caption_fields
from .crs_lifetime import outlive_this_thread
from .grouping import Place, RunGroup
from .styles.symbols import Style
from .timeline import prepare_controller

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
    """A diagnostic is not. It is shown all the same if the run gives nothing else."""
    support: Support | None = None
    """For a map that fades out away from the observations."""


Looks = Mapping[str, Sequence[Look]]
"""By the name of the output."""


class Presenter:
    """Dresses the layers of one run. QGIS calls back on the main thread once they are loaded."""

    def __init__(self, context: Any, title: str) -> None:
        """The title is that of the run's group."""
        self._context = context
        self._group = RunGroup(title)
        self._looks: list[Look] = []
        self._awaited = 0

    def will_load(self, destination: str) -> bool:
        return bool(self._context.willLoadLayerOnCompletion(destination))

    def present(self, destination: str, label: str, looks: Sequence[Look]) -> None:
        """If this output will be loaded, let it arrive as one layer for each look."""
        outlive_this_thread()
        if not self.will_load(destination):
            return
        looks = looks or [Look()]
        details = self._context.layerToLoadOnCompletionDetails(destination)
        # A name that the user or a model chose wins over ours.
        if looks[0].title and details.name in ("", label, details.outputName):
            details.name = looks[0].title
            details.forceName = True
        dresser = _Dresser(self, range(len(self._looks), len(self._looks) + len(looks)))
        self._looks += looks
        self._awaited += 1
        _waiting.add(dresser)
        details.setPostProcessor(dresser)

    def load(self, uri: str, output: str, look: Look) -> None:
        """Load a layer of a file output, if the run has a project to load into."""
        project = self._context.project()
        if project is not None:
            details = QgsProcessingContext.LayerDetails("", project, output)
            self._context.addLayerToLoadOnCompletion(uri, details)
            self.present(uri, "", [look])

    def receive(self, layer: Any, ranks: range, project: Any) -> None:
        """Make of a loaded output the layers that have these ranks among the run's looks."""
        self._awaited -= 1
        has_result = any(look.visible for look in self._looks)
        if not layer.isSpatial():
            # Saved as a table, it would look the same each time.
            ranks = ranks[:1]
        twins = [_twin(layer, self._looks[rank].title, project) for rank in ranks[1:]]
        for rank, shown in zip(ranks, [layer, *twins]):
            look = self._looks[rank]
            self._group.add(shown, Place(rank, look.visible if has_result else not rank), project)
            _dress(shown, look)
        if not self._awaited:
            self._group.finish(project)
            prepare_controller(self._group.layers(project), project)


class _Dresser(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, presenter: Presenter, ranks: range) -> None:
        super().__init__()
        self._presenter = presenter
        self._ranks = ranks

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        _waiting.discard(self)
        try:
            self._presenter.receive(layer, self._ranks, context.project())
        except Exception as error:  # A fault in a style must not cost the user the result.
            feedback.pushWarning(
                tr(
                    'Layer "{layer}" is complete, but could not be styled: {cause}',
                    layer=layer.name(),
                    cause=error,
                )
            )


def _twin(layer: Any, title: str, project: Any) -> Any:
    twin = layer.clone()
    twin.setName(title)
    project.addMapLayer(twin, False)
    return twin


def _dress(layer: Any, look: Look) -> None:
    added = _names_in(layer.fields().names(), look.added) if look.added else {}
    caption_fields(layer, added)
    # Some formats keep no geometry, and some no fields if there are no rows.
    is_blank = len(added) < len(look.added) and layer.featureCount() <= 0
    if look.style is not None and layer.isSpatial() and not is_blank:
        look.style(layer, added)
        layer.triggerRepaint()


def _names_in(fields: list[str], added: Sequence[str]) -> dict[str, str]:
    """The field that each added one became. They are the last ones, and only their ends change.

    KML drops some, and moves others, such as "end", to places of its own.
    """
    left = list(fields)
    names = {}
    for asked in reversed(added):
        if left and left[-1][:2].lower() == asked[:2].lower():
            names[asked] = left.pop()
        elif asked in left:
            names[asked] = asked
    return names
