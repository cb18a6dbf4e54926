"""Interpolating in space and time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..base.arrays import Array
from ..base.language import Phrase
from ..base.options import Choice
from ..base.progress import Progress
from ..covariance.sites import sites_of
from ..engine.validation import Validation
from ..models.common.clock import Clock, periods_of
from ..models.kriging.assessment import Assessment, NewPlaces, sampled_of
from ..models.kriging.fitting import Plan
from ..models.kriging.splits import NEW_PLACE, OBSERVED_PLACE, OUTAGE
from ..models.kriging.unlike import Unlike, unlike_targets
from ..models.spacetime.model import SpaceTimeModel, changing_covariates
from ..tables.workspace import Workspace
from .hold_out import Testing
from .inputs.cycles import NEEDS_TIMES
from .inputs.panels import read_panel
from .method import Figure, Method
from .outputs.filled import Filling, filled_output
from .outputs.new_places import RMSE_NEW_PLACES, like_targets
from .outputs.predictions import Predicting
from .outputs.space_time import InTime, InTimeSettings, SpaceTimeFit
from .outputs.validation import COVERAGE, validation_output
from .pipeline import Kriging
from .plans.cycles import note_cycles
from .plans.in_plane import InPlane
from .sample import Sample

SCHEMES = {
    "observation": Phrase("One observation"),
    "site": Phrase("A whole site"),
    "period": Phrase("A whole period"),
}
# No whole period is hidden, and no calibration learns from one.
HIDDEN_KINDS = {"observation": [OBSERVED_PLACE, OUTAGE], "site": [NEW_PLACE], "period": []}


class Settings(InTimeSettings, Testing):
    """Of ``spacetimekrige``."""

    validation: str = Choice(
        Phrase("Validate by leaving out"),
        Phrase("RMSE answers this question."),
        SCHEMES,
        needs=NEEDS_TIMES,
    )
    output_filled: bool = filled_output()
    output_validation: bool = validation_output()


@dataclass(frozen=True)
class Interpolated(InTime):
    """With the validation that was asked for."""

    scheme: str
    validation: Validation
    kriging: Kriging
    new_places: NewPlaces
    unlike: Sequence[Unlike]

    def in_every_scheme(self, progress: Progress) -> dict[str, Validation]:
        """By the scheme's title."""
        found = {self.scheme: self.validation}
        for scheme, part in progress.parts([each for each in SCHEMES if each != self.scheme]):
            found[scheme] = _in_scheme(
                self.kriging.assessment, scheme, self.predicting.workspace, part, is_asked=False
            )
        return {str(title): found[scheme] for scheme, title in SCHEMES.items()}


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Interpolated:
    """Krige a panel to any places and times."""
    stages = progress.stages(read=1, krige=19)
    observations, clock = read_panel(settings)
    inputs = InPlane.of(settings, observations, stages["read"])
    return interpolate(settings, inputs, clock, workspace, stages["krige"])


def interpolate(
    settings: Settings,
    inputs: InPlane,
    clock: Clock,
    workspace: Workspace,
    progress: Progress,
    *,
    exact: bool = False,
) -> Interpolated:
    """The same for inputs that are read already. ``exact`` honours the observations."""
    stages = progress.stages(
        plan=0.2,
        fit=6,
        test=3,
        scheme=0.3,
        new=0.3,
        features=1,
        gaps=1 if settings.output_filled else 0,
        map=2 if settings.output else 0,
    )
    observations = inputs.sample.observations
    inputs, targets = inputs.with_targets(settings)
    filling = Filling.of(inputs.sample, clock) if settings.output_filled else None
    plan = inputs.plan_in_time(settings.structure, clock, stages["plan"])
    kriging = Kriging.of(inputs.sample, plan, stages["fit"])

    def plan_for(known: Sample, rows: Array) -> Plan:
        quiet = stages["test"].still().quiet()
        return inputs.part(known, rows).plan_in_time(settings.structure, clock, quiet)

    kriging = kriging.tested(settings, plan_for, stages["test"])
    note_cycles(kriging.fit, workspace)
    assessment = kriging.assessment
    validation = _in_scheme(
        assessment, settings.validation, workspace, stages["scheme"], is_asked=True
    )
    like = like_targets(targets, observations.places)
    if filling is not None and targets.features is None and targets.raster is None:
        like = filling.like_gaps()
    new_places = assessment.at_new_places(like, stages["new"])
    unlike = unlike_targets(observations.places, like.covariates)
    posterior = kriging.posterior(progress.still(), is_exact=exact)
    model = SpaceTimeModel(posterior, clock, changing_covariates(inputs.sample.training))
    fitted = SpaceTimeFit(kriging.fit, model, settings.structure)
    predicting = Predicting(model, observations.field, settings.summary, workspace)
    outputs = {
        **predicting.outputs(targets, stages["features"], stages["map"]),
        **kriging.outputs(model, validation=validation),
    }
    if filling is not None:
        outputs["output_filled"] = filling.panel(predicting, settings.site_field, stages["gaps"])
    figures = {
        **kriging.figures(validation, HIDDEN_KINDS[settings.validation]),
        "rmse_new_places": new_places.validation.rmse,
        **settings.fitted(fitted.values),
    }
    common = settings, observations, targets, fitted, predicting
    return Interpolated(
        figures, outputs, *common, settings.validation, validation, kriging, new_places, unlike
    )


def _in_scheme(
    assessment: Assessment, scheme: str, workspace: Workspace, progress: Progress, *, is_asked: bool
) -> Validation:
    """The scheme that was asked for takes every row, and another a sample of a large panel."""
    if scheme == "observation":
        return assessment.validation
    model = assessment.model
    sampled = sampled_of(model.times)
    if scheme == "site" and (sampled is None or not is_asked):
        return assessment.of_places
    groups = sites_of(model.xy) if scheme == "site" else periods_of(model.times)
    found = model.validate(groups, progress, workspace.executor, None if is_asked else sampled)
    return replace(found, variances=found.variances * assessment.factors)


FIGURES = {
    "rmse": Figure(Phrase("RMSE of the validation")),
    "rmse_new_places": RMSE_NEW_PLACES,
    "coverage": COVERAGE,
}
METHOD = Method(Settings, run, FIGURES, gives_fitted=True)
