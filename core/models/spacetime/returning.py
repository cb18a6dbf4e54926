"""The forecast that returns to each site's level and cycles, and when it beats damped growth."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce

import numpy as np

from ...base.arrays import Array
from ...base.progress import Progress
from ...engine.validation import Validation
from ..common.calibration import Calibration
from ..common.clock import Clock, usual_step
from ..common.places import Places
from .backtest import Backtest, simple_forecasts
from .model import SpaceTimeModel
from .schedule import Schedule
from .weighing import PRIOR_ORIGINS

# Where returning would multiply the simple methods' squared error by this, it is not tried.
HOPELESS = 1.5
SIMPLE_ORIGINS = 8


class Calibrator:
    """Meets the origins in their order, and learns the intervals from their errors."""

    def __init__(self, places: Places, values: Array, schedule: Schedule) -> None:
        """Of all observations, with their values (n,) in the user's units."""
        self._places = places
        self._values = values
        self._schedule = schedule
        self._trials: list[tuple[Array, Validation]] = []

    def try_out(self, model: SpaceTimeModel, progress: Progress) -> None:
        """Forecast the periods after the model's last, for the intervals of later origins."""
        origin = self._schedule.origin_at(self._places.extra["time"], model.times.max())
        rows = self._schedule.after(origin)
        found = model.predict_in_chunks(self._places.take(rows), progress)
        scores = model.transform.forward(self._values[rows])
        self._trials.append((rows, Validation(scores, scores - found.centre, found.variance)))

    def calibrated(self, model: SpaceTimeModel) -> SpaceTimeModel:
        """By the outcomes that were known at the model's last time."""
        known = [
            (rows[is_past], errors.take(is_past))
            for rows, errors in self._trials
            if (is_past := self._places.extra["time"][rows] <= model.times.max()).any()
        ]
        if not known or not model.transform.is_normal:
            return model
        rows, errors = zip(*known)
        xy = self._places.xy[np.concatenate(rows)]
        calibration = Calibration.of(
            _at_one_horizon(reduce(Validation.followed_by, errors)), xy, None
        )[0]
        # Sites move together, so it is the origins that count.
        scale = calibration.scale ** (len(known) / (len(known) + PRIOR_ORIGINS))
        inner = replace(model.inner, calibration=replace(calibration, scale=scale, floor=0.0))
        return replace(model, inner=inner)


def _at_one_horizon(errors: Validation) -> Validation:
    """With the same predictions and z-scores, and one variance.

    A few origins cannot tell how the error grows with the horizon, so the model's growth stays.
    """
    variance = float(np.nanmedian(errors.variances))
    scaled = errors.z_scores * variance**0.5
    return Validation(errors.predicted + scaled, scaled, np.full(len(scaled), variance))


def simple_evidence(places: Places, scores: Array, clock: Clock, schedule: Schedule) -> float:
    """ln of the last value's squared error over that of a site's mean or its last cycle.

    It is positive if the values return. These need no fit, so they have more origins.
    A short series is judged one period ahead.
    """
    schedule = schedule if schedule.is_long else schedule._replace(horizon=1)
    times = places.extra["time"]
    step = usual_step(times)
    cycles = clock.cycles(step, float(np.ptp(times)))
    last = int(schedule.periods.max())
    origins = np.unique(np.linspace(last // 2, last - 1, SIMPLE_ORIGINS).astype(int)).tolist()
    squares = []
    for origin in origins:
        past = schedule.until(origin)
        later = schedule.after(origin)
        found = simple_forecasts(places.take(past), scores[past], places.take(later), step, cycles)
        squares.append([np.sum((each - scores[later]) ** 2) for each in found.values()])
    of_last, *of_others = np.sum(squares, axis=0) + 1e-300
    return float(np.log(of_last / min(of_others)))


def may_return(evidence: float) -> bool:
    return evidence > -np.log(HOPELESS)


def returns(damped: Backtest, returning: Backtest, prior: float, until: float = np.inf) -> bool:
    """Whether returning did better, by the outcomes up to a time.

    Each origin votes with the logarithm of its ratio of squared errors, and so does the prior.
    """
    votes = PRIOR_ORIGINS * prior
    for origin in np.intersect1d(damped.origins, returning.origins):
        ours, theirs = (each.squared_error(origin, until) for each in (damped, returning))
        votes += np.log(ours / theirs) if ours > 0 and theirs > 0 else 0.0
    return bool(votes > 0)
