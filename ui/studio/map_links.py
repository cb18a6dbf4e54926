"""How the studio touches the map: the layer of correlation, and selecting an observation."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsPointXY, QgsProcessingUtils, QgsProject, QgsRasterLayer, QgsSpatialIndex

from ...core.base.arrays import Array
from ...core.base.grid import Tile
from ...core.base.language import tr
from ...core.tables.frame import Frame
from ...core.tables.outputs import Map, Piece
from ...layers import styles
from ...layers.crs import LayerCrs
from ...layers.raster_file import write_map
from .state import ModelState

CLASSES = (0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7)


def show_correlation(state: ModelState, xy: Array) -> Any:
    """Add a layer that shows how correlation spreads from a place in the model's frame."""
    grid, values = state.correlation(xy)
    path = QgsProcessingUtils.generateTempFilename("correlation.tif")
    whole = Piece(Tile(0, 0, grid.rows, grid.columns), [values])
    write_map(Path(path), Map(grid, ["correlation"], [whole]), state.frame.crs.wkt)
    layer = QgsRasterLayer(path, tr("Correlation with the clicked place"))
    styles.surface(1, styles.UNCERTAINTY, CLASSES)(layer, {})
    layer.renderer().setOpacity(0.8)
    QgsProject.instance().addMapLayer(layer, False)
    QgsProject.instance().layerTreeRoot().insertLayer(0, layer)
    return layer


def select_observation(layer: Any, frame: Frame, xy: Array) -> None:
    """Select the features at a place in the model's frame."""
    crs = LayerCrs(layer.crs(), QgsProject.instance().transformContext())
    place = QgsPointXY(*frame.unproject(np.array([xy]), crs)[0].tolist())
    index = QgsSpatialIndex(
        layer.getFeatures(), None, QgsSpatialIndex.Flag.FlagStoreFeatureGeometries
    )
    layer.selectByIds(index.nearestNeighbor(place, 1))
