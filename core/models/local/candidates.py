"""The three local models with their default settings, for comparison with others."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.executor import Executor
from ...base.language import tr
from ...base.progress import Progress
from ..common.training import Training
from ..common.varying import varying_effects
from ..kriging.comparison import Candidate
from ..kriging.fitting import Plan, fit_covariance
from .bandwidths import Given
from .fitting import fit_gwr, fit_gwrk
from .gwrk import check_size
from .weights import Weighting


def local_candidates(
    training: Training,
    plan: Plan,
    folds: Array | None,
    progress: Progress,
    executor: Executor,
) -> list[Candidate]:
    """Each as its own tool would fit it. One that cannot be fitted draws a warning."""

    def gwr(part: Progress) -> Any:
        return fit_gwr(training, Weighting(), Given(), part, executor)[0].model

    def gwrk(part: Progress) -> Any:
        check_size(len(training))
        stages = part.stages(kriging=1, search=2)
        universal = fit_covariance(training, replace(plan, network=None), stages["kriging"]).best
        return fit_gwrk(universal.model, Weighting(), stages["search"], executor).model

    def varying(part: Progress) -> Any:
        wider = plan.adding(varying_effects(training.maker.trend))
        return fit_covariance(training, wider, part).best.model

    kinds = [
        ("gwr", "GWR", gwr),
        ("gwrk", tr("GWR-kriging"), gwrk),
        ("varying", tr("Varying-coefficient kriging"), varying),
    ]
    candidates = []
    for (key, title, fit), part in progress.parts(kinds):
        stages = part.stages(fit=4, validate=1)
        try:
            model = fit(stages["fit"].quiet())
            validation = model.validate(folds, stages["validate"], executor)
        except NetKrigError as error:
            progress.warn(tr("{model} was left out. {cause}", model=title, cause=error))
        else:
            candidates.append(Candidate(key, title, model, validation))
    return candidates
