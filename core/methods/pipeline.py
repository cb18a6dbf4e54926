"""The steps that every kriging tool takes, and the studio.

observations → observation model → choice of model → posterior → assessment

A tool supplies a plan of terms, and its targets.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, Callable

import numpy as np

from ..base.arrays import Array
from ..base.language import tr
from ..base.progress import Progress
from ..engine.exact import STAYS
from ..engine.validation import Validation
from ..models.common.model import Model
from ..models.kriging.assessment import Assessment
from ..models.kriging.baselines import validate_trend
from ..models.kriging.censored_fit import fit_any
from ..models.kriging.diagnostics import warn_of_weaknesses
from ..models.kriging.ensemble import Ensemble
from ..models.kriging.fitting import Fit, Plan
from ..models.kriging.splits import KINDS, Split
from .hold_out import OWN, HoldOut, Testing
from .inputs.saved import to_save
from .outputs.validation import residuals
from .sample import Sample

PlanFor = Callable[[Sample, Array], Plan]
"""A tool's plan for a part of its sample, which has these rows of the whole."""
Deliver = Callable[[Ensemble], Model]
# The keys of a hold-out's models: without the second variable, and also without the network.
ALONE = "alone"
EUCLIDEAN = "euclidean"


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
    hold_out: HoldOut | None = None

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

    def tested(
        self,
        settings: Testing,
        plan_for: PlanFor,
        progress: Progress,
        deliver: Deliver = Ensemble.simplest,
    ) -> Kriging:
        """With the test on hidden observations, which also corrects the error at new places."""
        stages = progress.stages(hidden=9, held=1)
        refit = partial(self._refitted, plan_for, deliver)
        hold_out = HoldOut.of(settings, self.sample, refit, stages["hidden"])
        assessment = self.assessment
        # On the large-data path a few parameters cannot flatter so many observations.
        is_exact = self.fit.best.model.neighbours is None
        if hold_out is not None and assessment.model.calibration is not None and is_exact:
            held = self._with_parameters_held(hold_out.splits, stages["held"])
            assessment = replace(assessment, optimism=hold_out.optimism(held))
        return replace(self, assessment=assessment, hold_out=hold_out)

    def _refitted(
        self, plan_for: PlanFor, deliver: Deliver, known: Sample, rows: Array, progress: Progress
    ) -> dict[str, Model]:
        stages = progress.stages(choice=6, assessment=1)
        plan = replace(plan_for(known, rows), is_rough=True).covering(self.sample.training)
        fit = choose_model(known, plan, stages["choice"])
        own = fit.best.ensemble
        if plan.calibrates:
            executor = known.observations.table.workspace.executor
            own = Assessment.of(fit.best, executor, stages["assessment"], calibrate=True).model
        models = {OWN: deliver(own)}
        for key, fitted in ((ALONE, fit.alone), (EUCLIDEAN, fit.euclidean)):
            models[key] = models[OWN] if fitted is fit.best else deliver(fitted.ensemble)
        return models

    def _with_parameters_held(self, splits: Sequence[Split], progress: Progress) -> Validation:
        """The delivered model's errors on the same hidden rows, from the same known ones."""
        parts = []
        for split, part in progress.parts(splits):
            groups = np.zeros(len(self.sample.training), dtype=np.intp)
            groups[split.known] = STAYS
            parts.append(self.assessment.model.validate(groups, part).take(split.hidden))
        return reduce(Validation.followed_by, parts)

    def posterior(self, progress: Progress, *, is_exact: bool = False) -> Model:
        """The model that predicts. It also knows where else each value was copied to."""
        model = self.assessment.model
        if (copies := self.sample.copies) is not None:
            copies.table.workspace.note(tr("The predictions use the copies too."))
            model = model.extended(copies.places, copies.values, progress)
        return (model.honouring() if is_exact else model).simplest()

    def without_network(self, progress: Progress) -> Validation:
        """Leave-one-out with straight lines alone in the covariance."""
        if self.fit.euclidean is self.fit.best:
            return self.assessment.validation
        observations = self.sample.observations
        with observations.table.blame(observations.field):
            return self.fit.euclidean.leave_one_out(progress, observations.table.workspace.executor)

    def figures(
        self, validation: Validation | None = None, kinds: Collection[int] = KINDS
    ) -> dict[str, Any]:
        """Of leave-one-out, unless another validation is given.

        A calibration has made its own errors fit, so its coverage is that of any hidden ``kinds``.
        """
        validation = validation or self.assessment.validation
        coverage = validation.coverage
        if self.assessment.model.calibration is not None and kinds:
            coverage = np.nan if self.hold_out is None else self.hold_out.coverage(kinds)
        return {"rmse": validation.rmse, "coverage": None if np.isnan(coverage) else coverage}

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
