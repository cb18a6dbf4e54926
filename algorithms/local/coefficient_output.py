"""The layers of local coefficients."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.base.arrays import Array
from ...core.base.executor import Lazy
from ...core.base.language import tr
from ...core.base.progress import Progress
from ...core.models.kriging.places import Places
from ...core.models.local.coefficients import (
    HasCoefficients,
    LocalCoefficients,
    coefficient_columns,
)
from ...layers import styles
from ...layers.loading import Look
from ..shared.form import GEOMETRIES, Form
from ..shared.job import Job
from ..shared.observations import Observations
from ..shared.targets import Covariates, read_mask, read_raster_targets

CHUNK = 512


def declare_coefficients(form: Form) -> None:
    help_ = tr("The observations with each coefficient (b_), its standard error (se_) and t (t_).")
    form.vector_output("OUTPUT_COEFFICIENTS", tr("Local coefficients"), help_, GEOMETRIES)
    help_ = tr("The same as bands of a GeoTIFF. With times, at the last observed one.")
    form.raster_output("OUTPUT_COEFFICIENT_MAP", tr("Map of the coefficients"), help_, create=False)


def at_observations(
    model: HasCoefficients, places: Places, progress: Progress
) -> LocalCoefficients:
    starts = progress.each(range(0, len(places), CHUNK))
    parts = [model.coefficients(places.take(slice(start, start + CHUNK))) for start in starts]
    estimates, errors = np.concatenate([(part.estimates, part.errors) for part in parts], axis=1)
    return replace(parts[0], estimates=estimates, errors=errors)


def write_coefficients(
    job: Job,
    model: HasCoefficients,
    local: LocalCoefficients,
    given: Observations,
    covariates: Covariates,
    progress: Progress,
) -> None:
    """A layer for each coefficient, of which the first that is no intercept is shown."""
    first = min(local.names[0] == "Intercept", len(local.names) - 1)
    order = [*range(first, len(local.names)), *range(first)]
    titles = [tr("Coefficient of {name}", name=title) for title in local.titles]
    looks = [
        Look(
            titles[n],
            styles.coefficient(f"b_{local.names[n]}", f"t_{local.names[n]}", local.critical_t),
            visible=n == first,
        )
        for n in order
    ]
    job.outputs.copy_as("OUTPUT_COEFFICIENTS", given.source, local.columns(), given.rows, looks)
    if not job.wants("OUTPUT_COEFFICIENT_MAP"):
        return
    raster = read_raster_targets(job, given.places.xy, read_mask(job))
    bands = list(replace(local, more={}).columns())
    looks = [
        Look(
            tr("{title} (map)", title=titles[n]),
            styles.surface(1 + 3 * n, styles.DIVERGING),
            visible=False,
        )
        for n in order
    ]
    last = {name: column.max() for name, column in given.places.extra.items() if name == "time"}

    def places(xy: Array) -> Places:
        return covariates.places(xy).adding(
            **{name: np.full(len(xy), time) for name, time in last.items()}
        )

    tiles = raster.tiles()
    tasks = Lazy(lambda tile: places(raster.centres(tile)), tiles)
    with job.outputs.raster("OUTPUT_COEFFICIENT_MAP", raster.grid, bands, looks) as file:
        for number, columns in enumerate(
            job.executor.map(coefficient_columns, model, tasks, progress)
        ):
            file.write(tiles[number], list(columns.values()))
