"""What any model predicts, and the columns that users get from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...base.arrays import Array
from ...engine.validation import Z_95
from .transforms import Indicator, Transform


@dataclass(frozen=True)
class Prediction:
    """Normal distributions on the scale of a transform. NaN where nothing can be predicted."""

    centre: Array
    variance: Array
    transform: Transform
    of_mean: Prediction | None = None
    """For areas after a transform: that of the mean in the user's units, not of the mean score."""


@dataclass(frozen=True)
class Summary:
    """Which columns to give: ``pred``, ``std_err``, ``lower``, ``upper`` and any asked for."""

    mean: bool = False
    """Whether ``pred`` is the mean rather than the median. They differ after a transform."""
    percentiles: tuple[float, ...] = ()
    thresholds: tuple[float, ...] = ()

    def names(self) -> list[str]:
        """Of the columns, in order."""
        return [
            *("pred", "std_err", "lower", "upper"),
            *(_name("q", percent) for percent in self.percentiles),
            *(_name("p_gt", threshold) for threshold in self.thresholds),
        ]

    def columns(self, prediction: Prediction) -> dict[str, Array]:
        """In the user's units, but for ``std_err`` and the probabilities."""
        if self.mean and prediction.of_mean is not None:
            prediction = prediction.of_mean
        centre = prediction.centre
        back = prediction.transform.inverse
        error = np.sqrt(prediction.variance)
        best = prediction.transform.mean(centre, prediction.variance) if self.mean else back(centre)
        scores = [-Z_95, Z_95, *special.ndtri(np.array(self.percentiles) / 100)]
        values = [best, error, *(back(centre + score * error) for score in scores)]
        values += [_exceedance(prediction, threshold) for threshold in self.thresholds]
        return dict(zip(self.names(), values))


def _exceedance(prediction: Prediction, threshold: float) -> Array:
    transform = prediction.transform
    if isinstance(transform, Indicator):
        known = threshold == transform.threshold
        return transform.inverse(prediction.centre) * (1.0 if known else np.nan)
    least = transform.inverse(np.array([-np.inf]))[0]
    if threshold < least or (threshold == least and not transform.reaches_its_least):
        return np.where(np.isnan(prediction.centre), np.nan, 1.0)
    margin = prediction.centre - transform.forward(np.array([threshold]))[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        chance = special.ndtr(margin / np.sqrt(prediction.variance))
    return np.where(prediction.variance == 0, margin > 0, chance)


def _name(prefix: str, number: float) -> str:
    digits = np.format_float_positional(number, trim="-")
    return f"{prefix}_{digits.replace('.', '_').replace('-', 'm')}"
