"""Driving the studio as a user does. It needs only QGIS, so the desktop's script can use it."""

import time

from qgis.PyQt.QtCore import QEventLoop, QTimer


def pause(milliseconds):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def wait_until(is_done):
    deadline = time.monotonic() + 300
    while not is_done():
        assert time.monotonic() < deadline
        pause(10)


def settle(studio):
    wait_until(lambda: not studio.session.is_busy and studio.running is None)


def choose(studio, kind, field, **layers):
    step = studio.panel.data
    step.kind.choose(kind)
    for name, layer in layers.items():
        step.layers[name].setLayer(layer)
    step.field.setField(field)


def go_to(studio, step):
    studio.panel.tabs.setCurrentIndex(step - 1)
    settle(studio)
