"""The steps that every kriging tool takes, and the studio.

observations → observation model → choice of model → posterior → assessment

A tool supplies a plan of terms, and its targets.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.language import tr
from ..base.progress import Progress
from ..engine.validation import Validation
from ..models.common.model import Model
from ..models.common.places import StationAccess
from ..models.common.training import Training
from ..models.common.zeros import WithZeros
from ..models.kriging.assessment import Assessment
from ..models.kriging.baselines import validate_trend
from ..models.kriging.censored_fit import fit_any
from ..models.kriging.diagnostics import warn_of_weaknesses
from ..models.kriging.fitting import Fit, Plan
from ..models.kriging.scale import automatic_transform
from .inputs.counted_once import counted_once
from .inputs.observations import Observations
from .inputs.saved import to_save
from .outputs.validation import residuals


@dataclass(frozen=True)
class Sample:
    """Observations under their observation model, ready for a fit."""

    observations: Observations
    training: Training
    copies: Observations | None = None
    """The rows that only repeat the value of one of the ``observations`` at another place."""

    @classmethod
    def of(
        cls,
        observations: Observations,
        progress: Progress,
        parameters: int = 0,
        access: StationAccess | None = None,
        *,
        keeps_copies: bool = False,
    ) -> Sample:
        """For a fit of so many free parameters, with the distances to any stations."""
        copies = None
        if not keeps_copies:
            observations, copies = counted_once(observations)
        observations = _with_observation_model(observations, progress.still())
        with observations.table.blame(observations.field):
            training = Training.of(
                observations.places,
                observations.values,
                observations.trend,
                access,
                progress,
                parameters,
            )
        return cls(observations, training, copies)

    def under(self, *, is_robust: bool, progress: Progress) -> Sample:
        """The same for a model that is ours to choose, or that no longer is."""
        if is_robust == self.observations.trend.is_robust:
            return self
        observations = self.observations.for_model(is_automatic=is_robust)
        access = self.training.maker.access
        return replace(
            Sample.of(observations, progress, 0, access, keeps_copies=True), copies=self.copies
        )

    def earlier(self, rows: Array, progress: Progress) -> Sample:
        """With these observations, as if there were no others."""
        access = self.training.maker.access
        return Sample.of(self.observations.take(rows), progress, access=access, keeps_copies=True)


def _with_observation_model(observations: Observations, progress: Progress) -> Observations:
    """The automatic one is chosen once, and stays for any part of them."""
    trend = observations.trend
    if trend.transform != "automatic" or trend.chosen is not None:
        return observations
    chosen = automatic_transform(
        observations.places, observations.values, progress, finds_zeros=trend.finds_zeros
    )
    note = tr(
        "The automatic transform models {scale}.", scale=chosen.score_name(observations.field)
    )
    if isinstance(chosen, WithZeros):
        note += " " + tr(
            "{share:.0%} of the values are zero. They count as places where the amount falls short "
            "of showing. The exceedance threshold 0 maps the chance of any amount.",
            share=np.mean(observations.values == 0),
        )
    observations.table.workspace.note(note)
    return replace(observations, trend=replace(trend, chosen=chosen))


def choose_model(sample: Sample, plan: Plan, progress: Progress) -> Fit:
    with sample.observations.table.blame(sample.observations.field):
        return fit_any(sample.training, plan, progress)


@dataclass(frozen=True)
class Kriging:
    """A chosen model, with its errors on left-out observations."""

    sample: Sample
    fit: Fit
    assessment: Assessment
    trend_alone: Validation

    @classmethod
    def of(cls, sample: Sample, plan: Plan, progress: Progress) -> Kriging:
        stages = progress.stages(choice=12, assessment=1.5, alone=0.5)
        observations = sample.observations
        training = sample.training
        executor = observations.table.workspace.executor
        fit = choose_model(sample, plan, stages["choice"])
        with observations.table.blame(observations.field):
            assessment = Assessment.of(
                fit.best, executor, stages["assessment"], calibrate=plan.calibrates
            )
            alone = fit.alone.leave_one_out(stages["alone"], executor)
        trend_alone = training.recorded(validate_trend(training.sites["design"], training.observed))
        warn_of_weaknesses(fit.alone.model, alone, trend_alone, progress)
        return cls(sample, fit, assessment, trend_alone)

    def posterior(self, progress: Progress, *, is_exact: bool = False) -> Model:
        """The model that predicts. It also knows where else each value was copied to."""
        model = self.assessment.model
        if (copies := self.sample.copies) is not None:
            copies.table.workspace.note(tr("The predictions use the copies too."))
            model = model.extended(copies.places, copies.values, progress)
        return (model.honouring() if is_exact else model).simplest()

    def without_network(self, progress: Progress) -> Validation:
        """Leave-one-out with straight lines alone in the covariance."""
        observations = self.sample.observations
        with observations.table.blame(observations.field):
            return self.fit.euclidean.leave_one_out(progress, observations.table.workspace.executor)

    def figures(self, validation: Validation | None = None) -> dict[str, Any]:
        """Of leave-one-out, unless another validation is given."""
        validation = validation or self.assessment.validation
        return {"rmse": validation.rmse, "coverage": validation.coverage}

    def outputs(
        self, model: Model, kind: str = "", validation: Validation | None = None
    ) -> dict[str, Any]:
        """The residuals of the same, and the tool's model as a file of this kind."""
        observations = self.sample.observations
        validation = validation or self.assessment.validation
        return {
            "output_validation": residuals(observations, validation, model.transform),
            "output_model": to_save(model, observations.field, observations.table.workspace, kind),
        }
