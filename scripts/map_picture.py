"""A titled map with its legend, rendered by a QGIS layout."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsProject,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QFont

MAP_WIDTH, LEGEND_WIDTH, MARGIN, HEADER, FOOTER = 220.0, 52.0, 4.0, 12.0, 13.0


def export_picture(layers: list[Any], title: str, credit: str, path: str) -> None:
    """The layers are listed top first. The last gives the extent and the legend."""
    surface, layout = layers[-1], QgsPrintLayout(QgsProject.instance())
    layout.initializeDefaults()
    height = MAP_WIDTH * surface.extent().height() / surface.extent().width()
    page = QgsLayoutSize(MAP_WIDTH + LEGEND_WIDTH + 2 * MARGIN, height + HEADER + FOOTER)
    layout.pageCollection().page(0).setPageSize(page)

    def place(item: Any, *box: float) -> Any:
        layout.addLayoutItem(item)
        item.attemptSetSceneRect(QRectF(*box))
        return item

    view = place(QgsLayoutItemMap(layout), MARGIN, HEADER, MAP_WIDTH, height)
    view.setCrs(surface.crs())
    view.setLayers(layers)
    view.zoomToExtent(surface.extent())
    for text, size, top in ((title, 15, 3.0), (credit, 8, HEADER + height + 2)):
        label = place(QgsLayoutItemLabel(layout), MARGIN, top, MAP_WIDTH + LEGEND_WIDTH, FOOTER)
        label.setText(text)
        label.setFont(QFont("DejaVu Sans", size))
    legend = place(QgsLayoutItemLegend(layout), MAP_WIDTH + MARGIN + 1, HEADER, LEGEND_WIDTH, 10)
    legend.setAutoUpdateModel(False)
    legend.model().rootGroup().clear()
    node = legend.model().rootGroup().addLayer(surface)
    # The first entry of a raster's legend merely names its band.
    classes = range(1, len(legend.model().layerLegendNodes(node)))
    QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(classes))
    legend.model().refreshLayerLegend(node)
    for part in (QgsLegendStyle.Style.Subgroup, QgsLegendStyle.Style.SymbolLabel):
        legend.setStyleFont(part, QFont("DejaVu Sans", 8))
    if not QgsLayoutExporter(layout).renderPageToImage(0, dpi=130).save(path):
        raise OSError(f"{path} could not be written")
