"""Conditional simulation from a saved model."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import NetKrigError
from ...core.base.grid import Tile
from ...core.base.language import tr
from ...core.models.kriging.model import KrigingModel
from ...core.models.kriging.places import Places
from ...core.models.kriging.simulation import check_size, simulate
from ...core.models.kriging.transforms import Indicator
from ...layers import styles
from ...layers.loading import Look
from ...reports.saved_models import model_report, simulation_section
from ..shared.base import Algorithm
from ..shared.form import GEOMETRIES, Form
from ..shared.job import Job
from ..shared.model_file import declare_model, read_model
from ..shared.observations import declare_covariate_rasters
from ..shared.targets import Targets, declare_targets
from .applying import model_targets

MAX_REALISATIONS = 1000


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Draws equally likely maps from a model that Krige saved. A kriged map is smoother "
                "than reality; each realisation is as rough, and agrees with the observations."
            ),
            tr(
                "Use them for questions about many places at once, such as the area above a limit: "
                "answer the question on each realisation, and read the spread of the answers. "
                "Features are simulated at their centroids."
            ),
        ]

    def declare(self, form: Form) -> None:
        declare_model(form)
        help_ = tr("Each becomes a band or a field: sim_1, sim_2 and so on.")
        label = tr("Realisations")
        form.number(
            "REALISATIONS", label, help_, 20, minimum=1, maximum=MAX_REALISATIONS, whole=True
        )
        declare_targets(form)
        declare_covariate_rasters(form)
        form.flag(
            "WITH_NUGGET",
            tr("Include the nugget"),
            tr("On: simulate new observations. Off: simulate the surface without their noise."),
            True,
            advanced=True,
        )
        form.seed()
        form.raster_output("OUTPUT", tr("Simulated maps"), tr("A band for each realisation."))
        help_ = tr("The features, with a field for each realisation.")
        form.vector_output("OUTPUT_TARGETS", tr("Simulations at features"), help_, GEOMETRIES)
        form.report()

    def execute(self, job: Job) -> dict[str, Any]:
        saved = read_model(job)
        model = saved.model
        count = job.integer("REALISATIONS")
        is_spatial = saved.kind == "kriging" and isinstance(model, KrigingModel)
        if not is_spatial or isinstance(model.transform, Indicator):
            raise NetKrigError(
                tr("Only a spatial kriging model without the indicator transform can be simulated.")
            )
        targets = model_targets(job, model)
        places = _all_places(targets, count)
        seed = job.integer("SEED")
        noisy = job.flag("WITH_NUGGET")
        draws = simulate(model, places, count, seed, noisy, job.progress.part(0.05, 0.9))
        _write(job, targets, draws, saved.field)
        if job.wants("REPORT"):
            report = model_report(tr("Simulation of {field}", field=saved.field), saved)
            simulation_section(report, draws, saved.field)
            job.write_report(report)
        return {}


def _all_places(targets: Targets, count: int) -> Places:
    """Features, then pixels. They are simulated together, so the two outputs agree."""
    parts = [] if targets.features is None else [targets.features.places]
    if targets.raster is not None:
        grid = targets.raster.grid
        check_size(grid.rows * grid.columns, count)
        centres = targets.raster.centres(Tile(0, 0, grid.rows, grid.columns))
        parts.append(targets.covariates.places(centres))
    covariates = {k: np.concatenate([p.covariates[k] for p in parts]) for k in parts[0].covariates}
    return Places(np.vstack([part.xy for part in parts]), covariates)


def _write(job: Job, targets: Targets, draws: Array, field: str) -> None:
    names = [f"sim_{number + 1}" for number in range(draws.shape[1])]
    title = tr("Simulated {field}, first realisation", field=field)
    split = 0
    if targets.features is not None:
        split = len(targets.features.places)
        columns = dict(zip(names, draws[:split].T))
        style = styles.graduated(names[0])
        job.outputs.copy("OUTPUT_TARGETS", targets.features.source, columns, None, title, style)
    if targets.raster is not None:
        grid = targets.raster.grid
        with job.outputs.raster("OUTPUT", grid, names, [Look(title, styles.surface(1))]) as file:
            for band in job.progress.part(0.9, 1).each(range(len(names))):
                file.write(Tile(0, 0, grid.rows, grid.columns), [draws[split:, band]], band + 1)
