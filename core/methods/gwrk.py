"""Inoue's GWR-kriging."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..base.errors import NetKrigError
from ..base.language import Phrase, tr
from ..base.options import Flag, NumberList
from ..base.progress import Progress
from ..base.settings import Several
from ..covariance.terms.space_time import PHI
from ..engine.estimation import Estimate
from ..models.kriging.fitting import Fitted, Plan
from ..models.local.fitting import fit_gwrk
from ..models.local.gwrk import check_size
from ..models.local.gwrk_search import GwrkSearch
from ..tables.workspace import Workspace
from .inputs.covariances import FieldSettings
from .inputs.panels import NEEDS_TIMES, read_with_any_times
from .method import Figure, Method
from .outputs.coefficients import coefficients_at
from .outputs.weighted import FIGURES, Weighted, WeightedInput, WeightedSettings
from .pipeline import Kriging, Sample
from .plans.in_plane import space_time_structure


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
    stages = progress.stages(read=1, kriging=4, search=8, validate=1, coefficients=1, outputs=5)
    parameters = settings.free_parameters() + settings.is_timed
    observations = read_with_any_times(settings)
    with observations.table.blame(observations.field):
        check_size(len(observations.rows))
    inputs = WeightedInput.read(settings, observations, stages["read"], parameters)
    if settings.per_period and observations.clock is None:
        raise NetKrigError(tr("Bandwidths per period need times. Choose a time field."))
    sizes = _to_try(settings, "bandwidth", progress)
    in_time = _to_try(settings, "time_bandwidth", progress)
    with observations.table.blame(observations.field):
        universal = _universal_kriging(settings, inputs, stages["kriging"])
        search = fit_gwrk(
            universal.model,
            inputs.weighting,
            stages["search"],
            workspace.executor,
            sizes=sizes,
            in_time=in_time,
            per_period=settings.per_period,
        )
    model = search.model
    validation = model.validate(None, stages["validate"], workspace.executor)
    coefficients = coefficients_at(model, observations.places, stages["coefficients"])
    predicting = inputs.predicting(model, workspace)
    figures = {"rmse": validation.rmse, "rmse_unseen": search.unseen_rmse}
    return WeightedKriged(
        figures={**figures, **inputs.fitted(model.bandwidths[-1])},
        outputs=inputs.outputs(predicting, coefficients, validation, stages["outputs"]),
        inputs=inputs,
        predicting=predicting,
        coefficients=coefficients,
        validation=validation,
        unweighted=universal.leave_one_out(),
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


def _universal_kriging(settings: Settings, inputs: WeightedInput, progress: Progress) -> Fitted:
    """With times it is the metric model, as in the paper."""
    training = inputs.training
    clock = inputs.observations.clock
    if clock is None:
        rivals = settings.spatial_rivals()
    else:
        rivals = [space_time_structure(settings, "metric", training, clock, progress)]
    sample = Sample(inputs.observations, training)
    return Kriging.of(sample, Plan(rivals, settings.fixed), progress).fit.best


METHOD = Method(
    Settings,
    run,
    {**FIGURES, "rmse_unseen": Figure(Phrase("RMSE with bandwidths chosen on other sites"))},
)
