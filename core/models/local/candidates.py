"""The three local models with their default settings, for comparison with others."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.executor import Executor
from ...base.language import tr
from ...base.progress import Progress
from ..kriging.comparison import Candidate
from ..kriging.euclidean import CovarianceSettings
from ..kriging.hybrid import NetworkSettings
from ..kriging.model import KrigingModel
from ..kriging.spatial import fit_spatial
from ..kriging.training import Training
from .bandwidths import BandwidthSearch, Given
from .gwr import GwrFit, GwrModel
from .gwrk import GwrkModel, check_size
from .gwrk_search import GwrkSearch, grid
from .varying import varying_coefficients
from .weights import Weighting


def local_candidates(
    training: Training,
    kriging: KrigingModel,
    settings: CovarianceSettings,
    network: NetworkSettings | None,
    folds: Array | None,
    progress: Progress,
    executor: Executor,
) -> list[Candidate]:
    """``kriging`` is the fitted Euclidean model. One that cannot be fitted draws a warning."""

    def gwr(part: Progress) -> GwrModel:
        model = GwrModel.of(training, Weighting())
        bandwidth = BandwidthSearch(model, False, part, executor).best(Given())
        return GwrFit.of(replace(model, bandwidth=bandwidth), part.part(1, 1), executor).model

    def gwrk(part: Progress) -> GwrkModel:
        check_size(len(training))
        model = GwrkModel(kriging, Weighting(), ())
        return GwrkSearch.run(model, grid(model, (), ()), False, part, executor).model

    def varying(part: Progress) -> KrigingModel:
        wider = replace(settings, addition=varying_coefficients(training))
        return fit_spatial(training, wider, network, kriging.neighbours, part, executor).best.model

    candidates = []
    kinds = [
        ("gwr", "GWR", gwr),
        ("gwrk", tr("GWR-kriging"), gwrk),
        ("varying", tr("Varying-coefficient kriging"), varying),
    ]
    for (key, title, fit), part in progress.parts(kinds):
        try:
            model: Any = fit(part.part(0, 0.8).quiet())
            candidates.append(
                Candidate(key, title, model, model.validate(folds, part.part(0.8, 1), executor))
            )
        except NetKrigError as error:
            progress.warn(tr("{model} was left out. {cause}", model=title, cause=error))
    return candidates
