"""What GWR and GWR-kriging share: their inputs, their weights and their outputs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...core.base.language import tr
from ...core.base.progress import Progress
from ...core.covariance.links import SHORTEST_PATH, Links
from ...core.engine.validation import Validation
from ...core.models.kriging.training import Training
from ...core.models.local.coefficients import LocalCoefficients
from ...core.models.local.weights import Weighting
from ...core.models.spacetime.clock import Clock
from ...core.models.spacetime.model import SpaceTimeModel, changing_covariates
from ...core.network.stations_graph import StationGraph
from ..shared.computing import declare_computing
from ..shared.form import Form
from ..shared.job import Job
from ..shared.model_file import declare_model_output, write_model
from ..shared.network_input import attach_points, declare_lines, declare_stations, read_lines
from ..shared.observations import Observations, declare_observations, read_observations
from ..shared.panel_input import declare_panel, read_panel
from ..shared.predicting import Predicting
from ..shared.targets import (
    Targets,
    declare_prediction_outputs,
    declare_summary,
    declare_targets,
    read_summary,
    read_targets,
)
from ..shared.validation_output import declare_validation_output, write_validation
from ..spacetime.applying import (
    TimedTargets,
    declare_target_times,
    read_timed_targets,
    write_predictions,
)
from .coefficient_output import declare_coefficients, write_coefficients


def declare_weighted(form: Form) -> None:
    declare_observations(form, field_required=False)
    declare_panel(form)
    help_ = tr("The Gaussian is exp(−(d/δ)²), so δ is √2 times the bandwidth of GWR4 and mgwr.")
    form.choice("KERNEL", tr("Kernel"), help_, [tr("Gaussian"), tr("Bisquare")])
    help_ = tr(
        "The bandwidth is then a number of neighbours. Use it where the density varies much."
    )
    form.flag("ADAPTIVE", tr("Adaptive bandwidth"), help_)
    form.number(
        "BANDWIDTH", tr("Bandwidth (m, or neighbours)"), tr("Empty: searched for."), minimum=0
    )
    form.number(
        "TIME_BANDWIDTH",
        tr("Bandwidth in time"),
        tr(
            "In years if the times are years or months, else in days or your own numbers. With an "
            "adaptive bandwidth, the metres that one such unit counts as. Empty: searched for."
        ),
        minimum=0,
        advanced=True,
    )
    declare_lines(form, required=False)
    declare_stations(form, required=False)
    declare_targets(form)
    declare_target_times(form)
    declare_summary(form)
    declare_computing(form)


def declare_weighted_outputs(form: Form) -> None:
    declare_coefficients(form)
    declare_prediction_outputs(form)
    declare_validation_output(form)
    declare_model_output(form)
    form.report()
    form.result("RMSE", tr("Leave-one-out RMSE"))
    form.result("FITTED_BANDWIDTH", tr("Bandwidth (m, or neighbours)"))
    form.result("FITTED_TIME_BANDWIDTH", tr("Bandwidth in time"))


@dataclass(frozen=True)
class Weighted:
    job: Job
    observations: Observations
    clock: Clock | None
    training: Training
    weighting: Weighting
    targets: Targets | TimedTargets

    @classmethod
    def read(cls, job: Job) -> Weighted:
        is_timed = job.given("TIME_FIELD") or job.given("WIDE_FIELDS")
        given, clock = read_panel(job) if is_timed else (read_observations(job), None)
        training = given.training(job)
        xy = given.places.xy
        weighting = Weighting(
            job.choice("KERNEL") == 1, job.flag("ADAPTIVE"), _read_links(job, given)
        )
        targets: Targets | TimedTargets
        if clock is None:
            targets = read_targets(job, xy, training.maker.typical)
        else:
            changing = changing_covariates(training)
            targets = read_timed_targets(
                job, xy, training.maker.typical, changing, clock, training.sites["time"], False
            )
        return cls(job, given, clock, training, weighting, targets)

    @property
    def scale(self) -> str:
        return self.training.transform.scale_name(self.observations.field)

    def write(
        self, model: Any, local: LocalCoefficients, validation: Validation, progress: Progress
    ) -> None:
        job = self.job
        given = self.observations
        targets = self.targets
        if self.clock is not None and isinstance(targets, TimedTargets):
            timed = SpaceTimeModel(model, self.clock, changing_covariates(self.training))
            write_predictions(job, timed, given.field, targets, progress.part(0, 0.7))
            write_model(job, "spacetime", timed, given.field)
        elif isinstance(targets, Targets):
            Predicting.of(job, model, given.field, read_summary(job)).write(
                targets, progress.part(0, 0.7)
            )
            write_model(job, "kriging", model, given.field)
        covariates = (targets.where if isinstance(targets, TimedTargets) else targets).covariates
        write_coefficients(job, model, local, given, covariates, progress.part(0.7, 1))
        write_validation(job, given, validation, model.transform, self.clock)

    def fitted(self, bandwidth: Any) -> dict[str, float | None]:
        in_time = bandwidth.pace if self.weighting.is_adaptive else bandwidth.in_time
        return {
            "FITTED_BANDWIDTH": bandwidth.size,
            "FITTED_TIME_BANDWIDTH": None if self.clock is None else in_time,
        }


def _read_links(job: Job, given: Observations) -> Links | None:
    """Between stations if there are any; else between the places on the lines by the points."""
    if not job.given("NETWORK") and not job.given("STATIONS"):
        return None
    lines = read_lines(job)
    if lines.prepared.stations is not None:
        return Links(lines.graph, SHORTEST_PATH)
    network, nodes, _, _ = attach_points(
        job, lines.prepared.network, given.places.xy, given.source.name
    )
    return Links(StationGraph.at_junctions(network, nodes[nodes >= 0]), SHORTEST_PATH)
