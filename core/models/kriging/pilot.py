"""What a plain kriging model of a sample decides: the transform, and a covariate on trial."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.progress import SILENT, Progress
from ...covariance.families import Exponential
from ...covariance.term import Structure, Survey
from ...covariance.terms.spatial_field import SpatialField
from ...engine.estimation import screen
from ...engine.variogram import sample_rows
from ..common import tuning
from ..common.censoring import Tobit, is_censored
from ..common.observation_model import ObservationModel
from ..common.places import Places
from ..common.training import Training, TrendSettings
from ..common.transforms import Identity, Logarithm, NonNegative, ShiftedLogarithm
from ..common.zeros import WithZeros
from .censored_fit import fit_any, log_evidence, pilot_model
from .fitting import Plan

SAMPLE = 300
# Fewer distinct values than this are answers or classes, whose mean is what counts.
LEAST_DISTINCT = 6
LEAST_ZEROS = 5
MOST_NEGATIVE = 0.25


def automatic_transform(
    places: Places, values: Array, progress: Progress = SILENT, *, finds_zeros: bool = True
) -> ObservationModel:
    """None, the logarithm, or amounts with zeros. Values that are never negative stay so."""
    if not len(values) or values.min() < 0:
        return Identity()
    if _would_be_negative(values, places.sides) and "error" not in places.extra:
        return Logarithm()
    rows = sample_rows(len(values), SAMPLE)
    sample = values[rows]
    # Known errors are in the values' own units, so the scale must stay the same.
    if len(np.unique(sample)) < LEAST_DISTINCT or "error" in places.extra:
        return NonNegative()
    zeros = np.sum(values == 0)
    if finds_zeros and zeros >= max(LEAST_ZEROS, tuning.SHARE_OF_ZEROS * len(values)):
        return WithZeros.fitted(values, np.ones((len(values), 1)), None)
    # A few zeros are taken as values too small to record, about the lower quartile away.
    shift = float(np.quantile(values[values > 0], 0.25)) if zeros else 0.0
    logarithm = ShiftedLogarithm(shift) if shift else Logarithm()
    numbers = {k: v[rows] for k, v in places.covariates.items() if v.dtype != object}
    sampled = Places(places.xy[rows], numbers, {"side": places.sides[rows]})
    try:
        plain = _log_likelihood(sampled, sample, progress)
        logged = _log_likelihood(sampled, logarithm.forward(sample), progress)
    except NetKrigError:
        # The fit itself will say what is wrong with these data.
        return NonNegative()
    # The Jacobian, −Σ ln(y + shift), with the share of it that REML's n − p contrasts have.
    measured = sample[sampled.sides == 0]
    logged -= (len(measured) - 1 - len(numbers)) * float(np.log(measured + shift).mean())
    return logarithm if logged > plain + tuning.LOG_MARGIN else NonNegative()


def _would_be_negative(values: Array, sides: Array) -> bool:
    """Whether a normal curve could suit the non-detects only by putting many below zero."""
    if not (sides < 0).any() or values.min() <= 0 or len(np.unique(values[sides == 0])) < 2:
        return False
    tobit = Tobit.of(np.ones((len(values), 1)), values, sides)
    return bool(special.ndtr(-tobit.filled.mean() / tobit.variance**0.5) > MOST_NEGATIVE)


def is_useful(
    name: str, places: Places, values: Array, settings: TrendSettings, progress: Progress
) -> bool:
    """Whether a covariate lowers the leave-one-out error."""
    rows = sample_rows(len(values), SAMPLE)
    own = {key: each[rows] for key, each in places.extra.items() if key in ("error", "side")}
    sampled = replace(places.take(rows), extra=own)
    plan = Plan([Structure(SpatialField(Exponential()))], is_rough=True)
    try:
        trainings = [
            Training.of(each, values[rows], settings) for each in (sampled, sampled.without(name))
        ]
        fits = [fit_any(training, plan, progress.quiet()).best for training in trainings]
    except NetKrigError:
        return False
    return fits[0].leave_one_out().rmse_above(fits[1].leave_one_out()).value < 0


def _log_likelihood(places: Places, scores: Array, progress: Progress) -> float:
    training = Training.of(places, scores, TrendSettings()).for_estimation()
    structure = Structure(SpatialField(Exponential()))
    if is_censored(training.sites):
        return log_evidence(pilot_model(training, Plan([structure]), progress.quiet()))
    parameters = structure.parameters(Survey(training.sites, training.variance))
    one_start = [replace(each, starts=each.starts[:1]) for each in parameters]
    found = screen(training.problem(structure.signal()), one_start, progress)
    return found.log_likelihood * len(scores) / len(training)
