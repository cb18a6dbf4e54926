"""A matplotlib figure in a label. It needs no Qt backend, so it works with Qt 5 and 6 alike."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QImage, QPixmap
from qgis.PyQt.QtWidgets import QLabel

from ...reports.plots import use_japanese_fonts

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
        figure.set_figwidth(WIDTH_INCHES)
        figure.set_dpi(DPI)
        use_japanese_fonts(figure)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        pixels = np.asarray(canvas.buffer_rgba())
        image = QImage(
            pixels.tobytes(), pixels.shape[1], pixels.shape[0], QImage.Format.Format_RGBA8888
        )
        self.figure = figure
        self.setPixmap(QPixmap.fromImage(image.copy()))

    def mousePressEvent(self, event: Any) -> None:
        if self.figure is not None:
            self.clicked.emit(event.pos().x(), self.figure.bbox.height - event.pos().y())
