"""Choosing GWRK's bandwidths on a grid by leave-one-out, for all periods or for each."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.executor import SERIAL, Executor
from ...base.language import tr
from ...base.progress import SILENT, Progress
from ...engine.validation import random_folds
from ..kriging.euclidean import Scales
from ..spacetime.clock import periods_of, sites_of, usual_step
from .coefficients import infeasible
from .gwrk import GwrkModel, Local
from .weights import Bandwidth

# The automatic grid: multiples of the sites' spacing, numbers of neighbours, and time steps.
SPACINGS = (1.5, 2.5, 4, 6, 10)
NEIGHBOURS = (25, 50, 100, 200)
STEPS = (1, 2, 4, 8)
BISQUARE_WIDTH = 2.5
BANDWIDTHS_IN_A_TASK = 10
SELECTION_FOLDS = 5


def grid(model: GwrkModel, sizes: Sequence[float], in_time: Sequence[float]) -> list[Bandwidth]:
    """Every pair of the two lists. An empty one follows the data, and adds universal kriging."""
    sites = model.sites
    weighting = model.weighting
    spacing = Scales.of(sites["xy"]).spacing
    width = BISQUARE_WIDTH if weighting.is_bisquare else 1
    step = usual_step(sites["time"]) if "time" in sites.columns else None
    if weighting.is_adaptive:
        counts = {
            min(int(count), len(sites)) for count in sizes or [width * each for each in NEIGHBOURS]
        }
        paces = (
            [0.0] if step is None else in_time or [2 * spacing / (each * step) for each in STEPS]
        )
        return [Bandwidth(count, pace) for count, pace in itertools.product(sorted(counts), paces)]
    spans = [math.inf] if step is None else in_time or [width * each * step for each in STEPS]
    pairs = itertools.product(sizes or [width * each * spacing for each in SPACINGS], spans)
    return [Bandwidth(size, size / span) for size, span in pairs] + (
        [] if sizes else [Bandwidth(math.inf)]
    )


@dataclass(frozen=True)
class GwrkSearch:
    model: GwrkModel
    scores: dict[Bandwidth, float]
    """The RMSE of leave-one-out; infinite where a bandwidth is infeasible."""
    unseen_rmse: float
    """The same when each site's bandwidths are chosen on other sites alone."""

    @classmethod
    def run(
        cls,
        model: GwrkModel,
        bandwidths: Sequence[Bandwidth],
        per_period: bool = False,
        progress: Progress = SILENT,
        executor: Executor = SERIAL,
    ) -> GwrkSearch:
        observed = model.kriging.problem.observed
        chunks = model.chunks(model.sites)
        squares = np.empty((len(bandwidths), len(observed)))
        tasks = list(itertools.product(chunks, range(0, len(bandwidths), BANDWIDTHS_IN_A_TASK)))
        for number, centres in enumerate(
            executor.map(_try_bandwidths, (model, bandwidths), tasks, progress)
        ):
            rows, first = tasks[number]
            squares[first : first + len(centres), rows] = (centres - observed[rows]) ** 2
        # An observation that no bandwidth can predict, as the only one of its category, has no say.
        squares = np.nan_to_num(squares, nan=np.inf, posinf=np.inf)
        known = np.isfinite(squares).any(axis=0)
        if known.mean() < 0.9 or not np.isfinite(squares[:, known].sum(axis=1)).any():
            raise infeasible(
                tr("Near some places there are too few observations, or a covariate is constant.")
            )
        periods = periods_of(model.times) if per_period else np.zeros(len(observed), dtype=np.intp)
        times = np.bincount(periods, model.times) / np.bincount(periods) if per_period else None
        squares = squares[:, known]
        periods = periods[known]
        chosen = _choose(
            squares, periods, np.ones(len(periods), dtype=bool), 1 if times is None else len(times)
        )
        folds = random_folds(sites_of(model.xy), SELECTION_FOLDS, 0)[known]
        unseen = np.empty(len(periods))
        for fold in range(SELECTION_FOLDS):
            out = np.flatnonzero(folds == fold)
            unseen[out] = squares[
                _choose(squares, periods, folds != fold, len(chosen))[periods[out]], out
            ]
        best = replace(
            model, bandwidths=tuple(bandwidths[each] for each in chosen), period_times=times
        )
        vars(best).update(precision=model.precision, covariance=model.covariance)
        return cls(
            best,
            dict(zip(bandwidths, np.sqrt(squares.mean(axis=1)).tolist())),
            math.sqrt(unseen.mean()),
        )


def _choose(squares: Array, periods: Array, voters: Array, count: int) -> Array:
    """The best bandwidth of each period by the voters' errors, among those feasible for all."""
    feasible = np.flatnonzero(np.isfinite(squares).all(axis=1))
    totals = np.array(
        [np.bincount(periods[voters], squares[each, voters], count) for each in feasible]
    )
    # The totals over all periods settle a period that has no voters.
    return feasible[(totals + 1e-12 * totals.sum(axis=1, keepdims=True)).argmin(axis=0)]


def _try_bandwidths(
    shared: tuple[GwrkModel, Sequence[Bandwidth]], task: tuple[Array, int]
) -> Array:
    model, bandwidths = shared
    rows, first = task
    local = Local(model, model.sites.take(rows), rows)
    return np.array(
        [
            local.centres(each)
            for each in local.weights(bandwidths[first : first + BANDWIDTHS_IN_A_TASK])
        ]
    )
