"""The observation model of amounts that are often exactly zero, such as rain or catches."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.storage import saved
from ...engine.validation import Validation
from ...engine.variogram import sample_rows
from .censoring import Tobit, log_densities
from .observation_model import ObservationModel, non_negative

POWERS = (1.0, 0.75, 0.5, 0.35, 0.25, 0.15)
# As multiples of the median amount.
SHIFTS = (0.0, 0.03, 0.3)
SAMPLE = 2000
LEAST_AMOUNTS = 3
NODES, WEIGHTS = np.polynomial.legendre.leggauss(32)
# In standard deviations.
REACH = 6.5


@saved("with_zeros")
@dataclass(frozen=True)
class WithZeros(ObservationModel):
    """A normal field z, of which only the part above zero shows: z = (y + c)^p − c^p.

    So a zero is a score that is censored at 0 (Bárdossy and Plate 1992). One distribution gives
    the chance of any amount, the quantiles, the mean and the simulations.
    """

    power: float
    shift: float

    reaches_its_least = True

    @classmethod
    def fitted(cls, values: Array, design: Array, parameter: float | None) -> WithZeros:
        """The likeliest on a grid, for independent errors about the trend."""
        if (values > 0).sum() < LEAST_AMOUNTS:
            raise NetKrigError(
                tr(
                    "Fewer than {count} values are above zero, which is too few.",
                    count=LEAST_AMOUNTS,
                )
            )
        median = float(np.median(values[values > 0]))
        rows = sample_rows(len(values), SAMPLE)
        grid = [cls(power, shift * median) for power in POWERS for shift in SHIFTS]
        return max(grid, key=lambda each: each._log_likelihood(values[rows], design[rows]))

    def forward(self, values: Array) -> Array:
        return (non_negative(values) + self.shift) ** self.power - self.shift**self.power

    def inverse(self, scores: Array) -> Array:
        amounts = (np.maximum(scores, 0.0) + self.shift**self.power) ** (1 / self.power)
        return np.where(scores <= 0, 0.0, np.maximum(amounts - self.shift, 0.0))

    def censored(self, values: Array, sides: Array) -> tuple[Array, Array]:
        return values, np.where(values == 0, -1.0, sides)

    def scale_name(self, field: str) -> str:
        return field

    def score_name(self, field: str) -> str:
        return tr("the score behind {field}", field=field)

    def mean(self, centre: Array, variance: Array) -> Array:
        return self._moments(centre, variance)[0]

    def standard_error(self, centre: Array, variance: Array) -> Array:
        """In the user's units, since the score of a zero is never seen."""
        mean, square = self._moments(centre, variance)
        return np.sqrt(np.maximum(square - mean**2, 0.0))

    def scored(self, validation: Validation) -> Validation:
        return replace(validation, in_units=self.inverse)

    def _moments(self, centre: Array, variance: Array) -> tuple[Array, Array]:
        """E[y] and E[y²], by Gauss-Legendre quadrature over the part above zero."""
        deviation = np.sqrt(variance)
        with np.errstate(divide="ignore", invalid="ignore"):
            start = np.clip(np.nan_to_num(-centre / deviation), -REACH, REACH)
        half = (np.maximum(start, 0) + REACH - start) / 2
        mean, square = np.zeros((2, len(centre)))
        for node, weight in zip(NODES, WEIGHTS):
            z = start + half * (1 + node)
            amounts = self.inverse(centre + z * deviation)
            weighted = weight * half * np.exp(log_densities(z, 1.0)) * amounts
            mean += weighted
            square += weighted * amounts
        return mean, square

    def _log_likelihood(self, values: Array, design: Array) -> float:
        slopes = self.power * (values[values > 0] + self.shift) ** (self.power - 1)
        tobit = Tobit.of(design, self.forward(values), -1.0 * (values == 0))
        return tobit.log_likelihood + float(np.log(slopes).sum())
