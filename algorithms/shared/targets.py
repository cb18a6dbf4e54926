"""Where to predict: the features of a layer, the pixels of a raster, or both."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import NetKrigError
from ...core.base.grid import Bounds, Grid, Tile
from ...core.base.language import tr
from ...core.base.parsing.numbers import parse_numbers, tidy
from ...core.base.progress import Progress
from ...core.base.shapes import contains
from ...core.models.kriging.places import Places
from ...core.models.kriging.prediction import Summary
from ...core.network.stations_graph import StationGraph
from ...layers.source import Source
from .form import GEOMETRIES, POLYGONS, Form
from .job import Job
from .network_output import read_mask
from .raster_input import RasterCovariate, read_rasters

Typical = Mapping[str, Any]
"""For each covariate that a model needs, its usual value: a float, or text for a category."""

MARGIN = 0.03
TILE_SIDE = 64


def declare_targets(form: Form, kind: Any = GEOMETRIES) -> None:
    form.layer(
        "TARGETS",
        tr("Features to predict at"),
        tr("Points get a prediction each. Polygons get the mean over their area."),
        [kind],
    )
    declare_raster_targets(form)
    form.text(
        "COVARIATE_VALUES",
        tr("Covariate values on the raster"),
        tr(
            'The standard lot that the map shows, such as "area = 150; zoning = A". A covariate '
            "that is not named is held at its median or its commonest category."
        ),
        advanced=True,
    )


def declare_raster_targets(form: Form) -> None:
    form.layer("MASK", tr("Map only inside"), tr("Polygons that clip the raster."), [POLYGONS])
    help_ = tr("Empty: that of the mask, or else of the observations with a small margin.")
    form.extent("EXTENT", tr("Extent of the raster"), help_, advanced=True)
    help_ = tr("In metres, whatever the CRS. Empty: a round size that gives about 60,000 pixels.")
    form.number("PIXEL_SIZE", tr("Pixel size (m)"), help_, minimum=0)


def declare_summary(form: Form) -> None:
    form.choice(
        "ESTIMATE",
        tr("After a transform, predict the"),
        tr("The median is the typical value. The mean is higher, and is the one to add up."),
        [tr("Median"), tr("Mean")],
        advanced=True,
    )
    help_ = tr('Percentiles to add as fields and bands, such as "10; 90" for q_10 and q_90.')
    form.text("QUANTILES", tr("Quantiles (%)"), help_, advanced=True)
    help_ = tr('Adds the probability of exceeding each value: "500" gives p_gt_500.')
    form.text("THRESHOLDS", tr("Exceedance thresholds"), help_, advanced=True)


def declare_prediction_outputs(form: Form) -> None:
    help_ = tr("A GeoTIFF with the bands pred, std_err, and lower and upper for the 95% interval.")
    form.raster_output("OUTPUT", tr("Prediction map"), help_)
    help_ = tr("The features to predict at, with the fields pred, std_err, lower and upper.")
    form.vector_output("OUTPUT_TARGETS", tr("Predictions at features"), help_, GEOMETRIES)


def read_summary(job: Job) -> Summary:
    percentiles = read_numbers(job, "QUANTILES")
    if not all(0 < percent < 100 for percent in percentiles):
        raise NetKrigError(tr("Quantiles are percentages, and must lie between 0 and 100."))
    return Summary(job.choice("ESTIMATE") == 1, percentiles, read_numbers(job, "THRESHOLDS"))


def read_numbers(job: Job, name: str) -> tuple[float, ...]:
    """A list typed with semicolons, spaces or commas between its numbers."""
    text = tidy(job.text(name))
    # Commas separate the numbers unless they may be marking thousands.
    separators = r"[;、\s]+" if re.search(r"[;、]|,[0-9]{3}(?![0-9])", text) else r"[,\s]+"
    words = [word.strip(",") for word in re.split(separators, text)]
    try:
        numbers = parse_numbers([word for word in words if word])
    except NetKrigError:
        numbers = np.array([np.nan])
    if np.isnan(numbers).any():
        raise NetKrigError(
            tr(
                '"{label}" is "{text}". Write plain numbers with semicolons between them.',
                label=job.label(name),
                text=job.text(name),
            )
        )
    return tuple(dict.fromkeys(numbers.tolist()))


@dataclass(frozen=True)
class Covariates:
    """The covariates of a model away from its observations: from rasters, or held."""

    held: dict[str, Any]
    rasters: dict[str, RasterCovariate]
    supplied: set[str]
    """Those whose values the user gave, by raster or by stating them."""

    def places(self, xy: Array, known: Mapping[str, Array] | None = None) -> Places:
        columns = dict(known or {})
        for name, value in self.held.items():
            if name not in columns and name in self.rasters:
                columns[name] = self.rasters[name].sample(xy)
            elif name not in columns:
                columns[name] = np.full(len(xy), value, object if isinstance(value, str) else float)
        return Places(xy, columns)


@dataclass(frozen=True)
class FeatureTargets:
    source: Source
    places: Places
    """At the centroids, for lines and polygons."""
    fields: dict[str, Array]
    """The covariates that come from the features' own fields."""


@dataclass(frozen=True)
class RasterTargets:
    grid: Grid
    inside: Array | None
    """Whether each pixel lies in the mask; ``None`` without one."""

    def tiles(self) -> list[Tile]:
        return self.grid.tiles(TILE_SIDE)

    def centres(self, tile: Tile) -> Array:
        """NaN outside the mask."""
        xy = self.grid.centres(tile)
        if self.inside is not None:
            xy[~self.inside[tile.window].ravel()] = np.nan
        return xy


@dataclass(frozen=True)
class Targets:
    features: FeatureTargets | None
    raster: RasterTargets | None
    covariates: Covariates
    mask: Any
    """A shapely geometry, or ``None``."""

    def cells(self, graph: StationGraph, progress: Progress) -> Array:
        """The stations in whose cells something will be predicted."""
        used = np.zeros(len(graph.xy), dtype=bool)
        for xy in self._all_points():
            progress.check()
            used[graph.nearest(xy[np.isfinite(xy).all(axis=1)])[0]] = True
        return np.flatnonzero(used)

    def _all_points(self) -> Iterator[Array]:
        if self.features is not None:
            yield self.features.places.xy
        if self.raster is not None:
            yield from map(self.raster.centres, self.raster.tiles())


def read_targets(job: Job, observed_xy: Array, typical: Typical) -> Targets:
    """Call it before the fit, so that a fault in the targets costs no waiting."""
    stated = _stated_values(job, typical)
    rasters = read_rasters(job)
    covariates = Covariates({**typical, **stated}, rasters, {*stated, *rasters})
    mask = read_mask(job)
    features = None
    raster = None
    source = job.optional_source("TARGETS")
    if source is not None and job.wants("OUTPUT_TARGETS"):
        features = _read_features(source, covariates)
    if job.wants("OUTPUT"):
        raster = read_raster_targets(job, observed_xy, mask)
    return Targets(features, raster, covariates, mask)


def read_raster_targets(job: Job, observed_xy: Array, mask: Any) -> RasterTargets:
    around = Bounds.of(observed_xy).padded(MARGIN) if mask is None else Bounds(*mask.bounds)
    grid = Grid.covering(job.extent("EXTENT") or around, job.positive_number("PIXEL_SIZE"))
    if mask is None:
        return RasterTargets(grid, None)
    inside = np.zeros((grid.rows, grid.columns), dtype=bool)
    for tile in grid.tiles(4 * TILE_SIDE):
        job.progress.check()
        inside[tile.window] = contains(mask, grid.centres(tile)).reshape(tile.rows, tile.columns)
    if not inside.any():
        raise NetKrigError(tr("No pixel lies inside the mask. Check the extent and pixel size."))
    return RasterTargets(grid, inside)


def _read_features(source: Source, covariates: Covariates) -> FeatureTargets:
    fields = {}
    for name, value in covariates.held.items():
        if source.fields.lookupField(name) >= 0:
            fields[name] = source.labels(name) if isinstance(value, str) else source.numbers(name)
        elif name not in covariates.supplied:
            raise NetKrigError(
                tr(
                    'Layer "{layer}" lacks the covariate "{name}". Add a field or a raster of that '
                    "name, or state its value under the covariate values.",
                    layer=source.name,
                    name=name,
                )
            )
    return FeatureTargets(source, covariates.places(source.points(), fields), fields)


def _stated_values(job: Job, typical: Typical) -> dict[str, Any]:
    stated: dict[str, Any] = {}
    for entry in filter(str.strip, re.split("[;；\n]", job.text("COVARIATE_VALUES"))):
        name, _, text = (part.strip() for part in entry.replace("＝", "=").partition("="))
        if name not in typical or not text:
            raise NetKrigError(
                tr(
                    '"{entry}" does not give a covariate its value. Write "name = value", with one '
                    "of these names: {names}.",
                    entry=entry.strip(),
                    names=", ".join(typical) or "–",
                )
            )
        stated[name] = text if isinstance(typical[name], str) else float(parse_numbers([text])[0])
    return stated
