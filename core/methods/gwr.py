"""Geographically weighted regression."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from ..base.arrays import Array
from ..base.language import Phrase, tr
from ..base.memory import KEPT
from ..base.options import Choice
from ..base.progress import Progress
from ..models.common.model import Model
from ..models.kriging.baselines import TrendModel, validate_trend
from ..models.local.bandwidths import Given
from ..models.local.fitting import fit_gwr
from ..models.local.gwr import GwrFit
from ..tables.workspace import Workspace
from .hold_out import OWN, HoldOut
from .inputs.panels import read_with_any_times
from .inputs.sizes import NUMBER_BYTES, FitSize
from .method import Figure, Method
from .outputs.coefficients import claim_coefficients
from .outputs.weighted import FIGURES, UNWEIGHTED, Weighted, WeightedInput, WeightedSettings
from .sample import Sample


class Settings(WeightedSettings):
    """Of ``gwr``."""

    criterion: str = Choice(
        Phrase("Choose the bandwidth by"),
        Phrase("Cross-validation minimises the leave-one-out error. AICc smooths a little more."),
        {"cross_validation": Phrase("Cross-validation"), "aicc": "AICc"},
        advanced=True,
    )


@dataclass(frozen=True)
class Regressed(Weighted):
    """With GWR's own statistics."""

    fit: GwrFit
    by_aicc: bool


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Regressed:
    """Search for the bandwidths that are not given, and fit a regression at every place."""
    stages = progress.stages(read=1, fit=13, test=8, validate=1, outputs=5)
    _claim_memory(settings, FitSize.expected(settings.input, settings.covariates))
    observations = read_with_any_times(settings)
    _claim_memory(settings, FitSize.of(observations.places))
    inputs = WeightedInput.read(settings, observations, stages["read"])
    training = inputs.training
    by_aicc = settings.criterion == "aicc"
    given = Given(settings.bandwidth, settings.time_bandwidth)
    search = partial(
        fit_gwr,
        weighting=inputs.weighting,
        given=given,
        executor=workspace.executor,
        by_aicc=by_aicc,
    )

    def refit(known: Sample, rows: Array, part: Progress) -> dict[str, Model]:
        own = search(known.training, progress=part)[0].model
        return {OWN: own, UNWEIGHTED: TrendModel.of(known.training)}

    with observations.table.blame(observations.field):
        fit, scores = search(training, progress=stages["fit"])
    validation = training.recorded(fit.model.validate(None, stages["validate"], workspace.executor))
    predicting = inputs.predicting(fit.model, workspace)
    return Regressed(
        figures={"rmse": validation.rmse, "aicc": fit.aicc, **inputs.fitted(fit.model.bandwidth)},
        outputs=inputs.outputs(predicting, fit.coefficients, validation, stages["outputs"]),
        inputs=inputs,
        predicting=predicting,
        coefficients=fit.coefficients,
        validation=validation,
        unweighted=training.recorded(validate_trend(training.sites["design"], training.observed)),
        hold_out=HoldOut.of(settings, inputs.sample, refit, stages["test"]),
        scores=scores,
        fit=fit,
        by_aicc=by_aicc,
    )


def _claim_memory(settings: Settings, size: FitSize) -> None:
    """The model holds the products of each observation's columns."""
    count, coefficients = size
    advice = tr(
        "Most is for {count:,} local regressions with {coefficients:,} coefficients. Use fewer "
        "observations or covariates, or merge categories.",
        count=count,
        coefficients=coefficients,
    )
    products = count * coefficients * (coefficients + 1)
    settings.input.workspace.memory.claim(KEPT, "regressions", products * NUMBER_BYTES, advice)
    # The residual, the local R² and the condition number count as one more.
    claim_coefficients(settings, settings.input, count, coefficients + 1)


METHOD = Method(Settings, run, {**FIGURES, "aicc": Figure("AICc")})
