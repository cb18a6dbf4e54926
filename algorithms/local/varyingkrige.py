"""Kriging with coefficients that vary over the map."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...core.base.language import tr
from ...core.models.kriging.model import KrigingModel
from ...core.models.local.varying import VaryingCoefficients, varying_coefficients
from ...reports.local import coefficient_section
from ...reports.page import Report
from ..kriging import krige
from ..shared.base import Algorithm
from ..shared.form import Form
from ..shared.job import Job
from ..shared.observations import Observations, declare_observations
from ..shared.spatial_input import SpatialInput
from ..shared.targets import Covariates
from ..spacetime import spacetimekrige
from ..spacetime.fitting import Fitting
from .coefficient_output import at_observations, declare_coefficients, write_coefficients


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Kriges as Krige does, but lets the effect of each covariate vary smoothly over "
                "the map: a metre of road may be worth more in one district than in another. With "
                "a time field it builds on space-time kriging."
            ),
            tr(
                "There is no bandwidth to choose: how much and how fast each effect varies is "
                "estimated. Faded points in the coefficient layers do not differ clearly from zero."
            ),
        ]

    def declare(self, form: Form) -> None:
        declare_observations(form, field_required=False)
        help_ = tr("These keep one coefficient everywhere. Those from the network always vary.")
        form.field(
            "CONSTANT", tr("Covariates that do not vary"), help_, "INPUT", many=True, advanced=True
        )
        declare_coefficients(form)
        krige.declare_all(form)
        spacetimekrige.declare_all(form)

    def execute(self, job: Job) -> dict[str, Any]:
        def finish(
            model: KrigingModel, given: Observations, covariates: Covariates, report: Report | None
        ) -> None:
            fields = VaryingCoefficients(model)
            progress = job.progress.part(0.95, 1)
            if (
                report is not None
                or job.wants("OUTPUT_COEFFICIENTS")
                or job.wants("OUTPUT_COEFFICIENT_MAP")
            ):
                local = at_observations(fields, given.places, progress)
                write_coefficients(job, fields, local, given, covariates, progress)
                if report is not None:
                    coefficient_section(report, local)

        if job.given("TIME_FIELD") or job.given("WIDE_FIELDS"):
            fitting = Fitting.read(job)
            addition = varying_coefficients(fitting.training, job.fields("CONSTANT"))
            return spacetimekrige.run(
                replace(fitting, settings=replace(fitting.settings, addition=addition)), finish
            )
        given = SpatialInput.read(job)
        addition = varying_coefficients(given.training, job.fields("CONSTANT"))
        return krige.run(
            replace(given, covariance=replace(given.covariance, addition=addition)), finish
        )
