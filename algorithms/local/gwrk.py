"""GWR-kriging."""

from __future__ import annotations

from typing import Any

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.base.progress import Progress
from ...core.base.wording import show_number
from ...core.covariance.families import Exponential
from ...core.models.kriging.euclidean import CovarianceSettings
from ...core.models.kriging.spatial import Fitted, fit_spatial
from ...core.models.local.gwrk import GwrkModel, check_size
from ...core.models.local.gwrk_search import GwrkSearch, grid
from ...core.models.spacetime.model import fit_space_time
from ...core.models.spacetime.structures import METRIC, SpaceTimeSettings
from ...reports import local as local_report
from ...reports import sections as kriging_report
from ..shared import covariance_input as covariance
from ..shared.base import Algorithm
from ..shared.form import Form
from ..shared.job import Job
from ..shared.targets import read_numbers
from .coefficient_output import at_observations
from .weighted import Weighted, declare_weighted, declare_weighted_outputs


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Inoue's GWR-kriging: at every place, universal kriging of observations weighted "
                "by their nearness. Unlike kriging the residuals of a GWR, it estimates the local "
                "coefficients and the spatial correlation's effect together."
            ),
            tr(
                "The bandwidths are those of a grid with the least leave-one-out error, which "
                "flatters RMSE a little; RMSE_UNSEEN does not. With infinite bandwidths the method "
                "is universal kriging. It takes at most 5,000 observations."
            ),
        ]

    def declare(self, form: Form) -> None:
        declare_weighted(form)
        help_ = tr("Chooses the bandwidths anew for each time, as the paper does for each year.")
        form.flag("PER_PERIOD", tr("Bandwidths per period"), help_)
        help_ = tr('Such as "500; 1000; 1500". Empty: a few that suit the spacing of the data.')
        form.text("BANDWIDTHS", tr("Bandwidths to try"), help_, advanced=True)
        form.text(
            "TIME_BANDWIDTHS",
            tr("Bandwidths in time to try"),
            tr('Such as "1; 2; 5".'),
            advanced=True,
        )
        covariance.declare_family(form)
        covariance.declare_euclidean(form)
        covariance.declare_held(
            form,
            "PHI",
            tr("φ, for the metric model"),
            tr("The metres that one unit of time counts as."),
        )
        declare_weighted_outputs(form)
        form.result("RMSE_UNSEEN", tr("RMSE with bandwidths chosen on other sites"))

    def execute(self, job: Job) -> dict[str, Any]:
        given = Weighted.read(job)
        progress = job.progress
        per_period = job.flag("PER_PERIOD")
        if per_period and given.clock is None:
            raise NetKrigError(tr("Bandwidths per period need times. Choose a time field."))
        lists = [_candidates(job, name) for name in ("BANDWIDTH", "TIME_BANDWIDTH")]
        with given.observations.source.blame(given.observations.field):
            check_size(len(given.training))
            universal = _universal_kriging(given, progress.part(0.05, 0.25))
            model = GwrkModel(universal.model, given.weighting, ())
            search = GwrkSearch.run(
                model, grid(model, *lists), per_period, progress.part(0.25, 0.65), job.executor
            )
        model = search.model
        validation = model.validate(None, progress.part(0.65, 0.7), job.executor)
        local = at_observations(model, given.observations.places, progress.part(0.7, 0.75))
        given.write(model, local, validation, progress.part(0.75, 0.98))
        if job.wants("REPORT"):
            report = local_report.new_report(
                tr("GWR-kriging"),
                given.scale,
                validation,
                tr("Universal kriging"),
                universal.validation,
            )
            unseen = show_number(search.unseen_rmse)
            report.paragraph(
                tr(
                    "With each site's bandwidths chosen on other sites, the RMSE is {rmse}.",
                    rmse=unseen,
                )
            )
            local_report.coefficient_section(report, local)
            criterion = tr("Leave-one-out RMSE")
            local_report.search_section(
                report,
                search.scores,
                criterion,
                model.bandwidths,
                given.weighting,
                given.clock,
                model.period_times,
            )
            report.heading(tr("Covariance"))
            kriging_report.parameter_table(report, universal.estimate, given.scale)
            job.write_report(report)
        return {
            "RMSE": validation.rmse,
            "RMSE_UNSEEN": search.unseen_rmse,
            **given.fitted(model.bandwidths[-1]),
        }


def _candidates(job: Job, name: str) -> tuple[float, ...]:
    single = job.positive_number(name)
    numbers = read_numbers(job, f"{name}S") if single is None else (single,)
    if min(numbers, default=1) <= 0:
        raise NetKrigError(tr("Bandwidths must be above zero."))
    return numbers


def _universal_kriging(given: Weighted, progress: Progress) -> Fitted:
    job = given.job
    training = given.training
    held = covariance.read_given(job)
    family = covariance.read_family(job)
    if given.clock is None:
        return fit_spatial(
            training, CovarianceSettings(family, given=held), None, None, progress, job.executor
        ).best
    if (phi := job.positive_number("PHI")) is not None:
        held["phi"] = phi
    settings = SpaceTimeSettings(METRIC, family or Exponential(), held)
    fit = fit_space_time(training, given.clock, settings, progress=progress)
    return Fitted(fit.estimate, fit.euclidean, fit.euclidean.validate(None, progress, job.executor))
