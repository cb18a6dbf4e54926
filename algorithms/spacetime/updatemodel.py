"""Adding observations to a saved space-time model."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.engine.validation import Validation
from ...core.models.kriging.hybrid import check_certificate
from ...core.models.kriging.model import KrigingModel
from ...core.models.spacetime.model import SpaceTimeModel
from ...reports import sections
from ...reports.page import Report
from ..shared.base import Algorithm
from ..shared.form import GEOMETRIES, Form
from ..shared.job import Job
from ..shared.model_file import declare_model, declare_model_output, read_model, write_model
from ..shared.observations import Observations, declare_covariate_rasters
from ..shared.panel_input import declare_panel, read_panel


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Adds new observations, such as this year's prices, to a saved space-time model or "
                "forecast. The covariance parameters stay as they are, so nothing is fitted again."
            ),
            tr(
                "The report says how well the model had foreseen the new values. If its intervals "
                "miss, fit it anew. The output may be the same file: it is replaced only when all "
                "has succeeded."
            ),
        ]

    def declare(self, form: Form) -> None:
        declare_model(form)
        help_ = tr("Only the new ones, with the model's covariates as fields of the same names.")
        form.layer("INPUT", tr("New observations"), help_, [GEOMETRIES], required=True)
        form.field("FIELD", tr("Value field"), tr("Empty: named as in the model."), "INPUT")
        declare_panel(form)
        declare_covariate_rasters(form)
        declare_model_output(form, create=True, required=True)
        form.report()
        form.result("ADDED", tr("Observations added"))

    def execute(self, job: Job) -> dict[str, Any]:
        saved = read_model(job)
        model = saved.model
        if not isinstance(model, SpaceTimeModel) or not isinstance(model.inner, KrigingModel):
            raise NetKrigError(tr("Only a model saved by a space-time tool can take a new period."))
        given = _new_observations(job, model, saved.field)
        report = Report(tr("Update of the model of {field}", field=saved.field))
        scale = model.transform.scale_name(saved.field)
        with given.source.blame(given.field):
            observed = model.transform.forward(given.values)
        if job.wants("REPORT"):
            foreseen = model.predict_in_chunks(given.places, job.progress.part(0.1, 0.7))
            validation = Validation(observed, observed - foreseen.centre, foreseen.variance)
            report.verdict(tr("{count:,} observations were added.", count=len(observed)))
            sections.coverage_verdict(report, validation, tr("Fit the model anew."))
            report.heading(tr("How well the model foresaw them"))
            sections.score_table(report, {tr("Before the update"): validation})
            sections.validation_figure(report, validation, scale)
        updated = model.extended(given.places, given.values, job.progress.part(0.7, 0.9))
        write_model(job, saved.kind, updated, saved.field)
        if job.wants("REPORT"):
            kriging = updated.inner
            sections.trend_section(
                report, kriging.maker.trend.coefficients(kriging.solver.trend), scale
            )
            job.write_report(report)
        return {"ADDED": len(observed)}


def _new_observations(job: Job, model: SpaceTimeModel, field: str) -> Observations:
    kriging = model.inner
    given = read_panel(job, model.clock, field, kriging.maker.typical)[0]
    rows, sites = kriging.sites(given.places)
    if unseen := len(given.values) - len(rows):
        job.warn(
            tr(
                "{count:,} observations have a category that the model lacks, and were skipped.",
                count=unseen,
            )
        )
    if not len(rows):
        raise NetKrigError(tr('Layer "{layer}" has no complete row.', layer=given.source.name))
    if repeated := int(kriging.holds(sites).sum()):
        raise NetKrigError(
            tr(
                "The model already has {count:,} of these places and times. Filter the layer to "
                "the new period.",
                count=repeated,
            )
        )
    if kriging.maker.access is not None:
        check_certificate(kriging, np.unique(sites["cell"]), job.progress)
    return given.take(rows)
