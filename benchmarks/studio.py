"""How long the studio takes to answer an edit."""

import statistics
import time
from types import SimpleNamespace

from qgis.core import QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QTimer

from support.cases import tokyo
from support.studio import choose, go_to, settle, wait_until

from .harness import data, qgis

EDITS = [("nugget", 2), ("range", 1.5), ("r_link", 0.5), ("sill", 1.2), ("nugget", 0.5)]
TICK_MILLISECONDS = 10


def _answer(studio, name, factor):
    """Seconds from the edit to each thing shown, and the longest that the main thread stood."""
    ticks = [time.perf_counter()]
    timer = QTimer()
    timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
    timer.start(TICK_MILLISECONDS)
    outdated = studio.preview.layer.source()
    box = studio.panel.model.boxes[name]
    box.setValue(factor * box.value())
    steps = {
        "error": lambda: studio.score is not None,
        "preview": lambda: studio.preview.layer.source() != outdated,
        "error at new places": lambda: studio.new_places is not None,
        "plots": lambda: not studio.session.is_busy,
    }
    seconds = {}
    for title, is_shown in steps.items():
        wait_until(is_shown)
        seconds[title] = time.perf_counter() - ticks[0]
    timer.stop()
    seconds["longest stall of the main thread"] = max(b - a for a, b in zip(ticks, ticks[1:]))
    return seconds


def studio_edit():
    """From an edit of a parameter to the new error and preview, on Tokyo with its railways."""
    qgis()
    from netkrig.ui.studio.dock import Studio

    canvas = QgsMapCanvas()
    studio = Studio(SimpleNamespace(mapCanvas=lambda: canvas))
    case = tokyo(data)
    layers = {
        name.lower(): QgsProject.instance().addMapLayer(case[name])
        for name in ("INPUT", "NETWORK", "STATIONS", "HUBS")
    }
    choose(studio, "stations", "price", **layers)
    studio.panel.model.transform.choose("log")
    settle(studio)
    start = time.perf_counter()
    go_to(studio, 2)
    count = len(studio.score.observations.values)
    print(f"  {count:,} sites; the first fit took {time.perf_counter() - start:.1f} s", flush=True)
    answers = [_answer(studio, name, factor) for name, factor in EDITS]
    studio.shut()
    for title in answers[0]:
        seconds = [answer[title] for answer in answers]
        print(f"  {title}: median {statistics.median(seconds):.2f} s, at most {max(seconds):.2f} s")


BENCHMARKS = [studio_edit]
