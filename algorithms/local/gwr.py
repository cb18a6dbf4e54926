"""Geographically weighted regression."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...core.base.language import tr
from ...core.models.kriging.baselines import validate_trend
from ...core.models.local.bandwidths import BandwidthSearch, Given
from ...core.models.local.gwr import GwrFit, GwrModel
from ...reports import local as local_report
from ..shared.base import Algorithm
from ..shared.form import Form
from ..shared.job import Job
from .weighted import Weighted, declare_weighted, declare_weighted_outputs


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Fits a regression at every place, with near observations counting most, to show "
                "how the effect of each covariate differs over the map. With times, nearness in "
                "time counts too. With lines, distance runs along them."
            ),
            tr(
                "Faded points are not significant, after a correction for testing everywhere. "
                "Where cond_num is above 30, covariates overlap and their coefficients are "
                "unstable. To predict, varying-coefficient kriging is usually better."
            ),
        ]

    def declare(self, form: Form) -> None:
        declare_weighted(form)
        help_ = tr(
            "Cross-validation minimises the leave-one-out error. AICc smooths a little more."
        )
        form.choice(
            "CRITERION",
            tr("Choose the bandwidth by"),
            help_,
            [tr("Cross-validation"), "AICc"],
            advanced=True,
        )
        declare_weighted_outputs(form)
        form.result("AICC", "AICc")

    def execute(self, job: Job) -> dict[str, Any]:
        given = Weighted.read(job)
        progress = job.progress
        by_aicc = job.choice("CRITERION") == 1
        model = GwrModel.of(given.training, given.weighting)
        training = given.training
        search = BandwidthSearch(model, by_aicc, progress.part(0.05, 0.6), job.executor)
        with given.observations.source.blame(given.observations.field):
            bandwidth = search.best(
                Given(job.positive_number("BANDWIDTH"), job.positive_number("TIME_BANDWIDTH"))
            )
            fit = GwrFit.of(
                replace(model, bandwidth=bandwidth), progress.part(0.6, 0.7), job.executor
            )
        validation = fit.model.validate(None, progress.part(0.7, 0.75), job.executor)
        given.write(fit.model, fit.coefficients, validation, progress.part(0.75, 0.98))
        if job.wants("REPORT"):
            plain = validate_trend(training.sites["design"], training.observed)
            report = local_report.new_report(
                "GWR", given.scale, validation, tr("One regression for all"), plain
            )
            report.paragraph(
                tr(
                    "AICc is {aicc:,.1f} and R² {r_squared:.3f}, with {trace:,.1f} effective "
                    "parameters.",
                    aicc=fit.aicc,
                    r_squared=fit.r_squared,
                    trace=fit.trace,
                )
            )
            local_report.coefficient_section(report, fit.coefficients)
            criterion = "AICc" if by_aicc else tr("Leave-one-out RMSE")
            local_report.search_section(
                report, search.scores, criterion, [bandwidth], given.weighting, given.clock
            )
            job.write_report(report)
        return {"RMSE": validation.rmse, "AICC": fit.aicc, **given.fitted(bandwidth)}
