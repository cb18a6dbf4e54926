"""How observed values follow from the normal field that is kriged."""

from __future__ import annotations

import numpy as np
from scipy import special

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.memory import strips
from ...engine.validation import Validation

# A grid over the standard normal distribution, for means that have no closed form.
NORMAL_NODES = np.linspace(-6, 6, 121)
NORMAL_WEIGHTS = np.exp(-(NORMAL_NODES**2) / 2) / np.exp(-(NORMAL_NODES**2) / 2).sum()


class ObservationModel:
    """It owns the intervals, the chances of exceeding and the scores.

    As it stands, a value is normal after the increasing function ``forward``, so quantiles go back
    through the inverse. A model with a noise of its own says so by ``errors``.
    """

    is_linear = False
    """Whether a median is also a mean."""
    is_normal = True
    """Whether new scores are normal about their prediction, so that errors can calibrate it."""

    reaches_its_least = False
    """Whether the least value, such as zero, can itself occur."""

    @classmethod
    def fitted(cls, values: Array, design: Array, parameter: float | None) -> ObservationModel:
        """For these values (n,) and their design (n, p), with any parameter that the user gave."""
        return cls()

    def forward(self, values: Array) -> Array:
        """The scores of values in the user's units, in the same shape."""
        raise NotImplementedError

    def inverse(self, scores: Array) -> Array:
        """The values, in the user's units, of scores."""
        raise NotImplementedError

    def invert_in_place(self, scores: Array) -> Array:
        """As ``inverse``, for a table (m, k) that is too large to be copied."""
        for strip in strips(scores):
            strip[:] = self.inverse(strip)
        return scores

    def scale_name(self, field: str) -> str:
        """What standard errors and RMSE are measured in."""
        raise NotImplementedError

    def score_name(self, field: str) -> str:
        """What the trend and the covariance are measured in."""
        return self.scale_name(field)

    def admitting(self, values: Array) -> ObservationModel:
        """For a model that is updated with these values. The scores must stay the same."""
        return self

    def censored(self, values: Array, sides: Array) -> tuple[Array, Array]:
        """The values (n,) and their sides, with any that it takes as limits itself."""
        return values, sides

    def standard_error(self, centre: Array, variance: Array) -> Array:
        """Of a new observation (m,), on the scale that ``scale_name`` names."""
        return np.sqrt(variance)

    def mean(self, centre: Array, variance: Array) -> Array:
        """The mean (m,), in the user's units, of each normal distribution on this scale."""
        deviation = np.sqrt(variance)
        total = np.zeros(len(centre))
        for node, weight in zip(NORMAL_NODES, NORMAL_WEIGHTS):
            total += weight * self.inverse(centre + node * deviation)
        return total

    def errors(self, values: Array) -> Array | None:
        """The standard error (n,) that each value's score has besides the nugget."""
        return None

    def quantile(self, centre: Array, variance: Array, share: float) -> Array:
        """The value (m,) below which this share of new observations falls."""
        return self.inverse(centre + special.ndtri(share) * np.sqrt(variance))

    def exceedance(self, centre: Array, variance: Array, threshold: float) -> Array:
        """The chance (m,) that a new observation is above it: Φ((centre − its score)/σ)."""
        least = self.inverse(np.array([-np.inf]))[0]
        if threshold < least or (threshold == least and not self.reaches_its_least):
            return np.where(np.isnan(centre), np.nan, 1.0)
        margin = centre - self.forward(np.array([threshold]))[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            chance = special.ndtr(margin / np.sqrt(variance))
        return np.where(variance == 0, margin > 0, chance)

    def scored(self, validation: Validation) -> Validation:
        """With ``is_inside`` or ``in_units`` filled in, where it has rules of its own."""
        return validation


def non_negative(values: Array) -> Array:
    """The values, unless any is below zero."""
    if count := int((values < 0).sum()):
        raise NetKrigError(
            tr("{count:,} values are negative, and the model has none.", count=count)
        )
    return values
