"""Inoue's GWR-kriging."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import Phrase, tr
from ..base.options import Flag, NumberList
from ..base.progress import Progress
from ..base.settings import Several
from ..covariance.sites import sites_of
from ..covariance.terms.space_time import PHI
from ..engine.estimation import Estimate
from ..models.common.model import Model
from ..models.common.training import Training
from ..models.kriging.fitting import Plan
from ..models.kriging.splits import NEW_PLACE, folds_of
from ..models.local.fitting import fit_gwrk
from ..models.local.gwrk import GwrkModel, check_size
from ..models.local.gwrk_search import GwrkSearch
from ..tables.workspace import Workspace
from .hold_out import OWN, HoldOut
from .inputs.covariances import FieldSettings
from .inputs.cycles import NEEDS_TIMES
from .inputs.panels import read_with_any_times
from .method import Figure, Method
from .outputs.coefficients import coefficients_at
from .outputs.weighted import FIGURES, UNWEIGHTED, Weighted, WeightedInput, WeightedSettings
from .pipeline import Kriging, choose_model
from .plans.in_plane import space_time_structure
from .sample import Sample


class Settings(WeightedSettings, FieldSettings):
    """Of ``gwrk``."""

    _phi = Several(lambda: [PHI])
    per_period: bool = Flag(
        Phrase("Bandwidths per period"),
        Phrase("Chooses the bandwidths anew for each time, as the paper does for each year."),
    )
    bandwidths: tuple[float, ...] = NumberList(
        Phrase("Bandwidths to try"),
        Phrase('Such as "500; 1000; 1500". Empty: a few that suit the spacing of the data.'),
        advanced=True,
    )
    time_bandwidths: tuple[float, ...] = NumberList(
        Phrase("Bandwidths in time to try"),
        Phrase('Such as "1; 2; 5".'),
        advanced=True,
        needs=NEEDS_TIMES,
    )


@dataclass(frozen=True)
class WeightedKriged(Weighted):
    """With the search, and the covariance of universal kriging."""

    search: GwrkSearch
    estimate: Estimate


def run(settings: Settings, workspace: Workspace, progress: Progress) -> WeightedKriged:
    """Fit universal kriging, then choose the bandwidths on a grid."""
    stages = progress.stages(
        read=1, kriging=4, search=8, test=8, validate=1, coefficients=1, outputs=5
    )
    parameters = settings.free_parameters() + settings.is_timed
    observations = read_with_any_times(settings)
    with observations.table.blame(observations.field):
        check_size(len(observations.rows))
    inputs = WeightedInput.read(settings, observations, stages["read"], parameters)
    if settings.per_period and observations.clock is None:
        raise NetKrigError(tr("Bandwidths per period need times. Choose a time field."))
    sizes = _to_try(settings, "bandwidth", progress)
    in_time = _to_try(settings, "time_bandwidth", progress)
    choose = partial(
        fit_gwrk,
        weighting=inputs.weighting,
        executor=workspace.executor,
        sizes=sizes,
        in_time=in_time,
        per_period=settings.per_period,
    )

    def refit(known: Sample, rows: Array, part: Progress) -> dict[str, Model]:
        steps = part.stages(kriging=1, search=2)
        plan = replace(_universal_plan(settings, known, part.still()), is_rough=True)
        plain = choose_model(known, plan, steps["kriging"]).best.model
        return {OWN: choose(plain, progress=steps["search"]).model, UNWEIGHTED: plain}

    with observations.table.blame(observations.field):
        plan = _universal_plan(settings, inputs.sample, progress.still())
        universal = Kriging.of(inputs.sample, plan, stages["kriging"]).fit.best
        search = choose(universal.model, progress=stages["search"])
    model = search.model
    validation = model.validate(None, stages["validate"], workspace.executor)
    validation = inputs.training.recorded(validation)
    hold_out = HoldOut.of(settings, inputs.sample, refit, stages["test"])
    coefficients = coefficients_at(model, observations.places, stages["coefficients"])
    predicting = inputs.predicting(model, workspace)
    figures = {
        "rmse": validation.rmse,
        "rmse_unseen": _rmse_unseen(model, hold_out, inputs.training, progress.still()),
    }
    return WeightedKriged(
        figures={**figures, **inputs.fitted(model.bandwidths[-1])},
        outputs=inputs.outputs(predicting, coefficients, validation, stages["outputs"]),
        inputs=inputs,
        predicting=predicting,
        coefficients=coefficients,
        validation=validation,
        unweighted=universal.leave_one_out(),
        hold_out=hold_out,
        scores=search.scores,
        search=search,
        estimate=universal.estimate,
    )


def _to_try(settings: Settings, name: str, progress: Progress) -> Sequence[float]:
    """The one bandwidth of this name, or else those of the list that has its plural."""
    single = getattr(settings, name)
    several = getattr(settings, f"{name}s")
    if single is not None:
        settings.warn_unused([f"{name}s"], tr("One bandwidth is given."), progress.warn)
        return [single]
    if min(several, default=1) <= 0:
        raise NetKrigError(tr("Bandwidths must be above zero."))
    return several


def _universal_plan(settings: Settings, sample: Sample, progress: Progress) -> Plan:
    """With times it is the metric model, as in the paper."""
    clock = sample.observations.clock
    if clock is None:
        return Plan(settings.spatial_rivals(), settings.fixed)
    structure = space_time_structure(settings, "metric", sample.training, clock, progress)
    return Plan([structure], settings.fixed)


def _rmse_unseen(
    model: GwrkModel, hold_out: HoldOut | None, training: Training, progress: Progress
) -> float | None:
    """At all sites, left out in folds. The hidden ones show how much that still flatters."""
    if hold_out is None:
        return None
    held = training.recorded(model.validate(folds_of(sites_of(model.xy)), progress))
    return held.rmse * hold_out.of_kinds([NEW_PLACE]).optimism(held.take(hold_out.rows))


METHOD = Method(
    Settings,
    run,
    {**FIGURES, "rmse_unseen": Figure(Phrase("RMSE at new sites"))},
)
