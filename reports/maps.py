"""The small map that opens a report."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..core.base.arrays import Array
from ..core.base.grid import Bounds, Grid, Tile, round_size
from ..core.base.language import tr
from ..core.base.progress import Progress
from ..core.base.shapes import contains, parts
from ..core.engine.variogram import sample_rows
from ..core.methods.inputs.targets import MARGIN, Targets
from ..core.methods.outputs.clusters import Scanned
from ..core.methods.outputs.predictions import Predicting, places_at
from ..core.scan.search import SIGNIFICANCE
from ..core.tables.inspection import without_strays
from ..core.tables.outputs import Features
from ..core.tables.table import LINES, POINTS
from .colours import BLUE, GREY, ORANGE
from .page import Report
from .plots import BLANK, add_lines, literal, new_figure

PIXELS = 4000
MOST_DOTS = 4000
MOST_SHAPES = 20_000
# The surface reaches as far from an observation as most of them are from their third nearest.
REACHED = 0.95
# The first of these that lines have gives their colour.
COLOURED_BY = ("pred", "flow", "cost_to")
INK = "#1d2430"


def surface_map(
    report: Report, predicting: Predicting, targets: Targets, progress: Progress
) -> None:
    """The prediction on a coarse grid, near the observations and inside any mask."""
    figure, (axes,) = _new_map()
    model = predicting.model
    sites = without_strays(np.unique(model.xy, axis=0))
    if figure is BLANK or len(sites) < 2:
        return
    bounds = Bounds.of(sites).padded(MARGIN)
    grid = Grid.covering(bounds, math.sqrt(bounds.width * bounds.height / PIXELS))
    xy = grid.centres(Tile(0, 0, grid.rows, grid.columns))
    tree = cKDTree(sites, balanced_tree=False)
    spacings = tree.query(sites[sample_rows(len(sites), MOST_DOTS)], [min(4, len(sites))])[0]
    is_shown = tree.query(xy)[0] <= max(float(np.quantile(spacings, REACHED)), 2 * grid.pixel)
    if targets.mask is not None:
        is_shown &= contains(targets.mask, xy)
    xy[~is_shown] = np.nan
    time = None if targets.times is None else float(targets.times[-1])
    places = places_at(targets.covariates, time)(xy)
    values = predicting.summary.columns(model.predict_in_chunks(places, progress))["pred"]
    if not np.isfinite(values).any():
        return
    low, high = np.nanquantile(values, [0.02, 0.98])
    left, bottom, right, top = grid.bounds
    image = axes.imshow(
        values.reshape(grid.rows, grid.columns),
        extent=(left, right, bottom, top),
        vmin=low,
        vmax=high,
        interpolation="nearest",
    )
    _dots(axes, sites, INK)
    title = predicting.subject
    if model.clock is not None and time is not None:
        title = f"{title}, {model.clock.label(time)}"
    _legend(figure, axes, image, title)
    caption = tr("A coarse view of the prediction near the observations, which are the dots.")
    _finish(report, figure, axes, f"{caption} {targets.covariates.note()}")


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
    rows = zip(clusters.shapes, clusters.columns["rank"], clusters.columns["p_value"])
    for shape, rank, p_value in rows:
        is_significant = p_value <= SIGNIFICANCE
        colour = ORANGE if is_significant else GREY
        add_lines(axes, _rings([shape]), colors=colour, linewidths=1.8 if is_significant else 0.8)
        if not shape.is_empty:
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": colour}
            middle = shape.representative_point().coords[0]
            axes.text(*middle, str(rank), ha="center", va="center", fontsize=9, bbox=box)
    _finish(report, figure, axes, tr("The clusters by rank. Orange: p ≤ 0.05."))


def feature_map(report: Report, features: Features, title: str) -> None:
    """Points, outlines or lines, the last coloured by their main field."""
    figure, (axes,) = _new_map()
    if figure is BLANK or features.dimension is None or not len(features.shapes):
        return
    rows = sample_rows(len(features.shapes), MOST_SHAPES)
    shapes = [features.shapes[row] for row in rows]
    field = next((name for name in COLOURED_BY if name in features.columns), None)
    if features.dimension == POINTS:
        _dots(axes, np.array(shapes), BLUE)
    elif features.dimension != LINES:
        add_lines(axes, _rings(shapes), colors=BLUE, linewidths=0.7)
    elif field is None:
        add_lines(axes, shapes, colors=BLUE, linewidths=0.8)
    else:
        values = np.asarray(features.columns[field], dtype=float)[rows]
        order = np.argsort(values)
        lines = add_lines(axes, [shapes[row] for row in order], array=values[order], linewidths=1.3)
        _legend(figure, axes, lines, field)
    _finish(report, figure, axes, title)


def _new_map() -> tuple[Any, list[Any]]:
    figure, panels = new_figure(height=4.4)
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


def _legend(figure: Any, axes: Any, colours: Any, title: str) -> None:
    bar = figure.colorbar(colours, ax=axes, shrink=0.7, label=literal(title))
    bar.ax.yaxis.set_major_formatter("{x:,.6g}")


def _finish(report: Report, figure: Any, axes: Any, caption: str) -> None:
    """With a scale bar below the lower left corner."""
    axes.set_anchor("C")
    axes.autoscale_view()
    left, right = axes.get_xlim()
    bottom, top = axes.get_ylim()
    metres = round_size(max(right - left, top - bottom) / 5)
    level = bottom - 0.03 * (top - bottom)
    axes.plot([left, left + metres], [level, level], color=INK, linewidth=2, solid_capstyle="butt")
    label = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    axes.text(left + metres, level, "\N{NO-BREAK SPACE}" * 2 + label, va="center", fontsize=9)
    report.opening_figure(figure, caption.strip())
