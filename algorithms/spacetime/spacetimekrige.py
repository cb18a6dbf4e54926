"""Interpolating in space and time."""

from __future__ import annotations

from typing import Any

from ...core.base.language import tr
from ...core.models.spacetime.clock import periods_of, sites_of
from ...reports import sections
from ...reports.spacetime import course_section, model_section, new_report
from ..kriging.krige import Finish
from ..shared.base import Algorithm
from ..shared.form import Form
from ..shared.job import Job
from ..shared.model_file import write_model
from ..shared.validation_output import declare_validation_output, write_validation
from .applying import write_predictions
from .fitting import Fitting, declare_fit, declare_outputs


def _schemes() -> list[str]:
    return [tr("One observation"), tr("A whole site"), tr("A whole period")]


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Predicts any place at any time from values observed over the years, at sites that "
                "may come and go. Give a table with a row for each site and time, or one with a "
                "field for each year."
            ),
            tr(
                "Choose the validation that matches your question. Leaving out one observation "
                "tells how well a gap in a site's record is filled. A whole site tells how good "
                "the map is between sites, and is usually far worse. For the future, use Forecast."
            ),
        ]

    def declare(self, form: Form) -> None:
        declare_all(form)

    def execute(self, job: Job) -> dict[str, Any]:
        return run(Fitting.read(job))


def declare_all(form: Form) -> None:
    declare_fit(form)
    form.choice(
        "VALIDATION",
        tr("Validate by leaving out"),
        tr("RMSE answers this question."),
        _schemes(),
    )
    declare_outputs(form)
    declare_validation_output(form)
    form.result("RMSE", tr("RMSE of the validation"))
    form.result("COVERAGE", tr("Share inside the 95% intervals"))


def run(fitting: Fitting, finish: Finish | None = None) -> dict[str, Any]:
    job = fitting.job
    report = None
    progress = job.progress
    scheme = job.choice("VALIDATION")
    given = fitting.observations
    fit = fitting.fit(progress.part(0.05, 0.55))
    model = fit.model.inner
    times = fit.model.times
    groups = [None, sites_of(model.xy), periods_of(times)]
    validation = model.validate(groups[scheme], progress.part(0.55, 0.65), job.executor)
    write_predictions(job, fit.model, given.field, fitting.targets, progress.part(0.65, 0.85))
    write_validation(job, given, validation, model.transform, fitting.clock)
    write_model(job, "spacetime", fit.model, given.field)
    numbers = fitting.fitted_values(fit)
    if job.wants("REPORT"):
        report = new_report(
            tr("Space-time kriging of {field}", field=given.field), fit, fitting.settings
        )
        scale = model.transform.scale_name(given.field)
        if fit.hybrid is not None:
            plain = fit.euclidean.validate(groups[scheme], progress.part(0.85, 0.9), job.executor)
            sections.network_verdict(report, validation, plain)
        sections.coverage_verdict(report, validation)
        sections.accuracy_verdict(report, validation, model.transform, given.field)
        report.heading(tr("Validation, by what is left out"))
        every = {
            _schemes()[number]: validation
            if number == scheme
            else model.validate(groups[number], part, job.executor)
            for number, part in progress.part(0.9, 1).parts(range(len(groups)))
        }
        sections.score_table(report, every, tr("Left out"))
        sections.validation_figure(report, validation, scale)
        course_section(
            report,
            fit.model,
            given.places,
            given.values,
            fitting.courses(),
            fitting.targets.times.max(),
        )
        model_section(report, fit, fitting.settings, scale)
    if finish is not None:
        finish(model, given, fitting.targets.where.covariates, report)
    if report is not None:
        job.write_report(report)
    return {"RMSE": validation.rmse, "COVERAGE": validation.coverage, **numbers}
