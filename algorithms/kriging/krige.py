"""The main job: fit, validate and map."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Callable, Optional

import numpy as np

from ...core.base.arrays import Array
from ...core.base.grid import Bounds
from ...core.base.language import tr
from ...core.base.progress import Progress
from ...core.engine.validation import random_folds
from ...core.models.kriging.cokriging import fit_cokriging
from ...core.models.kriging.diagnostics import fitted_variograms
from ...core.models.kriging.model import KrigingModel
from ...core.models.kriging.spatial import Fitted, SpatialFit
from ...core.network.cells import voronoi_cells
from ...reports.network import network_section
from ...reports.page import Report
from ...reports.spatial import spatial_report
from ..shared.base import Algorithm
from ..shared.computing import declare_computing
from ..shared.covariance_input import PARAMETERS, read_given
from ..shared.form import POLYGONS, Form
from ..shared.job import Job
from ..shared.model_file import declare_model_output, write_model
from ..shared.network_input import NetworkInput
from ..shared.network_output import declare_problems, write_cells, write_problems
from ..shared.observations import Observations
from ..shared.predicting import Predicting, held_values_note
from ..shared.spatial_input import SpatialInput, declare_spatial_fit
from ..shared.targets import (
    MARGIN,
    Covariates,
    Targets,
    declare_prediction_outputs,
    declare_summary,
    declare_targets,
    read_summary,
    read_targets,
)
from ..shared.validation_output import declare_validation_output, write_validation
from .second_variable import declare_second_variable, read_second_variable

Finish = Callable[[KrigingModel, Observations, Covariates, Optional[Report]], None]
"""What a tool that builds on this one adds to its outputs and to any report."""


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Makes a map from values measured at points, with its standard error and a report "
                "that says how far to trust it. Choose a layer and a field, and press Run. For "
                "prices, choose the log transform."
            ),
            tr(
                "Add lines and stations when the value may spread along a railway or another "
                "network: places near stations that are close by rail then count as close. The "
                "report compares this hybrid model with the Euclidean one and says whether the "
                "network helped. The map has steps at the borders of the station cells."
            ),
            tr(
                "pred is the prediction, and a new observation should fall between lower and upper "
                "95 times in 100. Where std_err is high, observations are too far away to say much."
            ),
        ]

    def declare(self, form: Form) -> None:
        declare_all(form)
        declare_second_variable(form)

    def execute(self, job: Job) -> dict[str, Any]:
        return run(SpatialInput.read(job))


def declare_all(form: Form) -> None:
    declare_spatial_fit(form)
    declare_targets(form)
    declare_summary(form)
    form.flag(
        "EXACT",
        tr("Honour the observations exactly"),
        tr(
            "At an observed place, predict the observed value with no error, as gstat does. "
            "Otherwise the nugget is taken as noise and smoothed away."
        ),
        advanced=True,
    )
    form.number(
        "FOLDS",
        tr("Also validate in random folds"),
        tr("5 adds the comparison of Murakami and Tsutsumi's paper to the report."),
        minimum=2,
        maximum=100,
        whole=True,
        advanced=True,
    )
    form.seed()
    declare_computing(form)
    declare_prediction_outputs(form)
    declare_validation_output(form)
    help_ = tr("The Voronoi cell of each station, when there is a network.")
    form.vector_output("OUTPUT_CELLS", tr("Station cells"), help_, POLYGONS)
    declare_problems(form)
    declare_model_output(form)
    form.report()
    form.result("RMSE", tr("Leave-one-out RMSE"))
    form.result("RMSE_EUCLIDEAN", tr("Leave-one-out RMSE without the network"))
    form.result("COVERAGE", tr("Share inside the 95% intervals"))
    for name in PARAMETERS:
        form.result(f"FITTED_{name}", form.algorithm.parameterDefinition(name).description())


def run(given: SpatialInput, finish: Finish | None = None) -> dict[str, Any]:
    job = given.job
    summary = read_summary(given.job)
    report = None
    observations = given.observations
    progress = job.progress
    targets = read_targets(job, observations.places.xy, given.training.maker.typical)
    second = read_second_variable(job, observations)
    fit = given.fit(
        targets,
        progress.part(0.05, 0.55 if second is None else 0.3),
        None if second is None else second.xy,
    )
    final = fit.best
    if second is not None:
        final = fit_cokriging(
            given.training, final, second, read_given(job), progress.part(0.3, 0.55), job.executor
        )
    model = final.model
    if job.flag("EXACT"):
        model = replace(model, honours_observations=True)
    Predicting.of(job, model, observations.field, summary).write(targets, progress.part(0.55, 0.9))
    write_validation(job, observations, final.validation, model.transform)
    write_model(job, "kriging", model, observations.field)
    if given.network is not None:
        _write_network(job, given.network, targets, model.xy)
    if job.wants("REPORT"):
        report = _report(given, fit, final, progress.part(0.92, 1))
        if targets.raster is not None and (note := held_values_note(targets.covariates)):
            report.verdict(note)
    if finish is not None:
        finish(model, observations, targets.covariates, report)
    if report is not None:
        job.write_report(report)
    return {
        "RMSE": final.validation.rmse,
        "RMSE_EUCLIDEAN": fit.euclidean.validation.rmse,
        "COVERAGE": final.validation.coverage,
        **{f"FITTED_{name}": final.estimate.values.get(name.lower()) for name in PARAMETERS},
    }


def _write_network(job: Job, network: NetworkInput, targets: Targets, observed_xy: Array) -> None:
    write_problems(job, network.prepared.problems)
    if job.wants("OUTPUT_CELLS"):
        raster = targets.raster
        bounds = Bounds.of(observed_xy).padded(MARGIN) if raster is None else raster.grid.bounds
        cells = voronoi_cells(network.graph.xy, bounds, job.progress.part(0.9, 0.92))
        write_cells(job, "OUTPUT_CELLS", cells, network.names, targets.mask)


def _report(given: SpatialInput, fit: SpatialFit, final: Fitted, progress: Progress) -> Report:
    job = given.job
    models = {name: each.model for name, each in fit.models().items()}
    folds = None
    if count := job.optional_integer("FOLDS"):
        groups = random_folds(np.arange(len(given.training)), count, job.integer("SEED"))
        folds = (
            count,
            {
                name: model.validate(groups, progress, job.executor)
                for name, model in models.items()
            },
        )
    links = None if fit.hybrid is None else fit.hybrid.links
    variograms = fitted_variograms(list(models.values()), links, progress)
    observations = given.observations
    report = spatial_report(
        fit, final, observations.source.name, observations.field, variograms, folds
    )
    if given.network is not None:
        network_section(report, given.network.prepared)
    return report
