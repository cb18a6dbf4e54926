"""Applying a saved spatial model."""

from __future__ import annotations

from typing import Any

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.base.storage import SavedModel
from ...core.models.kriging.hybrid import check_certificate
from ...core.models.kriging.model import KrigingModel
from ...reports.page import Report
from ...reports.saved_models import model_report
from ..shared.job import Job
from ..shared.predicting import Predicting, held_values_note
from ..shared.targets import Targets, read_summary, read_targets


def model_targets(job: Job, model: Any) -> Targets:
    targets = read_targets(job, model.xy, model.maker.typical)
    check_targets(job, model, targets)
    return targets


def check_targets(job: Job, model: Any, targets: Targets) -> None:
    """There must be some, and the model's certificate must cover their cells as well."""
    if targets.features is None and targets.raster is None:
        raise NetKrigError(
            tr("There is nothing to do. Ask for the raster, or give features and their output.")
        )
    if isinstance(model, KrigingModel) and model.maker.access is not None:
        check_certificate(
            model, targets.cells(model.maker.access.graph, job.progress), job.progress
        )


def apply(job: Job, saved: SavedModel) -> Report:
    summary = read_summary(job)
    targets = model_targets(job, saved.model)
    Predicting.of(job, saved.model, saved.field, summary).write(targets, job.progress)
    report = model_report(tr("Prediction of {field}", field=saved.field), saved)
    if targets.raster is not None and (note := held_values_note(targets.covariates)):
        report.verdict(note)
    return report
