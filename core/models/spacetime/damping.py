"""Growth that fades: its covariance in time, and the prior that its damping is shrunk to."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.language import Phrase
from ...base.storage import saved
from ...covariance.kernel import Kernel, Slopes, Values
from ...covariance.parameters import Held
from ...covariance.sites import Pairs

# Halfway between "the last value stays", which is 0, and "the last growth stays", which is 1.
PRIOR_DAMPING = 0.5
# The prior counts as so many periods. Fewer seldom hold enough turns to show how often they come.
PRIOR_PERIODS = 30
# A range of so many spans of the data: the level is not expected to return to any mean.
NO_RETURN = 100.0
DAMPING = Held(
    "damping",
    Phrase("Damping of growth"),
    Phrase("The share of a period's growth that carries on into the next."),
    minimum=0,
    maximum=0.99,
)
# After a period at this rate of decay, nothing is left in double precision.
_FASTEST = 36.0
# The formula is 0/0 at equal rates, so they are kept this far apart.
_LEAST_GAP = 1e-4


def shrunk(damping: float, periods: int) -> float:
    """The mean of the prior and of an estimate from so many periods' growth."""
    return (periods * damping + PRIOR_PERIODS * PRIOR_DAMPING) / (periods + PRIOR_PERIODS)


@saved("damped")
@dataclass(frozen=True)
class Damped(Kernel):
    """ρ(t) = (sinh b·exp(−at) − sinh a·exp(−bt)) / (sinh b − sinh a), with t in periods.

    exp(−b) is the damping, and 1/a the range over which the level returns to its mean. At whole
    periods this is the autoregression with these two roots, so for a long range each growth is
    expected to be the damping times the one before. It is valid between periods too: its spectrum
    is positive, because sinh(x)/x and x·sinh(x) both increase.
    """

    step: float
    """The length of a period, in the unit of time."""
    range: str

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        return self._at(pairs.distance("time"), values, wanted)

    def _at(self, apart: Array, values: Values, wanted: Collection[str]) -> tuple[Array, Slopes]:
        lag = apart / self.step
        damping = max(values[DAMPING.name], math.exp(-_FASTEST))
        level_rate = min(self.step / values[self.range], _FASTEST)
        growth_rate = -math.log(damping)
        if abs(level_rate - growth_rate) < _LEAST_GAP:
            level_rate = growth_rate + _LEAST_GAP
        of_level = np.exp(-level_rate * lag)
        of_growth = np.exp(-growth_rate * lag)
        gap = math.sinh(growth_rate) - math.sinh(level_rate)
        level_weight = math.sinh(growth_rate) / gap
        growth_weight = math.sinh(level_rate) / gap
        correlation = level_weight * of_level - growth_weight * of_growth
        slopes = {}
        if self.range in wanted:
            by_rate = (correlation - of_growth) * (math.cosh(level_rate) / gap)
            by_rate -= level_weight * lag * of_level
            slopes[self.range] = by_rate * (-level_rate / values[self.range])
        if DAMPING.name in wanted:
            by_rate = (of_level - correlation) * (math.cosh(growth_rate) / gap)
            by_rate += growth_weight * lag * of_growth
            slopes[DAMPING.name] = by_rate / -damping
        return correlation, slopes


@saved("damped_change")
@dataclass(frozen=True)
class DampedChange(Damped):
    """The covariance of such a course less its value at one time.

    The level at that time is left to other terms. Otherwise a dear place would be taken for one
    that is above its mean, and be expected to fall.
    """

    origin: float

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        total, slopes = super().evaluate(pairs, values, wanted)
        total += 1
        for times in pairs.column("time"):
            with_origin, more = self._at(np.abs(times - self.origin), values, wanted)
            total -= with_origin
            for name, slope in more.items():
                slopes[name] -= slope
        return total, slopes
