"""A matplotlib figure in a label. It needs no Qt backend, so it works with Qt 5 and 6 alike."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QImage, QPixmap
from qgis.PyQt.QtWidgets import QLabel

from ...reports.plots import BLANK, to_pixels, why_blank

WIDTH_INCHES = 5.0
DPI = 80


class PlotView(QLabel):
    clicked = pyqtSignal(float, float)
    """In the figure's pixels, from its lower left corner."""

    def __init__(self) -> None:
        super().__init__()
        self.figure: Any = None
        self.setAlignment(Qt.AlignmentFlag.AlignTop | Qt.AlignmentFlag.AlignLeft)

    def show_figure(self, figure: Any) -> None:
        if figure is BLANK:
            self.setWordWrap(True)
            self.setText(why_blank())
            return
        figure.set_figwidth(WIDTH_INCHES)
        figure.set_dpi(DPI)
        pixels = to_pixels(figure)
        image = QImage(
            pixels.tobytes(), pixels.shape[1], pixels.shape[0], QImage.Format.Format_RGBA8888
        )
        self.figure = figure
        self.setPixmap(QPixmap.fromImage(image.copy()))

    def mousePressEvent(self, event: Any) -> None:
        if self.figure is not None:
            self.clicked.emit(event.pos().x(), self.figure.bbox.height - event.pos().y())
