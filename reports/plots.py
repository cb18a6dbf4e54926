"""Figures in one look, drawn without pyplot so that any thread may make them.

Without matplotlib, figures are ``BLANK``: code draws on them as usual, and nothing is shown.
"""

from __future__ import annotations

import io
import math
import threading
import warnings
from functools import cache
from typing import Any

import numpy as np

from ..core.base.arrays import Array
from ..core.base.language import tr
from ..core.base.packages import how_to_get
from .colours import COLOURS

try:
    import matplotlib
    from matplotlib import dates, font_manager, ticker
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.collections import LineCollection
    from matplotlib.colors import to_rgba_array
    from matplotlib.figure import Figure
    from matplotlib.text import Text
except Exception:  # A broken package may raise anything.
    CAN_PLOT = False
else:
    CAN_PLOT = True

JAPANESE_FONTS = ("Yu Gothic", "Meiryo", "Hiragino Sans", "Noto Sans CJK JP", "IPAPGothic")
# For ticks that are years, months, days, hours, minutes or seconds apart; in digits, which suit
# every language. A tick that begins the next larger unit shows that one.
DATE_FORMATS = ("%Y", "%Y-%m", "%m-%d", "%H:%M", "%H:%M", "%H:%M:%S")
FIRST_FORMATS = ("%Y", "%Y-%m", "%m-%d", "%m-%d", "%H:%M", "%H:%M")

_settings_lock = threading.Lock()


class _Blank:
    """Stands in for a figure, its axes and all that they give."""

    def __getattr__(self, name: str) -> _Blank:
        return self

    def __call__(self, *arguments: Any, **keywords: Any) -> _Blank:
        return self


BLANK = _Blank()


def why_blank() -> str:
    """What to tell a user in place of the plots."""
    return tr(
        "Plots are left out, since the Python package matplotlib cannot be imported. The results "
        "are not affected. {advice}",
        advice=how_to_get("matplotlib"),
    )


def new_figure(columns: int = 1, rows: int = 1, height: float = 3.4) -> tuple[Any, list[Any]]:
    """A figure as wide as the report needs, and its axes row by row."""
    if not CAN_PLOT:
        return BLANK, [BLANK] * (rows * columns)
    figure = Figure(figsize=(min(5.6 * columns, 9.0), height * rows), constrained_layout=True)
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels:
        axes.set_prop_cycle(color=COLOURS)
        axes.spines["top"].set_visible(False)
        axes.spines["right"].set_visible(False)
        axes.grid(color="#e9ecf0", linewidth=0.7)
        axes.set_axisbelow(True)
    return figure, panels


def new_gallery(count: int, height: float) -> tuple[Any, list[Any]]:
    """A figure with so many axes, two in a row."""
    columns = min(2, count)
    figure, panels = new_figure(columns, math.ceil(count / columns), height)
    for axes in panels[count:]:
        axes.set_visible(False)
    return figure, panels[:count]


def add_lines(axes: Any, lines: list[Array], **style: Any) -> Any:
    """Draw many lines, each (k, 2), at once. Thousands become a picture, to keep the page small."""
    collection = LineCollection(lines, rasterized=sum(map(len, lines)) > 3000, **style)
    return axes.add_collection(collection)


def as_rgba(colours: list[str]) -> Array:
    """(n, 4), each from 0 to 1."""
    return np.asarray(to_rgba_array(colours))


def label_dates(axes: Any) -> None:
    """Few, short labels on a horizontal axis of dates."""
    if axes is BLANK:
        return
    locator = dates.AutoDateLocator(minticks=3, maxticks=6)
    axes.xaxis.set_major_locator(locator)
    formatter = dates.ConciseDateFormatter(
        locator, formats=list(DATE_FORMATS), zero_formats=list(FIRST_FORMATS), show_offset=False
    )
    axes.xaxis.set_major_formatter(formatter)


def label_logarithms(axes: Any) -> None:
    """Plain numbers, such as 2,000 and 5,000, on a horizontal axis with a log scale."""
    if axes is BLANK:
        return
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())


def literal(name: str) -> str:
    """A user's name for something, safe from being read as a formula."""
    return name.replace("$", r"\$")


def _use_japanese_fonts(figure: Any) -> None:
    """Give every text that needs it a font with Japanese glyphs, if the computer has one."""
    for text in figure.findobj(Text):
        if any(ord(character) >= 0x3000 for character in text.get_text()):
            text.set_fontfamily([*_installed_japanese_fonts(), "sans-serif"])


def to_svg(figure: Any) -> str:
    """Inline SVG whose text stays text, so that the browser can draw any script."""
    _use_japanese_fonts(figure)
    figure.set_dpi(150)
    stream = io.StringIO()
    settings = {"svg.fonttype": "none", "svg.hashsalt": "netkrig"}
    blank = dict.fromkeys(["Creator", "Date", "Format", "Type"])
    with _settings_lock, matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        # ``print_figure`` would draw it twice.
        FigureCanvasSVG(figure).print_svg(stream, metadata=blank)
    svg = stream.getvalue()
    return svg[svg.index("<svg") :]


def to_pixels(figure: Any) -> Array:
    """The figure as red, green, blue and alpha bytes, (rows, columns, 4)."""
    _use_japanese_fonts(figure)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())


def contour_lines(x: Array, y: Array, values: Array, level: float) -> list[Array]:
    """The lines (n, 2) at one level, from a matplotlib so old that it comes without contourpy."""
    if not values.min() < level < values.max():  # matplotlib would trace another level.
        return []
    return list(Figure().subplots().contour(x, y, values, [level]).allsegs[0])


@cache
def _installed_japanese_fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [name for name in JAPANESE_FONTS if name in installed]
