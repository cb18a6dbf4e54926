"""The search for GWR's bandwidths: a grid over the whole range, then closer looks at its dips.

A golden-section search follows one dip, and the criterion often has several.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...base.arrays import Array
from ...base.executor import SERIAL, Executor
from ...base.language import tr
from ...base.progress import SILENT, Progress
from ...covariance.parameters import Scales
from ...engine.variogram import sample_rows
from ..common.clock import usual_step
from ..common.coefficients import infeasible, too_narrow
from .gwr import MAX_LEVERAGE, GwrModel, aicc
from .weights import Bandwidth

# The criterion is estimated from so many observations, each fitted from all.
SAMPLE = 5000
# Up to so many observations every number of neighbours is tried, and the search goes deeper.
SMALL = 400
# The points along each axis of the first grid, by the number of axes that are searched.
FIRST_GRID = {1: (14,), 2: (9, 6)}
DIPS_FOLLOWED = 3
# A dip is dropped once it is this much worse than the best: in AICc, or in n·log(CV).
HOPELESS = 10.0
# How often the step about a dip is halved.
_ROUNDS = 5
_ROUNDS_IF_SMALL = 11
# A skipped bandwidth above this share of the best may have hidden a better one.
_NEAR_THE_BEST = 0.8
# The axes of the search.
_SIZE = 0
_TIME = 1


@dataclass(frozen=True)
class Given:
    """What the user holds fixed."""

    size: float | None = None
    """δd in metres, or the number of neighbours."""
    in_time: float | None = None
    """δt for a fixed kernel, or φ for an adaptive one."""


class _Axes(NamedTuple):
    """Size and time, as the search sees them."""

    given: tuple[float | None, float | None]
    """``None`` where it is searched. The time is NaN if the data have none."""

    @property
    def free(self) -> list[int]:
        return [axis for axis, value in enumerate(self.given) if value is None]


@dataclass
class BandwidthSearch:
    """Scores bandwidths of the model by AICc, or else by leave-one-out, and keeps every score."""

    model: GwrModel
    by_aicc: bool
    progress: Progress = SILENT
    executor: Executor = SERIAL
    scores: dict[Bandwidth, float] = field(default_factory=dict)
    """AICc, or the RMSE of leave-one-out. Infinite where a bandwidth is infeasible."""
    _faults: list[Array] = field(default_factory=list)

    def best(self, given: Given) -> Bandwidth:
        """The bandwidth of least score among those that agree with what is given."""
        in_time = given.in_time if "time" in self.model.sites.columns else math.nan
        axes = _Axes((given.size, in_time))
        if not axes.free:
            return self._bandwidth(axes, logs=())
        stages = self.progress.stages(grid=1, dips=1)
        limits = np.array([np.log(self._limits(axis)) for axis in axes.free])
        ticks = self._first_grid(axes, limits)
        dips = self._find_dips(axes, ticks, stages["grid"])
        if len(dips):
            steps = np.array([along[1] - along[0] for along in ticks])
            self._follow_dips(axes, dips, steps, limits, stages["dips"])
        return self._finish()

    @property
    def _is_small(self) -> bool:
        return len(self.model.observed) <= SMALL

    def _first_grid(self, axes: _Axes, limits: Array) -> list[Array]:
        """The logarithms to try along each free axis, within its row of ``limits`` (free, 2)."""
        if self._is_small and axes.free == [_SIZE] and self.model.weighting.is_adaptive:
            fewest = round(math.exp(limits[0, 0]))
            return [np.log(np.arange(fewest, len(self.model.observed) + 1))]
        fineness = 3 if self._is_small and len(axes.free) == 1 else 1
        counts = FIRST_GRID[len(axes.free)]
        return [np.linspace(low, high, fineness * n) for (low, high), n in zip(limits, counts)]

    def _find_dips(self, axes: _Axes, ticks: list[Array], progress: Progress) -> Array:
        """The best points (dips, free) of the grid among those that no adjacent point beats."""
        points = np.array(list(itertools.product(*ticks)))
        values = self._values(axes, points, progress).reshape([len(along) for along in ticks])
        least_around = ndimage.minimum_filter(values, size=3, mode="nearest")
        dips = np.flatnonzero((values == least_around) & np.isfinite(values))
        best_first = dips[np.argsort(values.take(dips))]
        return points[best_first[:DIPS_FOLLOWED]]

    def _follow_dips(
        self, axes: _Axes, centres: Array, steps: Array, limits: Array, progress: Progress
    ) -> None:
        """Score the points around each centre, move to the best, halve the step, and repeat."""
        free = len(axes.free)
        around = np.array(list(itertools.product((0, -1, 1), repeat=free)))
        rounds = _ROUNDS_IF_SMALL if self._is_small else _ROUNDS
        for _, part in progress.parts(range(rounds)):
            steps = steps / 2
            points = np.clip(centres[:, None] + steps * around, limits[:, 0], limits[:, 1])
            values = self._values(axes, points.reshape(-1, free), part).reshape(len(centres), -1)
            centres = points[np.arange(len(centres)), values.argmin(axis=1)]
            centres = centres[values.min(axis=1) <= values.min() + HOPELESS]

    def _finish(self) -> Bandwidth:
        """The best of all that were scored, with a word on those that were infeasible."""
        cause = too_narrow(self.model.maker.trend, np.concatenate(self._faults))
        best = min(self.scores, key=lambda bandwidth: self.scores[bandwidth])
        if not math.isfinite(self.scores[best]):
            raise infeasible(cause)
        skipped = [each.size for each, score in self.scores.items() if math.isinf(score)]
        if skipped:
            may_matter = max(skipped) > _NEAR_THE_BEST * best.size and not best.pace
            say = self.progress.warn if may_matter else self.progress.info
            say(
                tr(
                    "{count} bandwidths were skipped as too narrow. {cause}",
                    count=len(skipped),
                    cause=cause,
                )
            )
        return best

    def _limits(self, axis: int) -> tuple[float, float]:
        """The least and the greatest value worth trying, in the units of ``Given``."""
        sites = self.model.sites
        is_adaptive = self.model.weighting.is_adaptive
        space = Scales.of(sites["xy"])
        if axis == _SIZE:
            fewest = min(sites["design"].shape[1] + 2, len(sites) - 1)
            return (fewest, len(sites)) if is_adaptive else (space.spacing, 2 * space.extent)
        step = usual_step(sites["time"])
        span = float(np.ptp(sites["time"]))
        return (space.spacing / span, space.extent / step) if is_adaptive else (step / 2, 4 * span)

    def _bandwidth(self, axes: _Axes, logs: tuple[float, ...]) -> Bandwidth:
        """The bandwidth at a point, which holds a logarithm for each free axis."""
        searched = dict(zip(axes.free, np.exp(logs).tolist()))
        size = searched.get(_SIZE, axes.given[_SIZE] or 0.0)
        in_time = searched.get(_TIME, axes.given[_TIME] or 0.0)
        is_timeless = math.isnan(in_time)
        if self.model.weighting.is_adaptive:
            # exp(log(n)) may fall just short of n.
            count = math.floor(size + 1e-9)
            count = min(max(count, 1), len(self.model.observed))
            return Bandwidth(count, pace=0.0 if is_timeless else in_time)
        return Bandwidth(size, pace=0.0 if is_timeless else size / in_time)

    def _values(self, axes: _Axes, points: Array, progress: Progress) -> Array:
        """The criterion at each point, on a scale on which differences are like AICc's."""
        wanted = [self._bandwidth(axes, tuple(point)) for point in points]
        # Bandwidths of one pace stand together, so that neighbours are ranked once for them all.
        new = sorted(set(wanted) - self.scores.keys(), key=lambda each: (each.pace, each.size))
        if new:
            self._score(new, progress)
        values = np.array([self.scores[each] for each in wanted])
        return values if self.by_aicc else 2 * len(self.model.observed) * np.log(values)

    def _score(self, bandwidths: list[Bandwidth], progress: Progress) -> None:
        """Enter these bandwidths in ``scores``."""
        model = self.model
        count = len(model.observed)
        sample = sample_rows(count, SAMPLE)
        chunks = [sample[rows] for rows in model.chunks(model.sites.take(sample))]
        results = self.executor.map(_try_bandwidths, (model, bandwidths), chunks, progress)
        sums, faults = zip(*results)
        squares, leverage, left_out = np.sum(sums, axis=0).T / len(sample)
        scores = aicc(count, squares, count * leverage) if self.by_aicc else np.sqrt(left_out)
        scores = np.nan_to_num(scores, nan=np.inf, posinf=np.inf)
        self.scores.update(zip(bandwidths, scores.tolist()))
        self._faults += faults


def _try_bandwidths(shared: tuple[GwrModel, list[Bandwidth]], rows: Array) -> tuple[Array, Array]:
    """Sums (bandwidths, 3) over the rows, and ``Inverses.weakest`` of each singular fit.

    The sums are of squared residuals, of leverages and of squared leave-one-out errors.
    """
    model, bandwidths = shared
    sums = []
    faults = []
    targets = model.sites.take(rows)
    design = targets["design"]
    for weights in model.weights(targets, bandwidths):
        (inverses, weakest, _), estimates = model.normal_equations(weights)
        residuals = model.observed[rows] - np.einsum("ni,ni->n", design, estimates)
        leverage = np.einsum("ni,nij,nj->n", design, inverses, design)
        leverage[leverage >= MAX_LEVERAGE] = np.nan
        left_out = residuals / (1 - leverage)
        sums.append([residuals @ residuals, leverage.sum(), (left_out**2).sum()])
        faults.append(weakest[weakest >= 0])
    return np.array(sums), np.concatenate(faults)
