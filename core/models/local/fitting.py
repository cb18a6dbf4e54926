"""Fitting GWR and GWR-kriging: the search for bandwidths, then the model at the best."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...base.executor import SERIAL, Executor
from ...base.progress import SILENT, Progress
from ..common.kriging_model import KrigingModel
from ..common.training import Training
from .bandwidths import BandwidthSearch, Given
from .gwr import GwrFit, GwrModel
from .gwrk import GwrkModel
from .gwrk_search import GwrkSearch, grid
from .weights import Bandwidth, Weighting


def fit_gwr(
    training: Training,
    weighting: Weighting,
    given: Given,
    progress: Progress = SILENT,
    executor: Executor = SERIAL,
    *,
    by_aicc: bool = False,
) -> tuple[GwrFit, dict[Bandwidth, float]]:
    """The fit, and the criterion at each bandwidth that was tried."""
    stages = progress.stages(search=5, fit=1)
    model = GwrModel.of(training, weighting)
    search = BandwidthSearch(model, by_aicc, stages["search"], executor)
    best = replace(model, bandwidth=search.best(given))
    return GwrFit.of(best, stages["fit"], executor), search.scores


def fit_gwrk(
    universal: KrigingModel,
    weighting: Weighting,
    progress: Progress = SILENT,
    executor: Executor = SERIAL,
    *,
    sizes: Sequence[float] = (),
    in_time: Sequence[float] = (),
    per_period: bool = False,
) -> GwrkSearch:
    """With the covariance of universal kriging. An empty list of bandwidths follows the data."""
    model = GwrkModel(universal.filled(), weighting, ())
    return GwrkSearch.run(model, grid(model, sizes, in_time), per_period, progress, executor)
