"""The rival forecasts, each fitted and backtested, and the choice between them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.progress import Progress
from ...engine.estimation import Estimate
from ...models.common.clock import Clock
from ...models.common.model import Model
from ...models.spacetime.backtest import Backtest
from ...models.spacetime.finding_cycles import has_momentum, likely_cycles
from ...models.spacetime.model import SpaceTimeModel, changing_covariates
from ...models.spacetime.returning import Calibrator, may_return, returns, simple_evidence
from ...models.spacetime.schedule import Schedule
from ...models.spacetime.weighing import Weigher
from ..inputs.kriging import SpaceTimeSettings
from ..outputs.space_time import SpaceTimeFit
from ..pipeline import choose_model
from .damped import fit_damped
from .in_plane import InPlane

DAMPED = "damped"
RETURNING = "returning"


class Tested(NamedTuple):
    """A forecast from all periods, and those from earlier origins."""

    fitted: SpaceTimeFit
    backtest: Backtest | None
    of_market: Estimate | None = None
    """Of damped growth."""
    rivals: dict[str, Backtest] | None = None
    """If the backtest chose: what each would have done alone."""


@dataclass(frozen=True)
class Forecaster:
    settings: SpaceTimeSettings
    inputs: InPlane
    clock: Clock
    schedule: Schedule

    def of_kind(self, kind: str, progress: Progress) -> Tested:
        """One of the kinds of forecast, or else a paper's structure."""
        own = {"best": self.best, DAMPED: self.damped, RETURNING: self.returning}
        return own[kind](progress) if kind in own else self._as_printed(kind, progress)

    def best(self, progress: Progress) -> Tested:
        """Each origin of its backtest chooses by what was known then."""
        periods = self.schedule.periods
        times = self.inputs.sample.observations.places.extra["time"]
        priors = {
            float(times[periods <= origin].max()): self._prior(origin, progress.still())
            for origin in [*self.schedule.origins, int(periods.max())]
        }
        prior = priors[max(priors)]
        if max(priors.values()) == -np.inf:
            return self.damped(progress)
        stages = progress.stages(damped=1, returning=2)
        # The favourite speaks, so that no message comes twice.
        damped = self.damped(stages[DAMPED].quiet() if prior > 0 else stages[DAMPED])
        returning = self.returning(stages[RETURNING] if prior > 0 else stages[RETURNING].quiet())
        ours = damped.backtest
        theirs = returning.backtest
        if ours is None or theirs is None:
            return returning if prior > 0 else damped
        parts = [
            (theirs if returns(ours, theirs, priors[origin], origin) else ours).of_origin(origin)
            for origin in np.intersect1d(ours.origins, theirs.origins)
        ]
        chosen = returning if returns(ours, theirs, prior) else damped
        rivals = {DAMPED: ours, RETURNING: theirs}
        return chosen._replace(backtest=Backtest.joined(parts) if parts else None, rivals=rivals)

    def damped(self, progress: Progress) -> Tested:
        """Damped growth, combined with the last value."""
        stages = self._stages(progress)
        observations = self.inputs.sample.observations
        weigher = Weigher(observations.places, observations.values, self.schedule)

        def fit_past(past: InPlane, part: Progress) -> Model:
            model = fit_damped(self.settings, past, self.clock, part).model
            weigher.try_out(model, part.still())
            return weigher.weighed(model)

        fit, model, of_market = fit_damped(self.settings, self.inputs, self.clock, stages["fit"])
        backtest = self._backtest(fit_past, stages["backtest"])
        return Tested(SpaceTimeFit(fit, weigher.weighed(model), "sum"), backtest, of_market)

    def returning(self, progress: Progress) -> Tested:
        """Kriging with the sum model and its cycles, whose trends die away."""
        stages = self._stages(progress)
        observations = self.inputs.sample.observations
        calibrator = Calibrator(observations.places, observations.values, self.schedule)

        def fit(known: InPlane, part: Progress) -> tuple[SpaceTimeFit, SpaceTimeModel]:
            plan = known.plan_in_time("sum", self.clock, part.still())
            found = choose_model(known.sample, plan, part)
            changing = changing_covariates(known.sample.training)
            model = SpaceTimeModel(found.best.ensemble, self.clock, changing, looks_ahead=True)
            return SpaceTimeFit(found, model, "sum"), model

        def fit_past(past: InPlane, part: Progress) -> Model:
            model = fit(past, part)[1]
            calibrator.try_out(model, part.still())
            return calibrator.calibrated(model)

        fitted, model = fit(self.inputs, stages["fit"])
        backtest = self._backtest(fit_past, stages["backtest"])
        return Tested(replace(fitted, model=calibrator.calibrated(model)), backtest)

    def _as_printed(self, method: str, progress: Progress) -> Tested:
        """The papers' models. Asymmetric kriging takes the parameters of the separable one."""
        stages = self._stages(progress)
        is_asymmetric = method == "asymmetric"
        kind = "separable" if is_asymmetric else method

        def fit(known: InPlane, part: Progress) -> SpaceTimeFit:
            plan = known.plan_in_time(kind, self.clock, part.still())
            found = choose_model(known.sample, plan, part)
            changing = changing_covariates(known.sample.training)
            model = SpaceTimeModel(found.best.model, self.clock, changing, is_asymmetric)
            return SpaceTimeFit(found, model, kind)

        fitted = fit(self.inputs, stages["fit"])
        return Tested(fitted, self._backtest(lambda *a: fit(*a).model, stages["backtest"]))

    def _stages(self, progress: Progress) -> dict[str, Progress]:
        return progress.stages(fit=1, backtest=len(self.schedule.origins))

    def _backtest(
        self, fit: Callable[[InPlane, Progress], Model], progress: Progress
    ) -> Backtest | None:
        sample = self.inputs.sample

        def fit_rows(rows: Array, part: Progress) -> Model:
            return fit(replace(self.inputs, sample=sample.part(rows, part)), part)

        observations = sample.observations
        return Backtest.run(
            observations.places, observations.values, self.clock, fit_rows, self.schedule, progress
        )

    def _prior(self, origin: int, progress: Progress) -> float:
        """The simple methods' vote for returning, or −∞ if that is not worth a fit."""
        rows = self.schedule.until(origin)
        try:
            known = self.inputs.sample.part(rows, progress.quiet())
        except NetKrigError:
            return -np.inf
        training = known.training
        # In a short series, one boom and bust would pass for a return.
        is_open = self.schedule.is_long or not has_momentum(training)
        if not is_open and not likely_cycles(training, self.clock):
            return -np.inf
        schedule = self.schedule._replace(periods=self.schedule.periods[rows])
        found = simple_evidence(known.observations.places, training.observed, self.clock, schedule)
        return found if may_return(found) else -np.inf
