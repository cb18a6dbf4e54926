"""What any model predicts, and the columns that users get from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from .observation_model import ObservationModel


@dataclass(frozen=True)
class Prediction:
    """Normal distributions on the scale of a transform. NaN where nothing can be predicted."""

    centre: Array
    variance: Array
    transform: ObservationModel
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
        model = prediction.transform
        moments = prediction.centre, prediction.variance
        best = model.mean(*moments) if self.mean else model.inverse(prediction.centre)
        shares = [0.025, 0.975, *(percent / 100 for percent in self.percentiles)]
        values = [best, model.standard_error(*moments)]
        values += [model.quantile(*moments, share) for share in shares]
        values += [model.exceedance(*moments, threshold) for threshold in self.thresholds]
        return dict(zip(self.names(), values))


def _name(prefix: str, number: float) -> str:
    digits = np.format_float_positional(number, trim="-")
    return f"{prefix}_{digits.replace('.', '_').replace('-', 'm')}"
