"""The small map that opens a report, in the classes and colours of the run's layer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.base.arrays import Array
from ..core.base.grid import Bounds, Grid, Tile, round_size
from ..core.base.language import tr
from ..core.base.progress import Progress
from ..core.base.rows import distinct_rows
from ..core.base.shapes import contains, parts
from ..core.base.wording import show_length
from ..core.engine.variogram import sample_rows
from ..core.methods.inputs.targets import MARGIN, Targets
from ..core.methods.outputs.clusters import Scanned
from ..core.methods.outputs.predictions import Predicting, places_at
from ..core.methods.outputs.support import Support
from ..core.scan.search import SIGNIFICANCE
from ..core.tables.inspection import without_strays
from ..core.tables.outputs import Features
from ..core.tables.table import LINES
from .classes import OF_FEATURES, OF_RASTERS, classes_of
from .colours import BLUE, GREY, ON_LINES, ORANGE, SEQUENTIAL, shades
from .page import Report
from .plots import BLANK, add_lines, as_rgba, literal, new_figure

PIXELS = 4000
MOST_DOTS = 4000
MOST_SHAPES = 20_000
RISING_WIDTHS = (0.5, 0.9, 2.0)
INK = "#1d2430"


class Legend(NamedTuple):
    """How values become colours. Without ``breaks``, the classes suit the values."""

    title: str
    ramp: Sequence[str] = SEQUENTIAL
    breaks: Sequence[float] | None = None
    widths: Sequence[float] = (1.1,)
    """Of lines, in points, spread over the classes."""


def coarse_grid(bounds: Bounds) -> Grid:
    return Grid.covering(bounds, math.sqrt(bounds.width * bounds.height / PIXELS))


def surface_map(
    report: Report, predicting: Predicting, targets: Targets, progress: Progress
) -> None:
    """The prediction on a coarse grid, inside any mask. It fades out as the layer does."""
    figure, (axes,) = _new_map()
    model = predicting.model
    sites = without_strays(distinct_rows(model.xy)[0])
    if figure is BLANK or len(sites) < 2:
        return
    grid = coarse_grid(Bounds.of(sites).padded(MARGIN))
    xy = grid.centres(Tile(0, 0, grid.rows, grid.columns))
    opacity = Support.of(model.xy, targets).opacity(xy, grid.pixel)
    if targets.mask is not None:
        opacity *= contains(targets.mask, xy)
    xy[opacity == 0] = np.nan
    time = None if targets.times is None else float(targets.times[-1])
    places = places_at(targets.covariates, time)(xy)
    values = predicting.summary.columns(model.predict_in_chunks(places, progress))["pred"]
    if not np.isfinite(values).any():
        return
    _paint(axes, grid, values, opacity, Legend(_prediction_title(predicting, targets)))
    _dots(axes, sites, INK)
    caption = tr("A coarse view of the prediction near the observations, which are the dots.")
    _finish(report, figure, axes, f"{caption} {targets.covariates.note()}")


def pixel_map(report: Report, grid: Grid, values: Array, legend: Legend) -> None:
    """A value for each pixel, row by row."""
    figure, (axes,) = _new_map()
    if figure is not BLANK and np.isfinite(values).any():
        _paint(axes, grid, values, np.ones(len(values)), legend)
        _finish(report, figure, axes)


def piece_map(report: Report, pieces: Features, predicting: Predicting, targets: Targets) -> None:
    """The prediction along a network, at the last of any times."""
    count = len(pieces.shapes) // (1 if targets.times is None else len(targets.times))
    legend = Legend(_prediction_title(predicting, targets), ON_LINES, widths=RISING_WIDTHS)
    line_map(report, pieces.shapes[-count:], pieces.columns["pred"][-count:], legend)


def line_map(report: Report, lines: Any, values: Any, legend: Legend) -> None:
    """Lines, each (k, 2), by their values, with the highest on top."""
    figure, (axes,) = _new_map()
    values = np.asarray(values, dtype=float)
    known = np.flatnonzero(np.isfinite(values))
    if figure is BLANK or not len(known):
        return
    colours, levels = _classed(axes, values, values[known], legend, OF_FEATURES)
    rows = known[sample_rows(len(known), MOST_SHAPES)]
    rows = rows[np.argsort(values[rows])]
    widths = np.interp(levels[rows], np.linspace(0, 1, len(legend.widths)), legend.widths)
    add_lines(axes, [lines[row] for row in rows], colors=colours[rows], linewidths=widths)
    _finish(report, figure, axes)


def dot_map(report: Report, xy: Array, values: Any, legend: Legend) -> None:
    """Places (n, 2) by their values."""
    figure, (axes,) = _new_map()
    values = np.asarray(values, dtype=float)
    known = np.flatnonzero(np.isfinite(values) & np.isfinite(xy).all(axis=1))
    if figure is BLANK or not len(known):
        return
    colours = _classed(axes, values, values[known], legend, OF_FEATURES)[0]
    rows = known[sample_rows(len(known), MOST_DOTS)]
    size = float(np.clip(8000 / len(rows), 4, 30))
    axes.scatter(*xy[rows].T, size, colours[rows], linewidths=0, rasterized=len(rows) > 400)
    _finish(report, figure, axes)


def outline_map(report: Report, features: Features | None) -> None:
    """Lines, or the borders of polygons."""
    figure, (axes,) = _new_map()
    if figure is BLANK or features is None or not len(features.shapes):
        return
    shapes = [features.shapes[row] for row in sample_rows(len(features.shapes), MOST_SHAPES)]
    lines = shapes if features.dimension == LINES else _rings(shapes)
    add_lines(axes, lines, colors=BLUE, linewidths=0.8)
    _finish(report, figure, axes)


def cluster_map(report: Report, scanned: Scanned) -> None:
    """All locations, and the outline of each cluster with its rank."""
    figure, (axes,) = _new_map()
    if figure is BLANK:
        return
    locations = scanned.inputs.locations
    if locations.shapes is None or len(locations.xy) > MOST_DOTS:
        _dots(axes, locations.xy, GREY)
    else:
        add_lines(axes, _rings(locations.shapes), colors="#c3cad4", linewidths=0.5)
    clusters = scanned.outputs["output"]
    is_significant = clusters.columns[scanned.judged_by] <= SIGNIFICANCE
    is_low = is_significant & (clusters.columns["direction"] == "low")
    colours = np.select([is_low, is_significant], [BLUE, ORANGE], GREY).tolist()
    rows = list(zip(clusters.shapes, clusters.columns["rank"], colours))
    # The best come last, so that none is hidden by a weaker one of another period.
    for shape, rank, colour in reversed(rows):
        add_lines(axes, _rings([shape]), colors=colour, linewidths=0.8 if colour == GREY else 1.8)
        if not shape.is_empty:
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": colour}
            middle = shape.representative_point().coords[0]
            axes.text(*middle, str(rank), ha="center", va="center", fontsize=9, bbox=box)
    caption = tr("The clusters by rank. Orange: p ≤ 0.05.")
    if is_low.any():
        caption = tr("The clusters by rank. Those with p ≤ 0.05 are orange if high, blue if low.")
    if scanned.found.is_overdispersed:
        caption = tr("{caption} These p-values allow for overdispersion.", caption=caption)
    _finish(report, figure, axes, caption)


def _prediction_title(predicting: Predicting, targets: Targets) -> str:
    title = tr("Predicted {field}", field=predicting.subject)
    clock = predicting.model.clock
    if clock is None or targets.times is None:
        return title
    return f"{title}, {clock.label(float(targets.times[-1]))}"


def _new_map() -> tuple[Any, list[Any]]:
    figure, panels = new_figure(height=4.2)
    figure.set_figwidth(8)
    panels[0].set_axis_off()
    panels[0].set_aspect("equal")
    return figure, panels


def _dots(axes: Any, xy: Array, colour: str) -> None:
    shown = xy[sample_rows(len(xy), MOST_DOTS)]
    size = 6 if len(shown) < 400 else 1.5
    axes.scatter(*shown.T, size, colour, linewidths=0, rasterized=len(shown) > 400)


def _rings(shapes: Any) -> list[Array]:
    polygons = [part for shape in shapes for part in parts(shape) if part.area > 0]
    return [np.asarray(polygon.exterior.coords)[:, :2] for polygon in polygons]


def _paint(axes: Any, grid: Grid, values: Array, opacity: Array, legend: Legend) -> None:
    """The classes come from the pixels that fade least."""
    is_known = np.isfinite(values)
    is_whole = is_known & (opacity == opacity[is_known].max())
    colours = _classed(axes, values, values[is_whole], legend, OF_RASTERS)[0]
    colours[:, 3] = opacity * is_known
    left, bottom, right, top = grid.bounds
    pixels = colours.reshape(grid.rows, grid.columns, 4)
    axes.imshow(pixels, extent=(left, right, bottom, top), interpolation="nearest")


def _classed(
    axes: Any, values: Array, typical: Array, legend: Legend, count: int
) -> tuple[Array, Array]:
    """Draw the legend of about so many classes of the typical values.

    Gives each of the (n,) values its colour, (n, 4), and the level of its class from 0 to 1.
    """
    limits, labels = classes_of(typical, legend.ramp, legend.breaks, count)
    colours = shades(legend.ramp, len(labels))
    for colour, label in zip(colours, labels):
        axes.plot([], [], "s", color=colour, markersize=9, label=label)
    axes.set_title(literal(legend.title), fontsize=10, loc="left")
    # The padding leaves room for a browser whose font is wider.
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9, borderpad=1)
    classes = np.searchsorted(limits, values)
    return as_rgba(colours)[classes], classes / max(len(limits), 1)


def _finish(report: Report, figure: Any, axes: Any, caption: str = "") -> None:
    """With a scale bar below the lower left corner."""
    axes.set_anchor("C")
    axes.autoscale_view()
    left, right = axes.get_xlim()
    bottom, top = axes.get_ylim()
    size = max(right - left, top - bottom)
    metres = round_size(size / 5)
    level = bottom - 0.025 * size
    axes.plot([left, left + metres], [level, level], color=INK, linewidth=2, solid_capstyle="butt")
    label = "\N{NO-BREAK SPACE}" * 2 + show_length(metres)
    axes.text(left + metres, level, label, va="center", fontsize=9)
    report.opening_map(figure, caption.strip())
