"""Block kriging: the mean over an area, which is known far better than any one point in it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.grid import Bounds, Grid, Tile
from ...base.progress import SILENT, Progress
from ...base.shapes import contains
from ...covariance.sites import Pairs
from .model import KrigingModel
from .places import Places
from .prediction import Prediction
from .transforms import Identity

MAX_CANDIDATES = 200_000


def discretise(shape: Any, count: int) -> Array:
    """About so many points on a regular lattice inside a polygon; none if it is empty."""
    if shape.is_empty:
        return np.zeros((0, 2))
    bounds = Bounds(*shape.bounds)
    if shape.area > 0:
        pixel = math.sqrt(max(shape.area / count, bounds.width * bounds.height / MAX_CANDIDATES))
        rows, columns = (max(1, round(side / pixel)) for side in (bounds.height, bounds.width))
        unit = Grid(0, 1, 1, rows, columns).centres(Tile(0, 0, rows, columns)) - (0, 1)
        points = (bounds.left, bounds.top) + unit * (bounds.width / columns, bounds.height / rows)
        points = points[contains(shape, points)]
        if len(points):
            return points
    return np.array(shape.representative_point().coords)


def predict_areas(
    model: KrigingModel, points: Sequence[Places], progress: Progress = SILENT
) -> Prediction:
    """The mean over each set of places, on the scale of the transform and without the nugget."""
    centre, variance, mean = np.full((3, len(points)), np.nan)
    kernel = model.problem.covariance.signal
    solver = model.solver
    for number, places in enumerate(progress.each(points)):
        rows, sites = model.sites(places)
        if not len(rows):
            continue
        prior = float(kernel(Pairs.grid(sites, sites), model.values).mean())
        centre[number], variance[number] = solver.predict_mean(sites, prior)
        if not isinstance(model.transform, Identity):
            each = model.predict(places.take(rows))
            mean[number] = model.transform.mean(each.centre, each.variance).mean()
    prediction = Prediction(centre + model.known_mean, variance, model.transform)
    return prediction if isinstance(model.transform, Identity) else replace(prediction, mean=mean)
