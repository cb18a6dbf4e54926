"""The places whose error is the headline: a sample of the targets, or of the study area."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree
from shapely.geometry import MultiPoint

from ...base.arrays import Array
from ...base.grid import Bounds
from ...base.language import Phrase
from ...base.shapes import contains
from ...engine.variogram import sample_rows
from ...models.common.places import Places
from ...tables.inspection import without_strays
from ..inputs.targets import RasterTargets, Targets
from ..method import Figure

RMSE_NEW_PLACES = Figure(Phrase("RMSE to expect at places like the targets"))
SAMPLE = 1000
# So many random places are tried for each that is wanted inside a mask or an outline.
TRIES = 20


def like_targets(targets: Targets, observed: Places) -> Places:
    """The features, or else the pixels, or else places all over the observations' outline."""
    features = targets.features
    if features is not None:
        rows = sample_rows(len(features.places), SAMPLE)
        places = features.places.take(rows)
        if features.own_times is not None:
            return places.adding(time=features.own_times[rows])
    elif targets.raster is not None:
        places = like_pixels(targets, targets.raster)
    else:
        xy = _inside_outline(without_strays(observed.xy), np.random.default_rng(0))
        nearest = cKDTree(observed.xy, balanced_tree=False).query(xy)[1]
        return replace(observed.take(nearest), xy=xy)
    return sampled(places, targets)


def sampled(places: Places, targets: Targets) -> Places:
    """Some of these places, each at one of the targets' times if there are any."""
    some = places.take(sample_rows(len(places), SAMPLE))
    if targets.times is None:
        return some
    return some.adding(time=np.random.default_rng(0).choice(targets.times, len(some)))


def like_pixels(targets: Targets, raster: RasterTargets) -> Places:
    """A sample of them."""
    rng = np.random.default_rng(0)
    grid = raster.grid
    if raster.inside is None:
        chosen = rng.integers(grid.rows * grid.columns, size=SAMPLE, dtype=np.int64)
    else:
        chosen = rng.choice(np.flatnonzero(raster.inside), SAMPLE)
    rows, columns = np.divmod(chosen, grid.columns)
    xy = (grid.left, grid.top) + np.column_stack([columns + 0.5, -rows - 0.5]) * grid.pixel
    return targets.covariates.covered(xy)


def _inside_outline(xy: Array, rng: np.random.Generator) -> Array:
    """Places along a line have no outline, and get those half-way between two of them."""
    sample = xy[sample_rows(len(xy), TRIES * SAMPLE)]
    outline = MultiPoint(sample.tolist()).convex_hull
    bounds = Bounds.of(sample)
    tried = rng.uniform(bounds[:2], bounds[2:], (TRIES * SAMPLE, 2))
    inside = tried[contains(outline, tried)] if outline.area > 0 else tried[:0]
    if len(inside) < SAMPLE / TRIES:
        return sample[rng.integers(len(sample), size=(2, SAMPLE))].mean(axis=0)
    return inside[:SAMPLE]
