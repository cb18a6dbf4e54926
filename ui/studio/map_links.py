"""How the studio touches the map: its passing layers, and pointing at an observation."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsLayerTree,
    QgsPointXY,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.base.arrays import Array
from ...core.base.grid import Tile
from ...core.base.language import tr
from ...core.covariance.sites import Pairs
from ...core.methods.inputs.observations import Observations
from ...core.tables.frame import Frame
from ...core.tables.outputs import Map, Piece
from ...layers.raster_file import write_map
from ...layers.styles import rasters, vectors
from ...layers.styles.symbols import Style
from ...reports.classes import round_breaks
from ...reports.colours import UNCERTAINTY
from .benches import Outcome

CORRELATIONS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7)
PREVIEW_CLASSES = 9
OPACITY = 0.75


def temporary_path(name: str) -> Path:
    return Path(QgsProcessingUtils.generateTempFilename(name))


class PassingLayer:
    """A temporary layer of the project, which the next one replaces."""

    def __init__(self) -> None:
        self._id = ""
        self._path: Path | None = None

    @property
    def layer(self) -> Any:
        return QgsProject.instance().mapLayer(self._id)

    def show(self, path: Path, title: str, style: Style) -> None:
        is_raster = path.suffix == ".tif"
        layer = (QgsRasterLayer if is_raster else QgsVectorLayer)(str(path), title)
        style(layer, {"pred": "pred"})
        if is_raster:
            layer.renderer().setOpacity(OPACITY)
        self.remove()
        QgsProject.instance().addMapLayer(layer, False)
        root = QgsProject.instance().layerTreeRoot()
        root.insertLayer(_above_areas(root) if is_raster else 0, layer)
        self._id = layer.id()
        self._path = path

    def rename(self, title: str) -> None:
        if self.layer is not None:
            self.layer.setName(title)

    def release(self, layer_ids: list[str]) -> None:
        if self._id in layer_ids:
            self._id = ""

    def remove(self) -> None:
        if self.layer is not None:
            QgsProject.instance().removeMapLayer(self._id)
        if self._path is not None:
            with suppress(OSError):
                self._path.unlink()
        self._path = None


def _above_areas(root: Any) -> int:
    """The lowest position that no raster or polygon covers, so that points and lines stay clear."""

    def covers(node: Any) -> bool:
        layer = node.layer()
        is_thin = (
            isinstance(layer, QgsVectorLayer) and QgsWkbTypes.wkbDimensions(layer.wkbType()) < 2
        )
        return node.isVisible() and not is_thin

    for position, child in enumerate(root.children()):
        if any(map(covers, child.findLayers() if QgsLayerTree.isGroup(child) else [child])):
            return position
    return len(root.children())


def show_preview(place: PassingLayer, path: Path, observations: Observations, kind: str) -> None:
    """A raster's classes come from the observations, so that colours compare across edits."""
    breaks = round_breaks(observations.values, PREVIEW_CLASSES)
    style = rasters.surface(1, breaks=None if kind == "indicator" else breaks)
    title = tr("Preview of {field}", field=observations.field)
    place.show(path, title, style if path.suffix == ".tif" else vectors.flow_map("pred"))


def show_correlation(place: PassingLayer, outcome: Outcome, frame: Frame, xy: Array) -> None:
    """How correlation spreads from a place in the frame."""
    model = outcome.fitted.model
    raster: Any = outcome.targets.raster
    whole = Tile(0, 0, raster.grid.rows, raster.grid.columns)
    here, pixels = (
        model.sites(outcome.targets.covariates.places(each))[1]
        for each in (xy[None], raster.grid.centres(whole))
    )
    signal = model.problem.covariance.signal
    variance = signal(Pairs.diagonal(here), model.values)[0]
    values = signal(Pairs.grid(here, pixels), model.values)[0] / variance
    path = temporary_path("correlation.tif")
    write_map(path, Map(raster.grid, ["correlation"], [Piece(whole, [values])]), frame.crs.wkt)
    style = rasters.surface(1, UNCERTAINTY, CORRELATIONS)
    place.show(path, tr("Correlation with the clicked place"), style)


def point_at(canvas: Any, layer: Any, observations: Observations, number: int) -> None:
    """Select an observation's feature, bring its place into view, and flash it."""
    table: Any = observations.table
    read = getattr(table, "plain", table).features[observations.rows[number]]
    shown = layer.getFeature(read.id())
    # Where NetKrig read a file itself, its rows need not be the layer's.
    is_same = read.hasGeometry() or shown.attributes() == read.attributes()
    layer.selectByIds([read.id()] if is_same else [])
    crs = table.workspace.frame.crs.native
    place = QgsPointXY(*observations.places.xy[number].tolist())
    to_canvas = QgsCoordinateTransform(
        crs, canvas.mapSettings().destinationCrs(), QgsProject.instance()
    )
    with suppress(QgsCsException):
        if not canvas.extent().contains(to_canvas.transform(place)):
            canvas.setCenter(to_canvas.transform(place))
            canvas.refresh()
        canvas.flashGeometries([QgsGeometry.fromPointXY(place)], crs)
