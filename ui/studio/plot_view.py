"""A matplotlib figure in a label. It needs no Qt backend, so it works with Qt 5 and 6 alike."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QImage, QPixmap
from qgis.PyQt.QtWidgets import QLabel

from ...reports.plots import BLANK, to_pixels, why_blank

WIDTH_INCHES = 5.0
DPI = 80


class Picture(NamedTuple):
    figure: Any
    image: Any


def rendered(figure: Any, pixel_ratio: float) -> Picture | None:
    """In any thread. ``None`` without matplotlib."""
    if figure is BLANK:
        return None
    figure.set_figwidth(WIDTH_INCHES)
    figure.set_dpi(DPI * pixel_ratio)
    pixels = to_pixels(figure)
    data = pixels.tobytes()
    image = QImage(data, pixels.shape[1], pixels.shape[0], QImage.Format.Format_RGBA8888).copy()
    image.setDevicePixelRatio(pixel_ratio)
    return Picture(figure, image)


class PlotView(QLabel):
    clicked = pyqtSignal(float, float)
    """In the figure's pixels, from its lower left corner."""

    def __init__(self) -> None:
        super().__init__()
        self.picture: Picture | None = None
        self.setAlignment(Qt.AlignmentFlag.AlignTop | Qt.AlignmentFlag.AlignLeft)
        self.setWordWrap(True)

    def show_picture(self, picture: Picture | None) -> None:
        self.picture = picture
        self.setMinimumHeight(0)
        if picture is None:
            self.setText(why_blank())
            return
        self.setPixmap(QPixmap.fromImage(picture.image))
        # It keeps its room while it is empty, so that nothing jumps during an edit.
        self.setMinimumHeight(round(picture.image.height() / picture.image.devicePixelRatio()))

    def forget(self) -> None:
        self.picture = None
        self.clear()

    def mousePressEvent(self, event: Any) -> None:
        if self.picture is not None:
            ratio = self.picture.image.devicePixelRatio()
            from_below = self.picture.image.height() - ratio * event.pos().y()
            self.clicked.emit(ratio * event.pos().x(), from_below)
