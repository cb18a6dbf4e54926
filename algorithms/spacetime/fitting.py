"""The parameters and the fit that space-time kriging and forecasts share."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.base.arrays import Array
from ...core.base.language import tr
from ...core.base.parsing.labels import match_keys, to_labels
from ...core.base.progress import Progress
from ...core.covariance.families import Exponential
from ...core.models.kriging.hybrid import NetworkSettings
from ...core.models.kriging.places import StationAccess
from ...core.models.kriging.training import Training
from ...core.models.spacetime.clock import Clock, sites_of
from ...core.models.spacetime.model import SpaceTimeFit, changing_covariates, fit_space_time
from ...core.models.spacetime.structures import (
    METRIC,
    SEPARABLE,
    STRUCTURES,
    SpaceTimeSettings,
    structure_title,
)
from ..shared import covariance_input as covariance
from ..shared.computing import declare_computing
from ..shared.form import Form
from ..shared.job import Job
from ..shared.model_file import declare_model_output
from ..shared.network_input import declare_network, read_network
from ..shared.observations import Observations, declare_observations
from ..shared.panel_input import declare_panel, read_panel
from ..shared.spatial_input import network_settings, station_access
from ..shared.targets import declare_prediction_outputs, declare_summary, declare_targets
from .applying import TimedTargets, declare_target_times, read_timed_targets

SUM_PARAMETERS = ("TIME_SILL", "JOINT_SILL", "JOINT_RANGE", "JOINT_TIME_RANGE", "SITE_SILL")
OWN_PARAMETERS = ("TIME_RANGE", "PHI", *SUM_PARAMETERS)
FITTED = (
    "NUGGET",
    "SILL",
    "RANGE",
    *OWN_PARAMETERS,
    "NETWORK_SHARE",
    "R_LINK",
    "R_NODE1",
    "R_NODE2",
)
USUAL_COURSES = 4
MAX_COURSES = 12


def declare_fit(form: Form) -> None:
    declare_observations(form, field_required=False)
    declare_panel(form)
    declare_network(form, required=False)
    form.choice(
        "STRUCTURE",
        tr("Space-time covariance"),
        tr(
            "The sum of a lasting field, a level for each site, a common course and local courses "
            "suits prices. The metric model treats time as a third distance; the separable one "
            "multiplies a correlation in space by one in time."
        ),
        list(map(structure_title, STRUCTURES)),
        advanced=True,
    )
    covariance.declare_family(
        form, tr("Of the spatial part. Automatic is the exponential; Inoue prints the Gaussian.")
    )
    covariance.declare_euclidean(form)
    in_time = tr("In years if the times are years or months, else in days or your own numbers.")
    for name, label, meaning in [
        ("TIME_RANGE", tr("Range in time"), in_time),
        ("PHI", tr("φ, for the metric model"), tr("The metres that one unit of time counts as.")),
        ("TIME_SILL", tr("Sill of the common course"), tr("For the sum model.")),
        ("JOINT_SILL", tr("Sill of the local courses"), tr("For the sum model.")),
        ("JOINT_RANGE", tr("Their range in space (m)"), tr("For the sum model.")),
        ("JOINT_TIME_RANGE", tr("Their range in time"), in_time),
        ("SITE_SILL", tr("Variance between sites"), tr("For the sum model.")),
    ]:
        covariance.declare_held(form, name, label, meaning)
    help_ = tr("Inoue's rule for the metric model. Off: φ is estimated by likelihood.")
    form.flag("SLOPE_RATIO", tr("Take φ from the slopes of the variograms"), help_, advanced=True)
    covariance.declare_hybrid(form)
    covariance.declare_neighbours(form)
    declare_targets(form)
    declare_target_times(form)
    declare_summary(form)
    form.field(
        "SITE_FIELD",
        tr("Site id field"),
        tr("Names the sites in the report."),
        "INPUT",
        advanced=True,
    )
    help_ = tr("Their ids, with semicolons between. Empty: four of the longest observed.")
    form.text("REPORT_SITES", tr("Sites to plot"), help_, advanced=True)
    declare_computing(form)


def declare_outputs(form: Form) -> None:
    declare_prediction_outputs(form)
    declare_model_output(form, create=True)
    form.report()
    for name in FITTED:
        form.result(f"FITTED_{name}", form.algorithm.parameterDefinition(name).description())


@dataclass(frozen=True)
class Fitting:
    job: Job
    observations: Observations
    clock: Clock
    access: StationAccess | None
    network: NetworkSettings | None
    settings: SpaceTimeSettings
    training: Training
    targets: TimedTargets
    is_asymmetric: bool

    @classmethod
    def read(cls, job: Job, is_forecast: bool = False, is_asymmetric: bool = False) -> Fitting:
        observations, clock = read_panel(job)
        network = read_network(job)
        access = station_access(job, network)
        training = observations.training(job, access)
        times = observations.places.extra["time"]
        own = {name.lower(): job.positive_number(name) for name in OWN_PARAMETERS}
        settings = SpaceTimeSettings(
            SEPARABLE if is_asymmetric else STRUCTURES[job.choice("STRUCTURE")],
            covariance.read_family(job) or Exponential(),
            {**covariance.read_given(job), **{k: v for k, v in own.items() if v is not None}},
            job.flag("SLOPE_RATIO"),
        )
        targets = read_timed_targets(
            job,
            observations.places.xy,
            training.maker.typical,
            changing_covariates(training),
            clock,
            times,
            is_forecast,
        )
        certified = network_settings(job, network, targets.where)
        return cls(
            job, observations, clock, access, certified, settings, training, targets, is_asymmetric
        )

    def fit(self, progress: Progress, rows: Array | None = None) -> SpaceTimeFit:
        """To all observations, or to some as if there were no others."""
        given = self.observations
        training = self.training
        with given.source.blame(given.field):
            if rows is not None:
                training = Training.of(
                    given.places.take(rows),
                    given.values[rows],
                    given.settings,
                    self.access,
                    progress,
                )
            neighbours = self.job.optional_integer("NEIGHBOURS")
            fit = fit_space_time(
                training, self.clock, self.settings, self.network, neighbours, progress
            )
        return replace(fit, model=replace(fit.model, is_asymmetric=self.is_asymmetric))

    def fitted_values(self, fit: SpaceTimeFit) -> dict[str, float | None]:
        values = dict(fit.estimate.values)
        if self.settings.structure == METRIC:
            values["phi"] = values["range"] / values["time_range"]
        if unused := [
            name.upper()
            for name in self.settings.given
            if name.upper() in OWN_PARAMETERS and name not in values
        ]:
            self.job.warn(
                tr("This model has no {names}, which had no effect.", names=", ".join(unused))
            )
        return {f"FITTED_{name}": values.get(name.lower()) for name in FITTED}

    def courses(self) -> dict[str, Array]:
        """The observations' rows of each site to plot, by its name."""
        given = self.observations
        wanted = [w.strip() for w in self.job.text("REPORT_SITES").split(";") if w.strip()]
        names = given.source.ids(self.job.text("SITE_FIELD"))[given.rows]
        site = sites_of(given.places.xy)
        if wanted:
            label = self.job.label("REPORT_SITES")
            rows = match_keys(
                np.array(wanted, object), to_labels(names.tolist()), label, self.job.warn
            )
            chosen = site[rows[rows >= 0]][:MAX_COURSES]
        else:
            counts = np.bincount(site)
            longest = np.flatnonzero(counts == counts.max())
            by_value = longest[np.argsort(np.bincount(site, given.values)[longest])]
            chosen = np.unique(
                by_value[
                    ((np.arange(USUAL_COURSES) + 0.5) / USUAL_COURSES * len(longest)).astype(int)
                ]
            )
        return {str(names[site == each][0]): np.flatnonzero(site == each) for each in chosen}
